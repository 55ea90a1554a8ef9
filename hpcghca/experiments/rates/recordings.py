"""What is stored as it was seen: rasters, traces, a lattice's last spikes, and the probes."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hpcghca.errors import InputError
from hpcghca.estimates.probes import KICK_SPIKES, KICK_SQUARES, MET, TWIN_SQUARE
from hpcghca.experiments import observable
from hpcghca.experiments.observable import Adding, Coordinate, Observable, ReplicaValue, Tally
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.model.bins import EVEN, ODD
from hpcghca.model.limits import MAX_RASTER_SIDE
from hpcghca.model.point import COLOURS, STATES, Need

LONG_NAMES = {"raster_row": "row of the lattice", "raster_cell": "{geometry.cell_name}"}


class Raster(Observable):
    needs = (STATES,)

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.raster_cells)

    def __init__(self, settings: RateSettings) -> None:
        assert settings.raster_cells and settings.raster_steps
        cells, steps = range(*settings.raster_cells), range(*settings.raster_steps)
        window = [
            Coordinate("raster_step", steps, "steps", "measured step"),
            *(Coordinate(x, cells, "cells", LONG_NAMES[x]) for x in settings.geometry.raster_axes),
        ]
        if (states := math.prod(len(x.values) for x in window[1:])) > MAX_RASTER_SIDE:
            raise InputError(
                f"the raster has {states:,} cells, and the limit is {MAX_RASTER_SIDE:,}; "
                "narrow --raster-cells"
            )
        if len(steps) > MAX_RASTER_SIDE:
            raise InputError(
                f"the raster has {len(steps):,} steps, and the limit is {MAX_RASTER_SIDE:,}; "
                "narrow --raster-steps"
            )
        self.settings, along = settings, tuple(x.name for x in window)
        self.coordinates = window + (
            [observable.nodes(*settings.length)] if settings.network else []
        )
        stored = "raster", "1", "states; -1 if unfinished, or beyond a member's nodes", along
        bits = (max(settings.states) - 1).bit_length()
        self.variables = [Tally(*stored, dtype=np.uint8, adding=Adding.FIRST, bits=bits)]

    def as_held(self, settings: RateSettings, variables: Collection[str]) -> RateSettings:
        if "raster" not in variables:
            return replace(settings, raster_cells=None, raster_steps=None)
        if (first := self.settings.replicas[0]) not in settings.replicas:
            raise observable.lacks([f"replica {first}, to which its raster belongs"])
        return settings


MAX_VALUES = 2**25  # in all replicas of all points
LONG_NAME = "spikes at each measured step; -1 if unfinished"


class Trace(Observable):
    # Users' libraries multiply two counts in the file's own type.
    variables = (
        Tally(
            "trace", "spikes", LONG_NAME, ("replica", "step"), file_type=np.int64, dtype=np.int32
        ),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return settings.trace

    def __init__(self, settings: RateSettings) -> None:
        steps = settings.trace_steps or 0
        if (values := settings.task_count * steps) > MAX_VALUES:
            raise InputError(
                f"--trace: steps times points times replicas are {values:,}, and the limit is "
                f"{MAX_VALUES:,}; lower --trace-steps, or split the sweep into several runs"
            )
        self.needs = [Need("trace", (("trace", np.dtype((np.int32, (steps,)))),))]
        self.coordinates = [Coordinate("step", range(steps), "steps", "measured step")]


class Checkerboard(Observable):
    needs = (COLOURS,)
    variables = (
        ReplicaValue(EVEN, "spikes", "spikes of the last step whose coordinates have an even sum"),
        ReplicaValue(ODD, "spikes", "spikes of the last step whose coordinates have an odd sum"),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return settings.dimensions > 1


_MET = "when the probes from both ends had met the run; -1 if never, -2 if unfinished"


class ProbeTallies(Observable):
    needs = (Need("probes", (("survey", np.dtype((float, 3))),)),)
    variables = (
        Tally(MET, "steps", _MET, ("replica",), unfinished=-2, power=0),
        ReplicaValue(KICK_SPIKES, "spikes", "spikes that a kick adds or removes"),
        ReplicaValue(KICK_SQUARES, "spikes^2", "sum of the squared deviations after a kick"),
        ReplicaValue(
            TWIN_SQUARE, "(spikes / step)^2", "mean squared distance of twins from the run"
        ),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.network)
