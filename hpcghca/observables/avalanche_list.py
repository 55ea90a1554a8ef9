"""The size and the duration of each of a point's first avalanches."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from hpcghca.model.needs import TRIALS
from hpcghca.model.point import Point
from hpcghca.observables.declaration import Coordinate, Estimates, Observable, Tally, Variable
from hpcghca.settings.avalanches import AvalancheSettings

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
            Tally("size", "spikes", f"spikes of the trial, {_SO_FAR}", _TRIAL),
            Tally("duration", "steps", f"steps with a spike, {_SO_FAR}", _TRIAL, dtype=np.int32),
            Variable(*_CUT_OFF, lambda x: x["duration"] > settings.max_steps, unfinished=False),
        ]

    def warnings(
        self, points: Sequence[Point], found: Sequence[Estimates], output: Path
    ) -> list[str]:
        return [
            f"size and duration are stored for the first {len(self.kept):,} trials of each point; "
            "the means, curves and histograms hold all"
        ] * (self.kept != self.settings.trials)

    def loss(self, part: Self) -> str:
        fewer = f"size and duration are stored for only {len(self.kept):,} trials a point"
        return fewer if part.kept.stop > self.kept.stop else ""
