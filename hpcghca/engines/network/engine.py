"""The network engine's costs and limits."""

from hpcghca.engines.network import costs, rows, stepper
from hpcghca.engines.network.records import OBSERVERS, node_words
from hpcghca.engines.protocol import Engine
from hpcghca.geometries.network import NetworkGeometry, geometry_of
from hpcghca.model.point import Point
from hpcghca.networks.preparing import prepared
from hpcghca.parameters.network import Request

NODE_BYTES = 8 + 17  # the lists of one start, and the working space


class NetworkEngine(Engine):
    name = "network"
    piece_suffix = stepper.SUFFIX
    offers = Engine.offers | {"node_count", *OBSERVERS}
    is_foreseeable = False
    start = staticmethod(stepper.Nodes)

    @property
    def sample(self) -> tuple[Point, int]:
        self._sample = prepared(Request("random:1e4:10"))  # kept, for the stepper to find
        return Point(NetworkGeometry(self._sample.facts), 10**4, 3, 0.1, 0.0, 0.01), 1000

    def obstacle(self, point: Point) -> str:
        return "" if isinstance(point.geometry, NetworkGeometry) else "it needs --network"

    def seconds(self, point: Point, steps: int, ranks: int = 1, exchange_every: int = 1) -> float:
        return 1e-9 * steps * costs.step_ns(point)

    def step_seconds_at(self, point: Point, rate: float | None) -> float:
        return 1e-9 * costs.step_ns(point, rate)

    def memory_bytes(self, point: Point, steps: int, ranks: int = 1) -> int:
        """The bytes beside the network itself, which each rank holds before any task."""
        geometry = geometry_of(point)
        per_edge = geometry.facts.is_weighted if point.threshold is None else 8
        states = self.checkpoint_bytes(point) + (8 * node_words(point) + NODE_BYTES) * point.length
        tables = rows.BYTES_A_PAIR * point.length * rows.padded(point.length)
        return states + per_edge * geometry.facts.edges + tables * costs.is_dense(geometry.facts)

    def checkpoint_bytes(self, point: Point) -> int:
        observed = sum(kind.itemsize for need in point.needs for _, kind in need.arrays)
        return 8 * node_words(point) * point.length + observed
