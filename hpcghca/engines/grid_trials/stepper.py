"""A batch of trials on a chain or a lattice. Its table and its lists grow with the avalanche."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from hpcghca.engines.grid_trials.records import PROGRESS, ROW, SLOT, make_rule
from hpcghca.engines.protocol import Start
from hpcghca.engines.trials import TrialStepper
from hpcghca.errors import NoRoom
from hpcghca.headroom import headroom
from hpcghca.model.point import Point
from hpcghca.model.trial_stream import GridTrialStream
from hpcghca.tables import show_bytes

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
