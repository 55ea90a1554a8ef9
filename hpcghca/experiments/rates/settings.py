"""The settings of a sweep that measures firing rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from hpcghca.errors import InputError
from hpcghca.estimates.cautions import DEFAULT_PRECISION
from hpcghca.experiments.settings import Origins, Settings
from hpcghca.inputs.courses import named_course, read_course
from hpcghca.inputs.sweeps import ENDLESS, RateParameters
from hpcghca.model import limits
from hpcghca.model.chain import CHAIN
from hpcghca.model.point import Point, events_per_step, stimulus_of_rate

USUAL_RASTER, USUAL_RASTERS = 2**22, 2**25  # states of a point and of all, for a default window
USUAL_CHAIN = 500_000  # cells, where only the steps are given
USUAL_TRACE = 3000  # steps, where they are not given


def whole_periods(steps: int, period: int) -> int:
    return steps + -steps % period


def stimuli_of_rates(rates: tuple[float, ...], tau: float) -> tuple[float, ...]:
    stimuli = tuple(stimulus_of_rate(rate, tau) for rate in rates)
    if len(set(stimuli)) < len(stimuli):
        raise InputError(
            "--rate: two rates give the same stimulus; "
            f"all above {37_000 / tau:g} Hz round to a stimulus of 1"
        )
    return stimuli


@dataclass(frozen=True)
class RateSettings(RateParameters, Settings):
    repeat = "replica"

    replicas: tuple[int, ...] = (0,)  # their numbers

    @property
    def repeats(self) -> Sequence[int]:
        return self.replicas

    @property
    def realisations(self) -> Sequence[int]:
        return self.replicas

    @staticmethod
    def first_realisation(values: Mapping[str, Any]) -> int:
        return int(values["first_replica"])

    @classmethod
    def of_options(cls, values: dict[str, Any], origins: Origins) -> Self:
        first, count = values.pop("first_replica"), values.pop("realisations") or values["replicas"]
        values["replicas"] = tuple(range(first, first + count))
        if values["rate"]:
            values["stimulus"] = stimuli_of_rates(values["rate"], values["tau"])
        for name in ("steps", "burn_in") if values["course"] else ():
            values[name] = values[name] and whole_periods(values[name], values["course"].period)
        steps, traced = values["steps"], values["trace_steps"]
        if traced and not values["trace"] and "trace" not in origins:
            raise InputError(f"{origins['trace_steps']} goes with --trace")
        traced = min(traced or steps or USUAL_TRACE, steps or limits.MAX_STEPS)
        values["trace_steps"] = traced if values["trace"] else None
        if steps and values["length"] == (ENDLESS,) and "length" not in origins:
            values["length"] = (USUAL_CHAIN,)
        settings, origin = cls(**values), origins.get("length", "--length")
        settings._check_grid(origins)
        if settings.is_endless and settings.geometry != CHAIN:
            raise InputError(
                f"{origin}: give a length. It can be chosen (auto) only for a chain, where it is "
                "known how far cells are correlated"
            )
        if settings.is_endless and steps:
            raise InputError(f"{origin}: auto chooses the steps too; leave out --steps")
        return settings._with_whole_window()

    def _with_whole_window(self) -> Self:
        """Either half of a raster's window gives the other its default."""
        if not (self.raster_cells or self.raster_steps):
            return self
        room = min(USUAL_RASTER, USUAL_RASTERS // self.point_count)
        given = (len(range(*x)) if x else 1 for x in (self.raster_cells, self.raster_steps))
        cells, steps = self.geometry.default_raster(room, *given)
        side, duration = min(min(self.length), limits.MAX_LENGTH), self.steps or limits.MAX_STEPS
        whole_cells = self.raster_cells or (0, min(cells, side))
        whole_steps = self.raster_steps or (0, min(steps, duration))
        for name, (_, end), size in ("cells", whole_cells, side), ("steps", whole_steps, duration):
            if end > size:
                raise InputError(f"--raster-{name}: the window ends beyond {size:,}")
        return replace(self, raster_cells=whole_cells, raster_steps=whole_steps)

    def check_size(self) -> None:
        if self.task_count > limits.MAX_TASKS:
            raise InputError(
                f"the sweep has {self.task_count:,} {self.geometry.name}s (points times "
                f"replicas) and the limit is {limits.MAX_TASKS:,}; split it into several runs"
            )
        measured = self.steps or 0  # lengths that are chosen keep to the limits
        steps = measured + (measured if self.burn_in is None else self.burn_in)
        steps *= len(self.replicas)
        if measured and self.point(self.point_count - 1).cells * steps > limits.MAX_SPIKES:
            for point in map(self.point, range(self.point_count)):
                if point.geometry.most_spikes(point, steps) > limits.MAX_SPIKES:
                    raise InputError(
                        f"the spikes of {point} in all steps and replicas may be above the limit, "
                        f"{limits.MAX_SPIKES:.0e}, which their counts can hold"
                    )

    @property
    def task_count(self) -> int:
        return self.point_count * len(self.replicas)

    @property
    def target(self) -> float:
        """The relative error to reach, or 0 if the steps are given."""
        return 0.0 if self.steps else self.precision or DEFAULT_PRECISION

    @property
    def is_capped(self) -> bool:
        return not (self.steps or self.precision)

    def aiming_like(self, other: Self) -> Self:
        return replace(self, steps=None, precision=other.precision) if other.precision else self

    @property
    def joinable(self) -> dict[str, str]:
        return super().joinable | {"replicas": self.repeat}

    def burn_in_for(self, point: Point) -> int:
        assert self.steps
        if self.burn_in is not None:
            return self.burn_in
        if point.is_deterministic:
            return 0
        return whole_periods(point.geometry.automatic_burn_in(point, self.steps), self.period)

    @property
    def period(self) -> int:
        return self.course.period if self.course else 1

    @classmethod
    def of_stored(cls, stored: Mapping[str, Any]) -> Self:
        course = stored.get("course")
        read = named_course if isinstance(course, str) else read_course
        return super().of_stored({**stored, "course": course and read(course)})

    def followers(self) -> dict[str, Sequence[float]]:
        rates = self.rate or [float(events_per_step(x) * 1000) / self.tau for x in self.stimulus]
        return super().followers() | {"rate": rates}

    def options(self, to_extend: bool = False) -> dict[str, Any]:
        own = super().options()
        return own | {x: 1 for x in ("replicas", "realisations") if to_extend and x in own}

    def attributes(self) -> dict[str, Any]:
        own = {"steps": "auto", "burn_in_setting": "auto", "replicas": len(self.replicas)}
        return own | ({"precision": self.target} if self.target else {}) | super().attributes()

    def spanning(self, parts: Sequence[Self], values: Mapping[str, Any]) -> Self:
        hertz = {s: r for x in parts for s, r in zip(x.stimulus, x.rate or (), strict=False)}
        rates: Any = tuple(hertz.get(stimulus) for stimulus in values["stimulus"])
        loosest = max(parts, key=lambda part: (part.target, part.is_capped)).precision
        return replace(self, **values, rate=None if None in rates else rates, precision=loosest)

    def obstacle_to_extending(self, joint: Self) -> str:
        if joint.raster_cells and joint.replicas[0] != self.replicas[0]:
            return (
                "an earlier replica would take the place of its rasters. "
                f"Pass --first-replica {self.replicas[0]} or more"
            )
        return ""
