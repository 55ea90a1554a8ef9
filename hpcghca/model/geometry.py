"""What the rest of the program may ask of the way in which cells are laid out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

from hpcghca.model.foresight import Foresight, Outline

if TYPE_CHECKING:
    from hpcghca.model.draws import Draws
    from hpcghca.model.point import Point

GRID, NETWORK = "grid", "network"  # the media: a chain or a lattice, and any network
MIN_BURN_IN_BOUND = 1000  # --burn-in auto may take this many steps, however few are measured


class Geometry(ABC):
    """One layout in all its sizes. The folder `geometries` has the layouts themselves."""

    name: str
    medium: str  # which decides the parameters that apply
    dimensions: float
    fingerprint = ""  # tells apart the layouts of one kind and size
    has_q = False  # a chance of transmission from two neighbours that users may choose
    can_sustain = True  # whether activity may last without a stimulus at any point
    size_symbol = "L"
    large_size = 10**7  # cells, from which the cap on a point's work grows with them
    is_redrawn = False  # whether each replica has a network of its own
    size_option = "--length"  # or what else advice may tell users to raise
    stream: "Callable[[int, Point, int], Draws]"  # of a seed, a point and a replica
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
    def may_sustain(self, point: "Point") -> bool:
        """Whether activity may last without a stimulus."""

    @abstractmethod
    def foresight(self, point: "Point", run: Outline) -> Foresight:
        """What is known of the run's correlations and biases."""

    @abstractmethod
    def feels_its_size(self, point: "Point", rate: float, burst_time: float) -> bool:
        """Whether the rate is far from that of an endless length.

        `burst_time` is T·var(F)/F² for one replica of T steps. If the spikes come in separate
        bursts, it is about the time between two.
        """

    def universality(self, point: "Point") -> float:
        """The dimension whose critical exponents hold; infinite for the mean field's, else NaN."""
        return self.dimensions

    def wave_life(self, point: "Point") -> float:
        """The rough steps until a wave fails, collides or ends, if known. For timings alone."""
        return 0.0

    def automatic_burn_in(self, point: "Point", steps: int) -> int:
        """The steps of --burn-in auto, beside these measured ones."""
        return max(steps, MIN_BURN_IN_BOUND)

    def most_spikes(self, point: "Point", steps: int) -> float:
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
