"""The clusters of a network's nodes that spike together. Its kernel is network/clusters.py."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import first_few
from hpcghca.model.point import Point
from hpcghca.observables.binned import MEASURED_BIN, batch_squares, bin_sums, need_of, with_errors
from hpcghca.observables.declaration import (
    Coordinate,
    Estimates,
    Observable,
    Tally,
    Variable,
    not_stored,
)
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics import batches
from hpcghca.statistics.rates import Run, mean_of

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
SQUARES = batch_squares("cluster_square_sum", "clusters^2", TOTAL.along)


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
            self.omission = not_stored("cluster_count", "sizes", MAX_VALUES)
            return
        self.needs = [need._replace(arrays=(*need.arrays, (BY_SIZE, np.dtype((float, nodes + 1)))))]
        self.coordinates += [
            Coordinate(SIZE, sizes, "nodes", "size of a cluster, or the least in its bin"),
            Coordinate("cluster_size_width", widths, "1", "number of sizes in the bin", (SIZE,)),
        ]
        own = "cluster_count", "clusters / step", "mean number of clusters of each size", (SIZE,)
        count, error = Variable(*own, unfinished=np.full(len(sizes), math.nan)).with_error()
        self.variables += [TOTAL, SQUARES, count, error]

    def tally(self, observations: Mapping[str, Any]) -> dict[str, np.ndarray]:
        if self.omission:
            return {}
        return {TOTAL.name: np.add.reduceat(observations[BY_SIZE], self._edges[:-1])}

    def running_totals(self, observations: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {} if self.omission else {SQUARES.name: self.tally(observations)[TOTAL.name]}

    def estimate(self, finished: Run) -> Estimates:
        if math.isnan(finished.estimate.firing_rate):
            return {}
        run, found = finished.survivors, dict[str, Any]()
        for mean, sums in MEANS:
            found |= mean_of(run, run.tallies[sums.name]).estimates(mean.name)
        if not self.omission:
            totals, widths = run.tallies[TOTAL.name], np.diff(self._edges)
            errors = batches.error_of_mean(run, totals, run.tallies[SQUARES.name])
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
        return [
            f"cluster_count is nan at {first_few(lacking, 3)}, where an older hpcghca did some of "
            "the work and did not count it. For it, run those points again into another file"
        ] * bool(lacking)
