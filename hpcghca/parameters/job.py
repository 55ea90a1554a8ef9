"""The parameters that change no number."""

from dataclasses import dataclass
from pathlib import Path

from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.parameters.declaration import SWITCH, Declared, Form, parameter
from hpcghca.parameters.output import result_path
from hpcghca.parameters.values import choice, duration, integer

SECONDS = Form("D", duration)


@dataclass(frozen=True)
class JobParameters(Declared):
    engine: str = parameter(
        Form("NAME", choice, ("auto", "packed", "events", "lattice", "network")),
        "auto",
        "Algorithm: packed, events, lattice or network. It changes no result.",
        command="run",
    )
    exchange_every: int = parameter(
        Form("K", integer, (1, MAX_EXCHANGE_INTERVAL)),
        "1",
        f"Steps between the ranks' messages, up to {MAX_EXCHANGE_INTERVAL}. It changes no result.",
        command="run",
    )
    output: Path = parameter(
        Form("FILE", result_path), "hpcghca.nc", "The netCDF file to write.", aliases=("o",)
    )
    overwrite: bool = parameter(SWITCH, False, "Replace an existing result or checkpoint.")
    checkpoint_every: float = parameter(SECONDS, "10m", "Time between checkpoints, or never.")
    max_time: float = parameter(SECONDS, "never", "Time after which to stop with a checkpoint.")
    resume: bool = parameter(SWITCH, False, "Continue from the checkpoint, if there is one.")
    extend: bool = parameter(SWITCH, False, "Add points, replicas or trials to an existing result.")
    quiet: bool = parameter(SWITCH, False, "Print only warnings and errors.")
