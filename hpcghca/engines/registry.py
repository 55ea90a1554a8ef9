"""The engines, by name."""

from hpcghca.engines.events.engine import Events
from hpcghca.engines.grid_trials.engine import GridTrialEngine
from hpcghca.engines.lattice.engine import Lattice
from hpcghca.engines.network.engine import NetworkEngine
from hpcghca.engines.network_trials.engine import NetworkTrialEngine
from hpcghca.engines.packed.engine import Packed
from hpcghca.engines.protocol import Engine
from hpcghca.model.point import Point

_OF_RATES: tuple[Engine, ...] = Packed(), Events(), Lattice(), NetworkEngine()
_OF_TRIALS: tuple[Engine, ...] = GridTrialEngine(), NetworkTrialEngine()
ENGINES = {engine.name: engine for engine in (*_OF_RATES, *_OF_TRIALS)}


def able_engines(point: Point) -> dict[str, Engine]:
    engines = _OF_TRIALS if point.max_steps else _OF_RATES
    return {engine.name: engine for engine in engines if not engine.obstacle(point)}


def least_seconds(point: Point, steps: int) -> float:
    """The time on one rank with the quickest engine, by the cost model."""
    return min(engine.seconds(point, steps) for engine in able_engines(point).values())
