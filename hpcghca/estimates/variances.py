"""A sum's variance from replicas, from space and from time, and how the three check one another.

The sum is the mode of zero frequency, and modes that are much longer than the correlations scatter
just as it does. Unlike means of blocks, they lose no correlation at the blocks' borders.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from hpcghca.estimates import trends
from hpcghca.model.biases import LENGTHS_PER_MODE
from hpcghca.model.bins import MEASURED
from hpcghca.model.point import Foresight

# The share of the variance that the shortest mode along a chain lacks. At p = 1 the spectra of
# 3,000 seeds fall linearly by about this much, for λ from 1e-4 to 0.5.
MODE_LOSS = 0.25
KNEES = np.geomspace(0.25, 100, 24)[:, None]  # from beyond the whole run to within one piece
JITTERS = np.append(0, np.geomspace(0.01, 1e4, 19))  # their power in the fastest mode
FLAT_ODDS = 0.3  # against all spectra with a knee, before the counts are seen; calibrated


class Variance(NamedTuple):
    """The variance of one replica's sum."""

    value: float = math.nan
    freedom: float = 0.0
    source: str = "none"


@dataclass(frozen=True, eq=False)
class Spectra:
    """The spectra that counts may have, each over the variance of their sum."""

    powers: np.ndarray  # as (spectrum, mode)
    odds: np.ndarray

    @cached_property
    def inverses(self) -> np.ndarray:
        return 1 / self.powers

    @cached_property
    def mean_logs(self) -> np.ndarray:
        return np.asarray(np.log(self.powers).mean(axis=1))


