"""The engines, by name."""

from hpcghca.engines.events.engine import Events
from hpcghca.engines.lattice.engine import Lattice
from hpcghca.engines.network.engine import NetworkEngine
from hpcghca.engines.packed.engine import Packed
from hpcghca.engines.protocol import Engine
from hpcghca.model.point import Point

ENGINES: dict[str, Engine] = {
    engine.name: engine for engine in (Packed(), Events(), Lattice(), NetworkEngine())
}


def able_engines(point: Point) -> dict[str, Engine]:
    return {name: engine for name, engine in ENGINES.items() if not engine.obstacle(point)}


def least_seconds(point: Point, steps: int) -> float:
    """On one rank, by the cost model."""
    return min(engine.seconds(point, steps) for engine in able_engines(point).values())
