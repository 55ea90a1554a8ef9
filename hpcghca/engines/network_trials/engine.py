"""A batch of trials on a network, and its costs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hpcghca.engines.network import engine as rates
from hpcghca.engines.network.records import AHEAD, READY, node_words
from hpcghca.engines.network.states import make_nodes
from hpcghca.engines.network.wiring import (
    NS_PER_BUSY_STEP,
    VISITS_A_SPIKE,
    make_records,
    spike_ns,
    spikes_in,
)
from hpcghca.engines.protocol import Start
from hpcghca.engines.trials import MOST_SPIKES, TrialEngine, TrialStepper
from hpcghca.model.avalanches import LONGEST_DELAY, TRIAL_SPACING, NetworkTrialStream
from hpcghca.model.point import Point
from hpcghca.model.start import ACTIVE
from hpcghca.networks.geometry import NetworkGeometry, geometry_of

NS_PER_TRIAL = 40.0


class NetworkTrials(TrialStepper):
    suffix = ".spread"

    def __init__(self, start: Start) -> None:
        kernels, point, stream, *_ = start
        super().__init__(point, stream)
        facts = geometry_of(point).facts
        rule, wiring, space = make_records(point, NetworkTrialStream(stream.seed, point))
        rule["longest_delay"] = LONGEST_DELAY
        self._run = kernels["run"]
        self._budget = spikes_in(VISITS_A_SPIKE * MOST_SPIKES, point)
        self._fixed = rule, (*wiring,), (*space,)
        self._nodes = make_nodes(facts.nodes, node_words(point))
        self._lists = np.zeros((2, facts.nodes + 1 + AHEAD), np.uint32)

    def run_trials(self, end: int) -> None:
        state = self._nodes, self._lists
        self._run(*self._fixed, self.trial, (*self.tally,), *state, self._budget, end)

    def _spiking(self) -> np.ndarray:
        return self._lists[self.trial["step"][0] % 2, : self.trial["spiking"][0]]

    def cells_to_save(self) -> dict[str, np.ndarray]:
        trial = self.trial[0]
        now = (trial["first"] + trial["done"]) * TRIAL_SPACING + trial["step"]
        busy = np.flatnonzero(self._nodes[:, READY] > now)
        return {"spiking": self._spiking(), "nodes": busy, "ready": self._nodes[busy, READY]}

    def restore_cells(self, stored: Mapping[str, np.ndarray]) -> None:
        self._spiking()[:], self._nodes[stored["nodes"], READY] = stored["spiking"], stored["ready"]


class NetworkTrialEngine(TrialEngine):
    name = "network_trials"
    piece_suffix = NetworkTrials.suffix
    start = staticmethod(NetworkTrials)
    _rates = rates.NetworkEngine()

    def obstacle(self, point: Point) -> str:
        return "" if isinstance(point.geometry, NetworkGeometry) else "it needs --network"

    def trial_seconds(self, point: Point) -> float:
        size, duration = _rough_avalanche(point)
        return 1e-9 * (NS_PER_TRIAL + NS_PER_BUSY_STEP * duration + spike_ns(point) * size)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        return self._rates.memory_bytes(point, 0) + 24 * point.max_steps

    def checkpoint_bytes(self, point: Point) -> int:
        return 16 * (point.length + point.max_steps)


@lru_cache(maxsize=4096)
def _rough_avalanche(point: Point) -> tuple[float, float]:
    """The mean size and duration: a branching process, until it has filled the network."""
    geometry, steps = geometry_of(point), point.max_steps
    branching = geometry.rough_branching(point)
    critical = 1 / (abs(1 - branching) + 1 / min(steps, math.sqrt(point.length)))
    size, duration = 1 + critical, 1 + 2 * math.log1p(critical)
    if branching <= 1:
        return size, duration
    survival = min(1, 2 * (1 - 1 / branching))
    filling = math.log1p(point.length * (1 - 1 / branching) ** 2) / math.log(branching)
    sustained = point.length * geometry.rough_rate(replace(point, start=ACTIVE))
    grown = math.expm1(min(steps, filling) * math.log(branching)) / (branching - 1)
    size = size + grown + survival * sustained * max(0, steps - filling)
    return size, duration + survival * steps