@lru_cache(maxsize=16)
def _waves(size_bytes: bytes, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """The modes on pieces of these sizes, and the scale of each one's power."""
    sizes = np.frombuffer(size_bytes)
    centres = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    waves = np.cos(np.pi * np.arange(1, modes + 1)[:, None] * centres)
    waves -= (waves @ sizes / sizes.sum())[:, None]
    return waves, sizes.sum() / (waves**2 @ sizes)


def mode_powers(counts: np.ndarray, sizes: np.ndarray, modes: int) -> np.ndarray:
    """P_k = (Σ counts·cos πkx)² for each row, with x from 0 to 1 along pieces of these sizes.

    It is scaled so that without correlations its mean is the variance of the row's sum.
    """
    waves, scales = _waves(sizes.astype(float).tobytes(), modes)
    residuals = counts - counts.sum(axis=1, keepdims=True) / sizes.sum() * sizes
    residuals *= np.abs(residuals) > 1e-12 * np.abs(counts)  # or rounding would pass for noise
    return np.asarray((residuals @ waves.T) ** 2 * scales)


def fit_spectra(power: np.ndarray, spectra: Spectra, source: str) -> Variance:
    """Each spectrum S gives V = mean(P/S), with the likelihood Π (V·S)^(-1/2) of its N modes.

    The result is the weighted mean of ln V. Its variance is 2/ν, so 1/ν = 1/N + s²/2, where s is
    half the range that holds 68 % of the weight.
    """
    if not power.any():
        return Variance()
    levels = np.log(spectra.inverses @ power.mean(axis=0) / power.shape[1])
    fits = -0.5 * power.size * (levels + spectra.mean_logs)
    weights, order = spectra.odds * np.exp(fits - fits.max()), np.argsort(levels)
    weights /= weights.sum()
    low, high = levels[order[np.searchsorted(weights[order].cumsum(), (0.16, 0.84))]]
    return Variance(
        math.exp(weights @ levels), 1 / (1 / power.size + (high - low) ** 2 / 8), source
    )


def known_in_space(modes: int, shortest: float) -> Spectra:
    """The spectrum along a chain, for modes whose half waves are at least this share of it."""
    return Spectra(1 / (1 + MODE_LOSS * shortest * np.arange(1, modes + 1)[None]), np.ones(1))


@lru_cache(maxsize=64)
def with_knees(modes: int, slopes: tuple[float, ...]) -> Spectra:
    """S = 1, and S = (1 + (k/knee)²)^-slope, where the counts must show the knee."""
    bent = np.concatenate([(1 + (np.arange(1, modes + 1) / KNEES) ** 2) ** -x for x in slopes])
    odds = np.append(FLAT_ODDS * len(bent), np.ones(len(bent)))
    return Spectra(np.vstack([np.ones(modes), bent]), odds)


def known_in_time(bins: int, edges: np.ndarray, weights: np.ndarray, memory: float) -> Spectra:
    """The spectrum in time for a sum of cumulative counts. The measured steps are the unit.

    Over a time t a cumulative count varies by t^(4/3)/(t + memory)^(1/3): as the growth law has
    it at first, and like a random walk later.
    """

    def growth(apart: np.ndarray) -> np.ndarray:
        return np.asarray(apart * np.cbrt(apart / (apart + min(memory, 1e3) + 1e-30)))

    of_sum = -0.5 * weights @ growth(np.abs(edges[:, None] - edges)) @ weights
    powers = -2 * _overlaps(bins) @ growth(np.arange(bins + 1) / bins)
    return Spectra(powers[None] / of_sum, np.ones(1))


@lru_cache(maxsize=8)
def with_jitter(spectra: Spectra, weight: float, fitted: int) -> Spectra:
    """Cells that fire together add noise at each bin's edge, which the sum has with this weight.

    The `fitted` slowest modes are left out.
    """
    edge_power = 2 * _overlaps(spectra.powers.shape[1] + 1)[:, 0]
    jitters = JITTERS[:, None, None] * spectra.powers[:, -1:] / edge_power[-1]
    powers = (spectra.powers + jitters * edge_power) / (1 + jitters * weight)
    odds = np.outer(np.where(JITTERS, 1, len(JITTERS) / 2), spectra.odds)  # a third for none
    return Spectra(powers.reshape(-1, len(edge_power))[:, fitted:], odds.ravel())


@lru_cache(maxsize=64)
def _overlaps(bins: int) -> np.ndarray:
    """Σ_i w_i·w_(i+distance) as (mode, distance), where w is a mode's weight on each edge."""
    waves = np.cos(np.pi * np.arange(1, bins)[:, None] * (np.arange(bins) + 0.5) / bins)
    return np.array(
        [np.correlate(w, w, "full")[bins:] for w in np.diff(waves, prepend=0, append=0)]
    )


MIN_BINS = 6  # which leave 3 modes beside a fit
# The degrees of freedom with which a variance stands alone.
ENOUGH = {"replicas": 29, "space": 20, "time": 20}
# With fewer there is no error. Those in time are mostly lowered for an uncertain spectrum, which
# has lighter tails than a lack of samples. Calibrated.
LEAST_FREEDOM = {"replicas": 4, "space": 4, "time": 2, "none": 1}
# That a variance is taken for too high by chance. Against one that rests on known scales, this
# should seldom happen in a sweep of a thousand points. The other is calibrated.
RARE_CHANCE, CHANCE = 1e-4, 0.02


def between_replicas(sums: np.ndarray) -> Variance:
    """The replicas' variance. No scatter at all means that its causes were too rare to be seen."""
    if not (differences := sums - sums[0]).any():
        return Variance()
    return Variance(float(np.var(differences, ddof=1)), len(sums) - 1, "replicas")


def in_space(counts: np.ndarray, edges: np.ndarray, known: Foresight) -> Variance:
    """The variance from counts (replica, segment). It misses what all segments share."""
    inside = (edges[:-1] >= known.edge_cells) & (edges[-1] - edges[1:] >= known.edge_cells)
    kept = inside & (np.diff(edges) > 0)
    sizes, count = np.diff(edges)[kept].astype(float), int(kept.sum()) // 2
    if not (known.segments_show_noise and count):
        return Variance()
    if known.correlation_length is None:
        spectra = with_knees(count, (1.5, 2))  # of exponential correlations in 2 and 3 d
    else:
        shortest = LENGTHS_PER_MODE * known.correlation_length / sizes.sum()
        count = min(count, int(1 / shortest))
        spectra = known_in_space(count, shortest)
    power = mode_powers(counts[:, kept], sizes, count) * (edges[-1] / sizes.sum())
    return fit_spectra(power, spectra, "space")


def in_time(
    counts: np.ndarray, edges: np.ndarray, known: Foresight, weights: np.ndarray, fitted: int = 0
) -> Variance:
    """The variance of Σ weights·counts, from the measured bins. It misses what outlasts the run.

    The replicas are added up first, so that a pattern that they share counts in full. A fit has
    already absorbed the `fitted` slowest modes.
    """
    widths = np.diff(edges)[MEASURED].astype(float)
    together = counts.sum(axis=0)[MEASURED][widths > 0] / len(counts) ** 0.5
    if (bins := len(together)) < MIN_BINS:
        return Variance()
    on_edges = np.diff(weights, prepend=0, append=0)
    if known.memory_time is None:
        spectra = with_knees(bins - 1, (1,))  # of exponential correlations
    else:
        used, steps = on_edges != 0, widths.sum()
        times, memory = edges[used] / steps, known.memory_time / steps
        spectra = known_in_time(bins, times, on_edges[used], memory)
    power = mode_powers(together[None], widths[widths > 0], bins - 1)
    found = fit_spectra(
        power[:, fitted:], with_jitter(spectra, float(on_edges @ on_edges), fitted), "time"
    )
    if found.freedom and not trends.correlation_time(counts.sum(axis=0), edges):
        # Regular firing puts peaks in the spectrum, which leave it uncertain but hide no slow mode.
        return found._replace(freedom=max(found.freedom, LEAST_FREEDOM["time"]))
    return found


def is_enough(variance: Variance) -> bool:
    return variance.freedom >= ENOUGH.get(variance.source, 1)


def exceeds(one: Variance, other: Variance, chance: float = RARE_CHANCE) -> bool:
    """Whether one variance exceeds the other, by Fisher's F test."""
    return bool(scipy.special.fdtrc(one.freedom, other.freedom, one.value / other.value) < chance)


def unless_exceeded(lead: Variance, sources: list[Variance], chance: float) -> Variance:
    return max([x for x in sources if exceeds(x, lead, chance)], default=lead)


def agreed(sources: list[Variance], has_scales: bool) -> Variance:
    """The first that stands alone, or else all pooled; but any that exceeds that beyond chance.

    Each source can miss a part of the variance, so the highest is the safest. Modes stand alone
    only where their spectrum is known.
    """
    sure = [x for x in sources if has_scales or x.source == "replicas"]
    if lead := next(filter(is_enough, sure), None):
        return unless_exceeded(lead, sources, RARE_CHANCE if has_scales else CHANCE)
    rests = [_pooled([other for other in sources if other is not x]) for x in sources]
    higher = [x for x, rest in zip(sources, rests, strict=True) if exceeds(x, rest, CHANCE)]
    return max(higher, default=_pooled(sources))


def _pooled(sources: list[Variance]) -> Variance:
    if not sources:
        return Variance()
    _, freedoms, names = zip(*sources, strict=True)
    value = float(sum(x.value * x.freedom for x in sources) / sum(freedoms))
    return Variance(value, sum(freedoms), names[freedoms.index(max(freedoms))])
