"""The engines, by name."""

from hpcghca.engines.events.engine import EventEngine
from hpcghca.engines.grid_trials.engine import GridTrialEngine
from hpcghca.engines.lattice.engine import LatticeEngine
from hpcghca.engines.network.engine import NetworkEngine
from hpcghca.engines.network_trials.engine import NetworkTrialEngine
from hpcghca.engines.packed.engine import PackedEngine
from hpcghca.engines.protocol import Engine
from hpcghca.model.point import Point

_ALL = (
    PackedEngine(),
    EventEngine(),
    LatticeEngine(),
    NetworkEngine(),
    GridTrialEngine(),
    NetworkTrialEngine(),
)
ENGINES: dict[str, Engine] = {engine.name: engine for engine in _ALL}


def able_engines(point: Point) -> dict[str, Engine]:
    needs = {need.name for need in point.needs}
    return {name: x for name, x in ENGINES.items() if needs <= x.offers and not x.obstacle(point)}


def least_seconds(point: Point, steps: int) -> float:
    """The time on one rank with the quickest engine, by the cost model."""
    return min(engine.seconds(point, steps) for engine in able_engines(point).values())


def step_seconds_at(point: Point, rate: float | None) -> float:
    return min(engine.step_seconds_at(point, rate) for engine in able_engines(point).values())
