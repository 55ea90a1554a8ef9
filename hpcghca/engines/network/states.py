"""The states of all nodes as they move on from one start, in a replica or in its probes.

Each starts above or below the run's activity, and ends when it has crossed the run's mean. Those
from the two ends find a second state. Kicks, which go a little beyond the run's own extremes, show
whether a longer run would have met something new. Twins instead take two windows from a random
start, and show whether the run has locked into one of many patterns. The constants were chosen
with those of estimates/probes.py.
"""

import math
from collections.abc import Mapping

import numpy as np

from hpcghca.engines.cache import Kernels
from hpcghca.engines.network import records
from hpcghca.engines.network.records import Space, Wiring
from hpcghca.engines.simd.fields import aligned_zeros
from hpcghca.estimates import probes
from hpcghca.model.bins import BURN_IN_BINS
from hpcghca.model.network_stream import NetworkStream
from hpcghca.model.point import Point
from hpcghca.model.start import ACTIVE, SATURATED, Shares
from hpcghca.networks.geometry import geometry_of


def make_nodes(count: int, words: int) -> np.ndarray:
    """Vectors may read beyond the last node, to the end of its block."""
    return aligned_zeros(records.padded(count), words).view(np.int64)[:count]


class NodeStates:
    def __init__(self, kernels: Kernels, rule: np.ndarray, wiring: Wiring, space: Space) -> None:
        count, words, self._states = (int(rule[x][0]) for x in ("nodes", "node_words", "states"))
        self._kernels, self._progress = kernels, np.zeros(1, records.PROGRESS)
        self.nodes = make_nodes(count, words)
        self._lists = np.zeros((2, count + 1 + records.AHEAD), np.uint32)
        self._arguments = rule, (*wiring,), (*space,), self._progress, self.nodes, self._lists

    def begin(self, point: Point, stream: NetworkStream) -> None:
        shares = np.empty(0)
        if point.start == ACTIVE:
            self.nodes[:, records.READY] = stream.active_start()
        elif point.starts_active:
            own = Shares.of_start(point.start, point.shortest_cycle)
            shares = np.array([*own, own.steps_a_share(point.shortest_cycle)])
        self._kernels["begin"](*self._arguments, shares, point.start == ACTIVE)

    @property
    def step(self) -> int:
        return int(self._progress["step"][0])

    @property
    def spikes(self) -> int:
        return int(self._progress["spikes"][0])

    def advance(self, observed: tuple[np.ndarray, ...], stop: int, most_spikes: int) -> None:
        self._kernels["advance"](*self._arguments, *observed, stop, most_spikes)

    def probe(self, observed: tuple[np.ndarray, ...], series: np.ndarray, spikes: int) -> int:
        return int(self._kernels["probe"](*self._arguments, *observed, series, spikes))

    def states(self, first: int, end: int) -> np.ndarray:
        nodes = self.nodes[first:end]
        ready = nodes[:, records.READY]
        spiked = (
            nodes[:, records.LAST_SPIKE]
            if nodes.shape[1] > records.LAST_SPIKE
            else ready - self._states
        )
        return np.where(ready <= self.step, 0, np.minimum(self.step - spiked, self._states - 1))

    def arrays(self) -> dict[str, np.ndarray]:
        """The arrays that it takes to go on."""
        spiking = self._lists[self.step % 2, : self._progress["spiking"][0]]
        return {"progress": self._progress, "nodes": self.nodes, "spiking": spiking}

    def restore(self, stored: Mapping[str, np.ndarray], prefix: str = "") -> None:
        self._progress[:] = stored[prefix + "progress"]  # first, since it sizes the list
        for name, array in self.arrays().items():
            array[:] = stored[prefix + name]


# Of the series. The first of each pair starts above.
ENDS, KICKS, TWINS = slice(0, 2), slice(2, 4), slice(4, 5)
MOST_PROBES = 16, 4, 64, 16, 4  # of each series
KICK = 2  # times the run's largest deviation from its mean
WINDOW_CYCLES = 2  # at least, so that nodes that spike together cannot all miss a window
# A probe is given up after so many spikes for each node, or so many cycles. One from an end goes
# on to a share of the run's spikes, and any to a share of its steps, if that is more.
SPIKES_A_NODE, LEAST_CYCLES, SPIKE_SHARE, STEP_SHARE = 20, 40, 1 / 8, 1 / 2
# A series ends once it has visited this share of the edges that the run did, or else as many as
# take a third of a millisecond.
WORK_SHARE, LEAST_WORK = 1 / 16, 3e5
LEAST_PERIODS = 24
TRIES_AFTER_BURSTS = 3  # full probes from the top, since a long-lived state may end early
FIRST_ORIGIN = 2**61
_EDGES = np.array([0] * (BURN_IN_BINS + 1) + [2**63 - 1])  # every step is a measured one


