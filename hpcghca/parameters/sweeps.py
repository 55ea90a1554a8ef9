"""The parameters that decide a sweep's numbers. Its axes come in the order declared here."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from hpcghca.model import limits
from hpcghca.parameters.declaration import (
    GRID,
    LIST,
    NETWORK,
    SWITCH,
    Axis,
    Declared,
    Form,
    one_of,
    parameter,
)
from hpcghca.parameters.values import integer, real, share, window

ENDLESS: Any = math.inf  # as a length
CHANCES = Form(LIST, real, (0, 1))
COUPLINGS = Form(LIST, real, (0, 10**100))  # which only a weight makes a chance
LENGTHS = Form(
    LIST, integer, (3, limits.MAX_LENGTH), dict.fromkeys(("auto", "inf", "infinite"), (ENDLESS,))
)
SEED = Form("S", integer, (0, 2**63 - 1))
WINDOW = Form("FIRST:END", window)


@dataclass(frozen=True)
class SweepParameters(Declared):
    """Those that both commands have."""

    command: ClassVar[str]

    dimensions: int = parameter(
        Form("1|2|3", integer, (1, 3)),
        "1",
        "A chain, a square lattice or a cubic lattice.",
        medium=GRID,
        stored_as="dimensions",
    )
    length: tuple[int, ...] = parameter(
        LENGTHS,
        {1: "5e5", 2: "1000", 3: "100"},
        "Number of cells L along each side.",
        medium=GRID,
        axis=Axis("cells", ""),
    )
    states: tuple[int, ...] = parameter(
        Form(LIST, integer, (3, limits.MAX_STATES)),
        "3",
        "Number n of a cell's states, from 3.",
        axis=Axis("1", "number of states n", "n"),
    )
    p: tuple[float, ...] = parameter(  # empty under the threshold rule
        CHANCES,
        "0,0.6,1",
        "Probability that one spiking neighbour excites a cell.",
        axis=Axis("1", "chance of transmission from one spiking neighbour", "p", "transmission"),
        on_networks=COUPLINGS,
    )
    q: float | None = parameter(
        Form("X", real, (0, 1)),
        None,
        "Probability that two neighbours excite a chain's cell; if not given, 1-(1-p)^2.",
        medium=GRID,
        axis=Axis("1", "chance of transmission from two spiking neighbours", follows="p"),
    )
    threshold: tuple[float, ...] | None = parameter(
        COUPLINGS,
        None,
        "On a network, the input above which a node spikes, instead of -p.",
        medium=NETWORK,
        instead_of="p",
        axis=Axis("1", "input above which a resting node spikes", "T", "threshold"),
    )
    recovery: float = parameter(
        Form("X", real, (1e-9, 1)),
        "1",
        "On a network, the probability to leave the last state in a step.",
        medium=NETWORK,
        stored_as="recovery",
    )
    boundary: str = parameter(
        one_of("periodic", "open"),
        "periodic",
        "Whether opposite ends or edges are joined.",
        medium=GRID,
        stored_as="boundary",
    )
    seed: int = parameter(
        SEED, "1", "Random seed. It gives the same counts on any number of ranks.", stored_as="seed"
    )


@dataclass(frozen=True)
class RateParameters(SweepParameters):
    command = "run"

    stimulus: tuple[float, ...] = parameter(
        CHANCES,
        "log:1e-5:1:21",
        "Probability of a stimulus per cell and step.",
        axis=Axis("1 / cell / step", "chance of a stimulus, lambda", r"\lambda"),
    )
    rate: tuple[float, ...] | None = parameter(
        Form(LIST, real, (0, 10**12)),
        None,
        "Stimulus rate in Hz, instead of --stimulus.",
        instead_of="stimulus",
        axis=Axis("Hz", "stimulus rate", follows="stimulus"),
        stored_as="r",
    )
    tau: float = parameter(
        Form("MS", real, (1e-6, 10**6)),
        "1",
        "Duration of a step in ms, for --rate.",
        stored_as="tau_ms",
    )
    steps: int | None = parameter(
        Form("T", integer, (1, limits.MAX_STEPS)),
        "3000",
        "Number of steps in which spikes are counted.",
        counterpart="max_steps",
        stored_as="steps",
    )
    precision: float | None = parameter(
        Form("X", share, (1e-8, 0.5)),
        None,
        "Relative error to reach, as 1e-3 or 0.1%, instead of --steps. It makes auto the "
        "default --length.",
        instead_of="steps",
        stored_as="precision",
    )
    burn_in: int | None = parameter(
        Form("B", integer, (0, limits.MAX_STEPS), {"auto": None}),
        "auto",
        "Number of steps before the counting begins.",
        stored_as="burn_in_setting",
    )
    replicas = parameter(
        Form("R", integer, (1, limits.MAX_TASKS)),
        "1",
        "Number of independent runs of each point.",
        counterpart="trials",
        stored_as="replicas",
    )
    first_replica = parameter(
        Form("N", integer, (0, 10**15)),
        "0",
        "Number of the first replica, for job arrays.",
        counterpart="first_trial",
    )
    start: str = parameter(
        one_of("rest", "active"),
        "rest",
        "Start with all cells at rest, or one in 8 spiking.",
        stored_as="start",
    )
    clusters: bool = parameter(
        SWITCH, False, "On a network, measure the two largest clusters.", medium=NETWORK
    )
    trace: bool = parameter(
        SWITCH, False, "On a network, store the number of spikes at each step.", medium=NETWORK
    )
    raster_cells: tuple[int, int] | None = parameter(
        WINDOW, None, "Store the states of these cells, for pictures."
    )
    raster_steps: tuple[int, int] | None = parameter(
        WINDOW, None, "Store the states at these measured steps."
    )


def _with_default(name: str, default: Any) -> Any:
    return replace(SweepParameters.PARAMETERS[name], default=default)


@dataclass(frozen=True)
class AvalancheParameters(SweepParameters):
    command = "avalanches"

    length: tuple[int, ...] = _with_default("length", "infinite")
    # At or just below p_c, above which trials take very long.
    p: tuple[float, ...] = _with_default("p", {1: "0.9", 2: "0.401", 3: "0.2196"})
    trials = parameter(
        Form("N", integer, (1, limits.MAX_TRIALS)),
        "1e4",
        "Number of avalanches at each point.",
        counterpart="replicas",
        stored_as="trials",
    )
    first_trial = parameter(
        Form("N", integer, (0, limits.MAX_TRIALS)),
        "0",
        "Number of the first trial, for job arrays.",
        counterpart="first_replica",
        stored_as="first_trial",
    )
    max_steps: int = parameter(
        Form("T", integer, (1, limits.MAX_TRIAL_STEPS)),
        "1024",
        "Step at which an avalanche is cut off, up to 1e6.",
        counterpart="steps",
        stored_as="max_steps",
    )
