"""What the benchmarks share. A machine's speed wanders, so laps alternate with their partners'."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from chains import make_block, make_point
from hpcghca.engines.registry import ENGINES
from hpcghca.model.bins import bin_edges
from hpcghca.model.chain import scales_of
from hpcghca.running.benchmark import WORKLOADS
from programs import ENVIRONMENT

PAIRS = 7
ENDLESS_BINS = bin_edges(0, 10**15)
# A process inherits its parent's peak, so a small one comes between.
WATCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.STDOUT)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def workloads_of(engine):
    return {name: load for name, load in WORKLOADS.items() if load.engine == engine}


def workload(name, length):
    return make_point(length, *WORKLOADS[name][:3])


def warm_up_steps(point):
    life = 0 if point.is_deterministic else scales_of(point).wave_life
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
    """A command's time, and the peak memory of its largest process. Returns its lines."""
    with tempfile.TemporaryDirectory() as folder:
        began, watched = time.perf_counter(), [sys.executable, "-c", WATCHER, *command.split()]
        output = subprocess.check_output(watched, cwd=folder, env=ENVIRONMENT, text=True)
        seconds, (*printed, peak) = time.perf_counter() - began, output.splitlines()
    print(f"{command}: {seconds:.1f} s, {int(peak) * 1.024e-3:.0f} MB")
    return printed
