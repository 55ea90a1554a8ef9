"""A stored raster as a table with a row for each spike."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hpcghca.errors import InputError
from hpcghca.for_analysis.model import SPIKING, geometry_of
from hpcghca.for_analysis.results import labels_from
from hpcghca_analysis.results import opening
from hpcghca_analysis.results.opening import Source
from hpcghca_analysis.results.selection import select


def spikes(source: Source, **chosen: ArrayLike | None) -> pd.DataFrame:
    """List the spikes of a stored raster, one in each row.

    Args:
        source: A result file or an open dataset, from a run with a raster.
        **chosen: The points to list, as values of any axis such as `p`, or of `rate`.

    Returns:
        The parameters that vary, and then `cell` and `step`. A lattice has `row` too, and a
        network's cell is its label.

    Example:
        >>> spikes("waves.nc", p=1).columns.tolist()
        ['cell', 'step']
    """
    tables = list(spike_tables(source, chosen))
    tables = [x for x in tables if len(x)] or tables[:1]
    columns = {  # one at a time, so that only one is held twice
        name: pd.concat([x.pop(name) for x in tables], ignore_index=True) for name in [*tables[0]]
    }
    return pd.DataFrame(columns, copy=False)


def spike_tables(source: Source, chosen: Mapping[str, Any]) -> Iterator[pd.DataFrame]:
    """The same rows, some at a time."""
    opening.check_raster(whole := opening.open_result(source))
    raster = (result := select(opening.open_points(whole, ["raster"]), chosen, "spikes")).raster
    axes = opening.axes_of(whole)
    names = [name for name in axes if raster.sizes[name] > 1]
    of_spikes = {f"raster_{x}": x for x in ("row", "cell", "step") if f"raster_{x}" in raster.dims}
    labels = labels_from(whole.variables)
    for part, point in zip(opening.parts_of(result, axes), opening.points_of(result), strict=True):
        coordinates = {x: part[x].values for x in of_spikes}
        if opening.settings_of(whole).network:
            if (own := labels.get(geometry_of(point).facts.label_digest)) is None:
                raise InputError(
                    "this subset of a result lacks labels of nodes; use the whole file"
                )
            # A cohort's smaller member has no cells beyond its own, and no spikes there.
            coordinates["raster_cell"] = own.take(coordinates["raster_cell"], mode="clip")
        if part.raster[(0,) * len(of_spikes)] < 0 and part.raster_cell[0] < point.length:
            raise InputError("some of these points are not finished; choose the others")
        for spans, states in opening.tiles(part.raster):
            found = zip(part.raster.dims, spans, np.nonzero(states == SPIKING), strict=True)
            values = {x: _column(coordinates[str(x)][span], places) for x, span, places in found}
            first = np.zeros(len(values["raster_step"]), int)
            columns = {name: _column(part[name].values[None], first) for name in names}
            columns |= {shown: values[x] for x, shown in of_spikes.items()}
            yield pd.DataFrame(columns, copy=False)


def _column(values: np.ndarray, places: np.ndarray) -> Any:
    """pandas picks text without making each row's anew."""
    return pd.Index(values).array.take(places)
