"""This machine's speed on the workloads of `bench`."""

import math
import operator
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from hpcghca.engines import cpu
from hpcghca.engines.cache import Kernels
from hpcghca.engines.packed.records import MIN_BLOCK
from hpcghca.engines.protocol import Engine, Start
from hpcghca.engines.registry import ENGINES, able_engines
from hpcghca.errors import InputError
from hpcghca.inputs.network import NetworkOptions
from hpcghca.inputs.options import read_count, read_option
from hpcghca.inputs.sweeps import ENDLESS
from hpcghca.model.bins import BURN_IN_BINS, bin_edges
from hpcghca.model.chain import CHAIN
from hpcghca.model.lattice import CUBE, SQUARE
from hpcghca.model.limits import MAX_STEPS
from hpcghca.model.planes import plane_count
from hpcghca.model.point import Grid, Point, default_q
from hpcghca.networks.geometry import NetworkGeometry
from hpcghca.networks.preparing import Prepared, prepared
from hpcghca.running.dispatch import shared_kernels
from hpcghca.running.memory import check_memory
from hpcghca.system.mpi.groups import Group
from hpcghca.system.mpi.library import library


class Workload(NamedTuple):
    states: int
    coupling: float  # p; on a connectome, the threshold
    stimulus: float
    engine: str  # unless another is asked for
    geometry: Grid | None = CHAIN  # None for a network
    connectome: tuple[int, float] | None = None  # nodes and density; else the network is sparse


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
    "square resting": Workload(3, 0.25, 1e-8, "lattice", SQUARE),
    "cubic leaky": Workload(3, 0.2, 1e-3, "lattice", CUBE),
    "network weak": Workload(3, 0.05, 1e-4, "network", None),
    "network critical": Workload(3, 0.1, 1e-4, "network", None),
    "network strong": Workload(3, 0.3, 0.1, "network", None),
    **{
        f"connectome {nodes}": Workload(3, 0.05, 0.002, "network", None, (nodes, density))
        for nodes, density in ((94, 0.95), (324, 0.3), (400, 1.0), (998, 0.036), (1000, 0.4))
    },
}
CONNECTOME_RECOVERY, WEIGHT_SPREAD = 0.3, 1.5
MOST_NODES, DEGREE = 10**6, 10
TIMED_SECONDS = 0.5  # of a network, by the cost model
MIN_WARM_UP = 256
FILLING_LIVES = 3  # wave lifetimes in which the waves fill the chain
TIMED_STIMULI = 2e6


def made_up_connectome(nodes: int, density: float) -> np.ndarray:
    """Random pairs with log-normal weights, which span some decades as those of tracts do."""
    random, shape = np.random.default_rng(nodes), (nodes, nodes)
    half = np.triu(random.lognormal(0, WEIGHT_SPREAD, shape) * (random.random(shape) < density), 1)
    return np.asarray(half + half.T)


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

    def networks(self) -> dict[str, Prepared]:
        """The workloads' networks, which each rank makes and keeps while they run."""
        sparse = f"random:{min(max(self.length, DEGREE + 1), MOST_NODES)}:{DEGREE}"

        @cache
        def make(connectome: tuple[int, float] | None) -> Prepared:
            network = made_up_connectome(*connectome) if connectome else sparse
            return prepared(NetworkOptions(network, normalise=bool(connectome)))

        loads = {name: WORKLOADS[name] for name in self.workload}
        return {name: make(load.connectome) for name, load in loads.items() if not load.geometry}

    def point(self, workload: str, network: Prepared | None = None) -> Point:
        states, p, stimulus, _, geometry, connectome = WORKLOADS[workload]
        if not geometry:
            assert network
            point = Point(
                NetworkGeometry(network.facts), network.facts.nodes, states, p, 0.0, stimulus
            )
            return (
                replace(point, p=0.0, threshold=p, recovery=CONNECTOME_RECOVERY)
                if connectome
                else point
            )
        side = max(3, round(self.length ** (1 / geometry.dimensions)))
        return Point(geometry, side, states, p, default_q(p), stimulus)

    def lap(self, workload: str, ranks: int, network: Prepared | None = None) -> Lap:
        point, name = self.point(workload, network), self.engine or WORKLOADS[workload].engine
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


COPY_BYTES = 2**26


