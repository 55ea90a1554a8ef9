"""The lattice engine, at the sides next above 1e8 cells that the C program can take."""

import json
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from hpcghca.checks.workloads import MIN_WARM_UP, WORKLOADS
from manual.speed import one_core
from manual.timing import paired, show_cost
from programs import execute

LOADS = {name: load for name, load in WORKLOADS.items() if load.engine == "lattice"}
SIDES, STEPS, PAIRS = {2: 10_240, 3: 512}, 256, 5


def bench(name, ranks=None):
    cells = SIDES[LOADS[name].geometry.dimensions] ** LOADS[name].geometry.dimensions
    command = f"hpcghca bench --length {cells} --steps {STEPS} --repeats 1 --format json --workload"
    report = json.loads(execute([*command.split(), name], ranks).stdout)
    return report["workloads"][0]["updates_per_ns"]


def rival(program, name):
    states, p, stimulus, _, geometry = LOADS[name]
    dimensions = geometry.dimensions
    model = dimensions, SIDES[dimensions], states, stimulus, p, MIN_WARM_UP, STEPS
    return float(subprocess.check_output([program, *map(str, model)]).split()[1]) / 1e9


def lattice_yardstick():
    source = Path(__file__).with_name("lattice_yardstick.c")
    with tempfile.TemporaryDirectory() as folder, one_core():
        program = Path(folder, "yardstick")
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        for name in LOADS:
            ours, theirs, ratio = paired(partial(bench, name), partial(rival, program, name), PAIRS)
            print(f"{name}: {ours:.3g} updates/ns, C {theirs:.3g}, ratio {ratio:.2f}")


def side_by_side(name):
    """Two lone runs at once: what this machine's two cores give without any message."""
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(bench, [name] * 2))


def lattice_ranks():
    for name in LOADS:
        laps = np.array([(bench(name), bench(name, 2), side_by_side(name)) for _ in range(9)])
        shared, apart = np.quantile(laps[:, 1:] / laps[:, :1], [0.5, 0.25, 0.75], axis=0).T.round(2)
        print(f"{name}, over one rank, with quartiles: 2 ranks {shared}, 2 lone runs {apart}")


def lattice_memory():
    for dimensions, side, states in ((2, 10_000, 3), (2, 40_000, 3), (3, 1000, 3), (3, 1000, 10)):
        show_cost(
            f"hpcghca run --dimensions {dimensions} --length {side} --states {states} -p 0.3 "
            "--stimulus 0.1 --steps 12 --burn-in 0 --quiet"
        )


PARTS = lattice_yardstick, lattice_ranks, lattice_memory
