"""Square and cubic lattices."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

from hpcghca.model import biases
from hpcghca.model.bins import SEGMENTS
from hpcghca.model.chain import CHAIN
from hpcghca.model.point import EXACT, Foresight, Grid, Point, RunOutline
from hpcghca.model.stream import Stream

OPEN_EDGE = 1 / 8  # of a lattice's cells, at each open edge
SURE_TRANSMISSION = 0.99  # from here on, a lattice's waves so seldom break that it roughens
LATTICE_POWER, LATTICE_SPREAD = 0.25, 1.7  # its KPZ exponents β and z, rounded up for 2 and 3 d
AGEING_FROM = {3: 0.98, 4: 0.5}  # the p from which tight spirals were seen to rearrange, for each n
SPIRAL_ROOM = 16  # times n, the fewest cells in which spirals last
SLOW_SPIRALS = 0.88  # from this p on, they can take thousands of steps to spread
TIGHT_SPIRAL_STATES = 4  # up to which one failure starts a spiral that leaves cells no rest


def _foresight(point: Point, run: RunOutline, may_sustain: bool, has_spirals: bool) -> Foresight:
    has_room = has_spirals and point.cells >= SPIRAL_ROOM * point.states
    event_chance = point.mean_stimulus or 1.0
    transient = biases.first_cycle_bias(point, run) + biases.strobed_cycle_bias(point, run)
    wait = biases.mean_wait(point, run)
    if point.p >= SURE_TRANSMISSION:
        period, roughness = 1 / run.rate, wait * run.rate * (1 - 1 / wait) ** 0.25
        to_size = biases.CROSSOVER[point.periodic] * (point.length / wait) ** LATTICE_SPREAD
        cycles = min(to_size, 1 / max((1 - point.p) * wait, biases.TINY))
        transient += biases.roughening_bias(run, roughness, period, LATTICE_POWER, cycles * period)
    if has_room and point.p >= AGEING_FROM.get(point.states, 1):
        transient += min((1 - point.p) / 4, 5 / (run.burn_in + run.steps / 2))
    if may_sustain:  # no stimulus is needed, but failures may be rare
        failures = (1 - point.p) * run.rate if point.states <= TIGHT_SPIRAL_STATES else 1.0
        event_chance = run.event_chance(event_chance, failures)
        may_lack_a_colour = run.has_one_colour or not point.starts_active
        if may_lack_a_colour and point.mean_stimulus and not run.silent_share:
            # One stimulus's activity keeps to a checkerboard, at too low a rate.
            transient += 0.5 * math.exp(-0.15 * point.mean_stimulus * point.cells * run.burn_in)
    return Foresight(
        edge_cells=0 if point.periodic else OPEN_EDGE * point.cells,
        segments_show_noise=point.length >= SEGMENTS,
        event_chance=event_chance,
        transient=transient,
        spirals=_missing_spirals(point, wait) if has_room else 0.0,
    )


def _missing_spirals(point: Point, wait: float) -> float:
    """The rate that spirals would add. They leave little rest, so a long wait shows their lack."""
    theirs = 1 + min(point.states, 10) * (1 - point.p) / point.p  # measured, to a factor of 2
    longest = theirs if point.p >= SLOW_SPIRALS else 2 * theirs
    if point.states <= TIGHT_SPIRAL_STATES:
        longest = min(2 * theirs, 1 + 4 * (theirs - 1))
    return (wait - theirs) / (point.states - 1 + theirs) if wait > longest else 0.0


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

    def foresight(self, point: Point, run: RunOutline) -> Foresight:
        return _foresight(point, run, self.may_sustain(point), self.spiral_p <= point.p < 1)

    def feels_its_size(self, point: Point, rate: float, burst_time: float) -> bool:
        """Avalanches span the lattice, and come one at a time.

        At p_c a spanning avalanche has about L² spikes, in both dimensions. Activity that fills a
        larger lattice has more spikes for each stimulus too, but no bursts.
        """
        stimuli = point.mean_stimulus * max(
            1 - (point.states - 1) * rate, rate
        )  # that find cells at rest
        spans = rate > SPANNING_SPIKES[point.periodic] * point.length**2 * stimuli
        return spans and burst_time > RARE_BURSTS * point.length


SQUARE = Lattice("square lattice", 2, 4, ((3, 0.4009), (5, 0.4343), (9, 0.456)), spiral_p=0.6)
CUBE = Lattice("cubic lattice", 3, 6, ((3, 0.21958),), spiral_p=0.32)

GEOMETRIES: dict[int, Grid] = {each.dimensions: each for each in (CHAIN, SQUARE, CUBE)}
