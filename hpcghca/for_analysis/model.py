"""Points, geometries and networks."""

from hpcghca.model.chain import CHAIN
from hpcghca.model.course import Course
from hpcghca.model.lattice import GEOMETRIES, Lattice
from hpcghca.model.network import Network
from hpcghca.model.point import Grid, Point, default_q, gained, shown
from hpcghca.model.rules import SPIKING
from hpcghca.model.start import ACTIVE, GRID, NETWORK, REST, SATURATED, Shares
from hpcghca.networks.cohort import member_name
from hpcghca.networks.ensemble import Ensemble, Facts, recipe
from hpcghca.networks.geometry import geometry_of
from hpcghca.networks.listing import natural_order
from hpcghca.networks.preparing import prepared
from hpcghca.networks.spectrum import NonBacktracking, Unconverged, as_matrix, opposite_edges
