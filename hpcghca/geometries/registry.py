"""The geometries, by the value of --dimensions."""

from hpcghca.geometries.chain import CHAIN
from hpcghca.geometries.lattice import CUBE, SQUARE
from hpcghca.model.geometry import Geometry

GEOMETRIES: dict[int, Geometry] = {each.dimensions: each for each in (CHAIN, SQUARE, CUBE)}
NEWEST_STREAM = max(geometry.stream.version for geometry in GEOMETRIES.values())
