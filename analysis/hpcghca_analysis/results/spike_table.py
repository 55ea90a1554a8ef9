"""A stored raster as a table with a row for each spike."""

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
    opening.check_raster(whole := opening.open_result(source))
    raster = (result := select(opening.open_points(whole, ["raster"]), chosen, "spikes")).raster
    axes, tables = opening.axes_of(whole), []
    names = [name for name in axes if raster.sizes[name] > 1]
    of_spikes = {f"raster_{x}": x for x in ("row", "cell", "step") if f"raster_{x}" in raster.dims}
    labels = labels_from(whole.variables)
    for part, point in zip(opening.parts_of(result, axes), opening.points_of(result), strict=True):
        if ((states := part.raster.values) < 0).all() and part.raster_cell[0] < point.length:
            raise InputError("some of these points are not finished; choose the others")
        places = dict(zip(part.raster.dims, np.nonzero(states == SPIKING), strict=True))
        columns = {name: part[name].values.repeat(len(places["raster_step"])) for name in names}
        columns |= {shown: part[x].values[places[x]] for x, shown in of_spikes.items()}
        if opening.settings_of(whole).network:
            if (own := labels.get(geometry_of(point).facts.label_digest)) is None:
                raise InputError(
                    "this subset of a result lacks labels of nodes; use the whole file"
                )
            columns["cell"] = own[columns["cell"]]
        tables.append(pd.DataFrame(columns))
    return pd.concat([x for x in tables if len(x)] or tables[:1], ignore_index=True)
