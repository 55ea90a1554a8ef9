"""The results that jobs/paper/run.sh writes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca_analysis.results.opening import open_points, open_result
from hpcghca_analysis.results.subsets import DERIVED

# The values that the figures and claims pick out of each run.
NEEDED: dict[str, dict[str, list[float]]] = {
    "linear": {"states": [3, 10], "p": [0, 0.3, 0.6, 1]},
    "response": {"states": [3], "p": [0, 0.5, 1]},
    "coupling": {"states": [10]},
    "many_states": {"states": [100], "p": [0, 1]},
    "short_chains": {"states": [3], "p": [1]},
    "long_chain": {"states": [3], "p": [1]},
    "sizes": {"states": [3, 10, 30], "p": [1], "length": [15, 50, 60, 150, 180, 200, 600, 1800]},
    "near_one": {"states": [3], "p": [0.9], "stimulus": [0.01]},
    "retina": {"states": [10], "p": [1], "length": [20]},
}
_COUPLINGS = 0, 1, 0.3, 0.6, 0.5, 0.9, 0.99, 0.999
OTHER_LOOKS = 2  # from which other curves count theirs, in figures that have only p = 0 or 1


def look_of(p: float) -> int:
    """The number of its colour and its symbol, which it keeps in all figures."""
    return _COUPLINGS.index(p) if p in _COUPLINGS else len(_COUPLINGS) + round(1000 * p)


class Runs(NamedTuple):
    linear: xr.Dataset
    response: xr.Dataset
    coupling: xr.Dataset
    many_states: xr.Dataset
    short_chains: xr.Dataset
    long_chain: xr.Dataset
    sizes: xr.Dataset
    near_one: xr.Dataset
    retina: xr.Dataset
    losses: dict[int, xr.Dataset]  # by n: precise rates of 60n cells, and of a far longer chain


def _read(path: Path) -> xr.Dataset:
    result = open_result(path)
    return open_points(result, [name for name in DERIVED if name in result])


def read_runs(folder: Path) -> Runs:
    if (folder / "results").is_dir():
        folder /= "results"
    if missing := [f"{name}.nc" for name in NEEDED if not (folder / f"{name}.nc").exists()]:
        raise InputError(f"{folder} lacks {', '.join(missing)}; jobs/paper/run.sh writes them")
    runs = {name: _read(folder / f"{name}.nc") for name in NEEDED}
    for name, needs in NEEDED.items():
        for axis, values in needs.items():
            if not np.isin(values, runs[name][axis]).all():
                raise InputError(f"{folder / name}.nc must hold {axis} = {values}")
    # Without these runs, `sizes` has the same lengths, less precisely.
    paths = {int(states): folder / f"loss_{states}.nc" for states in NEEDED["sizes"]["states"]}
    losses = {n: _read(x) if x.exists() else runs["sizes"] for n, x in paths.items()}
    return Runs(**runs, losses=losses)


def curve(run: xr.Dataset, **chosen: float) -> xr.Dataset:
    """One response curve, of the longest chain unless a length is chosen."""
    return run.sel({"length": run.length.max().item(), **chosen})
