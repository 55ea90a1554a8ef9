"""A system's true stationary rate: exact where it can be, and else from far longer runs."""

import math
from typing import NamedTuple

import numpy as np

import hpcghca
import hpcghca_analysis as analysis
from calibration.draws import THRESHOLDS, network_step_seconds, step_seconds
from calibration.running import simulate

SEED = 10**12
REPLICAS = 8
SECONDS = 0.6
MOST_SECONDS = 6.0
LEAST_FACTOR = 4  # between the steps of each of its replicas and those of the longest run
NETWORK_SECONDS = 2.5  # by the cost of its own, which is about twice too high
MOST_CONFIGURATIONS = 2500
LONG_FACTOR = 300  # the same for a network, where that is cheap: a second state may be very rare
APART = 8  # errors, from 4 replicas of each end
ROUGHEST = 0.1  # relative error of a truth; beyond, its replicas are in unlike states
OBSERVABLES = "activity_std", "activity_autocorrelation", "largest_cluster", "second_cluster"
ENDLESS_FACTOR = 3  # between the best error of the runs and that of their truth


class Truth(NamedTuple):
    rate: float = math.nan
    error: float = 0.0
    steps: float = math.inf  # of each of its replicas
    observables: dict | None = None  # of a network, with their errors
    other: list | None = None  # the truth from the other end, where the two ends stay apart


def observables(result):
    return {x: (result[x].item(), result[f"{x}_stderr"].item()) for x in OBSERVABLES if x in result}


def _exact(system):
    if "network" in system:
        return 0.0 if (system["stimulus"], system["start"]) == (0, "rest") else None
    states, p, stimulus = system["states"], system["p"], system["stimulus"]
    dimensions = system["dimensions"]
    length = math.inf if system["length"] == "auto" else system["length"]
    if stimulus == 0:
        dies = system["start"] == "rest" or p == 1 or p < THRESHOLDS[dimensions][0]
        return 0.0 if dies else None
    if stimulus == 1 or (p == 0 and not system.get("q")):
        return float(analysis.uncoupled(stimulus, states))
    if dimensions > 1:
        return None
    if length * math.log(states) < math.log(MOST_CONFIGURATIONS):
        chain = {"length": length, "boundary": system["boundary"]}
        return analysis.theory(states, p, stimulus, system.get("q"), **chain).exact.item()
    is_ring = system["boundary"] == "periodic" or math.isinf(length)
    if is_ring and p == system.get("q", 1) == 1 and stimulus <= 1e-5:
        return float(analysis.ring_law(stimulus, states, length))
    return None


