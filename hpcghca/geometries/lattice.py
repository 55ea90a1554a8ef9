"""Square and cubic lattices."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from types import MappingProxyType

from hpcghca.model.geometry import Geometry
from hpcghca.model.lattice_stream import LatticeStream
from hpcghca.model.point import EXACT

DEFAULT_RASTER = 256, 64


@dataclass(frozen=True)
class Lattice(Geometry):
    name: str
    dimensions: int
    neighbours: int
    default_length: str

    has_q = False
    stream = LatticeStream
    format_version = 3
    long_names = MappingProxyType(
        {
            "length": "side L of the lattice",
            "segment": "slab of layers",
            "raster_cell": "place in the row",
        }
    )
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
        """These pictures are large, so the window shrinks to what the limits leave."""
        return (
            max(1, min(DEFAULT_RASTER[0], math.isqrt(room // steps))),
            max(1, min(DEFAULT_RASTER[1], room // cells**2)),
        )

    def may_sustain(self, p: float) -> bool:
        return 0 < p < 1


SQUARE = Lattice("square lattice", dimensions=2, neighbours=4, default_length="1000")
CUBE = Lattice("cubic lattice", dimensions=3, neighbours=6, default_length="100")
