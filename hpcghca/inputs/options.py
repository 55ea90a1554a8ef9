"""The options that change no number, and then all options by name and by command."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hpcghca.errors import InputError, naming
from hpcghca.inputs.declaration import (
    FIRST,
    JOBS,
    MODEL,
    NETWORKS,
    SWITCH,
    Declared,
    Form,
    Parameter,
    flag,
    parameter,
)
from hpcghca.inputs.network import ManyNetworks, NetworkOptions
from hpcghca.inputs.sweeps import AvalancheParameters, RateParameters
from hpcghca.inputs.values import choice, duration, integer, result_path, word_or_words
from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.model.start import NETWORK

SECONDS = Form("D", duration)
ENGINES = ("auto", "packed", "events", "lattice", "network")


# fmt: off
@dataclass(frozen=True)
class JobParameters(Declared):
    engine: str = parameter(
        Form("NAME", choice, ENGINES), "auto", command="run",
        help="Algorithm: packed, events, lattice or network. It changes no result.")
    exchange_every: int = parameter(
        Form("K", integer, (1, MAX_EXCHANGE_INTERVAL)), "1", command="run",
        help="Steps between the ranks' messages, up to 256. It changes no result.")
    output: Path = parameter(
        Form("FILE", result_path), "hpcghca.nc", aliases=("o",), topic=FIRST,
        help="The netCDF file to write.")
    overwrite: bool = parameter(
        SWITCH, False, topic=FIRST, help="Replace an existing result or checkpoint.")
    checkpoint_every: float = parameter(SECONDS, "10m", help="Time between checkpoints, or never.")
    max_time: float = parameter(SECONDS, "never", help="Stop with a checkpoint after this time.")
    resume: bool = parameter(SWITCH, False, help="Continue from the checkpoint, if there is one.")
    extend: bool = parameter(SWITCH, False, help="Add points, replicas or trials to a result.")
    quiet: bool = parameter(SWITCH, False, help="Print only warnings and errors.")

_SHARED = NetworkOptions.PARAMETERS | ManyNetworks.PARAMETERS | JobParameters.PARAMETERS
OF_COMMAND = {
    kind.command: kind.PARAMETERS
    | {name: x for name, x in _SHARED.items() if x.command in ("", kind.command)}
    | kind.PARAMETERS  # a request has one value of an axis
    for kind in (RateParameters, AvalancheParameters)
}
# Where the commands' defaults differ, these are those of `run`.
PARAMETERS = OF_COMMAND["run"] | OF_COMMAND["avalanches"] | OF_COMMAND["run"]
# Those by which the analysis chooses among a result's points.
SELECTORS = {name: x for name, x in PARAMETERS.items() if x.axis and x.form.metavar == "LIST"}
SELECTORS["network"] = replace(
    PARAMETERS["network"],
    form=Form("PATTERN", word_or_words, takes_objects=True),
    help="Members of a cohort, by a name or a pattern in quotes. It may be repeated.",
)


def topic_of(declared: Parameter) -> str:
    is_of_the_model = declared.name in PARAMETERS.keys() - JobParameters.PARAMETERS.keys()
    usual = NETWORKS if declared.medium == NETWORK else MODEL if is_of_the_model else JOBS
    return declared.topic or usual


def read_option(name: str, value: Any) -> Any:
    return PARAMETERS[name].read(value)


def read_or_default(name: str, value: Any) -> Any:
    return PARAMETERS[name].read_default() if value is None else read_option(name, value)


def read_single(name: str, value: Any) -> Any:
    """The one value of a parameter that may be a list elsewhere."""
    found = read_or_default(name, value)
    if isinstance(found, tuple) and len(found) > 1:
        raise InputError(f"{flag(name)}: give one number")
    return found[0] if isinstance(found, tuple) else found


def read_count(origin: str, value: Any, most: int) -> int:
    with naming(origin):
        return integer(value, 1, most)


def option_name(key: str, own: Mapping[str, Parameter], origin: str) -> str:
    """The name of the parameter that the key spells, which must be among these."""
    name = key.strip().lower().lstrip("-").replace("-", "_")
    name = next((x.name for x in own.values() if len(name) > 1 and name in x.aliases), name)
    if name in own:
        return name
    problem, meant = f"unknown option {key!r}", difflib.get_close_matches(name, own, n=1)
    hints = [each.replace("_", "-") for each in meant]
    if owner := next((command for command, its in OF_COMMAND.items() if name in its), ""):
        problem = f"{key} belongs to `hpcghca {owner}`"
        hints = [flag(other)] if (other := PARAMETERS[name].counterpart) in own else []
    raise InputError(f"{origin}: {problem}" + "".join(f"; did you mean {x}?" for x in hints))
