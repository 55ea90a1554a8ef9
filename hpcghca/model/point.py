"""One point of a sweep, and the questions that its geometry answers.

Derived parameters are computed in decimal, so they do not depend on the machine's libm.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcghca.model.course import Course
from hpcghca.model.draws import Draws
from hpcghca.model.start import GRID, REST


class Need(NamedTuple):
    """An engine offers it by this name. The ranks that share a task add up their parts."""

    name: str
    # By name and with their shapes, in the order in which the kernel of that name takes them.
    arrays: tuple[tuple[str, np.dtype], ...] = ()


COUNTS = Need("counts")  # the spikes by time bin and segment
STATES = Need("states")  # at any step
TRIALS = Need("trials")  # the sums over avalanches, and the size and duration of each
COLOURS = Need("colours")  # the spikes of the last step on either colour of a checkerboard


class RunOutline(NamedTuple):
    """The facts about a run that a geometry is given."""

    burn_in: int
    steps: int
    rate: float  # the mean firing rate, which is above 0
    burn_in_rate: float
    silent_share: float  # of the replicas, that have a measured time bin without a spike
    is_endless: bool = False  # whether its cells stand for an infinite chain
    has_one_colour: bool = False  # whether its last spikes keep to a checkerboard

    def event_chance(self, if_silent: float, if_busy: float) -> float:
        """The mean over the replicas, so that each one adds to the events."""
        return self.silent_share * if_silent + (1 - self.silent_share) * if_busy


class LawBounds(NamedTuple):
    """Bounds for the fit to the growth law, which gives a chain's stationary rate at p = 1."""

    correlation_length: float  # of the fitted rate, in cells
    bias: float  # as a share of the rate


class Foresight(NamedTuple):
    """A geometry gives the fields that it knows. They enter errors and cautions, never a value.

    The biases are shares of the mean.
    """

    correlation_length: float | None = None  # cells over which the measured counts are correlated
    memory_time: float | None = None  # steps after which the counts have forgotten their past
    edge_cells: float = 0.0  # at each end of the segments, which fire less than the rest
    segments_show_noise: bool = True  # whether their differences can tell the total's variance
    replicas_differ: bool = False  # by their networks, so that only their scatter gives an error
    event_chance: float = 1.0  # for each cell and step, of the rare events that make the noise
    transient: float = 0.0  # the bias that the start leaves
    shared_phase: float = 0.0  # the bias that the start leaves in fluctuations and clusters
    spirals: float = 0.0  # the bias if spirals have yet to take over
    law: LawBounds | None = None


EXACT = Context(prec=60)


@dataclass(frozen=True, slots=True)
class Point:
    geometry: "Geometry"
    length: int  # of the chain, or of each side; a network's nodes
    states: int
    p: float
    q: float
    stimulus: float
    periodic: bool = True
    start: str = REST
    threshold: float | None = None  # selects the threshold rule, which has no p and q
    recovery: float = 1.0  # the chance to leave the last state
    network: str = field(default="", compare=False)  # its name, which like `keep` only messages use
    keep: float = field(default=1.0, compare=False)
    max_steps: int = 0  # of an avalanche; 0 where rates are measured
    course: Course | None = None
    needs: tuple[Need, ...] = (COUNTS,)
    axes: tuple[str, ...] = field(default=("p", "stimulus"), compare=False)  # that messages name

    @property
    def starts_active(self) -> bool:
        return self.start != REST

    @property
    def coupling(self) -> float:
        return self.p if self.threshold is None else self.threshold

    @property
    def shortest_cycle(self) -> float:
        """The mean steps between the spikes of a cell that spikes as soon as it can."""
        return self.states - 1 + 1 / self.recovery

    @property
    def shape(self) -> tuple[int, ...]:
        return self.geometry.shape(self.length)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def transmissions(self) -> tuple[float, ...]:
        assert isinstance(self.geometry, Grid)
        return self.geometry.transmissions(self.p, self.q)

    @property
    def period(self) -> int:
        return self.course.period if self.course else 1

    @property
    def has_gains(self) -> bool:
        """Whether the stimulus differs between steps or between cells."""
        return bool(self.course) or self.geometry.gains != (1,) * len(self.geometry.gains)

    @property
    def stimuli(self) -> np.ndarray:
        """The chance of a stimulus as (level of the course, population)."""
        return _stimuli(self.stimulus, self.course, self.geometry.gains)

    @property
    def peak_stimulus(self) -> float:
        """The largest of those, at which stimuli are drawn."""
        if not self.has_gains:
            return self.stimulus
        gain = max(self.geometry.gains) * (self.course.largest_gain if self.course else 1)
        return float(_stimuli(self.stimulus, None, (gain,)).item())

    @property
    def mean_stimulus(self) -> float:
        """A constant stimulus that is about as strong, for rough rates and times."""
        if not self.has_gains:
            return self.stimulus
        share = self.geometry.mean_gain / (max(self.geometry.gains) or 1)
        share *= self.course.mean_gain / self.course.largest_gain if self.course else 1
        return min(self.peak_stimulus * share, BELOW_SURE)

    @property
    def is_deterministic(self) -> bool:
        """Whether no cell ever spikes, or each does as soon as it can."""
        if self.stimulus == self.recovery == 1 and not self.has_gains:
            return not (self.starts_active and self.geometry.has_vetoes(self))
        return self.peak_stimulus == 0 and not self.starts_active

    def stream(self, seed: int, replica: int) -> Draws:
        return self.geometry.stream(seed, self, replica)

    def __str__(self) -> str:
        named = (x for x in self.axes if x not in ("length", "states"))
        others = (f"{x}={shown(getattr(self, x))}" for x in named)
        return " ".join([self.geometry.describe(str(self.length)), f"n={self.states}", *others])


