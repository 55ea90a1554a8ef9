"""A sum's variance from replicas, from space and from time, and how the three check one another."""

import numpy as np
import scipy

from hpcghca.model.foresight import Foresight
from hpcghca.statistics import drift, modes
from hpcghca.statistics.modes import Variance
from hpcghca.statistics.tallies import MEASURED

LENGTHS_PER_MODE = 3  # correlation lengths in the shortest half wave; modes.MODE_LOSS is for these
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
        spectra = modes.with_knees(count, (1.5, 2))  # of exponential correlations in 2 and 3 d
    else:
        shortest = LENGTHS_PER_MODE * known.correlation_length / sizes.sum()
        count = min(count, int(1 / shortest))
        spectra = modes.known_in_space(count, shortest)
    power = modes.mode_powers(counts[:, kept], sizes, count) * (edges[-1] / sizes.sum())
    return modes.fit(power, spectra, "space")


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
        spectra = modes.with_knees(bins - 1, (1,))  # of exponential correlations
    else:
        used, steps = on_edges != 0, widths.sum()
        times, memory = edges[used] / steps, known.memory_time / steps
        spectra = modes.known_in_time(bins, times, on_edges[used], memory)
    power = modes.mode_powers(together[None], widths[widths > 0], bins - 1)
    found = modes.fit(
        power[:, fitted:], modes.with_jitter(spectra, float(on_edges @ on_edges), fitted), "time"
    )
    if found.freedom and not drift.memory(counts.sum(axis=0), edges):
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
