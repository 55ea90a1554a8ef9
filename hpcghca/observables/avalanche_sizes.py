"""The mean size of avalanches, and the histograms of their sizes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcghca.model.needs import TRIALS
from hpcghca.model.point import Point
from hpcghca.observables.declaration import Arrays, Coordinate, Estimates, Observable, Sum, Variable
from hpcghca.statistics import trial_tallies
from hpcghca.statistics.trial_tallies import DIGITS, SIZE_EDGES, as_digits, from_digits

_BIN = "least size in the bin, which ends before the next"
_MEAN = "mean size; a lower bound if trials were cut off"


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
        Variable("share_cut_off", "1", "share of the trials that still spiked at max_steps"),
        Sum("size_count", "1", "finished trials with a size in the bin", ("size_bin",)),
        Sum("cut_off_size_count", "1", "trials that were cut off at such a size", ("size_bin",)),
        Sum("size_sum", "spikes", "sum of the sizes"),
        Sum("size_square_sum", "spikes^2", "sum of their squares", ("digit",), _carried),
    )

    def estimate(self, finished: Arrays) -> Estimates:
        sums = int(finished["size_sum"]), from_digits(finished["size_square_sum"])
        mean, error = trial_tallies.mean_and_error(*sums, trials := int(finished["trial_count"]))
        share = int(finished["cut_off_size_count"].sum()) / trials
        return {"mean_size": mean, "mean_size_stderr": error, "share_cut_off": share}

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        mean, share = found["mean_size"], found["share_cut_off"]
        numbers = {"mean_size": mean, "stderr": found["mean_size_stderr"], "share_cut_off": share}
        return numbers | {"note": trial_tallies.mean_size_note(share)}

    def warnings(self, points: Sequence[Point], found: Sequence[Estimates]) -> list[str]:
        cut = [point for point, own in zip(points, found, strict=True) if own["share_cut_off"] > 0]
        others = f" and {len(cut) - 1} more" if len(cut) > 1 else ""
        bound = "trials were cut off at --max-steps, so mean_size is only a lower bound"
        return [f"at {point}{others}, {bound}" for point in cut[:1]]