def shown(value: float | str) -> str:
    """A value of an axis, as messages give it."""
    return value if isinstance(value, str) else f"{value:g}"


@lru_cache(maxsize=1024)
def default_q(p: float) -> float:
    """The default q = 1 - (1-p)², computed so that p = 0.6 gives the 0.84 that a user types."""
    with localcontext(EXACT):
        typed = Decimal(repr(float(p)))
        return float(typed * (2 - typed))


def stimulus_of_rate(rate_hz: float, tau_ms: float) -> float:
    """The stimulus λ = 1 - exp(-rτ)."""
    with localcontext(EXACT):
        events = Decimal(repr(rate_hz)) * Decimal(repr(tau_ms)) / 1000
        return float(events if events < 1e-30 else 1 - (-min(events, Decimal(100))).exp())


@lru_cache(maxsize=256)
def events_per_step(stimulus: float) -> Decimal:
    """The mean number of stimuli in a step, rτ = -ln(1 - λ), which is infinite at λ = 1."""
    with localcontext(EXACT):
        return Decimal(stimulus) if stimulus < 1e-30 else -(1 - Decimal(stimulus)).ln()


BELOW_SURE = 0.99  # where the chain's scales still hold
HALVINGS = 10  # which take the largest exponent that matters down to 0.05


def gained(stimulus: float, gains: np.ndarray) -> np.ndarray:
    """The chances 1 - (1 - λ)^g, by operations that give the same bits on every machine."""
    if stimulus in (0, 1):
        return np.asarray(stimulus * (gains > 0), float)
    events = np.minimum(gains * float(events_per_step(stimulus)), 50) / 2**HALVINGS
    chances = np.zeros_like(events)
    for order in range(10, 0, -1):
        chances = events / order * (1 - chances)
    for _ in range(HALVINGS):
        chances = chances * (2 - chances)
    return np.where(gains == 1, stimulus, np.minimum(chances, 1))


@lru_cache(maxsize=64)
def _stimuli(stimulus: float, course: Course | None, gains: tuple[float, ...]) -> np.ndarray:
    return gained(stimulus, np.outer(course.gains if course else 1.0, gains))


MIN_BURN_IN_BOUND = 1000  # --burn-in auto may take this many steps, however few are measured


class Geometry(ABC):
    """A chain, a lattice or a network, in all its sizes."""

    name: str
    medium: str  # which decides the parameters that apply
    dimensions: float
    fingerprint = ""  # tells apart the networks of one kind and size
    has_q = False  # a chance of transmission from two neighbours that users may choose
    can_sustain = True  # whether activity may last without a stimulus at any point
    size_symbol = "L"
    large_size = 10**7  # cells, from which the cap on a point's work grows with them
    is_redrawn = False  # whether each replica has a network of its own
    gains: tuple[float, ...] = (1.0,)  # on the stimulus of each population
    mean_gain = 1.0  # over the cells
    quorums: tuple[int, ...] = (1,)
    size_option = "--length"  # or what else advice may tell users to raise
    stream: Callable[[int, Point, int], Draws]  # of a seed, a point and a replica
    length_name: str  # the long names of three coordinates in files
    segment_name: str
    cell_name: str
    raster_axes: tuple[str, ...]  # the file's dimensions along the cells of a raster

    @abstractmethod
    def shape(self, length: int) -> tuple[int, ...]:
        """The shape of the array of all cells."""

    def describe(self, length: str) -> str:
        """The size, as messages give it."""
        return f"{self.size_symbol}={length}"

    @abstractmethod
    def segment_unit(self, length: int) -> int:
        """The number of consecutive cells that no border between segments divides."""

    @abstractmethod
    def default_raster(self, room: int, cells: int, steps: int) -> tuple[int, int]:
        """The window's side and steps, if `room` states fit and the other half is as given."""

    @abstractmethod
    def may_sustain(self, point: Point) -> bool:
        """Whether activity may last without a stimulus."""

    @abstractmethod
    def foresight(self, point: Point, run: RunOutline) -> Foresight:
        """What is known of the run's correlations and biases."""

    @abstractmethod
    def feels_its_size(self, point: Point, rate: float, burst_time: float) -> bool:
        """Whether the rate is far from that of an endless length.

        `burst_time` is T·var(F)/F² for one replica of T steps. If the spikes come in separate
        bursts, it is about the time between two.
        """

    def populations(self) -> np.ndarray:
        """Each cell's place along `gains` and `quorums`, or that of all."""
        return np.zeros((), np.uint8)

    def has_vetoes(self, point: Point) -> bool:
        """Whether a spike can keep a stimulated cell at rest."""
        return False

    def samples_space(self, point: Point, bin_edges: np.ndarray) -> bool:
        """Whether parts of its cells, and not of its periods, are the samples of a course's run."""
        return False

    def universality(self, point: Point) -> float:
        """The dimension whose critical exponents hold; infinite for the mean field's, else NaN."""
        return self.dimensions

    def wave_life(self, point: Point) -> float:
        """The rough steps until a wave fails, collides or ends, if known. For timings alone."""
        return 0.0

    def automatic_burn_in(self, point: Point, steps: int) -> int:
        """The steps of --burn-in auto, beside these measured ones."""
        return max(steps, MIN_BURN_IN_BOUND)

    def most_spikes(self, point: Point, steps: int) -> float:
        """A bound on the spikes of one replica."""
        return point.cells * (steps / point.states + 1)


class Grid(Geometry):
    """A chain or a lattice, in which all cells have the same number of neighbours."""

    medium = GRID
    dimensions: int
    neighbours: int

    @abstractmethod
    def transmissions(self, p: float, q: float) -> tuple[float, ...]:
        """The chance of transmission from 0, 1, 2, … spiking neighbours."""
