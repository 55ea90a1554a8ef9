"""This machine's speed on some workloads."""

import math
import operator
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hpcghca.checks.workloads import Lap, Timing
from hpcghca.engines.packed import layout
from hpcghca.engines.protocol import Start
from hpcghca.errors import InputError
from hpcghca.kernels import cpu
from hpcghca.kernels.cache import Kernels
from hpcghca.model.planes import plane_count
from hpcghca.parallel.loading import library
from hpcghca.parallel.world import Group
from hpcghca.planning.memory import check_memory
from hpcghca.running.startup import shared_kernels
from hpcghca.statistics.tallies import BURN_IN_BINS, bin_edges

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
        shortest = max(
            64 * layout.MIN_BLOCK * world.size, math.prod(lap.point.geometry.shape(world.size))
        )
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
