"""The errors of many counts at once, such as each node's, from their scatter (docs/estimators.md).

The samples are batches of each replica's measured steps; or the replicas, if their networks differ.
"""

import math

import numpy as np
import scipy

from hpcghca.estimates.means import widening_for
from hpcghca.estimates.variances import LEAST_FREEDOM
from hpcghca.estimates.verdict import FinishedPoint
from hpcghca.model.bins import BATCHES, MEASURED

# With these, 0.1 % of the sums of 5 Gaussian replicas lie beyond 4 errors, and not 0.7 %.
PEERS, LEAST_SHARE = 15, 0.4


def variance_of_sum(total: np.ndarray, squares: np.ndarray, samples: int) -> np.ndarray:
    scatter = np.maximum(squares - np.square(total, dtype=float) / samples, 0)
    return np.asarray(widening_for(samples - 1) * scatter * samples / max(samples - 1, 1))


def batch_weights(edges: np.ndarray) -> np.ndarray:
    """The mean steps of a batch over those of each, or 0 for one that is empty.

    Batches of a few whole periods may differ much.
    """
    steps = np.diff(edges)[MEASURED].reshape(BATCHES, -1).sum(axis=1)
    return np.where(steps > 0, steps[steps > 0].mean() / np.maximum(steps, 1), 0)


def widening(run: FinishedPoint) -> float:
    """The rate's noise over what batches give for it, which miss slow changes and bursts."""
    bins = run.bins[:, MEASURED]
    samples = bins.reshape(len(bins), 1 if run.point.geometry.is_redrawn else BATCHES, -1).sum(-1)
    weights = np.ones(1) if run.point.geometry.is_redrawn else batch_weights(run.edges)
    squares = (np.square(samples, dtype=float) * weights).sum()
    own = variance_of_sum(samples.sum(), squares, len(bins) * int((weights > 0).sum()))
    return float(np.maximum(1, run.mean.noise * run.steps * len(bins) / math.sqrt(1 + own)))


def error_of_mean(run: FinishedPoint, counts: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """The error of each column's mean for a step, from counts as (replica, column).

    One count is added, so that what was never seen is not known exactly, and so is the rate's bias.
    """
    total, bias = counts.sum(axis=0), run.mean.bias / (run.mean.value or 1)
    if len(counts) > LEAST_FREEDOM["replicas"]:
        variance = _between_replicas(counts)
    else:
        samples = int((batch_weights(run.edges) > 0).sum()) * len(counts)
        variance = variance_of_sum(total, squares.sum(axis=0), samples)
        variance *= widening(run) ** 2
    return np.sqrt(1 + variance + (bias * total) ** 2) / (float(run.steps) * len(counts))


def _between_replicas(counts: np.ndarray) -> np.ndarray:
    replicas, total = len(counts), counts.sum(axis=0)
    variance = variance_of_sum(total, np.square(counts, dtype=float).sum(axis=0), replicas)
    # Few replicas often agree by chance. Columns with similar counts show how much that is.
    order = np.argsort(total, kind="stable")
    fano = (variance / np.maximum(total, 1))[order]
    typical = scipy.ndimage.median_filter(fano, PEERS, mode="mirror")
    variance[order] = np.maximum(variance[order], LEAST_SHARE * typical * total[order])
    return variance