def _copy_rate(world: Group) -> float:
    """The bytes that all ranks together copy in a ns, from arrays too large for the caches."""
    source = np.ones(COPY_BYTES, np.uint8)
    target, times = source.copy(), []
    for _ in range(5):
        world.meet()
        began = time.perf_counter()
        np.copyto(target, source)
        times += world.largest(time.perf_counter() - began)
    return world.size * COPY_BYTES / min(times) / 1e9


def _sharers(lap: Lap, ranks: int) -> int:
    """Waves that are too few to share are timed as copies, as a run would step replicas."""
    engine = lap.engine
    are_few = engine.unit == "stimuli" and engine.most_ranks(lap.point) < ranks
    return ranks if engine.is_shareable and not are_few else 1


def _measure(world: Group, kernels: Kernels, lap: Lap, exchange_every: int) -> dict[str, float]:
    """The ranks share one replica, or else each runs a copy of its own."""
    point, steps = lap.point, lap.steps
    group = world if _sharers(lap, world.size) > 1 else None
    stream, edges = point.stream(1, 0), bin_edges(lap.warm_up, steps)
    stepper = lap.engine.start(Start(kernels, point, stream, edges, group, exchange_every))
    stepper.advance_to(lap.warm_up)
    world.meet()
    before, began = stepper.message_seconds(), time.perf_counter()
    stepper.advance_to(lap.warm_up + lap.steps)
    own = time.perf_counter() - began
    (seconds,) = world.largest(own)
    parts = np.subtract(stepper.message_seconds(), before) + np.array([0, seconds - own])
    exchange, waiting = (world.total(parts) / world.size / seconds).tolist()
    spikes = int(world.total(stepper.counts)[BURN_IN_BINS:].sum())
    stepper.close()
    updates = point.cells * steps * (1 if group else world.size)
    return {
        "updates_per_ns": updates / seconds / 1e9,
        "stimuli_per_second": updates * point.stimulus / seconds,
        "us_per_step": seconds / steps * 1e6,
        "compute_share": 1 - exchange - waiting,
        "exchange_share": exchange,
        "wait_share": waiting,
        "firing_rate": spikes / updates,
    }


def _check_sizes(world: Group, laps: list[Lap]) -> None:
    for lap in laps:
        shortest = max(64 * MIN_BLOCK * world.size, math.prod(lap.point.geometry.shape(world.size)))
        sharers = _sharers(lap, world.size)
        if sharers > 1 and lap.point.cells < shortest:
            raise InputError(
                f"--length: {world.size} ranks need at least {shortest} cells to share"
            )
        block = lap.engine.memory_bytes(lap.point, lap.warm_up + lap.steps, sharers)
        check_memory(world, partial(operator.mul, block))


def benchmark(world: Group, timing: Timing, say: Callable[[str], None]) -> dict[str, Any]:
    networks = world.each_gets(timing.networks)
    laps = world.leader_does(
        lambda: {x: timing.lap(x, world.size, networks.get(x)) for x in timing.workload}
    )
    _check_sizes(world, list(laps.values()))
    engines = sorted({lap.engine_name for lap in laps.values()})
    kernels, rows = {name: shared_kernels(world, name, say) for name in engines}, []
    copy_rate = _copy_rate(world)
    for name, lap in laps.items():
        own = kernels[lap.engine_name]
        runs = [_measure(world, own, lap, timing.exchange_every) for _ in range(timing.repeats)]
        median = statistics.median_low(run["updates_per_ns"] for run in runs)
        typical = next(run for run in runs if run["updates_per_ns"] == median)
        sizes = {"engine": lap.engine_name, "cells": lap.point.cells, "steps": lap.steps}
        # What copying the cells' bits once a step would allow.
        limit = copy_rate * 8 / plane_count(lap.point.states)
        rows.append({"workload": name, **sizes, **typical, "copy_limit_updates_per_ns": limit})
    report = {"ranks": world.size, "length": timing.length, "steps": rows[0]["steps"]}
    report |= {"repeats": timing.repeats, "exchange_every": timing.exchange_every}
    machine = {
        "cpu": cpu.name(),
        "vector_bits": cpu.vector_bits(),
        "cpu_description": cpu.description(),
        "mpi_library": library(),
    }
    return world.broadcast({**report, **machine, "copy_gb_per_s": copy_rate, "workloads": rows})
