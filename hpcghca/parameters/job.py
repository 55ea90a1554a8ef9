"""The parameters that change no number."""

from dataclasses import dataclass
from pathlib import Path

from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.parameters.declaration import SWITCH, Declared, Form, parameter
from hpcghca.parameters.output import result_path
from hpcghca.parameters.values import choice, duration, integer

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
        Form("FILE", result_path), "hpcghca.nc", aliases=("o",), help="The netCDF file to write.")
    overwrite: bool = parameter(SWITCH, False, help="Replace an existing result or checkpoint.")
    checkpoint_every: float = parameter(SECONDS, "10m", help="Time between checkpoints, or never.")
    max_time: float = parameter(SECONDS, "never", help="Stop with a checkpoint after this time.")
    resume: bool = parameter(SWITCH, False, help="Continue from the checkpoint, if there is one.")
    extend: bool = parameter(SWITCH, False, help="Add points, replicas or trials to a result.")
    quiet: bool = parameter(SWITCH, False, help="Print only warnings and errors.")
