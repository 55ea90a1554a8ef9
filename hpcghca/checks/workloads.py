"""What `bench` times."""

from typing import Any, NamedTuple

from hpcghca.engines.protocol import Engine
from hpcghca.engines.registry import ENGINES, able_engines
from hpcghca.errors import InputError
from hpcghca.geometries.chain import CHAIN
from hpcghca.geometries.lattice import CUBE, SQUARE
from hpcghca.geometries.network import NetworkGeometry
from hpcghca.model.geometry import Grid
from hpcghca.model.limits import MAX_STEPS
from hpcghca.model.point import Point, default_q
from hpcghca.networks.facts import Facts
from hpcghca.networks.preparing import Prepared, prepared
from hpcghca.parameters.network import Request
from hpcghca.parameters.registry import read_count, read_option
from hpcghca.parameters.sweeps import ENDLESS


class Workload(NamedTuple):
    states: int
    p: float
    stimulus: float
    engine: str  # unless another is asked for
    geometry: Grid | None = CHAIN  # None for a random network


WORKLOADS = {
    "waves": Workload(3, 1.0, 1e-4, "packed"),
    "dense": Workload(3, 0.6, 0.1, "packed"),
    "leaky": Workload(3, 0.9, 1e-4, "packed"),
    "slow recovery": Workload(10, 0.6, 0.01, "packed"),
    "weak waves": Workload(3, 1.0, 1e-6, "events"),
    "faint waves": Workload(3, 1.0, 1e-8, "events"),
    "weak leaky": Workload(3, 0.9, 1e-6, "events"),
    "faint leaky": Workload(3, 0.9, 1e-8, "events"),
    "square waves": Workload(3, 1.0, 1e-5, "lattice", SQUARE),
    "square dense": Workload(3, 0.3, 0.01, "lattice", SQUARE),
    "square critical": Workload(3, 0.4, 1e-5, "lattice", SQUARE),
    "cubic leaky": Workload(3, 0.2, 1e-3, "lattice", CUBE),
    "network weak": Workload(3, 0.05, 1e-4, "network", None),
    "network critical": Workload(3, 0.1, 1e-4, "network", None),
    "network strong": Workload(3, 0.3, 0.1, "network", None),
}
MOST_NODES, DEGREE = 10**6, 10
TIMED_SECONDS = 0.5  # of a network, by the cost model
MIN_WARM_UP = 256
FILLING_LIVES = 3  # wave lifetimes in which the waves fill the chain
TIMED_STIMULI = 2e6


class Lap(NamedTuple):
    """The run of one workload."""

    point: Point
    engine_name: str
    warm_up: int
    steps: int  # that are timed

    @property
    def engine(self) -> Engine:
        return ENGINES[self.engine_name]


class Timing(NamedTuple):
    workload: tuple[str, ...]
    engine: str | None
    length: int
    steps: int | None
    exchange_every: int
    repeats: int

    def network(self) -> Prepared | None:
        """The workloads' network, which each rank makes and keeps while they run."""
        if all(WORKLOADS[name].geometry for name in self.workload):
            return None
        return prepared(Request(f"random:{min(max(self.length, DEGREE + 1), MOST_NODES)}:{DEGREE}"))

    def point(self, workload: str, facts: Facts | None = None) -> Point:
        states, p, stimulus, _, geometry = WORKLOADS[workload]
        if not geometry:
            assert facts
            return Point(NetworkGeometry(facts), facts.nodes, states, p, 0.0, stimulus)
        side = max(3, round(self.length ** (1 / geometry.dimensions)))
        return Point(geometry, side, states, p, default_q(p), stimulus)

    def lap(self, workload: str, ranks: int, facts: Facts | None = None) -> Lap:
        point, name = self.point(workload, facts), self.engine or WORKLOADS[workload].engine
        if name == "auto":
            able = able_engines(point).values()
            name = min(able, key=lambda engine: engine.seconds(point, MAX_STEPS)).name
        if obstacle := ENGINES[name].obstacle(point):
            raise InputError(f"--engine {name} cannot run the workload {workload}: {obstacle}")
        steps = 256 * min(max(1, 10**8 * ranks // self.length), 20_000)
        if ENGINES[name].unit == "stimuli":
            steps = max(256, int(TIMED_STIMULI / point.stimulus / self.length))
        elif not ENGINES[name].is_shareable:
            steps = max(16, int(TIMED_SECONDS / ENGINES[name].seconds(point, 1)))
        warm_up = max(MIN_WARM_UP, int(FILLING_LIVES * point.geometry.wave_life(point)))
        return Lap(point, name, warm_up, self.steps or steps)


def read_timing(
    workload: str | None, engine: Any, length: Any, steps: Any, exchange_every: Any, repeats: Any
) -> Timing:
    cells, *others = read_option("length", length)
    if others or cells == ENDLESS:
        raise InputError("--length: bench takes one number of cells")
    timing = Timing(
        (),
        read_option("engine", engine),
        cells,
        read_option("steps", steps),
        read_option("exchange_every", exchange_every),
        read_count("--repeats", repeats, 1000),
    )
    if workload is not None:
        names = [workload.lower().replace("-", " ").replace("_", " ")]
        if names[0] not in WORKLOADS:
            raise InputError(f"--workload: {workload!r} is not among {', '.join(WORKLOADS)}")
    else:
        wanted = timing.engine or "packed"
        names = [name for name, load in WORKLOADS.items() if wanted in ("auto", load.engine)]
    return timing._replace(workload=tuple(names))
