"""The network engine, and a replica. Its last step counts as taken once its probes have ended."""

from pathlib import Path

import numpy as np

from hpcghca import upgrade
from hpcghca.engines.drive import Drive
from hpcghca.engines.network.records import (
    BYTES_A_PAIR,
    MOST_ARRAYS,
    OBSERVERS,
    SPIKES,
    node_words,
    padded,
)
from hpcghca.engines.network.states import NodeStates, Probes, planned
from hpcghca.engines.network.wiring import is_dense, make_records, spikes_in, step_ns
from hpcghca.engines.protocol import Engine, Start, Stepper
from hpcghca.estimates import probes
from hpcghca.model.bins import BURN_IN_BINS, SEGMENTS
from hpcghca.model.point import Point
from hpcghca.networks.geometry import NetworkGeometry, geometry_of

SUFFIX = ".nodes"
# In one call of a kernel. A quiet network can ignite, so steps are no measure of its work.
MOST_EDGE_VISITS = 5 * 10**7


class Nodes(Stepper):
    pauses_itself = True

    def __init__(self, start: Start) -> None:
        kernels, point, stream, bin_edges, *_ = start
        self._point, self._edges, self.step = point, bin_edges, 0
        self._burn_in = int(bin_edges[BURN_IN_BINS])
        self._most_spikes = spikes_in(MOST_EDGE_VISITS, point)
        self.counts = np.zeros((len(bin_edges) - 1, SEGMENTS), np.int64)
        self._arrays, addresses = {}, np.zeros((len(OBSERVERS), MOST_ARRAYS), np.int64)
        for need in point.needs:
            for at, (name, kind) in enumerate(need.arrays):
                self._arrays[name] = array = np.zeros(kind.shape, kind.base)
                addresses[OBSERVERS.index(need.name), at] = array.ctypes.data
        addresses[OBSERVERS.index("trace"), 1] = len(self._arrays.get("trace", ()))
        self._tally = self.counts, bin_edges, addresses
        self._records = kernels, *make_records(point, stream)
        self.drive = Drive(self._records[1], point, bin_edges)
        self._own = NodeStates(*self._records)
        self._own.begin(point, stream)
        self._is_probed = "survey" in self._arrays and probes.are_needed(point)
        self._probes: Probes | None = None

    def advance_towards(self, stop: int) -> None:
        own, budget = self._own, self._most_spikes + self._own.spikes
        while own.step < stop and own.spikes < budget:
            end = min(stop, self._burn_in) if own.step < self._burn_in else stop
            own.advance(self._tally, end, budget - own.spikes)
            if own.step == self._burn_in:
                own.nodes[:, SPIKES] = 0
        self.step = own.step
        if self._is_probed and self.step == self._edges[-1]:
            if not self._probes:
                run = self.counts[:, -1], self._edges, self._arrays["survey"]
                self._probes = Probes(planned(self._point, *run), NodeStates(*self._records))
            self._probes.advance(budget - own.spikes)
            self.step -= not self._probes.are_done

    def states(self, first: int, end: int) -> np.ndarray:
        return self._own.states(first, end)

    def observations(self) -> dict[str, np.ndarray]:
        probed = self._probes.tallies() if self._probes else probes.NONE_NEEDED
        return self._arrays | probed | {"node_count": self._own.nodes[:, SPIKES].copy()}

    def save(self, stem: Path) -> Path:
        arrays = self._arrays | self._own.arrays() | (self._probes.arrays() if self._probes else {})
        with (path := stem.with_suffix(SUFFIX)).open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        return path

    def load(self, pieces: list[Path], /) -> None:
        with np.load(pieces[0]) as file:
            stored = upgrade.arrays(file)
            missing = np.nan if self.step > self._burn_in else 0  # it cannot be made up for
            for name, array in self._arrays.items():
                array[:] = stored.get(name, missing)
            self._own.restore(stored)
            if "series" in stored:
                states = NodeStates(*self._records)
                states.restore(stored, "probe_")
                self._probes = Probes(stored["series"], states)


NODE_BYTES = 8 + 17  # the lists of one start, and the working space


class NetworkEngine(Engine):
    name = "network"
    piece_suffix = SUFFIX
    offers = Engine.offers | {"node_count", *OBSERVERS}
    start = staticmethod(Nodes)

    def obstacle(self, point: Point) -> str:
        return "" if isinstance(point.geometry, NetworkGeometry) else "it needs --network"

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        return 1e-9 * steps * step_ns(point)

    def step_seconds_at(self, point: Point, rate: float | None) -> float:
        return 1e-9 * step_ns(point, rate)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        """The bytes beside the network itself, which each rank holds before any task."""
        geometry = geometry_of(point)
        per_edge = geometry.facts.is_weighted if point.threshold is None else 8
        states = self.checkpoint_bytes(point) + (8 * node_words(point) + NODE_BYTES) * point.length
        per_edge += 4 * geometry.has_vetoes(point)
        tables = BYTES_A_PAIR * point.length * padded(point.length)
        return states + per_edge * geometry.facts.edges + tables * is_dense(geometry.facts)

    def checkpoint_bytes(self, point: Point) -> int:
        observed = sum(kind.itemsize for need in point.needs for _, kind in need.arrays)
        return 8 * node_words(point) * point.length + observed
