"""The mean size of avalanches, and the histograms of their sizes."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import and_more
from hpcghca.model.needs import TRIALS
from hpcghca.model.point import Point
from hpcghca.observables.avalanche_realisations import PREFIX
from hpcghca.observables.declaration import Arrays, Coordinate, Estimates, Observable, Sum, Variable
from hpcghca.settings.avalanches import AvalancheSettings
from hpcghca.statistics import trial_tallies
from hpcghca.statistics.pipeline import error_over_groups
from hpcghca.statistics.trial_tallies import DIGITS, SIZE_EDGES, Trials, as_digits, from_digits

_BIN = "least size in the bin, which ends before the next"
_MEAN = "mean size; NaN if trials were cut off, or if a few decide it"
_SO_FAR = "mean size of the trials as far as they got, which is a lower bound if some were cut off"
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
    return np.array([as_digits(from_digits(digits)) for digits in points["size_square_sum"]])


class AvalancheSizes(Observable):
    needs = (TRIALS,)
    coordinates = (
        Coordinate("size_bin", SIZE_EDGES, "spikes", _BIN),
        Coordinate("digit", range(DIGITS), "1", "power of 2^32"),
    )
    variables = (
        *Variable("mean_size", "spikes", _MEAN).with_error(),
        *Variable("mean_size_so_far", "spikes", _SO_FAR).with_error(),
        Variable("share_cut_off", "1", "share of the trials that still spiked at max_steps"),
        Sum("size_count", "1", "finished trials with a size in the bin", ("size_bin",)),
        Sum("cut_off_size_count", "1", "trials that were cut off at such a size", ("size_bin",)),
        Sum("size_sum", "spikes", "sum of the sizes"),
        Sum("size_square_sum", "spikes^2", "sum of their squares", ("digit",), _carried),
    )

    def __init__(self, settings: AvalancheSettings) -> None:
        self._is_redrawn = settings.is_redrawn

    def estimate(self, finished: Trials) -> Estimates:
        point, tallies = finished
        sums = int(tallies["size_sum"]), from_digits(tallies["size_square_sum"])
        mean, error = trial_tallies.mean_and_error(*sums, trials := int(tallies["trial_count"]))
        if self._is_redrawn:
            counts = tallies[f"{PREFIX}size_count"] + tallies[f"{PREFIX}cut_off_size_count"]
            error = error_over_groups(tallies[f"{PREFIX}size_sum"], counts.sum(axis=1), error)
        share = int(tallies["cut_off_size_count"].sum()) / trials
        found = {"mean_size_so_far": mean, "mean_size_so_far_stderr": error, "share_cut_off": share}
        if share or trial_tallies.few_decide(tallies["size_count"], error, point):
            return found
        return found | {"mean_size": mean, "mean_size_stderr": error}

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        mean, share = found["mean_size"], found["share_cut_off"]
        numbers = {"mean_size": mean, "stderr": found["mean_size_stderr"], "share_cut_off": share}
        numbers["mean_size_so_far"] = found["mean_size_so_far"]
        return numbers | {"note": trial_tallies.mean_size_note(mean, share)}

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
