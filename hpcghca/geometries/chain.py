"""The chain: a ring, or a line with two ends."""

import math
from dataclasses import dataclass

from hpcghca.geometries.foresights import of_chain
from hpcghca.geometries.scales import scales_of
from hpcghca.model.foresight import Foresight, Outline
from hpcghca.model.geometry import Grid
from hpcghca.model.point import Point
from hpcghca.model.stream import Stream

DEFAULT_RASTER = 400, 400
BURN_IN_RELAXATIONS = 15
BURN_IN_GRID = 100  # which keeps the last bit of the machine's libm out of the choice


@dataclass(frozen=True)
class Chain(Grid):
    name = "chain"
    dimensions = 1
    neighbours = 2
    has_q = True
    can_sustain = False
    stream = Stream
    length_name, segment_name = "chain length L", "segment of the chain"
    cell_name = "place in the chain"
    raster_axes = ("raster_cell",)

    def shape(self, length: int) -> tuple[int, ...]:
        return (length,)

    def segment_unit(self, length: int) -> int:
        return 64  # a word

    def transmissions(self, p: float, q: float) -> tuple[float, ...]:
        return 0.0, p, q

    def default_raster(self, room: int, cells: int, steps: int) -> tuple[int, int]:
        return DEFAULT_RASTER

    def may_sustain(self, point: Point) -> bool:
        return False

    def foresight(self, point: Point, run: Outline) -> Foresight:
        return of_chain(point, run) if point.stimulus else Foresight()

    def feels_its_size(self, point: Point, rate: float, burst_time: float) -> bool:
        """Waves cross the whole chain, and there is seldom more than one pair: F is about Lλ."""
        return 0 < point.stimulus < 2 / point.length**2 and (1 - point.p) * point.length < 1

    def wave_life(self, point: Point) -> float:
        return scales_of(point).wave_life

    def aftermath(self, point: Point) -> float:
        """The rough steps for which one stimulus keeps a resting chain from rest."""
        return point.states + self.wave_life(point) + scales_of(point).circling_time

    def rough_rate(self, point: Point) -> float:
        if point.stimulus in (0, 1):
            return point.stimulus / point.states
        return 1 / scales_of(point).period

    def automatic_burn_in(self, point: Point, steps: int) -> int:
        most = super().automatic_burn_in(point, steps)
        if point.starts_active:
            return most
        wanted = BURN_IN_RELAXATIONS * scales_of(point).relaxation_time
        return min(most, BURN_IN_GRID * math.ceil(round(wanted / BURN_IN_GRID, 6)))

    def most_spikes(self, point: Point, steps: int) -> float:
        """From rest: twice the rough rate, and a hundred waves that cross the whole chain."""
        most = super().most_spikes(point, steps)
        likely = point.cells * (2 * self.rough_rate(point) * steps + 100)
        return most if point.starts_active else min(most, likely)


CHAIN = Chain()
