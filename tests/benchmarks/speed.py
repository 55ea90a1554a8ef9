"""The packed engine on one core."""

import os
import subprocess
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.timing import (
    PAIRS,
    filled,
    paired,
    step_seconds,
    warm_up_steps,
    workload,
    workloads_of,
)
from chains import make_point


@contextmanager
def one_core():
    """For this process and its children, since a virtual machine's cores can differ in speed."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


@contextmanager
def compiled(name):
    """A C program of this folder, for the same CPU as numba's kernels."""
    target = os.environ.get("NUMBA_CPU_NAME", "native")
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).parent / name, Path(folder, "yardstick")
        subprocess.run(
            ["cc", "-O3", "-w", f"-march={target}", source, "-o", program, "-lm"], check=True
        )
        yield program


def against_c(label, point, steps, pairs=PAIRS):
    model = (
        point.length,
        point.states,
        point.stimulus,
        point.p,
        point.q,
        warm_up_steps(point),
        steps,
    )
    ours = filled(point, "packed")
    with compiled("yardstick.c") as program:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with one_core(), subprocess.Popen([program, *map(str, model)], **pipes) as rival:

            def rivals_lap():
                rival.stdin.write(b"\n")
                return float(rival.stdout.readline().split()[1]) / 1e9

            rival.stdout.readline()
            speeds = paired(
                lambda: point.length / step_seconds(ours, steps) / 1e9, rivals_lap, pairs
            )
    print("{}: {:.3g} updates/ns, C {:.3g}, ratio {:.2f}".format(label, *speeds))


def yardstick():
    for name in workloads_of("packed"):
        point = workload(name, 10**8)
        against_c(name, point, 64 if point.stimulus > 1e-3 else 256)


def states():
    """On 1e7 cells, since the C program takes n bits a cell.

    A lap lasts a whole cycle, since at large n the cells long keep the rhythm of their start.
    """
    for count in (3, 4, 6, 10, 30, 100, 1000):
        for stimulus in (0.01, 0.1):
            point = make_point(1e7, count, 0.6, stimulus)
            against_c(f"n = {count}, λ = {stimulus}", point, max(256, count), 11)
    against_c("n = 1000 without coins", make_point(1e7, 1000, 1, 1e-4), 1000, 11)


def _lap(name, length):
    steps = max(256, 10**8 // max(length, 200))
    return partial(step_seconds, filled(workload(name, length), "packed"), steps)


def short_chains():
    long = _lap("dense", 10**6)
    for length in (20, 100, 1000, 10_000):
        step, _, ratio = paired(_lap("dense", length), long, 15)
        words, speed = ratio * 10**6 / 64, length / 10**6 / ratio
        print(
            f"dense, L = {length}: {1e9 * step:.0f} ns a step, {words:.1f} words, speed {speed:.2f}"
        )


def long_chains():
    ratio = paired(_lap("waves", 10**9), _lap("waves", 10**8), 3)[2] / 10
    print(f"waves: an update at L = 1e9 takes {ratio:.2f} of its time at 1e8")


PARTS = yardstick, states, short_chains, long_chains
