"""The clusters of a network's nodes that spike together. Its kernel is network/clusters.py."""

from typing import Any

from hpcghca.model.point import Point
from hpcghca.observables.binned import MEASURED_BIN, bin_sums, need_of
from hpcghca.observables.declaration import Estimates, Observable, Variable
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics.rates import Run, mean_of

LARGEST = bin_sums("bin_largest_sum", "nodes", "sum of the sizes of the steps' largest clusters")
SECOND = bin_sums("bin_second_sum", "nodes", "sum of the sizes of their second largest clusters")
MEANS = {"largest_cluster": LARGEST, "second_cluster": SECOND}


class Clusters(Observable):
    needs = (need_of("clusters", LARGEST, SECOND),)
    coordinates = (MEASURED_BIN,)
    variables = (
        *Variable(
            "largest_cluster", "nodes", "mean size of the largest cluster of spiking nodes"
        ).with_error(),
        *Variable(
            "second_cluster", "nodes", "mean size of the second largest cluster"
        ).with_error(),
        *(LARGEST, SECOND),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return settings.clusters

    def estimate(self, finished: Run) -> Estimates:
        run, found = finished.survivors, {}
        for name, sums in MEANS.items():
            found[name], found[f"{name}_stderr"] = mean_of(run, run.tallies[sums.name])
        return found

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        return {name: found[name] for name in MEANS}
