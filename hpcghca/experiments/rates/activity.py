"""The fluctuations of a network's activity, and its clusters (docs/estimators.md).

Each is the mean of a tally to first order, and so gets that mean's error.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import first_few
from hpcghca.estimates import batches
from hpcghca.estimates.verdict import SQUARES, FinishedPoint, mean_of
from hpcghca.experiments import observable
from hpcghca.experiments.observable import Coordinate, Estimates, Observable, Tally, Variable
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.model.bins import MEASURED, MEASURED_BINS
from hpcghca.model.point import Need, Point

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


SPIKE_SQUARES = bin_sums(SQUARES, "spikes^2", "sum of the squares of the steps' spikes")
CHANGES = bin_sums(
    "bin_change_sum", "spikes^2", "sum of the squares of their changes from step to step"
)
UNLIKE_BURSTS = 0.01  # the few bursts of a run may be alike by chance. Calibrated
SPREAD, CORRELATION = "activity_std", "activity_autocorrelation"


class Fluctuations(Observable):
    needs = (need_of("fluctuations", SPIKE_SQUARES, CHANGES),)
    coordinates = (MEASURED_BIN,)
    variables = (
        *Variable(
            SPREAD, observable.RATE, "standard deviation of the share of nodes that spike"
        ).with_error(),
        *Variable(CORRELATION, "1", "correlation of that share over one step").with_error(),
        *(SPIKE_SQUARES, CHANGES),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.network)

    def estimate(self, finished: FinishedPoint) -> Estimates:
        if math.isnan(finished.estimate.firing_rate):
            return {}
        run = finished.survivors
        deviations, changes = run.deviations, run.tallies[CHANGES.name]
        variance, error, *_ = squares = mean_of(run, deviations, run.probed.square_widening)
        if not variance:
            return squares.estimates(SPREAD)
        spread, nodes = math.sqrt(variance), run.point.cells
        found = squares._replace(value=spread / nodes, error=error / (2 * spread * nodes))
        # The mean squared change from step to step is 2·(1 - ρ) times the variance.
        ratio = changes.sum() / deviations.sum()
        linear = ratio * np.diff(run.edges)[MEASURED] + (changes - ratio * deviations) / variance
        # A burst that the run did not meet would add far more to the variance than to the changes.
        unmet_share = 1 - run.probed.square_widening**-2 + UNLIKE_BURSTS
        unmet = ratio * error / variance * math.sqrt(unmet_share)
        _, error, *_ = changing = mean_of(run, linear, widening=1)
        # The first order fails where one bin holds most of the variance.
        busiest = np.unravel_index(deviations.argmax(), deviations.shape)
        others = deviations.sum() - deviations[busiest]
        without = (changes.sum() - changes[busiest]) / others if others > 0 else 2.0
        error = max(math.hypot(error, unmet), abs(without - ratio)) if error > 0 else error
        correlation = changing._replace(value=max(-1.0, 1 - ratio / 2), error=error / 2)
        return found.estimates(SPREAD) | correlation.estimates(CORRELATION)

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        return with_errors(found, {SPREAD: "std", CORRELATION: "correlation"})


LARGEST = bin_sums("bin_largest_sum", "nodes", "sum of the sizes of the steps' largest clusters")
SECOND = bin_sums("bin_second_sum", "nodes", "sum of the sizes of their second largest clusters")
_OF_LARGEST = "mean size of the largest cluster of spiking nodes"
MEANS = (
    (Variable("largest_cluster", "nodes", _OF_LARGEST), LARGEST),
    (Variable("second_cluster", "nodes", "mean size of the second largest cluster"), SECOND),
)
EXACT_SIZES, BINS_A_DOUBLING = 1024, 16  # the usual connectomes need no bins
NEARLY_ALL = 0.9  # of the pairs; a dozen spiking nodes are then apart in one step of 1e10
MAX_VALUES = 2**25  # in all replicas of all points
SIZE, BY_SIZE = "cluster_size", "clusters_by_size"
TOTAL = Tally(
    *("cluster_total", "clusters", "clusters in all measured steps", ("replica", SIZE)),
    unfinished=math.nan,
    dtype=float,
    initial=math.nan,
)
CLUSTER_SQUARES = batch_squares("cluster_square_sum", "clusters^2", TOTAL.along)


def size_edges(nodes: int) -> np.ndarray:
    """The least size in each bin, and the end of the last."""
    doublings = (EXACT_SIZES << at for at in range(nodes.bit_length()))
    wide = [size for x in doublings for size in range(x, 2 * x, x // BINS_A_DOUBLING)]
    return np.unique(np.minimum([*range(1, EXACT_SIZES), *wide], nodes + 1))


class Clusters(Observable):
    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return settings.clusters

    def __init__(self, settings: RateSettings) -> None:
        (nodes,), need = settings.length, need_of("clusters", LARGEST, SECOND)
        self.needs, self.coordinates, self._edges = [need], [MEASURED_BIN], size_edges(nodes)
        self.variables = [*(x for mean, _ in MEANS for x in mean.with_error()), LARGEST, SECOND]
        assert settings.network
        if full := [x for x, own in settings.network.members.items() if own.density >= NEARLY_ALL]:
            self.doubt = (
                f"nearly all pairs of nodes are joined in {first_few(full, 3)}, so nodes that "
                "spike together are one cluster and second_cluster is 0; keep the strongest edges "
                "with --density, such as 0.2"
            )
        sizes, widths = self._edges[:-1], np.diff(self._edges)
        if settings.task_count * len(sizes) > MAX_VALUES:
            self.omission = observable.not_stored("cluster_count", "sizes", MAX_VALUES)
            return
        self.needs = [need._replace(arrays=(*need.arrays, (BY_SIZE, np.dtype((float, nodes + 1)))))]
        self.coordinates += [
            Coordinate(SIZE, sizes, "nodes", "size of a cluster, or the least in its bin"),
            Coordinate("cluster_size_width", widths, "1", "number of sizes in the bin", (SIZE,)),
        ]
        own = "cluster_count", "clusters / step", "mean number of clusters of each size", (SIZE,)
        count, error = Variable(*own, unfinished=np.full(len(sizes), math.nan)).with_error()
        self.variables += [TOTAL, CLUSTER_SQUARES, count, error]

    def tally(self, observations: Mapping[str, Any]) -> dict[str, np.ndarray]:
        if self.omission:
            return {}
        return {TOTAL.name: np.add.reduceat(observations[BY_SIZE], self._edges[:-1])}

    def running_totals(self, observations: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {} if self.omission else {CLUSTER_SQUARES.name: self.tally(observations)[TOTAL.name]}

    def estimate(self, finished: FinishedPoint) -> Estimates:
        if math.isnan(finished.estimate.firing_rate):
            return {}
        run, found = finished.survivors, dict[str, Any]()
        for mean, sums in MEANS:
            found |= mean_of(run, run.tallies[sums.name]).estimates(mean.name)
        if not self.omission:
            totals, widths = run.tallies[TOTAL.name], np.diff(self._edges)
            errors = batches.error_of_mean(run, totals, run.tallies[CLUSTER_SQUARES.name])
            found["cluster_count"] = totals.mean(axis=0) / run.steps / widths
            found["cluster_count_stderr"] = errors / widths
        return found

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        return with_errors(found, {x.name: x.name.removesuffix("_cluster") for x, _ in MEANS})

    def warnings(
        self, points: Sequence[Point], found: Sequence[Estimates], output: Path
    ) -> list[str]:
        lacking = [
            str(point)
            for point, own in zip(points, found, strict=True)
            if np.isnan(own.get("cluster_count", 0)).any() and own["largest_cluster"] >= 0
        ]
        cure = "For it, run those points again into another file"
        problem = f"cluster_count is nan at {first_few(lacking, 3)}: earlier work did not count it"
        return [f"{problem}. {cure}"] if lacking else []
