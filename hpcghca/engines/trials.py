"""What the engines of avalanches share: a batch of trials, its tallies, and its pauses.

Each trial counts as `max_steps` + 1 steps of its batch, however soon it ends. So a batch can be
scheduled, paused and saved like a replica, even in the middle of a huge trial.
"""

from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcghca.engines.protocol import Engine, Stepper
from hpcghca.estimates.avalanches import (
    GROUPS,
    SIZE_EDGES,
    as_digits,
    from_digits,
    group_steps,
    tallied_steps,
)
from hpcghca.model.point import TRIALS, Point

LOW_BITS = 20  # a size is squared in two parts, so that no sum of one call overflows
MOST_SPIKES = 2**22  # in one call; a few hundredths of a second

TRIAL = np.dtype(
    [
        *((name, "<i8") for name in ("first", "max_steps", "groups", "columns")),
        ("done", "<i8"),  # trials of the batch
        ("step", "<i8"),  # of the trial under way: the steps that have been noted
        ("spiking", "<i8"),  # cells at that step, or 0 between trials
        ("size", "<i8"),
        ("squares", "<i8", 3),  # of the sizes in this call: low·low, low·high and high·high
    ]
)


class TrialSums(NamedTuple):
    """The tallies of a batch of trials, as arrays, or in a kernel as pointers."""

    spikes: Any  # at each step
    durations: Any  # the trials of each
    column: Any  # of each step in `grouped`; the last takes all that have none
    grouped: Any  # trials alive and their spikes, by group and column
    size_counts: Any  # of finished trials and of those that were cut off, by bin
    small_bins: Any  # those of small sizes
    size_edges: Any
    kept: Any  # the size and the duration of the first trials


SMALL_SIZES = 2048
_SMALL_BINS = np.searchsorted(SIZE_EDGES, np.arange(SMALL_SIZES), "right") - 1


class Trials(NamedTuple):
    """The numbers of a batch's trials, which stand in for the stream of a replica."""

    seed: int
    first: int
    kept: int = 0  # how many of them are kept one by one


@lru_cache(maxsize=1)
def _steps(max_steps: int) -> tuple[np.ndarray, np.ndarray, int]:
    grouped = group_steps(max_steps)
    column = np.full(max_steps + 1, len(grouped))
    column[grouped] = np.arange(len(grouped))
    return tallied_steps(max_steps), column, len(grouped) + 1


class TrialStepper(Stepper):
    suffix: str

    def __init__(self, point: Point, trials: Trials) -> None:
        self.step, self._span, self._squares = 0, point.max_steps + 1, 0
        self._tallied_steps, column, columns = _steps(point.max_steps)
        self.trial = np.zeros(1, TRIAL)
        self.trial[["first", "max_steps"]] = trials.first, point.max_steps
        self.trial[["groups", "columns"]] = GROUPS, columns
        lengths = self._span, self._span + 1, 2 * GROUPS * columns, 2 * len(SIZE_EDGES)
        spikes, durations, grouped, sizes = (np.zeros(x, np.int64) for x in lengths)
        kept = np.zeros(2 * trials.kept, np.int64)
        self.tally = TrialSums(
            spikes, durations, column, grouped, sizes, _SMALL_BINS, SIZE_EDGES, kept
        )

    @abstractmethod
    def run_trials(self, end: int) -> None:
        """Run trials until this many of the batch are done, or for a moment."""

    @abstractmethod
    def cells_to_save(self) -> dict[str, np.ndarray]:
        """The state of the trial under way."""

    @abstractmethod
    def restore_cells(self, stored: Mapping[str, np.ndarray]) -> None: ...

    def advance_towards(self, stop: int) -> None:
        self.run_trials(-(-stop // self._span))
        trial = self.trial[0]
        low, mixed, high = trial["squares"].tolist()
        self._squares += low + (mixed << LOW_BITS + 1) + (high << 2 * LOW_BITS)
        trial["squares"] = 0
        self.step = int(trial["done"]) * self._span + int(trial["step"])

    def observations(self) -> dict[str, np.ndarray]:
        """The batch's tallies. Those along the steps end with the longest trial."""
        tally = self.tally
        longest = int(np.flatnonzero(tally.durations)[-1])
        steps = self._tallied_steps[: np.searchsorted(self._tallied_steps, longest)]
        grouped = tally.grouped.reshape(GROUPS, -1, 2)[:, :-1]
        return {
            "first_trial": self.trial["first"][0],
            "alive_count": tally.durations[longest:0:-1].cumsum()[::-1][steps],
            "step_spike_count": tally.spikes[steps],
            "group_alive_count": grouped[..., 0],
            "group_spike_count": grouped[..., 1],
            "size_count": tally.size_counts[::2],
            "cut_off_size_count": tally.size_counts[1::2],
            "size_sum": tally.spikes[:longest].sum(),
            "size_square_sum": as_digits(self._squares),
            "size": tally.kept[::2],
            "duration": tally.kept[1::2],
        }

    def _arrays(self) -> dict[str, np.ndarray]:
        names = "spikes", "durations", "grouped", "size_counts", "kept"
        return {"trial": self.trial} | {name: getattr(self.tally, name) for name in names}

    def save(self, stem: Path) -> Path:
        own = self._arrays() | {"squares": as_digits(self._squares)}
        with (path := stem.with_suffix(self.suffix)).open("wb") as file:
            np.savez(file, allow_pickle=False, **own, **self.cells_to_save())
        return path

    def load(self, pieces: list[Path], /) -> None:
        with np.load(pieces[0]) as stored:
            for name, array in self._arrays().items():
                array[:] = stored[name]
            self._squares = from_digits(stored["squares"])
            self.restore_cells(stored)

    def states(self, first: int, end: int) -> np.ndarray:
        raise TypeError("avalanches have no raster")


class TrialEngine(Engine):
    """A batch stays on one rank."""

    offers = frozenset([TRIALS.name])
    unit = "trials"

    def work_of_a_step(self, point: Point) -> float:
        return 1 / (point.max_steps + 1)

    def trial_seconds(self, point: Point) -> float:
        raise NotImplementedError

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        return self.trial_seconds(point) * steps / (point.max_steps + 1)
