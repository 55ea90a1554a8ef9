"""What the probes of a network say of the states that its run did not meet (docs/estimators.md).

The constants were chosen on the steep draws of tests/calibration, and on a public connectome.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hpcghca.model.point import Point

MET, KICK_SPIKES, KICK_SQUARES = "starts_met", "kick_spikes", "kick_squares"  # the tallies
NOT_MET = -1
NONE_NEEDED = dict.fromkeys((MET, KICK_SPIKES, KICK_SQUARES), np.array(0))
APART_SHARE = 0.4  # of the replicas; a mere "any" would grow stricter with their number
# A kick's effect on a sum, over the sum's noise. Poisson noise gives about the first of these, from
# which a share of it widens the variance. From the second on, no error holds.
USUAL_KICK, MOST_KICK, KICK_WEIGHT = 1, 25, 0.5
LEAST_BURSTS = 4


class Findings(NamedTuple):
    is_bistable: bool = False
    misses_bursts: bool = False  # that would outweigh its errors
    widening: float = 1.0  # of the noise of what grows with the spikes
    square_widening: float = 1.0  # and with their squares


def are_needed(point: Point) -> bool:
    """Without a stimulus, rest lasts for ever, and the rate is that given survival."""
    return 0 < point.stimulus < 1 and point.geometry.may_sustain(point)


def is_frozen(point: Point) -> bool:
    """Whether nothing is random after the start, so that a network never forgets it."""
    has_coins = point.recovery < 1 or (point.threshold is None and point.p < 1)
    return not (point.stimulus or has_coins)


def findings(
    tallies: Mapping[str, np.ndarray], spikes: np.ndarray, squares: np.ndarray
) -> Findings:
    """Judge by how the bins' sums of the spikes, and of their squared deviations, scatter."""
    is_kicked = np.isfinite(tallies[KICK_SQUARES])
    if np.mean(tallies[MET][is_kicked | ~is_kicked.any()] == NOT_MET) >= APART_SHARE:
        return Findings(is_bistable=True)  # its numbers are those of one branch, without switches
    if not is_kicked.any():
        return Findings()
    effects = [
        tallies[name][is_kicked].mean() / math.sqrt(1 + np.square(scatter).sum())
        for name, scatter in ((KICK_SPIKES, spikes), (KICK_SQUARES, squares))
    ]
    # (Σx²)²/Σx⁴ counts the bins that make the variance: a third of them, if they are Gaussian.
    has_few_bursts = np.square(spikes).sum() ** 2 < LEAST_BURSTS * np.power(spikes, 4).sum()
    excesses = np.clip(effects, USUAL_KICK, MOST_KICK) - USUAL_KICK
    misses_bursts = bool(effects[1] > MOST_KICK or has_few_bursts)
    return Findings(False, misses_bursts, *np.sqrt(1 + KICK_WEIGHT * excesses).tolist())
