"""Checks of an installation, on the ranks that a job would use."""

import os
import socket
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from hpcghca.engines import cache, cpu
from hpcghca.engines.packed.records import HALO, MIN_BLOCK
from hpcghca.engines.protocol import Start
from hpcghca.engines.registry import ENGINES, able_engines
from hpcghca.errors import HpcghcaError
from hpcghca.inputs.network import NetworkOptions
from hpcghca.model.bins import bin_edges
from hpcghca.model.chain import CHAIN
from hpcghca.model.lattice import SQUARE
from hpcghca.model.point import Point
from hpcghca.networks.geometry import NetworkGeometry
from hpcghca.networks.preparing import prepared
from hpcghca.running.dispatch import shared_kernels
from hpcghca.system.mpi.groups import Group
from hpcghca.system.mpi.launcher import launch
from hpcghca.system.mpi.library import library
from hpcghca.system.mpi.ring import FROM_LEFT, FROM_RIGHT, Ring, is_compiled
from hpcghca.version import __version__

MAX_EXCHANGES = 2000
CHECKED_STEPS = 16


def _counted(values: list[str]) -> str:
    return ", ".join(f"{value} x{count}" for value, count in Counter(values).items())


def _ring_exchange(world: Group) -> str:
    ring = Ring(world, 2 * HALO)
    ring.messages[:] = world.rank + 1
    exchanges, seconds = 2, 0.0
    while exchanges < MAX_EXCHANGES and seconds < 0.1:
        exchanges *= 4
        began = time.perf_counter()
        for _ in range(exchanges):
            ring.exchange()
        (seconds,) = world.largest(time.perf_counter() - began)
    ring.close()
    from_left = ring.messages[FROM_LEFT] == (world.rank - 1) % world.size + 1
    from_right = ring.messages[FROM_RIGHT] == (world.rank + 1) % world.size + 1
    if world.largest(not (from_left.all() and from_right.all()))[0]:
        raise HpcghcaError("the ring exchange delivered wrong data: this MPI library is broken")
    caller = "compiled code" if is_compiled() else "Python too, which is slower"
    return f"ok, {seconds / exchanges * 1e6:.1f} us each from Python; runs call MPI from {caller}"


def _compared(world: Group, kernels: Mapping[str, cache.Kernels], point: Point) -> str:
    stream, edges, engines = point.stream(1, 0), bin_edges(0, CHECKED_STEPS), able_engines(point)

    def counts(name: str, group: Group | None = None) -> np.ndarray:
        stepper = engines[name].start(Start(kernels[name], point, stream, edges, group))
        stepper.advance_to(CHECKED_STEPS)
        stepper.close()
        return stepper.counts

    first = next(iter(engines.values()))
    shared = world.total(counts(first.name, world)) if first.is_shareable else counts(first.name)
    shared = world.broadcast(shared)
    for name in engines:
        if world.largest(not np.array_equal(shared, counts(name)))[0]:
            raise HpcghcaError(
                f"a short run gives other counts on one rank's {name} engine than on all ranks"
            )
    return "ok, the same counts on each rank and engine alone, and on all ranks together"


def diagnose(world: Group, say: Callable[[str], None]) -> dict[str, str]:
    def is_warm() -> bool:
        return world.leads and all(map(cache.read_cache, ENGINES))

    was_warm = is_warm()
    kernels = {name: shared_kernels(world, name, say) for name in ENGINES}
    hosts = world.gather(socket.gethostname())
    cpus = world.gather(cpu.description())
    state = "warm" if was_warm else "filled now"
    if not is_warm():
        state = "not writable, so each job compiles once; set HPCGHCA_CACHE_DIR"
    launched, cores = launch(), os.cpu_count() or 1
    chain = Point(CHAIN, 64 * MIN_BLOCK * world.size + 1, 5, 0.6, 0.84, 0.003)
    held = prepared(NetworkOptions("random:1e4:10"))  # while this lives, the stepper finds it
    network = Point(NetworkGeometry(held.facts), 10**4, 3, 0.1, 0.0, 0.01)
    findings = {
        "hpcghca": __version__,
        "MPI library": library(),
        "launcher": launched.name if launched else "none",
        "ranks": str(world.size),
        "hosts": _counted(hosts),
        "CPU": _counted(cpus),
        "cache": f"{cache.cache_file('packed').parent} ({state})",
        "ring exchange": _ring_exchange(world),
        "trial chain": _compared(world, kernels, chain),
        "trial lattice": _compared(
            world, kernels, replace(chain, length=70 + world.size, geometry=SQUARE)
        ),
        "trial network": _compared(world, kernels, network),
    }
    if hosts.count(socket.gethostname()) > cores:
        findings["warning"] = f"more ranks than the {cores} cores of this host; expect no speed-up"
    return world.broadcast(findings)
