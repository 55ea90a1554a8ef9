"""The random stream of networks, in plain numpy (docs/random-stream.md)."""

import math
import struct
from collections.abc import Iterator
from itertools import count

import numpy as np

from hpcghca.model.draws import DRAW_SHIFT, Draws, bits_of, exponential, uniform
from hpcghca.model.network import Network
from hpcghca.model.point import Point, events_per_step
from hpcghca.model.start import Shares

RARE_STIMULUS = 2.0**-5  # below this, stimuli are scattered; from it on, each node tosses a coin
BLOCK = 16  # coins that share the 16 bytes of one counter
TIE_BITS = 62
# The draw above a counter's place says what it is for. A tie's is the next after its coin's.
EDGE_COINS, STIMULUS_COINS, SCATTERED, RECOVERY, SHARES, FIRST_NODE = (
    2 * kind << DRAW_SHIFT for kind in range(6)
)
TIE = 1 << DRAW_SHIFT
LONGEST_WAIT = 1e30  # between stimuli; no run is as long


def first_bytes(chances: np.ndarray) -> np.ndarray:
    return np.minimum(256 * chances, 255).astype(np.uint8)


def scaled(words: np.ndarray, bound: int | np.ndarray) -> np.ndarray:
    """A uniform whole number below a bound of under 2³², as ⌊word·bound/2⁶⁴⌋."""
    return np.asarray((words >> 32) * bound + ((words & 2**32 - 1) * bound >> 32) >> 32)


class NetworkStream(Draws):
    """A network's draws. `stimulated` and `recovers` must each be asked at every step, in order."""

    def __init__(self, seed: int, point: Point, replica: int) -> None:
        identity = point.geometry.fingerprint.encode() + struct.pack(
            "<4Q3d",
            *(seed, replica, point.states, point.threshold is not None),
            *(point.coupling, point.stimulus, point.recovery),
        )
        super().__init__(identity)
        self._point, self._nodes, peak = point, point.length, float(point.peak_stimulus)
        self.coin_stimulus = 0.0 if peak < RARE_STIMULUS else peak
        events = float(events_per_step(peak - self.coin_stimulus) * point.length)
        self.stimulus_spacing = 1 / events if events * LONGEST_WAIT > 1 else math.inf  # in steps
        self.recovery_scale = float(1 / events_per_step(point.recovery))
        self._scattered = self._scattered_stimuli()
        self._recovery_steps: dict[int, int] = {}

    def active_start(self) -> np.ndarray:
        """A mask that holds each node with chance 1/8."""
        words = np.empty(-(-self._nodes // 64), np.uint64)
        return bits_of(self.draw_active_start(words))[: self._nodes]

    def drawn_start(self, point: Point, shares: Shares, step: int = 0) -> np.ndarray:
        """The states of a start that is given by its shares. Only probes begin at later steps."""
        cycle, places = point.shortest_cycle, np.arange(self._nodes, dtype=np.uint64) | SHARES
        beyond = uniform(self.numbers(places, step)[:, 0]) - shares.spiking
        refractory = 2 + np.minimum(beyond * shares.steps_a_share(cycle), point.states - 3)
        return np.select([beyond < 0, beyond < shares.refractory], [1, refractory]).astype(int)

    def transmits(self, step: int, network: Network, chances: np.ndarray) -> np.ndarray:
        """A mask that holds each edge with its chance. Each node's edges begin a new block."""
        in_row = np.arange(network.edges) - network.offsets[network.sources()]
        return self._coins(EDGE_COINS, step, in_row % BLOCK, chances)

    def stimulated(self, step: int) -> np.ndarray:
        """A mask that holds each node with chance λ, at its gain."""
        chances = np.full(self._nodes, self.coin_stimulus)
        hit = self._coins(STIMULUS_COINS, step, np.arange(self._nodes) % BLOCK, chances)
        hit[next(self._scattered)] = True
        if not (self._point.has_gains and hit.any()):
            return hit
        point = self._point
        own = point.stimuli[point.course.level_at(step) if point.course else 0]
        return self.thinned(hit, step, own[point.geometry.populations()] / point.peak_stimulus)

    def recovers(self, step: int, is_last: np.ndarray) -> np.ndarray:
        """A mask that holds each node in the last state with the chance of recovery.

        All the failures that precede its success are drawn at once, at its first try.
        """
        places = np.arange(self._nodes, dtype=np.uint64) | RECOVERY
        failures = exponential(self.numbers(places, step)[:, 0]) * self.recovery_scale
        freed = np.zeros_like(is_last)
        for node in np.flatnonzero(is_last).tolist():
            if self._recovery_steps.setdefault(node, step + int(failures[node])) == step:
                freed[node] = True
                del self._recovery_steps[node]
        return freed

    def _coins(self, kind: int, step: int, in_block: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """A random byte is set against the chance's first byte. Only a tie needs more bits."""
        places, in_block = np.arange(len(chances), dtype=np.uint64), in_block.astype(np.uint64)
        low, high = self.numbers(places - in_block | kind, step).T
        drawn = np.where(in_block < 8, low, high) >> 8 * (in_block % 8) & 255
        first = first_bytes(chances)
        further = self.numbers(places | kind | TIE, step)[:, 0] >> 64 - TIE_BITS
        rest = ((256 * chances - first) * 2.0**TIE_BITS).astype(np.uint64)
        return np.asarray(np.where(drawn == first, further < rest, drawn < first))

    def _scattered_stimuli(self) -> Iterator[list[int]]:
        """The nodes of each step, from a Poisson process in continuous time."""
        wait, nodes = 0.0, list[int]()
        for number in count():
            when, where = self.numbers([SCATTERED], number).T
            wait += exponential(when).item() * self.stimulus_spacing
            while wait >= 1:
                yield nodes
                wait, nodes = wait - 1, []
            nodes.append(scaled(where, self._nodes).item())
