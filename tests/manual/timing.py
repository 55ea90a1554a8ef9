"""What the benchmarks share. A machine's speed wanders, so laps alternate with their partners'."""

import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from chains import make_block, make_point
from hpcghca.checks.workloads import WORKLOADS
from hpcghca.engines.registry import ENGINES
from hpcghca.model.scales import Scales, is_deterministic
from hpcghca.results.tallies import bin_edges
from programs import ENVIRONMENT

PAIRS = 7
PACKED_WORKLOADS = [name for name, (*_, engine) in WORKLOADS.items() if engine == "packed"]
ENDLESS_BINS = bin_edges(0, 10**15)


def workload(name, length):
    return make_point(length, *WORKLOADS[name][:3])


def warm_up_steps(point):
    life = 0 if is_deterministic(point) else Scales.of(point).wave_life
    return int(3 * life) + 4 * point.states + 20


def filled(point, engine):
    """A chain that its waves have filled. The event engine gets it there, if it can."""
    first = "packed" if ENGINES["events"].obstacle(point) else "events"
    warm = make_block(point, ENDLESS_BINS, engine=first)
    warm.advance_to(warm_up_steps(point))
    if engine == first:
        return warm
    packed = make_block(point, ENDLESS_BINS)
    packed.step = warm.step
    with tempfile.TemporaryDirectory() as folder:
        piece = warm.save(Path(folder, "chain"))
        packed.place(ENGINES["events"].active_cells([piece], point, warm.step))
    return packed


def step_seconds(stepper, steps):
    began = time.perf_counter()
    stepper.advance_to(stepper.step + steps)
    return (time.perf_counter() - began) / steps


def paired(first, second, pairs=PAIRS):
    """The medians of two measurements, and of the first over the second."""
    laps = [(first(), second()) for _ in range(pairs)]
    return *map(statistics.median, zip(*laps, strict=True)), statistics.median(
        a / b for a, b in laps
    )


def show_cost(command):
    """A command's time, and the peak memory of its largest process. Returns what it printed."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w+") as log:
        began = time.perf_counter()
        run = subprocess.Popen(command.split(), cwd=folder, env=ENVIRONMENT, stdout=log, stderr=log)
        _, status, usage = os.wait4(run.pid, 0)
        seconds, printed = time.perf_counter() - began, Path(log.name).read_text()
    if status:
        raise SystemExit(f"{command} failed: {printed}")
    print(f"{command}: {seconds:.1f} s, {usage.ru_maxrss * 1.024e-3:.0f} MB")
    return printed
