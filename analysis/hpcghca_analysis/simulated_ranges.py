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
    """δ_λ and δ_r, with errors, over (length, states, p).

    A list of results that differ in --keep gives them along `keep` too.
    """
    first, *others = results = open_results(source)
    if others:
        shares = kept_shares(results)
        return along_keep([simulated_network_ranges(x) for x in results], shares)
    return simulated_network_ranges(first) if is_network(first) else grid_ranges(first)
