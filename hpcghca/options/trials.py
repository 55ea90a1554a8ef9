"""The options that only avalanches have, those that they lack, and their limits."""

from collections.abc import Callable, Mapping
from typing import Any

from hpcghca.errors import InputError
from hpcghca.model.limits import MAX_TRIAL_STEPS, MAX_TRIALS
from hpcghca.options.raster import MAX_RASTER, MAX_RASTERS
from hpcghca.options.run_file import Given
from hpcghca.options.settings import ENDLESS, Settings
from hpcghca.options.values import integer

MAX_POINTS = 1000
CRITICAL_P = {1: 0.9, 2: 0.401, 3: 0.2196}  # the defaults; above p_c, trials take very long

TRIAL_OPTIONS: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    "trials": ("1e4", lambda value: integer(value, 1, MAX_TRIALS)),
    "first_trial": ("0", lambda value: integer(value, 0, MAX_TRIALS)),
    "max_steps": ("1024", lambda value: integer(value, 1, MAX_TRIAL_STEPS)),
}
# Those of `run` that mean nothing for a single spike in a resting medium.
RATE_OPTIONS = (
    *("stimulus", "rate", "tau", "steps", "precision", "burn_in", "replicas", "first_replica"),
    *("start", "raster_cells", "raster_steps", "clusters", "trace", "engine", "exchange_every"),
)
_INSTEAD = {"steps": "--max-steps", "replicas": "--trials", "first_replica": "--first-trial"}


def check_command(given: Mapping[str, Given], is_avalanches: bool) -> None:
    for name in (x for x in (RATE_OPTIONS if is_avalanches else TRIAL_OPTIONS) if x in given):
        owner = "run" if is_avalanches else "avalanches"
        advice = f"; did you mean {_INSTEAD[name]}?" if name in _INSTEAD else ""
        raise InputError(f"{given[name].origin} belongs to `hpcghca {owner}`{advice}")


def take_trials(values: dict[str, Any], given: Mapping[str, Given], is_avalanches: bool) -> None:
    """Put the values of the options in the form of settings."""
    first = values.pop("first_trial")
    if not is_avalanches:
        values |= {"trials": None, "max_steps": None}
        return
    values |= {"trials": (first, first + values["trials"]), "stimulus": (0.0,), "steps": None}
    values["length"] = values["length"] or (ENDLESS,)
    if not given.keys() & {"p", "threshold"}:
        if "network" in given:
            raise InputError(
                "give -p or --threshold; `hpcghca-analysis network` predicts the critical ones"
            )
        values["p"] = (CRITICAL_P[values["dimensions"]],)
    if values["length"] == (ENDLESS,) and values["boundary"] == "open":
        raise InputError(
            f"{given['boundary'].origin}: an infinite lattice has no edges; give --length"
        )


def kept_trials(settings: Settings) -> range:
    """The trials whose sizes and durations are stored one by one."""
    assert settings.trials
    return range(*settings.trials)[: min(MAX_RASTER, MAX_RASTERS // settings.point_count)]


def check_point_count(settings: Settings) -> None:
    if settings.trials and settings.point_count > MAX_POINTS:
        raise InputError(
            f"the sweep has {settings.point_count:,} points, and the limit for avalanches is "
            f"{MAX_POINTS:,}; split it into several runs"
        )
