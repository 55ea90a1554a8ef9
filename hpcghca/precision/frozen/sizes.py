"""What is asked of one point, and the sizes of a run that answers it."""

import math
from typing import NamedTuple

from hpcghca.errors import InputError
from hpcghca.model.point import Point


class Sizes(NamedTuple):
    cells: int
    burn_in: int
    measured_steps: int
    extrapolated: bool

    @property
    def updates(self) -> int:
        return self.cells * (self.burn_in + self.measured_steps)


class Errors(NamedTuple):
    """The errors of a run's stationary rate, as shares of it."""

    noise: float
    bias: float


class Request(NamedTuple):
    point: Point  # of infinite length, if the cells are to be chosen
    precision: float
    replicas: int
    seed: int
    least: Sizes  # what rasters and the user ask for

    def out_of_reach(self) -> InputError:
        return InputError(
            f"--precision: {self.point} cannot reach {self.precision:g} within the limits of 1e12 "
            "cells, 1e15 steps and 9e18 spikes; ask for less, or raise --replicas or "
            f"{self.point.geometry.size_option}, or leave it out"
        )


def round_up(value: float) -> int:
    """Round up to two digits, which keeps the last bits of the machine's libm out of the sizes."""
    unit = 10 ** max(0, math.floor(round(math.log10(max(value, 1)), 9)) - 1)
    return int(unit * math.ceil(round(value / unit, 6)))
