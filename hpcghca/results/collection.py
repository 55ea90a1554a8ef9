"""The finished chains of a sweep."""

from typing import Any

import numpy as np

from hpcghca.options.settings import Settings
from hpcghca.results import cautions
from hpcghca.results.estimates import Estimate, estimate
from hpcghca.results.tallies import BINS, SEGMENTS, Summary, bin_edges


class Results:
    def __init__(self, settings: Settings) -> None:
        chains = settings.chain_count
        self.settings = settings
        self.finished = np.zeros(chains, bool)
        self.burn_in = np.array(
            [settings.burn_in_for(settings.point(at)) for at in range(settings.point_count)]
        )
        self.summary = Summary(
            np.zeros((chains, BINS), np.int64),
            np.zeros((chains, SEGMENTS), np.int64),
            np.zeros((chains, SEGMENTS)),
        )
        self.raster = np.full((settings.point_count, *settings.raster_shape), -1, np.int16)
        self.provenance: dict[str, Any] = {}
        self._estimates: dict[int, Estimate] = {}

    def add(self, chain: int, summary: Summary, raster: np.ndarray) -> None:
        """Only a point's first replica has a raster."""
        for whole, part in zip(self.summary, summary, strict=True):
            whole[chain] = part
        point, replica = divmod(chain, len(self.settings.replicas))
        if replica == 0:
            self.raster[point] = raster
        self.finished[chain] = True

    def arrays(self) -> dict[str, np.ndarray]:
        """All that is not derived, by the names that it has in files."""
        state = {"finished": self.finished, "burn_in": self.burn_in, "raster": self.raster}
        return state | self.summary._asdict()

    def bin_edges(self, point: int) -> np.ndarray:
        return bin_edges(int(self.burn_in[point]), self.settings.steps)

    def finished_points(self) -> np.ndarray:
        return np.asarray(self.finished.reshape(self.settings.point_count, -1).all(axis=1))

    def estimates(self) -> list[Estimate]:
        replicas, points = len(self.settings.replicas), self.settings.point_count
        for point in np.flatnonzero(self.finished_points()).tolist():
            if point not in self._estimates:
                own = self.summary.take(slice(point * replicas, (point + 1) * replicas))
                edges = self.bin_edges(point)
                self._estimates[point] = estimate(self.settings.point(point), edges, own)
        return [self._estimates.get(point, Estimate()) for point in range(points)]

    def warnings(self) -> list[str]:
        points = [self.settings.point(at) for at in range(self.settings.point_count)]
        return cautions.warnings(points, [found.cautions for found in self.estimates()])
