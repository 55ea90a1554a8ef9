"""The finished trials of a sweep of avalanches."""

from operator import itemgetter
from typing import Self

import numpy as np

from hpcghca.errors import InputError
from hpcghca.estimates.avalanches import FinishedTrials
from hpcghca.experiments.avalanches import observables
from hpcghca.experiments.avalanches.observables import AvalancheSizes, AvalancheSpreading
from hpcghca.experiments.avalanches.settings import AvalancheSettings
from hpcghca.experiments.observable import Adding, Arrays, Contents, Observable, Tally
from hpcghca.experiments.results import Results
from hpcghca.model.limits import MAX_TASKS

MOST_BATCHES = 2**14  # of a point


class TrialCount(Observable):
    _own = "trial_count", "1", "trials that the point holds", (), itemgetter("trial_count")
    variables = (Tally(*_own, unfinished=None, adding=Adding.NONE),)


class AvalancheResults(Results):
    """A point has an unbroken run of its first trials, and the others in numbered batches."""

    OBSERVABLES = (
        TrialCount,
        AvalancheSizes,
        AvalancheSpreading,
        observables.AvalancheList,
        observables.AvalancheRealisations,
    )
    settings: AvalancheSettings
    repeat_name = "trial"

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        points, self.trials = self.settings.point_count, self.settings.trials
        self.kept: range = contents.coordinates["trial"].values  # those that have a place each
        self.trial_count = self.arrays["trial_count"]  # that came before the batches
        self.batches = np.zeros(points, np.int64)
        self.finished = np.zeros((points, min(MOST_BATCHES, MAX_TASKS // points)), bool)
        self.progress |= {"batches": self.batches, "finished": self.finished}

    def trials_of(self, point: int, batch: int) -> range:
        left, batches = self.trials[self.trial_count[point] :], int(self.batches[point])
        return left[batch * len(left) // batches : (batch + 1) * len(left) // batches]

    def add(self, point: int, batch: int, tallies: Arrays) -> None:
        self.include(point, self.trials_of(point, batch).start - self.trials.start, tallies)
        self.finished[point, batch] = True

    def clear(self, point: int) -> None:
        super().clear(point)
        self.trial_count[point], self.batches[point], self.finished[point] = 0, 0, False

    def whole_trials(self, points: int | slice = slice(None)) -> np.ndarray:
        """The number of trials that each point's tallies hold; 0 while it is under way.

        Short batches end first, so those of a point under way would be a biased sample.
        """
        done = self.finished[points].sum(axis=-1)
        all_done = len(self.trials) * (done == self.batches[points])
        return np.where(done, all_done, self.trial_count[points])

    def view(self, points: int | slice) -> Arrays:
        return {**super().view(points), "trial_count": self.whole_trials(points)}

    def finished_point(self, number: int) -> FinishedTrials:
        return FinishedTrials(self.point(number), self.view(number))

    def finished_points(self) -> np.ndarray:
        return self.whole_trials() > 0

    def finished_places(self, points: slice) -> np.ndarray:
        return np.arange(len(self.kept)) < self.whole_trials(points)[:, None]

    def repeats_held(self) -> int:
        return int(self.whole_trials().sum())

    def take(self, point: int, part: Self, its_point: int) -> None:
        """Append the part's trials, which must go on from those that the point has."""
        have = self.trials[: self.trial_count[point]]
        offered = part.trials[: part.trial_count[its_point]]
        if not offered or offered.stop <= have.stop:
            return
        if offered.start == have.start:  # it holds them all again
            self.clear(point)
        elif offered.start != have.stop:
            problem = "overlap those of" if offered.start < have.stop else "leave a gap after"
            raise InputError(
                f"its trials of {self.point(point)}, from number {offered.start:,}, {problem} the "
                f"other files, which go on at {have.stop:,}. Each --first-trial must be the sum of "
                "the last one and its --trials; run the trials that are lacking into one more file"
            )
        self.include(point, offered.start - have.start, part.view(its_point))
        self.trial_count[point] = offered.stop - have.start
