"""The speed of avalanches: on one core, on two ranks, and on 256 by simulation."""

import math
import statistics
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import hpcghca
from benchmarks.speed import compiled, one_core
from benchmarks.timing import paired, show_cost
from hpcghca.experiments.registry import new_results
from hpcghca.running.dispatch import Chooser
from hpcghca.running.extension import read_job
from hpcghca.running.sweep import agenda_of
from hpcghca_analysis import open_result
from programs import as_flags
from rehearsal import Machine, Watched, play
from trials import grid_point, make_trials

# Dimensions, p, trials and max_steps, at n = 3.
LOADS = [(2, 0.3, 10**6, 10**4), (2, 0.39, 10**5, 10**4), (2, 0.401, 4000, 1024)]
LOADS += [(3, 0.18, 10**6, 10**4), (3, 0.215, 10**5, 10**4), (3, 0.2196, 8000, 1024)]
SWEEP = {"dimensions": 2, "p": "lin:0.397:0.405:5", "max_steps": 1024}


def spike_seconds(point, trials):
    batch, began = make_trials(point, 0, trials), time.perf_counter()
    batch.advance_to(trials * (point.max_steps + 1))
    return (time.perf_counter() - began) / batch.observations()["size_sum"]


def avalanche_yardstick():
    def c_seconds(*command):
        output = subprocess.check_output(map(str, command), stderr=subprocess.DEVNULL)
        return 1 / float(output.split()[-1])

    with one_core(), compiled("avalanche_yardstick.c") as program:
        for dimensions, p, trials, steps in LOADS:
            point = grid_point(dimensions, math.inf, 3, p, steps)
            theirs = partial(c_seconds, program, dimensions, 3, p, trials, steps)
            _, ours, ratio = paired(theirs, partial(spike_seconds, point, trials), pairs=5)
            print(f"{point}: {1e9 * ours:.1f} ns a spike, {ratio:.2f} x C")


def avalanche_ranks():
    for ranks in (1, 2):
        command = f"mpirun -n {ranks} hpcghca avalanches --trials 1e5 {' '.join(as_flags(SWEEP))}"
        print(*(line for line in show_cost(command) if "start-up" in line))


def simulated_efficiency(ranks, trials, sample, seconds_of_a_spike, seed):
    """Each batch costs the sum of sizes that are drawn from a real run's."""
    job = read_job(None, SWEEP | {"trials": trials}, command="avalanches")
    tasks = agenda_of(new_results(job.settings), ranks).tasks({})
    tasks = Chooser(job, ranks, 1e9, tasks).choose()
    chance, sizes = np.random.default_rng(seed), {p: sample.sel(p=p).values for p in job.settings.p}
    spikes = {
        x.number: chance.choice(sizes[x.point.p], x.total_steps // (x.point.max_steps + 1)).sum()
        for x in tasks
    }

    def cost(task, _):
        return seconds_of_a_spike * spikes[task.number] * task.steps_left / task.total_steps

    scheduler = Watched(ranks)
    clock = play(scheduler, tasks, cost, Machine()) + scheduler.own_seconds
    return seconds_of_a_spike * sum(spikes.values()) / ranks / clock, clock


def avalanche_scaling():
    with tempfile.TemporaryDirectory() as folder:
        path = hpcghca.avalanches(**SWEEP, trials=2e4, output=Path(folder, "a.nc"), quiet=True)
        sample = open_result(path)["size"].squeeze()
    point = grid_point(2, math.inf, 3, 0.403, 1024)
    seconds = statistics.median(spike_seconds(point, 2000) for _ in range(3))
    for trials in (1e6, 1e7, 1e8):
        efficiency, clock = simulated_efficiency(256, trials, sample, seconds, 1)
        print(f"{trials:.0e} trials on 256 simulated ranks: {clock:.1f} s, {efficiency:.0%}")


PARTS = avalanche_yardstick, avalanche_ranks, avalanche_scaling
