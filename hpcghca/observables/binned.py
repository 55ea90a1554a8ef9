"""What the observables share that a network's engine sums over the steps of each measured bin."""

import math
from collections.abc import Mapping

import numpy as np

from hpcghca.model.needs import Need
from hpcghca.observables.declaration import Coordinate, Estimates, Tally
from hpcghca.statistics.tallies import MEASURED_BINS

_BINS = range(MEASURED_BINS)
MEASURED_BIN = Coordinate("measured_bin", _BINS, "1", "time bin of the measured steps")


def bin_sums(name: str, units: str, long_name: str) -> Tally:
    return Tally(name, units, long_name, ("replica", "measured_bin"), None, math.nan, dtype=float)


def batch_squares(name: str, units: str, along: tuple[str, ...]) -> Tally:
    long_name = "sum of the squares of the counts in each batch of the measured steps"
    return Tally(
        name, units, long_name, along, None, math.nan, dtype=float, initial=math.nan, power=2
    )


def need_of(kernel: str, *sums: Tally) -> Need:
    return Need(kernel, tuple((x.name, np.dtype((float, MEASURED_BINS))) for x in sums))


def with_errors(found: Estimates, short_names: Mapping[str, str]) -> dict[str, float]:
    """These estimates as columns, each followed by its error under a short heading."""
    pairs = (
        ((name, found[name]), (f"{short}_stderr", found[f"{name}_stderr"]))
        for name, short in short_names.items()
    )
    return dict(column for pair in pairs for column in pair)
