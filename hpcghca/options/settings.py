"""Validated settings: what decides the numbers, and how a job is carried out."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from hpcghca.errors import InputError
from hpcghca.geometries.network import NetworkGeometry
from hpcghca.geometries.registry import GEOMETRIES
from hpcghca.model.geometry import Geometry
from hpcghca.model.point import Point, default_q
from hpcghca.model.trial_stream import TRIAL_STREAM_VERSION
from hpcghca.networks.request import Facts

ENDLESS: Any = math.inf  # as a length
START_FORMATS = {"rest": 2, "active": 3}
TRIAL_FORMAT = 6


@dataclass(frozen=True)
class Settings:
    """The settings that the result depends on.

    Points and tasks are numbered in the file's order.
    """

    length: tuple[int, ...]  # (ENDLESS,) for --length auto
    states: tuple[int, ...]
    p: tuple[float, ...]  # empty under the threshold rule
    q: float | None
    stimulus: tuple[float, ...]
    rate: tuple[float, ...] | None  # as typed, if the stimuli were given in Hz
    tau: float
    steps: int | None  # None with a precision
    burn_in: int | None  # None for automatic
    replicas: tuple[int, ...]
    seed: int
    boundary: str
    raster_cells: tuple[int, int] | None
    raster_steps: tuple[int, int] | None
    precision: float | None = None
    dimensions: int = 1
    start: str = "rest"
    network: Facts | None = None
    threshold: tuple[float, ...] | None = None
    recovery: float = 1.0
    clusters: bool = False
    trace: bool = False
    trials: tuple[int, int] | None = None  # of avalanches: the first, and the end
    max_steps: int | None = None

    @property
    def geometry(self) -> Geometry:
        if self.network:
            return NetworkGeometry(self.network, self.clusters, self.trace)
        return GEOMETRIES[self.dimensions]

    @property
    def axes(self) -> tuple[str, ...]:
        """The settings that the sweep combines."""
        axes = "length", "states", "threshold" if self.threshold else "p"
        return axes if self.trials else (*axes, "stimulus")

    @property
    def command(self) -> str:
        return "avalanches" if self.trials else "run"

    @property
    def format_version(self) -> int:
        """The oldest format of checkpoints whose readers cannot mistake this run's."""
        if self.trials:
            return TRIAL_FORMAT
        return max(self.geometry.format_version, START_FORMATS[self.start])

    @property
    def stream_version(self) -> int:
        return TRIAL_STREAM_VERSION if self.trials else self.geometry.stream.version

    @property
    def is_endless(self) -> bool:
        return self.length == (ENDLESS,)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(getattr(self, axis)) for axis in self.axes)

    @property
    def point_count(self) -> int:
        return math.prod(self.shape)

    @property
    def task_count(self) -> int:
        return self.point_count * len(self.replicas)

    @property
    def raster_shape(self) -> tuple[int, ...]:
        """The raster's shape: steps, and a stretch of a chain or a square of a lattice."""
        if not (self.raster_steps and self.raster_cells):
            return 0, 0
        side = len(range(*self.raster_cells))
        return len(range(*self.raster_steps)), *[side] * len(self.geometry.raster_axes)

    def q_for(self, p: float) -> float:
        return default_q(p) if self.q is None else self.q

    def point(self, number: int, cells: int | None = None) -> Point:
        """The point of this number. `cells` stand in for an endless length."""
        rest, stimulus = divmod(number, len(self.stimulus))
        rest, coupling = divmod(rest, len(self.threshold or self.p))
        length, states = divmod(rest, len(self.states))
        p = 0.0 if self.threshold else self.p[coupling]
        return Point(
            self.geometry,
            cells if cells is not None and self.is_endless else self.length[length],
            self.states[states],
            p,
            0.0 if self.network else self.q_for(p),
            self.stimulus[stimulus],
            self.boundary == "periodic" or self.is_endless,
            self.start == "active",
            self.threshold[coupling] if self.threshold else None,
            self.recovery,
            self.max_steps or 0,
        )

    def burn_in_for(self, point: Point) -> int:
        assert self.steps
        if self.burn_in is not None:
            return self.burn_in
        return 0 if point.is_deterministic else point.geometry.automatic_burn_in(point, self.steps)

    def to_json(self) -> str:
        """The settings as JSON. Later additions are left out where they have their defaults."""
        stored = {f.name: x for f in fields(self) if (x := getattr(self, f.name)) != f.default}
        stored |= {"length": "auto"} if self.is_endless else {}
        return json.dumps(stored, default=Facts.stored)

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        stored: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in json.loads(text).items()
        }
        if unknown := stored.keys() - cls.__dataclass_fields__.keys():
            raise InputError(f"the stored setting {min(unknown)} needs a newer hpcghca; upgrade")
        if stored["length"] == "auto":
            stored["length"] = (ENDLESS,)
        if "network" in stored:
            stored["network"] = Facts.from_stored(stored["network"])
        return cls(**stored)

    def differences(self, other: "Settings", ignore: tuple[str, ...] = ()) -> str:
        """A sentence on how the other's settings differ, which is empty if they do not."""
        return describe_differences(
            {name: ours for name, ours in vars(self).items() if name not in ignore}, vars(other)
        )


def describe_differences(here: Mapping[str, Any], there: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{name.replace('_', '-')} is {_show(name, there.get(name), ours)} there "
        f"and {_show(name, ours, there.get(name))} here"
        for name, ours in here.items()
        if ours != there.get(name)
    )


def _show(name: str, value: Any, other: Any) -> str:
    if value is None or value == ():
        return "auto" if name == "burn_in" else "not set"
    if value == (ENDLESS,):
        return "auto"
    if not isinstance(value, tuple):
        return str(value)
    if name == "replicas":
        return f"{len(value)} (from number {value[0]})"
    if name == "trials":
        return f"{value[1] - value[0]} (from number {value[0]})"
    if len(value) > 8:
        others = set(other or ())
        inner = next((x for x in value[1:-1] if x not in others), value[1])
        return f"{value[0]},...,{inner},...,{value[-1]} ({len(value)} values)"
    return (":" if name.startswith("raster") else ",").join(map(str, value))


@dataclass(frozen=True)
class Job:
    """Settings, with the options that change no number."""

    settings: Settings
    output: Path
    overwrite: bool
    resume: bool
    extend: bool
    engine: str
    exchange_every: int
    checkpoint_every: float  # seconds
    max_time: float  # seconds
    quiet: bool

    @property
    def continues(self) -> bool:
        """Whether the job takes up checkpoints."""
        return self.resume or self.extend

    @property
    def continuation(self) -> str:
        """The flags that take this job up again, with its other options or just its output."""
        return "--extend" if self.extend else "--resume" + " --overwrite" * self.overwrite
