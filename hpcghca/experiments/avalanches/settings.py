"""The settings of a sweep of avalanches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from hpcghca.errors import InputError
from hpcghca.experiments.settings import Origins, Settings
from hpcghca.inputs.sweeps import AvalancheParameters
from hpcghca.model.limits import MAX_TASKS, MAX_TRIALS

MAX_POINTS = 1000


@dataclass(frozen=True)
class AvalancheSettings(AvalancheParameters, Settings):
    repeat = "trial"

    trials: range = range(1)
    network_trials: int | None = None  # those of each realisation, which follow each other

    @property
    def repeats(self) -> Sequence[int]:
        return self.trials

    @property
    def realisations(self) -> Sequence[int]:
        return range(*map(self.realisation_of, (self.trials.start, self.trials.stop)))

    @staticmethod
    def first_realisation(values: Mapping[str, Any]) -> int:
        number, rest = divmod(values["first_trial"], values["trials"])
        if rest:
            raise InputError("--first-trial: with --realisations it must be a multiple of --trials")
        return int(number)

    @classmethod
    def of_options(cls, values: dict[str, Any], origins: Origins) -> Self:
        first, networks = values.pop("first_trial"), values.pop("realisations")
        values["network_trials"] = networks and values["trials"]
        values["trials"] = range(first, first + values["trials"] * (networks or 1))
        settings = cls(**values)
        if settings.network and settings.coupling not in origins:
            raise InputError(
                "give -p or --threshold; `hpcghca-analysis network` predicts the critical ones"
            )
        if settings.is_endless and settings.boundary == "open":
            raise InputError(
                f"{origins['boundary']}: an infinite lattice has no edges; give --length"
            )
        settings._check_grid(origins)
        return settings

    def check_size(self) -> None:
        if len(self.trials) > MAX_TRIALS and self.is_redrawn:
            raise InputError(f"--trials times --realisations is above the limit, {MAX_TRIALS:.0e}")
        if self.is_redrawn and self.point_count * len(self.realisations) > MAX_TASKS:
            raise InputError(
                f"points times realisations are above the limit, {MAX_TASKS:,}; split the sweep"
            )
        if self.point_count > MAX_POINTS:
            raise InputError(
                f"the sweep has {self.point_count:,} points, and the limit for avalanches is "
                f"{MAX_POINTS:,}; split it into several runs"
            )

    def realisation_of(self, trial: int) -> int:
        return trial // (self.network_trials or 1)

    def options(self, to_extend: bool = False) -> dict[str, Any]:
        return super().options() | ({"trials": self.network_trials} if self.is_redrawn else {})

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"trials": (self.trials.start, self.trials.stop)}

    @classmethod
    def of_stored(cls, stored: Mapping[str, Any]) -> Self:
        return replace(super().of_stored(stored), trials=range(*stored["trials"]))

    def spanning(self, parts: Sequence[Self], values: Mapping[str, Any]) -> Self:
        trials = range(min(x.trials.start for x in parts), max(x.trials.stop for x in parts))
        return replace(self, **values, trials=trials)

    def obstacle_to_extending(self, joint: Self) -> str:
        if joint.trials.start < self.trials.start:
            return "it takes no trials before its first; run those into another file, and merge"
        return ""
