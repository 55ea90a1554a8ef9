"""The dynamic ranges of result files of any geometry."""

from collections.abc import Sequence

import xarray as xr

from hpcghca.errors import InputError
from hpcghca_analysis.networks.ranges import along_keep, kept_shares, simulated_network_ranges
from hpcghca_analysis.ranges import grid_ranges
from hpcghca_analysis.reading import Source, is_network, open_result

Sources = Source | Sequence[Source]


def open_results(sources: Sources) -> list[xr.Dataset]:
    several = sources if isinstance(sources, list | tuple) else [sources]
    if not several:
        raise InputError("there is no file to read")
    return [open_result(source) for source in several]  # type: ignore[arg-type]


def simulation_range(source: Sources) -> xr.Dataset:
    """Find the dynamic ranges δ_λ and δ_r of simulated response curves, with their errors.

    Args:
        source: A result file or an open dataset; or a list of results that differ in `keep`.

    Returns:
        The ranges in dB over (length, states, p), and for a list over `keep` too.

    Example:
        >>> round(simulation_range("curve.nc").delta_lambda_db.sel(p=0).item())
        13
    """
    first, *others = results = open_results(source)
    if others:
        shares = kept_shares(results)
        return along_keep([simulated_network_ranges(x) for x in results], shares)
    return simulated_network_ranges(first) if is_network(first) else grid_ranges(first)
