"""The options of a run: their defaults, their limits, and how they combine."""

from collections.abc import Callable, Mapping
from typing import Any

from hpcghca.errors import InputError, naming
from hpcghca.files import FileName, user_path
from hpcghca.geometries.registry import GEOMETRIES
from hpcghca.model.limits import MAX_LENGTH, MAX_SPIKES, MAX_STATES, MAX_STEPS
from hpcghca.model.point import stimulus_of_rate
from hpcghca.options.network import (
    NETWORK_OPTIONS,
    Load,
    check_kind,
    couplings,
    take_network,
)
from hpcghca.options.observations import check_trace_size
from hpcghca.options.output import result_path
from hpcghca.options.raster import check_raster_size, with_whole_window
from hpcghca.options.run_file import Given, option_name, read_run_file
from hpcghca.options.settings import ENDLESS, Job, Settings
from hpcghca.options.trials import TRIAL_OPTIONS, check_command, check_point_count, take_trials
from hpcghca.options.values import (
    choice,
    duration,
    integer,
    number_list,
    plain,
    real,
    share,
    switch,
    window,
)

MAX_TASKS = 100_000
MAX_EXCHANGE_INTERVAL = 256
MIN_PRECISION, MAX_PRECISION = 1e-8, 0.5
NO_Q = "only a chain has a q; on a lattice, k neighbours transmit with probability 1 - (1-p)^k"

RunFile = FileName | None


def _unless(
    words: tuple[str, ...], meaning: Any, read: Callable[[Any], Any]
) -> Callable[[Any], Any]:
    return lambda value: meaning if str(value).strip().lower() in words else read(value)


# Each option's default and reader.
OPTIONS: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    "dimensions": ("1", lambda value: integer(value, 1, 3)),
    "length": (
        None,
        _unless(("auto", "inf"), (ENDLESS,), lambda x: number_list(x, integer, 3, MAX_LENGTH)),
    ),
    "states": ("3", lambda value: number_list(value, integer, 3, MAX_STATES)),
    "p": ("0,0.6,1", lambda value: number_list(value, real, 0, 1)),
    "q": (None, lambda value: real(value, 0, 1)),
    "stimulus": ("log:1e-5:1:21", lambda value: number_list(value, real, 0, 1)),
    "rate": (None, lambda value: number_list(value, real, 0, 10**12)),
    "tau": ("1", lambda value: real(value, 1e-6, 10**6)),
    "steps": ("3000", lambda value: integer(value, 1, MAX_STEPS)),
    "precision": (None, lambda value: share(value, MIN_PRECISION, MAX_PRECISION)),
    "burn_in": ("auto", _unless(("auto",), None, lambda value: integer(value, 0, MAX_STEPS))),
    "replicas": ("1", lambda value: integer(value, 1, MAX_TASKS)),
    "first_replica": ("0", lambda value: integer(value, 0, 10**15)),
    "seed": ("1", lambda value: integer(value, 0, 2**63 - 1)),
    "boundary": ("periodic", lambda value: choice(value, "periodic", "open")),
    "start": ("rest", lambda value: choice(value, "rest", "active")),
    "raster_cells": (None, window),
    "raster_steps": (None, window),
    "engine": (
        "auto",
        lambda value: choice(value, "auto", "packed", "events", "lattice", "network"),
    ),
    "exchange_every": ("1", lambda value: integer(value, 1, MAX_EXCHANGE_INTERVAL)),
    "output": ("hpcghca.nc", result_path),
    "overwrite": (False, switch),
    "checkpoint_every": ("10m", duration),
    "max_time": ("never", duration),
    "resume": (False, switch),
    "extend": (False, switch),
    "quiet": (False, switch),
    **NETWORK_OPTIONS,
    **TRIAL_OPTIONS,
}
ALTERNATIVES = (("stimulus", "rate"), ("steps", "precision"), ("p", "threshold"))


def flag(name: str) -> str:
    return ("-" if len(name) == 1 else "--") + name.replace("_", "-")


def read_option(name: str, value: Any, origin: str | None = None) -> Any:
    with naming(origin or flag(name)):
        if value is None:
            return None
        return OPTIONS[name][1](value if name == "network" else plain(value))


def _read_all(given: Mapping[str, Given]) -> dict[str, Any]:
    values = {
        name: read_option(name, *given.get(name, (default,)))
        for name, (default, _) in OPTIONS.items()
        if not (name == "p" and {"p", "network"} <= given.keys())
    }
    if "p" not in values:
        with naming(given["p"].origin):
            values["p"] = couplings(given["p"].value)
    return values


def read_count(origin: str, value: Any, most: int) -> int:
    with naming(origin):
        return integer(value, 1, most)


