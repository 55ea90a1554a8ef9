"""The chain: a ring, or a line with two ends."""

from dataclasses import dataclass

from hpcghca.geometries.chain_foresight import foresight
from hpcghca.model.foresight import Foresight, Outline
from hpcghca.model.geometry import Grid
from hpcghca.model.point import Point
from hpcghca.model.stream import Stream
from hpcghca.precision.frozen import scales

DEFAULT_RASTER = 400, 400


@dataclass(frozen=True)
class Chain(Grid):
    name = "chain"
    dimensions = 1
    neighbours = 2
    has_q = True
    can_sustain = False
    stream = Stream
    format_version = 2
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
        return foresight(point, run) if point.stimulus else Foresight()

    def feels_its_size(self, point: Point, rate: float, burst_time: float) -> bool:
        """Waves cross the whole chain, and there is seldom more than one pair: F is about Lλ."""
        return 0 < point.stimulus < 2 / point.length**2 and (1 - point.p) * point.length < 1

    def wave_life(self, point: Point) -> float:
        return scales.Scales.of(point).wave_life

    def aftermath(self, point: Point) -> float:
        """The rough steps for which one stimulus keeps a resting chain from rest."""
        return point.states + self.wave_life(point) + scales.Scales.of(point).circling_time

    def rough_rate(self, point: Point) -> float:
        """A rough firing rate for the cost models. Unlike the frozen one, it may be bettered."""
        return scales.rough_rate(point)

    def foresees_sizes(self, point: Point) -> bool:
        return not point.starts_active

    def automatic_burn_in(self, point: Point, steps: int) -> int:
        most = super().automatic_burn_in(point, steps)
        return most if point.starts_active else min(most, scales.burn_in(point))

    def most_spikes(self, point: Point, steps: int) -> float:
        most = super().most_spikes(point, steps)
        return most if point.starts_active else min(most, scales.likely_spikes(point, steps))


CHAIN = Chain()
