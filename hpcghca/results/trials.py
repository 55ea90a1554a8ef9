"""The finished trials of a sweep of avalanches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.model.point import Point
from hpcghca.networks.store import held
from hpcghca.options.reading import MAX_TASKS
from hpcghca.options.settings import Settings
from hpcghca.options.trials import kept_trials
from hpcghca.statistics import trial_tallies

MOST_BATCHES = 2**14  # of a point
Tallies = Mapping[str, np.ndarray]


class TrialResults:
    """A point has an unbroken run of its first trials, and the others in numbered batches."""

    def __init__(self, settings: Settings) -> None:
        assert settings.trials and settings.max_steps
        points, self.settings = settings.point_count, settings
        self.trials, self.kept = range(*settings.trials), kept_trials(settings)
        self.trial_count = np.zeros(points, np.int64)  # that came before the batches
        self.batches = np.zeros(points, np.int64)
        self.finished = np.zeros((points, min(MOST_BATCHES, MAX_TASKS // points)), bool)
        shapes = trial_tallies.tally_shapes(settings.max_steps)
        self.sums = {name: np.zeros((points, *shape), np.int64) for name, shape in shapes.items()}
        kinds = {"size": np.int64, "duration": np.int32}
        self.each = {name: np.zeros((points, len(self.kept)), x) for name, x in kinds.items()}
        self.labelled = held(settings.network) if settings.network else None
        self.labels = self.labelled.labels if self.labelled else np.empty(0)
        self.provenance: dict[str, Any] = {}

    def point(self, number: int) -> Point:
        return self.settings.point(number)

    def trials_of(self, task: int) -> range:
        point, batch = divmod(task, self.finished.shape[1])
        left, batches = self.trials[self.trial_count[point] :], int(self.batches[point])
        return left[batch * len(left) // batches : (batch + 1) * len(left) // batches]

    def add(self, task: int, tallies: Tallies) -> None:
        point, batch = divmod(task, self.finished.shape[1])
        self._include(point, self.trials_of(task).start, tallies)
        self.finished[point, batch] = True

    def _include(self, point: int, first_trial: int, tallies: Tallies) -> None:
        for name, sums in self.sums.items():
            own: Any = point, *map(slice, np.shape(tallies[name]))  # a batch's steps may end sooner
            sums[own] += tallies[name]
        for name, array in self.each.items():
            places = array[point, first_trial - self.trials.start :][: len(tallies[name])]
            places[:] = tallies[name][: len(places)]

    def append(self, point: int, part: "TrialResults", its_point: int) -> None:
        """The trials of a stored result, which must go on from those that the point has."""
        have, offered = (
            self.trials[: self.trial_count[point]],
            part.trials[: part.trial_count[its_point]],
        )
        if not offered or offered.stop <= have.stop:
            return
        if offered.start == have.start:  # it holds them all again
            for sums in self.sums.values():
                sums[point] = 0
        elif offered.start != have.stop:
            problem = "overlap those of" if offered.start < have.stop else "leave a gap after"
            raise InputError(
                f"its trials of {self.point(point)}, from number {offered.start:,}, {problem} the "
                f"other files, which go on at {have.stop:,}. Each --first-trial must be the sum of "
                "the last one and its --trials"
            )
        own = {name: array[its_point] for name, array in (part.sums | part.each).items()}
        self._include(point, offered.start, own)
        self.trial_count[point] = offered.stop - have.start

    def whole_trials(self) -> np.ndarray:
        """The number of trials that each point's tallies hold; 0 while it is under way.

        Short batches end first, so those of a point under way would be a biased sample.
        """
        done = self.finished.sum(axis=1)
        return np.where(done, len(self.trials) * (done == self.batches), self.trial_count)

    @property
    def is_complete(self) -> bool:
        return bool((self.whole_trials() == len(self.trials)).all())

    def mean_sizes(self) -> list[tuple[float, float]]:
        sums = (
            self.sums["size_sum"].tolist(),
            map(trial_tallies.from_digits, self.sums["size_square_sum"]),
        )
        counts = self.whole_trials().tolist()
        return [trial_tallies.mean_and_error(*x) for x in zip(*sums, counts, strict=True)]

    def shares_cut_off(self) -> np.ndarray:
        trials = self.whole_trials()
        return np.asarray(self.sums["alive_count"][:, -1] / np.where(trials, trials, np.nan))

    def stored_arrays(self) -> dict[str, np.ndarray]:
        """The arrays that a result file holds and that are not derived, by their names there."""
        return {"trial_count": self.trial_count} | self.sums | self.each

    def arrays(self) -> dict[str, np.ndarray]:
        return self.stored_arrays() | {"batches": self.batches, "finished": self.finished}

    def restore(self, stored: Mapping[str, Any]) -> None:
        for name, array in self.arrays().items():
            array[:] = stored[name]

    def warnings(self) -> list[str]:
        lines = []
        if len(cut := np.flatnonzero(self.shares_cut_off() > 0)):
            others = f" and {len(cut) - 1} more" if len(cut) > 1 else ""
            lines.append(
                f"at {self.point(int(cut[0]))}{others}, trials were cut off at --max-steps, so "
                "mean_size is only a lower bound"
            )
        if len(self.kept) < len(self.trials):
            lines.append(
                f"size and duration are stored for the first {len(self.kept):,} trials of each "
                "point; the means, curves and histograms hold all"
            )
        return lines
