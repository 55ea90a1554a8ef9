"""Choosing among a result's points, and results that xarray or NCO have reordered or cut."""

from typing import TypeVar

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import PARAMETERS
from hpcghca.for_analysis.model import natural_order, shown
from hpcghca.for_analysis.results import (
    MERGE,
    NODE,
    OTHER_NODE,
    Caution,
    Contents,
    Estimate,
    upgrade,
)

Data = TypeVar("Data", xr.Dataset, xr.DataArray)
DERIVED = (*Estimate._fields[:-2], "activity")  # from the counts of all replicas
POPULATION = "population"  # also the attribute of a dataset that shows the rates of one
FOLLOWERS = [x for x in PARAMETERS.values() if x.axis and x.axis.follows]
RECOMPUTE = (
    "`hpcghca-analysis merge FILE -o NEW.nc` recomputes them for a file that was cut (save a "
    "selection with to_netcdf first). For one that was joined, merge the original files instead"
)


def in_rising_order(data: Data) -> Data:
    for name, index in data.indexes.items():
        if name in (
            NODE,
            OTHER_NODE,
        ):  # labels have an order of their own, on which no estimate depends
            continue
        if not index.is_unique:
            repeated = index[index.duplicated()][0]
            raise InputError(f"the result holds {name} = {shown(repeated)} more than once. {MERGE}")
        if name == "network":
            data = data.sel(network=sorted(index, key=natural_order))
        elif not index.is_monotonic_increasing:
            data = data.sortby(name)
    return data


def with_gaps_unfinished(result: xr.Dataset) -> xr.Dataset:
    """Mark the gaps of a joined result as unfinished.

    Where xarray's join found no point, it left NaN, which saving makes a negative number.
    """
    if "cautions" not in result:
        return result
    is_held = result.cautions >= 0
    fills = {"cautions": int(Caution.UNFINISHED), "stationary_method": "unfinished"}
    filled = {name: result[name].where(is_held, x) for name, x in fills.items() if name in result}
    return result.assign(filled | {"cautions": upgrade.cautions(filled["cautions"].astype(int))})


def check_estimates(result: xr.Dataset, needed: list[str], contents: Contents) -> None:
    """Refuse estimates that are not those of the counts beside them."""
    own = {name: contents.settings.axes + x.along for name, x in contents.variables.items()}
    own |= {x.stored_as or x.name: (x.axis.follows,) for x in FOLLOWERS if x.axis}
    for name in sorted({*needed, *result.coords} & own.keys(), key=str):
        if foreign := set(result[name].dims) - set(own[str(name)]):
            raise InputError(
                f"the result was joined along {min(map(str, foreign))}, so it has several values "
                f"of {name} for one point. {MERGE}"
            )
    if set(needed) & set(DERIVED) and not _counts_agree(result):
        raise InputError(
            "the result was cut or joined, and its rates and errors are not those of the "
            f"replicas that it holds. {RECOMPUTE}"
        )


def _counts_agree(result: xr.Dataset) -> bool:
    has_counts = {"spike_count", "bin_count", "segment_count"} & result.variables.keys()
    if not has_counts or POPULATION in result.attrs:
        return True
    # Some subsets lack these two variables, which a run with --steps also has as attributes.
    cells = result.get("cells", result.length.astype(float) ** result.attrs.get("dimensions", 1))
    steps = result.get("measured_steps", result.attrs.get("steps", "auto"))
    cells, steps = result.get("replica_cells", cells), result.get("replica_steps", steps)
    is_mean = result.attrs.get("steps") != "auto" or result.get("stationary_method", "") == "mean"
    if isinstance(steps, str) or not np.any(is_mean) or {"spike_count", "firing_rate"} - {*result}:
        held = result.sizes.get("replica", 1)
        return bool(held == result.attrs.get("replicas", held))
    rates = result.spike_count / cells / steps
    mean = rates.mean("replica") if "replica" in rates.dims else rates
    return not np.any(is_mean & (abs(mean - result.firing_rate) > 1e-9 * result.firing_rate))
