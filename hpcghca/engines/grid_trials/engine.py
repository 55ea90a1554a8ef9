"""A batch of trials on a chain or a lattice, and its costs."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from hpcghca.engines.grid_trials.records import PROGRESS, ROW, SLOT, looks_endless, make_rule
from hpcghca.engines.protocol import Start
from hpcghca.engines.trials import TrialEngine, TrialStepper
from hpcghca.errors import NoRoom
from hpcghca.model.avalanches import GridTrialStream
from hpcghca.model.point import Grid, Point
from hpcghca.system.headroom import headroom
from hpcghca.system.printing import show_bytes

FIRST_SLOTS, FIRST_LIST = 2**16, 2**12
# Slots for each cell that may be held. With under 2, a search might never end.
SPARSE, DENSE = 6, 3
MOST_SPARSE_SLOTS = 2**21

_CURE = " (a new run with a lower --max-steps would need less)"


@lru_cache(maxsize=16)
def _rule(seed: int, point: Point) -> np.ndarray:
    return make_rule(point, GridTrialStream(seed, point))


class GridTrials(TrialStepper):
    suffix = ".cells"

    def __init__(self, start: Start) -> None:
        kernels, point, stream, *_ = start
        super().__init__(point, stream)
        self._kernels, self._point, self._rule = kernels, point, _rule(stream.seed, point)
        self._progress, self._sizes = np.zeros(1, PROGRESS), np.zeros(point.max_steps + 1, np.int64)
        self._slots, self._lists = np.zeros(FIRST_SLOTS, SLOT), np.empty((2, FIRST_LIST), np.int64)

    @property
    def _table(self) -> np.ndarray:
        return self._slots.view(np.int64)

    @property
    def _now(self) -> int:
        return int(self._progress["origin"][0] + self.trial["step"][0])

    def run_trials(self, end: int) -> None:
        batch, before = (self._rule, self._progress, self.trial, (*self.tally,)), self._place()
        while self._kernels["run"](
            *batch, self._table, self._lists, self._sizes, _most_held(len(self._slots)), end
        ):
            self.restore_cells(self.cells_to_save())
            if self._place() != before:
                break

    def _place(self) -> list[int]:
        return [int(self.trial[name][0]) for name in ("done", "step")]

    def cells_to_save(self) -> dict[str, np.ndarray]:
        step, spiking = int(self.trial["step"][0]), int(self.trial["spiking"][0])
        is_held = self._slots["ready"] > self._now
        # Under a job's limit, memory that is lacking ends the process without an error.
        if 24 * np.count_nonzero(is_held) + 8 * spiking > headroom():
            raise NoRoom(f"an avalanche of {self._point} fills the memory at step {step:,}{_CURE}")
        return {
            "progress": self._progress,
            "sizes": self._sizes[:step],
            "spiking": self._lists[step % 2, :spiking].copy(),
            "keys": self._slots["key"][is_held],
            "ready": self._slots["ready"][is_held].astype(np.int64),
        }

    def restore_cells(self, stored: Mapping[str, np.ndarray]) -> None:
        """Take up a stored trial, with room for its avalanche to grow."""
        spiking, keys, sizes = stored["spiking"], stored["keys"], stored["sizes"]
        self._progress["origin"], self._sizes[: len(sizes)] = stored["progress"]["origin"], sizes
        step, most = len(sizes), 2 * len(self._point.shape) * len(spiking)
        recent = self.trial["size"][0] - self._sizes[max(step - self._point.states, 0)]
        slots, length = FIRST_SLOTS, max(FIRST_LIST, 2 * most + ROW)
        while _most_held(slots) < 1.25 * (recent + len(spiking) + most):
            slots *= 2
        del self._slots, self._lists
        if (size := SLOT.itemsize * slots + 16 * length) > (free := headroom()):
            raise NoRoom(
                f"an avalanche of {self._point} needs {show_bytes(size)} at step {step:,}, and "
                f"{show_bytes(free)} are free{_CURE}"
            )
        self._slots, self._lists = np.zeros(slots, SLOT), np.empty((2, length), np.int64)
        self._lists[step % 2, : len(spiking)] = spiking
        self._kernels["insert"](self._rule, self._table, keys, stored["ready"], self._now)


def _most_held(slots: int) -> int:
    return slots // (SPARSE if slots <= MOST_SPARSE_SLOTS else DENSE)


# Fitted to the benchmark of avalanches, and scaled to the core of the other engines' models.
NS_PER_TRIAL, NS_PER_STEP, NS_PER_SPIKE = 15.0, 12.0, 5.0
FINITE_COST = 2.0  # of a spike on a lattice with edges, over that on an endless one
CACHED_CELLS = 1e5  # with as many, a spike takes twice as long as in cache; at most four times
BYTES_PER_CELL = 200  # that is not at rest
# By dimension: p_c at n = 3, where its trend in n ends, and directed percolation's θ, δ and ν∥.
CRITICAL = {2: (0.401, 0.485, 0.23, 0.45, 1.295), 3: (0.2196, 0.2455, 0.11, 0.73, 1.11)}
SPREADING_TIME = 1.6  # correlation times, after which one above p_c grows in all directions


class GridTrialEngine(TrialEngine):
    name = "grid_trials"
    piece_suffix = GridTrials.suffix
    start = staticmethod(GridTrials)

    def obstacle(self, point: Point) -> str:
        return "" if isinstance(point.geometry, Grid) else "it needs a chain or a lattice"

    def trial_seconds(self, point: Point) -> float:
        size, duration, held = _rough_avalanche(point)
        is_endless = looks_endless(point)
        spike = NS_PER_SPIKE * min(4, 1 + held / CACHED_CELLS) * (1 if is_endless else FINITE_COST)
        return 1e-9 * (NS_PER_TRIAL + NS_PER_STEP * duration + spike * size)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        cells = int(BYTES_PER_CELL * _rough_avalanche(point)[2])
        return 16 * FIRST_SLOTS + 32 * point.max_steps + cells

    def checkpoint_bytes(self, point: Point) -> int:
        return 16 * point.max_steps + int(24 * _rough_avalanche(point)[2])


@lru_cache(maxsize=4096)
def _rough_avalanche(point: Point) -> tuple[float, float, float]:
    """The mean size and duration, and the cells that a large one keeps from rest at a time."""
    dimensions, p, states, steps = len(point.shape), point.p, point.states, point.max_steps
    if dimensions == 1 or p == 1:  # one wave, which never comes back
        reach = min(steps, dimensions * point.length / 2, p / max(1 - p, 1e-9))
        size = min(point.cells, 1 + (2 * reach) ** dimensions / math.factorial(dimensions))
        return size, 1 + reach, size * min(1, dimensions * states / (1 + reach))
    least, most, growth, decay, stretch = CRITICAL[dimensions]
    odd = states - 1 + states % 2  # since n = 2k - 1 and 2k give the same avalanches
    distance = p / (most - (most - least) * 3 / odd) - 1
    lives = steps * (1.1 * abs(distance)) ** stretch  # correlation times in a trial
    time = steps / (1 + lives)  # for which it looks critical
    size, duration, survival = time ** (1 + growth), time ** (1 - decay), time**-decay
    if distance > 0:
        size = steps ** (1 + growth) * (1 + lives / SPREADING_TIME) ** (dimensions - growth)
        duration, time = survival * steps, steps
    covered = min(point.cells, 1 + (2 * steps) ** dimensions / math.factorial(dimensions))
    size = 1 + min(
        size, covered * (1 + steps / states) / (1 + dimensions * (covered < point.cells))
    )
    return size, 1 + duration, min(covered, size / survival * min(1, dimensions * states / time))
