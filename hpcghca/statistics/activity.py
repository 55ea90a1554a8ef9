"""The fluctuations and clusters of a network's activity, with errors (docs/estimators.md).

Each is the mean of a tally, or is one to first order, so `pipeline.mean` gives its error.
"""

import math

import numpy as np

from hpcghca.model.foresight import Foresight
from hpcghca.statistics import pipeline
from hpcghca.statistics.rates import Run, mean_and_foresight
from hpcghca.statistics.tallies import BURN_IN_BINS

CLUSTERS = {"largest_cluster": "bin_largest_sum", "second_cluster": "bin_second_sum"}
UNSEEN_SPIKES = 2  # of a kind so rare that no scatter shows it, such as one that is passed on
ROUNDING = 1e-12  # of the mean square, below which a variance is 0


def observables(has_clusters: bool) -> list[str]:
    return ["activity_std", "activity_autocorrelation", *(CLUSTERS if has_clusters else ())]


def estimates(run: Run) -> dict[str, tuple[float, float]]:
    """Values and errors. Without a stimulus they are those of the replicas that survive, if any."""
    run = run.of_replicas(run.alive) if run.alive.any() else run
    counts, sums = run.replicas.bin_count[:, BURN_IN_BINS:].astype(float), run.observations
    widths, samples = np.diff(run.edges[BURN_IN_BINS:]), run.steps * len(counts)
    (rate, known), states = mean_and_foresight(run), run.point.states

    def measured(tally: np.ndarray) -> tuple[float, float]:
        value = float(tally.sum()) / samples
        if rate.variance.source == "exact":
            # The phases of an active start last for ever, and they were drawn at random.
            cut = value * states / run.steps * (run.steps % states > 0)
            return value, math.nan if run.point.starts_active and run.point.stimulus else cut
        return value, math.nan if math.isnan(rate.noise) else _error(run, tally, value, known)

    mean, squares, changes = counts.sum() / samples, sums["bin_square_sum"], sums["bin_change_sum"]
    deviations = squares - mean * (2 * counts - mean * widths)
    deviations *= deviations.sum() > ROUNDING * squares.sum()
    (variance, error), nodes = measured(deviations), run.point.cells
    found = {"activity_std": (0.0, error), "activity_autocorrelation": (math.nan, math.nan)}
    if variance:
        spread = math.sqrt(variance)
        found["activity_std"] = spread / nodes, error / (2 * spread * nodes)
        # The mean squared change from step to step is 2·(1 - ρ) times the variance.
        ratio = changes.sum() / deviations.sum()
        _, error = measured(ratio * widths + (changes - ratio * deviations) / variance)
        found["activity_autocorrelation"] = max(-1, 1 - ratio / 2), error / 2
    return found | {name: measured(sums[x]) for name, x in CLUSTERS.items() if x in sums}


def _error(run: Run, tally: np.ndarray, value: float, known: Foresight) -> float:
    found = pipeline.mean(pipeline.Samples(tally, run.edges), known)
    unseen = UNSEEN_SPIKES / run.replicas.bin_count[:, BURN_IN_BINS:].sum()
    biases = found.transient, found.other_bias, value * known.shared_phase, value * unseen
    return math.hypot(found.noise, *biases)
