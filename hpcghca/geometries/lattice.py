"""Square and cubic lattices."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

from hpcghca.geometries.foresights import of_lattice
from hpcghca.model.foresight import Foresight, Outline
from hpcghca.model.geometry import Grid
from hpcghca.model.point import EXACT, Point
from hpcghca.model.stream import Stream

DEFAULT_RASTER = 256, 64
# From 1,100 small lattices at random n, p and λ, each beside a large one: these mark nearly all
# whose rate is off by a factor of 2, and one in ten of those within 10 %.
SPANNING_SPIKES = {True: 0.35, False: 0.12}  # over L², on a torus and with open edges
RARE_BURSTS = 0.5  # steps between them, over L; at p = 1 this is the chain's λ < 2/(L·cells)


@dataclass(frozen=True)
class Lattice(Grid):
    name: str
    dimensions: int
    neighbours: int
    critical_points: tuple[tuple[int, float], ...]  # no more than p_c, from each n on
    spiral_p: float  # well above p_c at any n; from here on, spirals may be slow to arise

    stream = Stream
    length_name, segment_name = "side L of the lattice", "segment of whole layers"
    cell_name = "place in the row"
    raster_axes = ("raster_row", "raster_cell")

    def shape(self, length: int) -> tuple[int, ...]:
        return (length,) * self.dimensions

    def describe(self, length: str) -> str:
        return f"L={length}^{self.dimensions}"

    def segment_unit(self, length: int) -> int:
        return math.prod(self.shape(length)[1:])  # a layer

    def transmissions(self, p: float, q: float) -> tuple[float, ...]:
        with localcontext(EXACT):
            failure = 1 - Decimal(repr(float(p)))
            return 0.0, p, q, *(float(1 - failure**k) for k in range(3, self.neighbours + 1))

    def default_raster(self, room: int, cells: int, steps: int) -> tuple[int, int]:
        """The default window, which shrinks to what the limits leave, since pictures are large."""
        return (
            max(1, min(DEFAULT_RASTER[0], math.isqrt(room // steps))),
            max(1, min(DEFAULT_RASTER[1], room // cells**2)),
        )

    def may_sustain(self, point: Point) -> bool:
        """Whether activity may last.

        At p = 1 no wave breaks, so no spiral forms from either start.
        """
        return self.least_critical_p(point.states) < point.p < 1

    def least_critical_p(self, states: int) -> float:
        return max(p for least_states, p in self.critical_points if least_states <= states)

    def foresight(self, point: Point, run: Outline) -> Foresight:
        return of_lattice(point, run, self.may_sustain(point), self.spiral_p <= point.p < 1)

    def feels_its_size(self, point: Point, rate: float, burst_time: float) -> bool:
        """Avalanches span the lattice, and come one at a time.

        At p_c a spanning avalanche has about L² spikes, in both dimensions. Activity that fills a
        larger lattice has more spikes for each stimulus too, but no bursts.
        """
        stimuli = point.stimulus * max(
            1 - (point.states - 1) * rate, rate
        )  # that find cells at rest
        spans = rate > SPANNING_SPIKES[point.periodic] * point.length**2 * stimuli
        return spans and burst_time > RARE_BURSTS * point.length


SQUARE = Lattice("square lattice", 2, 4, ((3, 0.4009), (5, 0.4343), (9, 0.456)), spiral_p=0.6)
CUBE = Lattice("cubic lattice", 3, 6, ((3, 0.21958),), spiral_p=0.32)
