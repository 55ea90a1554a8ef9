"""One replica of a network. Its last step counts as taken once its probes have ended too."""

from pathlib import Path

import numpy as np

from hpcghca import upgrade
from hpcghca.engines.network.probes import Probes, planned
from hpcghca.engines.network.records import MOST_ARRAYS, OBSERVERS, SPIKES
from hpcghca.engines.network.states import NodeStates
from hpcghca.engines.network.wiring import make_records, spikes_in
from hpcghca.engines.protocol import Start, Stepper
from hpcghca.statistics import probes
from hpcghca.statistics.tallies import BURN_IN_BINS, SEGMENTS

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
