"""The theories and the ranges of a result, which differ between grids and networks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import xarray as xr

from hpcghca.errors import InputError
from hpcghca.for_analysis.model import CHAIN, GRID, NETWORK
from hpcghca_analysis.networks import ranges as networks
from hpcghca_analysis.networks.ranges import theories
from hpcghca_analysis.networks.stored import Networks, along_keep, check_series
from hpcghca_analysis.response.curves import grid_theories
from hpcghca_analysis.response.periodic import course_theories
from hpcghca_analysis.response.ranges import grid_ranges, grid_ranges_beside_theories
from hpcghca_analysis.response.spontaneous import read_stated
from hpcghca_analysis.results import opening
from hpcghca_analysis.results.opening import Source, Sources

COMPARED = [
    *("firing_rate", "firing_rate_stderr", "stationary_rate", "stationary_rate_stderr"),
    *("stationary_method", "cautions"),
]


class Medium(NamedTuple):
    theories: Callable[[xr.Dataset, xr.Dataset, int | None], xr.Dataset]  # points, whole, cluster
    # These two also take the spontaneous rate, if it is stated. The tables lie along `source`.
    ranges: Callable[[xr.Dataset, float | None], xr.Dataset]
    range_tables: Callable[[Sequence[xr.Dataset], float | None, bool], list[xr.Dataset]]


def _network_theories(result: xr.Dataset, whole: xr.Dataset, cluster: int | None) -> xr.Dataset:
    if cluster is not None:
        raise InputError("--cluster is only for chains")
    return theories(result, Networks(whole))


MEDIA = {
    GRID: Medium(grid_theories, grid_ranges, grid_ranges_beside_theories),
    NETWORK: Medium(_network_theories, networks.simulated_ranges, networks.ranges_beside_theories),
}


def medium_of(results: Sequence[xr.Dataset]) -> Medium:
    """The medium of one result, or of several that differ in --keep alone."""
    if len(results) > 1:
        check_series(results)
    return MEDIA[opening.settings_of(results[0]).geometry.medium]


def compare(
    source: Source,
    *,
    cluster: int | None = None,
    theory: bool = True,
    population: str | None = None,
) -> xr.Dataset:
    """Set a simulation's rates, errors and cautions beside the theories.

    The theories are those of an endless chain or lattice, with the ring law for a ring. For a
    network they are the two mean fields on that network. Under a course they lie along `phase`,
    like `phase_rate`, and only a chain has them. Populations with traits have none.

    Args:
        source: A result file, or an open dataset, which may be a selection.
        cluster: The number of cells in a cluster approximation to add, for a chain.
        theory: Whether to solve the theories.
        population: The name of the population whose rates are meant.

    Example:
        >>> table = compare("curve.nc").sel(p=1, stimulus=0.01)
        >>> round((table.stationary_rate / table.pair).item(), 1)
        1.0
    """
    whole = opening.of_population(opening.open_result(source), population)
    of_phases = [name for name in ("phase_rate", "phase_rate_stderr") if name in whole]
    result = opening.open_points(whole, COMPARED + of_phases)
    if not (theory and opening.has_stationary_theories(whole)):
        if cluster is not None:
            raise InputError("--cluster adds a theory of a chain under a constant stimulus")
        has_maps = theory and of_phases and opening.settings_of(whole).geometry == CHAIN
        return result.assign(course_theories(result).data_vars) if has_maps else result
    return result.assign(medium_of([whole]).theories(result, whole, cluster).data_vars)


def simulation_range(
    source: Sources, *, spontaneous: float | None = None, population: str | None = None
) -> xr.Dataset:
    """Find the dynamic ranges δ_λ and δ_r of simulated response curves, with their errors.

    Args:
        source: A result file or an open dataset; or a list of results that differ in `keep`.
        spontaneous: The rate F₀ from which all curves' ranges are counted, if you know it.
        population: The name of the population whose rates are meant; by default, all nodes.

    Returns:
        The ranges in dB over (length, states, p), and for a list over `keep` too. One that has no
        error is NaN, with a `note`. `cautions` are those of the points on which a range rests.

    Example:
        >>> round(simulation_range("curve.nc").delta_lambda_db.sel(p=0).item())
        13
    """
    results = [opening.of_population(x, population) for x in opening.open_results(source)]
    medium = medium_of(results)
    first, *others = parts = [medium.ranges(x, read_stated(spontaneous)) for x in results]
    return along_keep(parts, results) if others else first
