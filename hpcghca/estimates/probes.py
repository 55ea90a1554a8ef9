"""What the probes of a network say of the states that its run did not meet (docs/estimators.md).

The constants were chosen on the steep draws of tests/calibration, and on a public connectome.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hpcghca.model.point import Point

MET, KICK_SPIKES, KICK_SQUARES = "starts_met", "kick_spikes", "kick_squares"  # the tallies
TWIN_SQUARE = "twin_square"
NOT_MET = -1
NONE_NEEDED = dict.fromkeys((MET, KICK_SPIKES, KICK_SQUARES, TWIN_SQUARE), np.array(0))
APART_SHARE = 0.4  # of the replicas; a mere "any" would grow stricter with their number
# A kick's effect on a sum, over the sum's noise. Poisson noise gives about the first of these, from
# which a share of it widens the variance. From the second on, no error holds: runs that had met no
# burst were then up to 20 errors off in activity_std.
USUAL_KICK, MOST_KICK, KICK_WEIGHT = 1, 12, 0.5
LEAST_BURSTS = 4
TWIN_SHARE = 1 / 8  # of the measured steps, in each of a twin's two windows
TWIN_CHANCE = 3  # times their expected square; four twins exceed that by chance in 2 % of the runs


class Findings(NamedTuple):
    is_bistable: bool = False
    misses_bursts: bool = False  # that would outweigh its errors
    widening: float = 1.0  # of the noise of what grows with the spikes
    square_widening: float = 1.0  # and with their squares
    twin_square: float = 0.0  # where spikes may lock into patterns

    def pattern_spread(self, variance: float) -> float:
        """How much the twins' spikes in a step differ from the run's, beyond a replica's noise."""
        return math.sqrt(max(0, self.twin_square - TWIN_CHANCE * (1 + 1 / TWIN_SHARE) * variance))


def are_needed(point: Point) -> bool:
    """Without a stimulus, rest lasts for ever, and the rate is that given survival."""
    return 0 < point.mean_stimulus < 1 and point.geometry.may_sustain(point)


def has_coins(point: Point) -> bool:
    """Whether anything is random but the start and the stimuli."""
    return point.recovery < 1 or (point.threshold is None and point.p < 1)


def findings(
    tallies: Mapping[str, np.ndarray], spikes: np.ndarray, squares: np.ndarray
) -> Findings:
    """Judge by how the bins' sums of the spikes, and of their squared deviations, scatter."""
    is_kicked = np.isfinite(tallies[KICK_SQUARES])
    found = Findings(twin_square=float(np.nan_to_num(tallies[TWIN_SQUARE]).mean()))
    if np.mean(tallies[MET][is_kicked | ~is_kicked.any()] == NOT_MET) >= APART_SHARE:
        return found._replace(is_bistable=True)  # its numbers are those of one branch
    if not is_kicked.any():
        return found
    effects = [
        tallies[name][is_kicked].mean() / math.sqrt(1 + np.square(scatter).sum())
        for name, scatter in ((KICK_SPIKES, spikes), (KICK_SQUARES, squares))
    ]
    # (Σx²)²/Σx⁴ counts the bins that make the variance: a third of them, if they are Gaussian.
    has_few_bursts = np.square(spikes).sum() ** 2 < LEAST_BURSTS * np.power(spikes, 4).sum()
    excesses = np.clip(effects, USUAL_KICK, MOST_KICK) - USUAL_KICK
    # A kick may throw a pattern into another for good, and the twins tell how much that matters.
    misses_bursts = bool(effects[1] > MOST_KICK or has_few_bursts) and not found.twin_square
    widening, of_squares = np.sqrt(1 + KICK_WEIGHT * excesses).tolist()
    return Findings(False, misses_bursts, widening, of_squares, found.twin_square)
