"""The chain and the lattices, by the value of --dimensions."""

from hpcghca.geometries.chain import CHAIN
from hpcghca.geometries.lattice import CUBE, SQUARE
from hpcghca.model.geometry import Grid

GEOMETRIES: dict[int, Grid] = {each.dimensions: each for each in (CHAIN, SQUARE, CUBE)}
