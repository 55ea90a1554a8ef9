"""The lattice engine, at the sides next above 1e8 cells that the C program can take."""

import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.speed import compiled, one_core
from benchmarks.timing import ENDLESS_BINS, paired, show_cost, step_seconds, workloads_of
from chains import make_block, make_point
from hpcghca.running.benchmark import MIN_WARM_UP
from networks import made, make_nodes, network_point
from programs import execute

LOADS = workloads_of("lattice")
SIDES, STEPS, PAIRS = {2: 10_240, 3: 512}, 256, 5
# The worst sides are those just past a multiple of 64.
SMALL_SIDES = {
    2: (64, 65, 100, 128, 256, 512, 513, 600, 1000, 1024, 1025, 1500),
    3: (16, 17, 24, 32, 48, 64, 65, 100),
}
RESTING = (2, 20, 3), (2, 80, 3), (2, 400, 3), (2, 400, 100), (2, 1000, 3), (3, 20, 3), (3, 100, 3)
CRITICAL, RESTING_SPIKES = {2: 0.4, 3: 0.219}, 3e5
SMALL_WARM_UP, SMALL_UPDATES = 4000, 3 * 10**8


def bench(name, ranks=None):
    cells = SIDES[LOADS[name].geometry.dimensions] ** LOADS[name].geometry.dimensions
    command = f"hpcghca bench --length {cells} --steps {STEPS} --repeats 1 --format json --workload"
    report = json.loads(execute([*command.split(), name], ranks).stdout)
    return report["workloads"][0]["updates_per_ns"]


def rival(program, name, side=None, warm_up=MIN_WARM_UP, steps=STEPS):
    states, p, stimulus, _, geometry, _ = LOADS[name]
    dimensions = geometry.dimensions
    model = dimensions, side or SIDES[dimensions], states, stimulus, p, warm_up, steps
    return float(subprocess.check_output([program, *map(str, model)]).split()[1]) / 1e9


def lattice_yardstick():
    with compiled("lattice_yardstick.c") as program, one_core():
        for name in LOADS:
            ours, theirs, ratio = paired(partial(bench, name), partial(rival, program, name), PAIRS)
            print(f"{name}: {ours:.3g} updates/ns, C {theirs:.3g}, ratio {ratio:.2f}")


def _small_lap(name, side):
    states, p, stimulus, _, geometry, _ = LOADS[name]
    point = make_point(side, states, p, stimulus, dimensions=geometry.dimensions)
    block = make_block(point, ENDLESS_BINS)
    block.advance_to(SMALL_WARM_UP)
    return lambda: point.cells / step_seconds(block, SMALL_UPDATES // point.cells) / 1e9


def small_lattices():
    """Against C at a side of 1,024, or for cubes at its smallest, which is 512."""
    with compiled("lattice_yardstick.c") as program, one_core():
        for name, load in LOADS.items():
            dimensions = load.geometry.dimensions
            laps = {side: _small_lap(name, side) for side in SMALL_SIDES[dimensions]}
            sizes = (1024, SMALL_WARM_UP, 1000) if dimensions == 2 else (512, 32, 4)
            ratios = []
            for _ in range(3 * PAIRS):
                theirs = rival(program, name, *sizes)
                ratios.append([lap() / theirs for lap in laps.values()])
            medians = zip(laps, np.median(ratios, axis=0), strict=True)
            print(f"{name}, C {theirs:.3g} updates/ns:", *(f"{a}: {b:.2f};" for a, b in medians))


def _spike_seconds(stepper):
    before, began, steps = stepper.counts.sum(), time.perf_counter(), 8
    while (spikes := stepper.counts.sum() - before) < RESTING_SPIKES:
        stepper.advance_to(stepper.step + steps)
        steps += steps // 2
    return (time.perf_counter() - began) / spikes


def resting_lattices():
    """The time of a spike, over that of the same model as a network."""
    with one_core():
        for dimensions, side, states in RESTING:
            found = made(f"{'square' if dimensions == 2 else 'cube'}:{side}")
            for p in (0, 0.5 / dimensions, CRITICAL[dimensions], 1):
                ratios = []
                for stimulus in (1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 1e-2):
                    point = make_point(side, states, p, stimulus, dimensions=dimensions)
                    network = make_nodes(network_point(found, states, stimulus, p), 0, 10**15)
                    laps = (
                        partial(_spike_seconds, x)
                        for x in (make_block(point, ENDLESS_BINS), network)
                    )
                    ratios.append(f"{stimulus:g}: {paired(*laps, 5)[2]:.1f};")
                print(f"{side}^{dimensions}, n = {states}, p = {p:.2f}:", *ratios)


def side_by_side(name):
    """Two lone runs at once: what this machine's two cores give without any message."""
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(bench, [name] * 2))


def lattice_ranks():
    for name in (x for x in LOADS if x != "square resting"):  # which a run would not share
        laps = np.array([(bench(name), bench(name, 2), side_by_side(name)) for _ in range(5)])
        shared, apart = np.quantile(laps[:, 1:] / laps[:, :1], [0.5, 0.25, 0.75], axis=0).T.round(2)
        print(f"{name}, over one rank, with quartiles: 2 ranks {shared}, 2 lone runs {apart}")


def lattice_memory():
    for dimensions, side, states in ((2, 10_000, 3), (2, 40_000, 3), (3, 1000, 3), (3, 1000, 10)):
        show_cost(
            f"hpcghca run --dimensions {dimensions} --length {side} --states {states} -p 0.3 "
            "--stimulus 0.1 --steps 12 --burn-in 0 --quiet"
        )


PARTS = lattice_yardstick, small_lattices, resting_lattices, lattice_ranks, lattice_memory