def planned(point: Point, counts: np.ndarray, edges: np.ndarray, survey: np.ndarray) -> np.ndarray:
    """The series after a run with these spikes in its time bins."""
    nodes, cycle, spikes = point.length, point.shortest_cycle, int(counts.sum())
    steps = int(edges[-1] - edges[BURN_IN_BINS])
    mean, (most, most_silent, squares) = int(counts[BURN_IN_BINS:].sum()) / steps, survey.tolist()
    series = np.zeros(len(MOST_PROBES), records.SERIES)
    series["sign"], series["mean"], series["window_start"] = (1, -1, 1, -1, 0), mean, -1
    series["origin"] = (
        FIRST_ORIGIN + np.arange(len(series)) * max(MOST_PROBES) * records.PROBE_SPACING
    )
    series["least_window"] = math.ceil(WINDOW_CYCLES * cycle)
    series["most_steps"] = max(LEAST_CYCLES * cycle, STEP_SHARE * edges[-1])
    series["most_spikes"] = SPIKES_A_NODE * nodes
    series["most_spikes"][ENDS] = max(SPIKES_A_NODE * nodes, SPIKE_SHARE * mean * steps)
    if point.course:  # a window is a period, and may miss the mean by chance
        series["most_steps"] = np.maximum(series["most_steps"], LEAST_PERIODS * point.period)
        spikes_of_periods = min(LEAST_PERIODS * point.period * mean, 2**62)
        series["most_spikes"] = np.maximum(series["most_spikes"], int(spikes_of_periods))
    series["spike_work"] = work = geometry_of(point).facts.spike_work
    series["work_left"] = min(max(LEAST_WORK, WORK_SHARE * work * spikes), 2**62)
    # Rest is no other state if it lies within one standard deviation of the mean.
    is_near_rest, is_surveyed = 2 * mean**2 <= squares / steps, not math.isnan(squares)
    is_surveyed &= not point.course  # whose own swings would pass for bursts
    if is_near_rest and KICK * most >= nodes / cycle:  # the run has burst nearly to the top
        least = TRIES_AFTER_BURSTS * SPIKES_A_NODE * nodes * work
        series["work_left"][0] = max(series["work_left"][0], least)
    wanted = True, not is_near_rest, is_surveyed, is_surveyed and not is_near_rest
    may_lock = not (is_near_rest or probes.has_coins(point))
    series["probes_left"] = np.multiply((*wanted, may_lock), MOST_PROBES)
    twins = series[TWINS]
    twins["least_window"] = np.maximum(twins["least_window"], int(probes.TWIN_SHARE * steps))
    twins["most_steps"] = twins["most_spikes"] = twins["work_left"] = 2**63 - 1
    kicks = (
        min(max(nodes / cycle, most), mean + KICK * (most - mean)) / nodes,
        max(0, mean + KICK * (nodes - most_silent - mean)) / nodes,
    )
    refractory = Shares.of_rate(mean / nodes, cycle).refractory
    starts = [Shares.of_start(SATURATED, cycle), Shares(0, 0)]
    starts += [Shares(spiking, min(refractory, 1 - spiking)) for spiking in kicks]
    starts.append(Shares.of_rate(min(mean / nodes, 1 / cycle), cycle))
    series["shares"] = [(*shares, shares.steps_a_share(cycle)) for shares in starts]
    return series


class Probes:
    def __init__(self, series: np.ndarray, states: NodeStates) -> None:
        self._series, self._states = series, states
        self._counts = np.zeros((len(_EDGES) - 1, 1), np.int64)

    @property
    def are_done(self) -> bool:
        return not self._series["probes_left"].any()

    def advance(self, spikes: int) -> None:
        addresses = np.zeros((len(records.OBSERVERS), records.MOST_ARRAYS), np.int64)
        for one in self._series.reshape(-1, 1):
            addresses[records.OBSERVERS.index("probes"), 0] = one["survey"].ctypes.data
            spikes = self._states.probe((self._counts, _EDGES, addresses), one, spikes)

    def tallies(self) -> dict[str, np.ndarray]:
        longest, kicks = self._series["longest"][ENDS], self._series[KICKS]
        twins = self._series[TWINS]
        weights = 1 / np.maximum(kicks["probes"], 1) if kicks["probes"][0] else np.nan
        return {
            probes.MET: np.array(probes.NOT_MET if probes.NOT_MET in longest else longest.max()),
            probes.KICK_SPIKES: np.sum(abs(kicks["excess"]) * weights),
            probes.KICK_SQUARES: np.sum(kicks["squares"] * weights),
            probes.TWIN_SQUARE: np.sum(twins["squares"] / np.maximum(twins["probes"], 1)),
        }

    def arrays(self) -> dict[str, np.ndarray]:
        """The arrays that it takes to go on."""
        own = {f"probe_{name}": array for name, array in self._states.arrays().items()}
        return own | {"series": self._series}
