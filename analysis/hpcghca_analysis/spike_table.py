"""A stored raster as a table with a row for each spike."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hpcghca.errors import InputError
from hpcghca.model.rule import SPIKING
from hpcghca.networks.labels import ordered
from hpcghca_analysis.reading import (
    Source,
    axes_of,
    check_raster,
    open_points,
    open_result,
    settings_of,
)
from hpcghca_analysis.selection import select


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
    check_raster(whole := open_result(source))
    raster = select(open_points(whole, ["raster"]), chosen, "spikes").raster
    if (raster < 0).any():
        raise InputError("some of these points are not finished; choose the others")
    places = dict(zip(raster.dims, np.nonzero(raster.values == SPIKING), strict=True))
    names = {name: name for name in axes_of(whole) if raster.sizes[name] > 1}
    names |= {f"raster_{x}": x for x in ("row", "cell", "step") if f"raster_{x}" in places}
    table = pd.DataFrame({shown: raster[x].values[places[x]] for x, shown in names.items()})
    if facts := settings_of(whole).network:
        if whole.sizes.get("node") != facts.nodes:
            raise InputError("this subset of a result lacks labels of nodes; use the whole file")
        table["cell"] = ordered(list(map(str, whole.node.values)))[0][table["cell"]]
    return table