def file_options(run_file: RunFile) -> dict[str, Given]:
    return {} if run_file is None else read_run_file(user_path(run_file), OPTIONS)


def _typed(options: Mapping[str, Any]) -> dict[str, Given]:
    return {
        option_name(key, OPTIONS, "run"): Given(value, flag(key))
        for key, value in options.items()
        if value is not None
    }


def peek(name: str, from_file: Mapping[str, Given], options: Mapping[str, Any]) -> Any:
    return read_option(name, *{**from_file, **_typed(options)}.get(name, (OPTIONS[name][0],)))


def gives_settings(from_file: Mapping[str, Given], options: Mapping[str, Any]) -> bool:
    """Whether any option is given that the numbers depend on."""
    return bool({*from_file, *_typed(options)} - Job.__dataclass_fields__.keys())


def make_job(
    inherited: Mapping[str, Given],
    from_file: Mapping[str, Given],
    options: Mapping[str, Any],
    load: Load,
    command: str,
) -> Job:
    """Combine the defaults and these three, less the options that are None; the last wins."""
    given: dict[str, Given] = {}
    for source in (inherited, from_file, _typed(options)):
        for first, second in ALTERNATIVES:
            if first in source and second in source:
                origin = source[second].origin
                raise InputError(f"{origin}: give either {first} or {second}, not both")
            if first in source or second in source:
                given = {name: x for name, x in given.items() if name not in (first, second)}
        given |= source
    check_command(given, command == "avalanches")
    check_kind(given)
    if "precision" in given:
        given = {"length": Given("auto", "--length"), "steps": Given(None, "--steps")} | given
    values = _read_all(given)
    take_trials(values, given, command == "avalanches")
    _derive(values)
    take_network(values, given, load)
    settings = Settings(**{name: values.pop(name) for name in Settings.__dataclass_fields__})
    _check_combination(settings, given)
    settings = with_whole_window(settings, MAX_LENGTH, MAX_STEPS)
    if values["extend"] and values["overwrite"]:
        raise InputError("--extend keeps what --overwrite would replace; give one of them")
    check_size(settings)
    return Job(settings, **values)


def stimuli_of_rates(rates: tuple[float, ...], tau: float) -> tuple[float, ...]:
    stimuli = tuple(stimulus_of_rate(rate, tau) for rate in rates)
    if len(set(stimuli)) < len(stimuli):
        raise InputError(
            "--rate: two rates give the same stimulus; "
            f"all above {37_000 / tau:g} Hz round to a stimulus of 1"
        )
    return stimuli


def _derive(values: dict[str, Any]) -> None:
    values["length"] = values["length"] or read_option(
        "length", GEOMETRIES[values["dimensions"]].default_length
    )
    first = values.pop("first_replica")
    values["replicas"] = tuple(range(first, first + values["replicas"]))
    if values["rate"]:
        values["stimulus"] = stimuli_of_rates(values["rate"], values["tau"])


def _check_combination(settings: Settings, given: Mapping[str, Given]) -> None:
    if settings.q is not None and not settings.geometry.has_q:
        raise InputError(f"{given['q'].origin}: {NO_Q}")
    point = settings.point(settings.point_count - 1)
    if not settings.is_endless and point.cells > MAX_LENGTH:
        raise InputError(
            f"{given['length'].origin}: a side of {point.length:,} makes {point.cells:.3g} cells "
            f"on a {point.geometry.name}, and the limit is {MAX_LENGTH:.0e}"
        )
    if settings.trials:
        return
    if settings.is_endless and not point.geometry.foresees_sizes(point):
        raise InputError(
            f"{given['length'].origin}: give a length. --precision can choose one (auto) only for "
            "a chain that starts at rest, where it is known how far cells are correlated"
        )
    if settings.is_endless and not settings.precision:
        raise InputError(f"{given['length'].origin}: auto needs --precision, which sets the cells")


def check_size(settings: Settings) -> None:
    check_point_count(settings)
    if settings.task_count > MAX_TASKS:
        raise InputError(
            f"the sweep has {settings.task_count:,} {settings.geometry.name}s (points times "
            f"replicas) and the limit is {MAX_TASKS:,}; split it into several runs"
        )
    measured = settings.steps or 0  # --precision checks the sizes that it chooses
    steps = measured + (measured if settings.burn_in is None else settings.burn_in)
    steps *= len(settings.replicas)
    if measured and settings.point(settings.point_count - 1).cells * steps > MAX_SPIKES:
        for point in map(settings.point, range(settings.point_count)):
            if point.geometry.most_spikes(point, steps) > MAX_SPIKES:
                raise InputError(
                    f"the spikes of {point} in all steps and replicas may be above the limit, "
                    f"{MAX_SPIKES:.0e}, which their counts can hold"
                )
    check_raster_size(settings)
    check_trace_size(settings)
