"""The sizes, the durations and the spreading of avalanches, also in groups of trials."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from hpcghca.errors import and_more
from hpcghca.estimates import avalanches
from hpcghca.estimates.avalanches import FinishedTrials
from hpcghca.estimates.means import error_over_groups
from hpcghca.experiments import observable
from hpcghca.experiments.avalanches.settings import AvalancheSettings
from hpcghca.experiments.observable import Arrays, Coordinate, Estimates, Observable, Sum, Variable
from hpcghca.model.point import TRIALS, Point

GROUP, PREFIX = "realisation_group", "realisation_"
_GROUP = "realisation number modulo the number of groups"
_STEPS, _SIZES = (GROUP, "group_step"), (GROUP, "size_bin")


class AvalancheRealisations(Observable):
    coordinates = (Coordinate(GROUP, range(avalanches.GROUPS), "1", _GROUP),)
    variables = (
        Sum(f"{PREFIX}alive_count", "1", "trials of the group that spike at this step", _STEPS),
        Sum(f"{PREFIX}spike_count", "spikes", "spikes of the group at this step", _STEPS),
        Sum(f"{PREFIX}size_count", "1", "size_count of the group", _SIZES),
        Sum(f"{PREFIX}cut_off_size_count", "1", "cut_off_size_count of the group", _SIZES),
        Sum(f"{PREFIX}size_sum", "spikes", "size_sum of the group", (GROUP,)),
    )

    @staticmethod
    def is_wanted(settings: AvalancheSettings) -> bool:
        return settings.is_redrawn

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        """A batch has one realisation. Its row is the last of those that it returns."""
        own = {x: observations[x] for x in ("size_count", "cut_off_size_count", "size_sum")}
        own |= {x: observations[f"group_{x}"].sum(axis=0) for x in ("alive_count", "spike_count")}
        before = self.settings.realisation_of(int(observations["first_trial"])) % avalanches.GROUPS
        return {PREFIX + x: np.stack([0 * row] * before + [row]) for x, row in own.items()}


_BIN = "least size in the bin, which ends before the next"
_MEAN = "mean size; NaN if trials were cut off, or if a few decide it"
_MEAN_SO_FAR = (
    "mean size of the trials as far as they got, which is a lower bound if some were cut off"
)
CUT_OFF = (
    "trials were cut off at --max-steps, so mean_size is nan, and mean_size_so_far is a lower "
    "bound. Below the critical point, run again with more --max-steps"
)
SKEWED = (
    "a few trials would decide mean_size, so it is nan; add trials with --extend and ten times the "
    "--trials"
)


def _carried(points: Arrays) -> np.ndarray:
    """The digits, which in a sum may exceed their base, so that the batches leave no trace."""
    return np.array(
        [
            avalanches.as_digits(avalanches.from_digits(digits))
            for digits in points["size_square_sum"]
        ]
    )


class AvalancheSizes(Observable):
    needs = (TRIALS,)
    coordinates = (
        Coordinate("size_bin", avalanches.SIZE_EDGES, "spikes", _BIN),
        Coordinate("digit", range(avalanches.DIGITS), "1", "power of 2^32"),
    )
    variables = (
        *Variable("mean_size", "spikes", _MEAN).with_error(),
        *Variable("mean_size_so_far", "spikes", _MEAN_SO_FAR).with_error(),
        Variable("share_cut_off", "1", "share of the trials that still spiked at max_steps"),
        Sum("size_count", "1", "finished trials with a size in the bin", ("size_bin",)),
        Sum("cut_off_size_count", "1", "trials that were cut off at such a size", ("size_bin",)),
        Sum("size_sum", "spikes", "sum of the sizes"),
        Sum("size_square_sum", "spikes^2", "sum of their squares", ("digit",), _carried),
    )

    def __init__(self, settings: AvalancheSettings) -> None:
        self._is_redrawn = settings.is_redrawn

    def estimate(self, finished: FinishedTrials) -> Estimates:
        point, tallies = finished
        sums = int(tallies["size_sum"]), avalanches.from_digits(tallies["size_square_sum"])
        mean, error = avalanches.mean_and_error(*sums, trials := int(tallies["trial_count"]))
        if self._is_redrawn:
            counts = tallies[f"{PREFIX}size_count"] + tallies[f"{PREFIX}cut_off_size_count"]
            error = error_over_groups(tallies[f"{PREFIX}size_sum"], counts.sum(axis=1), error)
        share = int(tallies["cut_off_size_count"].sum()) / trials
        found = {"mean_size_so_far": mean, "mean_size_so_far_stderr": error, "share_cut_off": share}
        if share or avalanches.few_decide(tallies["size_count"], error, point):
            return found
        return found | {"mean_size": mean, "mean_size_stderr": error}

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        mean, share = found["mean_size"], found["share_cut_off"]
        numbers = {"mean_size": mean, "stderr": found["mean_size_stderr"], "share_cut_off": share}
        numbers["mean_size_so_far"] = found["mean_size_so_far"]
        return numbers | {"note": avalanches.mean_size_note(mean, share)}

    def warnings(
        self, points: Sequence[Point], found: Sequence[Estimates], output: Path
    ) -> list[str]:
        pairs = list(zip(points, found, strict=True))
        hits = {
            CUT_OFF: [point for point, own in pairs if own["share_cut_off"] > 0],
            SKEWED: [
                point
                for point, own in pairs
                if own["share_cut_off"] == 0 and math.isnan(own["mean_size"])
            ],
        }
        return [f"at {hit[0]}{and_more(hit)}, {text}" for text, hit in hits.items() if hit]


_STEP, _GROUPED = ("step",), ("group", "group_step")
_AVERAGED = "spikes at this step, averaged over all trials"


def _mean(name: str, units: str, long_name: str, tally: str) -> Variable:
    def of(points: Arrays) -> np.ndarray:
        return np.asarray(points[tally] / points["trial_count"][:, None])

    return Variable(name, units, long_name, _STEP, of)


class AvalancheSpreading(Observable):
    needs = (TRIALS,)
    variables = (
        _mean("survival", "1", "share of the trials that spike at this step", "alive_count"),
        _mean("mean_spikes", "spikes", _AVERAGED, "step_spike_count"),
        Sum("alive_count", "1", "trials that spike at this step", _STEP),
        Sum("step_spike_count", "spikes", "spikes of all trials at this step", _STEP),
        Sum("group_alive_count", "1", "trials of the group that spike at this step", _GROUPED),
        Sum("group_spike_count", "spikes", "spikes of the group at this step", _GROUPED),
    )

    def __init__(self, settings: AvalancheSettings) -> None:
        since = "steps", "steps since the first spike"
        self.coordinates = [
            Coordinate("step", avalanches.tallied_steps(settings.max_steps), *since),
            Coordinate(
                "group", range(avalanches.GROUPS), "1", "trial number modulo the number of groups"
            ),
            Coordinate("group_step", avalanches.group_steps(settings.max_steps), *since),
        ]


MAX_OF_A_POINT, MAX_OF_ALL = 2**22, 2**25  # trials
_TRIAL, _SO_FAR = ("trial",), "so far if it was cut off"
_CUT_OFF = "cut_off", "1", "whether the trial still spiked at max_steps", _TRIAL


class AvalancheList(Observable):
    needs = (TRIALS,)

    def __init__(self, settings: AvalancheSettings) -> None:
        self.settings = settings
        self.kept = settings.trials[: min(MAX_OF_A_POINT, MAX_OF_ALL // settings.point_count)]
        self.coordinates = [Coordinate("trial", self.kept, "1", "trial number")]
        self.variables = [
            observable.Tally("size", "spikes", f"spikes of the trial, {_SO_FAR}", _TRIAL),
            observable.Tally(
                "duration", "steps", f"steps with a spike, {_SO_FAR}", _TRIAL, dtype=np.int32
            ),
            Variable(*_CUT_OFF, lambda x: x["duration"] > settings.max_steps, unfinished=False),
        ]

    def warnings(
        self, points: Sequence[Point], found: Sequence[Estimates], output: Path
    ) -> list[str]:
        if self.kept == self.settings.trials:
            return []
        return [
            f"size and duration are stored for the first {len(self.kept):,} trials of each point; "
            "the means, curves and histograms hold all"
        ]

    def loss(self, part: Self) -> str:
        fewer = f"size and duration are stored for only {len(self.kept):,} trials a point"
        return fewer if part.kept.stop > self.kept.stop else ""
