"""The parameters that decide a sweep's numbers. Its axes come in the order declared here."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from hpcghca.inputs.courses import read_course
from hpcghca.inputs.declaration import (
    FIRST,
    LENGTHS,
    LIST,
    RECORDS,
    SWITCH,
    Axis,
    Declared,
    Form,
    one_of,
    parameter,
)
from hpcghca.inputs.values import grid_start, integer, network_start, real, share, window
from hpcghca.model import limits
from hpcghca.model.course import Course
from hpcghca.model.start import GRID, NETWORK

ENDLESS: Any = math.inf  # as a length
ENDLESS_WORDS = dict.fromkeys(("auto", "inf", "infinite"), (ENDLESS,))
CHANCES = Form(LIST, real, (0, 1))
COUPLINGS = Form(LIST, real, (0, 10**100))  # which only a weight makes a chance
SEED = Form("S", integer, (0, 2**63 - 1))
WINDOW = Form("FIRST:END", window)


# A row has the form, the default and where it applies; then its place in files; then its help.
# fmt: off
@dataclass(frozen=True)
class SweepParameters(Declared):
    """The parameters that both commands have."""

    command: ClassVar[str]

    dimensions: int = parameter(
        Form("1|2|3", integer, (1, 3)), "1", medium=GRID, stored_as="dimensions",
        help="A chain, a square lattice or a cubic lattice.")
    length: tuple[int, ...] = parameter(
        Form(LIST, integer, (3, limits.MAX_LENGTH), ENDLESS_WORDS),
        {1: "auto", 2: "1000", 3: "100"},
        medium=GRID, axis=Axis("cells", "{geometry.length_name}", label="size"), topic=FIRST,
        help="Number of cells L along each side. A chain is infinite, or has 5e5 with --steps.")
    states: tuple[int, ...] = parameter(
        Form(LIST, integer, (3, limits.MAX_STATES)), "3",
        axis=Axis("1", "number of states n", "n", "number of states"), topic=FIRST,
        help="Number n of a cell's states, from 3.")
    p: tuple[float, ...] = parameter(  # empty under the threshold rule
        CHANCES, "0,0.6,1", on_networks=COUPLINGS,
        axis=Axis("1", "chance of transmission from one spiking neighbour", "p", "transmission"),
        topic=FIRST,
        help="Probability that one spiking neighbour excites a cell.")
    q: float | None = parameter(
        Form("X", real, (0, 1)), medium=GRID,
        axis=Axis("1", "chance of transmission from two spiking neighbours", follows="p"),
        help="Probability that two neighbours excite a chain's cell; if not given, 1-(1-p)^2.")
    threshold: tuple[float, ...] | None = parameter(
        COUPLINGS, medium=NETWORK, instead_of="p",
        axis=Axis("1", "input above which a resting node spikes", "T", "threshold"),
        help="On a network, the input above which a node spikes, instead of -p.")
    recovery: tuple[float, ...] = parameter(
        Form(LIST, real, (1e-9, 1)), "1", medium=NETWORK, stored_as="recovery",
        axis=Axis("1 / step", "chance to leave the last state", r"\mathrm{recovery}",
                  is_optional=True),
        help="On a network, the probability to leave the last state in a step.")
    keep: tuple[float, ...] = parameter(
        CHANCES, "1", medium=NETWORK, stored_as="keep",
        axis=Axis("1", "chance to keep an edge", r"\mathrm{keep}",
                  "share of the edges that are kept,",
                  is_optional=True),
        help="On a network, keep each edge with this probability.")
    boundary: str = parameter(
        one_of("periodic", "open"), "periodic", medium=GRID, stored_as="boundary",
        help="Whether opposite ends or edges are joined.")
    seed: int = parameter(
        SEED, "1", stored_as="seed", topic=LENGTHS,
        help="Random seed. It gives the same counts on any number of ranks.")


@dataclass(frozen=True)
class RateParameters(SweepParameters):
    command = "run"

    start: tuple[str, ...] = parameter(
        Form(LIST, grid_start), "rest", on_networks=Form(LIST, network_start), stored_as="start",
        axis=Axis("1", "states at the start", label="start",
                  is_optional=True),
        help="Either rest, or active with one cell in 8 spiking. On a network also saturated, or "
        "the shares S:R of spiking and of refractory nodes.")
    stimulus: tuple[float, ...] = parameter(
        CHANCES, "log:1e-5:1:21",
        axis=Axis("1 / cell / step", "chance of a stimulus, lambda", r"\lambda", "stimulus"),
        topic=FIRST,
        help="Probability of a stimulus per cell and step.")
    rate: tuple[float, ...] | None = parameter(
        Form(LIST, real, (0, 10**12)), instead_of="stimulus",
        axis=Axis("Hz", "stimulus rate", follows="stimulus"), stored_as="r",
        help="Stimulus rate in Hz, instead of --stimulus.")
    course: Course | None = parameter(
        Form("COURSE", read_course, takes_objects=True), stored_as="course",
        help="Vary the stimulus in time: pulse:ON:OFF, sine:PERIOD:DEPTH, or a file with a gain "
        "for each step of a period.")
    tau: float = parameter(
        Form("MS", real, (1e-6, 10**6)), "1", stored_as="tau_ms",
        help="Duration of a step in ms, for --rate.")
    steps: int | None = parameter(
        Form("T", integer, (1, limits.MAX_STEPS)), counterpart="max_steps", stored_as="steps",
        topic=LENGTHS,
        help="Number of steps in which spikes are counted, if not as many as the precision needs.")
    precision: float | None = parameter(
        Form("X", share, (1e-8, 0.5)), instead_of="steps", stored_as="precision", topic=FIRST,
        help="Relative error to reach, as 1e-3 or 0.1%, however long that takes. Without it and "
        "without --steps, each point gets about a core-minute to reach 1%.")
    burn_in: int | None = parameter(
        Form("B", integer, (0, limits.MAX_STEPS), {"auto": None}), "auto",
        stored_as="burn_in_setting", topic=LENGTHS,
        help="Number of steps before the counting begins.")
    replicas = parameter(
        Form("R", integer, (1, limits.MAX_TASKS)), "1", counterpart="trials",
        stored_as="replicas", topic=LENGTHS,
        help="Number of independent runs of each point.")
    first_replica = parameter(
        Form("N", integer, (0, 10**15)), "0", counterpart="first_trial", topic=LENGTHS,
        help="Number of the first replica, for job arrays.")
    clusters: bool = parameter(
        SWITCH, False, medium=NETWORK, topic=RECORDS,
        help="On a network, measure the clusters and their sizes.")
    coactivation: bool = parameter(
        SWITCH, False, medium=NETWORK, topic=RECORDS,
        help="On a network, measure how often each two nodes spike at the same step.")
    trace: bool = parameter(
        SWITCH, False, medium=NETWORK, topic=RECORDS,
        help="On a network, store each step's number of spikes.")
    trace_steps: int | None = parameter(
        Form("T", integer, (1, limits.MAX_STEPS)), medium=NETWORK, topic=RECORDS,
        help="The first measured steps that --trace stores; by default all --steps, or else 3000.")
    raster_cells: tuple[int, int] | None = parameter(
        WINDOW, topic=RECORDS,
        help="Store the states of these cells, for pictures.")
    raster_steps: tuple[int, int] | None = parameter(
        WINDOW, topic=RECORDS,
        help="Store the states at these measured steps.")


def _with_default(name: str, default: Any) -> Any:
    return replace(SweepParameters.PARAMETERS[name], default=default)


@dataclass(frozen=True)
class AvalancheParameters(SweepParameters):
    command = "avalanches"

    length: tuple[int, ...] = _with_default("length", "infinite")
    # At or just below p_c, above which trials take very long.
    p: tuple[float, ...] = _with_default("p", {1: "0.9", 2: "0.401", 3: "0.2196"})
    trials = parameter(
        Form("N", integer, (1, limits.MAX_TRIALS)), "1e4", counterpart="replicas",
        stored_as="trials", topic=FIRST,
        help="Number of avalanches at each point.")
    first_trial = parameter(
        Form("N", integer, (0, limits.MAX_TRIALS)), "0", counterpart="first_replica",
        stored_as="first_trial", topic=LENGTHS,
        help="Number of the first trial, for job arrays.")
    max_steps: int = parameter(
        Form("T", integer, (1, limits.MAX_TRIAL_STEPS)), "1024", counterpart="steps",
        stored_as="max_steps", topic=FIRST,
        help="Step at which an avalanche is cut off, up to 1e6.")