def _from_long_runs(system, steps, replicas, folder):
    """The mean of their last three quarters. A change within those joins the error."""
    sizes = {"burn_in": steps // 4, "steps": steps - steps // 4, "replicas": replicas}
    result = simulate(system | sizes | {"seed": SEED}, folder)
    counts, widths = result.bin_count.values[:, 64:], result.bin_steps.values[64:]
    if system["stimulus"] == 0:
        is_alive = counts[:, -1] > 0
        if "last_odd_spikes" in result and (
            system["boundary"] == "open" or not system["length"] % 2
        ):
            is_alive = (result.last_even_spikes * result.last_odd_spikes).values > 0
        counts = counts[is_alive]
    if len(counts) < REPLICAS // 2:
        return None

    def rates(bins):
        return counts[:, bins].sum(axis=1) / (float(result.cells) * widths[bins].sum())

    def mean_and_error(values):
        return values.mean(), values.std(ddof=1) / math.sqrt(len(values))

    rate, error = mean_and_error(rates(slice(None)))
    change, its_error = mean_and_error(rates(slice(21, None)) - rates(slice(21)))
    if abs(change) > 4 * its_error:
        # A drift like t^(-2/3), that of p = 1, leaves twice this change.
        return Truth(rate + change, math.hypot(error, change), steps)
    return Truth(rate, error, steps, observables(result))


def _of_replicas(results):
    """The rate and the other observables with their jackknife errors, from the tallies alone."""
    first, sums = results[0], [f"bin_{x}_sum" for x in ("square", "change", "largest", "second")]
    steps, nodes = first.measured_steps.item(), first.length.item()
    tallies = [np.hstack([x.spike_count for x in results])]
    tallies += [np.vstack([x[name] for x in results]).sum(axis=1) for name in sums if name in first]
    means = np.array(tallies) / steps
    count, total = means.shape[1], means.sum(axis=1, keepdims=True)
    spikes, squares, changes, *clusters = np.hstack([total / count, (total - means) / (count - 1)])
    variance = np.maximum(squares - spikes**2, 1e-300)
    found = [spikes / nodes, np.sqrt(variance) / nodes, 1 - changes / (2 * variance), *clusters]
    rate, *others = ((x[0], x[1:].std() * math.sqrt(count - 1)) for x in found)
    return Truth(*rate, steps, dict(zip(OBSERVABLES, others, strict=False)))


def _upper_end(system):
    """Waves that cannot break never lead to the circling spikes of the saturated start."""
    is_sure = system.get("p") == 1 or system.get("threshold", 1) < 1
    never_break = is_sure and (system.get("weights"), system["recovery"]) == ("none", 1)
    is_plain = system["start"] in ("rest", "active") and not system.get("normalise")
    return "active" if never_break and is_plain else "saturated"


def _from_both_ends(system, longest_run, folder):
    """A run from one end may never meet a second state, and would share a short run's error."""
    steps = int(min(max(SECONDS / (REPLICAS * step_seconds(system)) / 8, 200), 1e14))
    for _ in range(2):  # the first runs tell what a step costs
        sizes = {"burn_in": steps // 4, "steps": steps - steps // 4, "replicas": REPLICAS // 2}
        # The starts of one seed would share their random numbers.
        ends = [
            simulate(system | sizes | {"start": start, "seed": SEED + at}, folder)
            for at, start in enumerate(("rest", _upper_end(system)))
        ]
        rate = max(np.mean([end.firing_rate for end in ends]), system["stimulus"] / 100)
        affordable = NETWORK_SECONDS / (REPLICAS * network_step_seconds(system, rate))
        steps = min(affordable, max(affordable / 4, LONG_FACTOR * longest_run))
        steps = int(min(max(steps, min(longest_run, 4 * affordable)), 1e15))
    low, high = (_of_replicas([end]) for end in ends)
    if abs(high.rate - low.rate) > APART * math.hypot(low.error, high.error):
        return low._replace(other=high)
    both = _of_replicas(ends)
    return both if both.error <= ROUGHEST * both.rate else Truth()


def truth(system, longest_run, best_precision, folder):
    """Its rate is NaN if it would cost too much."""
    if (exact := _exact(system)) is not None:
        return Truth(exact)
    if "network" in system and 0 < system["stimulus"] < 1:
        try:  # its cost is misjudged where a costly state comes late
            return _from_both_ends(system | {"max_time": "30s"}, longest_run, folder)
        except hpcghca.Stopped:
            return Truth()
    if system.get("length") == "auto":
        precise = {"precision": min(max(best_precision / ENDLESS_FACTOR, 5e-4), 3e-3)}
        try:
            result = simulate(system | precise | {"seed": SEED, "max_time": "20s"}, folder)
        except hpcghca.HpcghcaError:
            return Truth()
        return Truth(result.stationary_rate.item(), result.stationary_rate_stderr.item())
    affordable = 1 / (REPLICAS * step_seconds(system))
    steps = max(SECONDS * affordable, min(LEAST_FACTOR * longest_run, MOST_SECONDS * affordable))
    steps, replicas = int(min(steps, 1e15)), REPLICAS
    while not (found := _from_long_runs(system, steps, replicas, folder)):
        # Without a stimulus, too few have survived. More and shorter runs may.
        steps, replicas = steps // 4, 3 * replicas
        if replicas > 30 * REPLICAS or steps < 100:
            return Truth()
    return found._replace(steps=found.steps if replicas == REPLICAS else math.inf)
