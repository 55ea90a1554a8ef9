"""The network engine's speed, and the time and memory that reading a network takes."""

import subprocess
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import hpcghca
from benchmarks.speed import compiled, one_core
from benchmarks.timing import paired, show_cost, step_seconds, workloads_of
from hpcghca.running.benchmark import CONNECTOME_RECOVERY, made_up_connectome
from networks import made, make_nodes, network_point

SIZES = 3000, 30_000, 300_000, 2_000_000
# States, stimulus, p and recovery, on random networks of mean degree 10.
LOADS = {
    "weak": (3, 1e-4, 0.05, 1.0),
    "critical": (3, 1e-4, 0.1, 1.0),
    "strong": (3, 0.1, 0.3, 1.0),
    "saturated": (3, 0.01, 1.0, 1.0),
    "slow recovery": (3, 1e-3, 0.15, 0.3),
}
QUIET_THRESHOLD, THRESHOLDS = 0.3, np.linspace(0.01, 0.3, 50).tolist()
WHOLE_CALL = {"replicas": 10, "steps": 5000, "burn_in": 1000, "stimulus": 0.002, "clusters": True}
WHOLE_CALL |= {"recovery": CONNECTOME_RECOVERY, "normalise": True, "quiet": True, "overwrite": True}
LAP_SPIKES = 3e6
BRAIN, SMALL = "small-world:5000:10:0.6", "random:300:30"
SWEEP = (
    f"hpcghca run --network {BRAIN} --weights exponential --threshold lin:1:3:21 --recovery 0.3 "
    "--stimulus 1e-3 --clusters --steps 1e4 --replicas 4"
)


def spike_seconds(nodes, steps):
    before, began = nodes.counts.sum(), time.perf_counter()
    nodes.advance_to(nodes.step + steps)
    return (time.perf_counter() - began) / (nodes.counts.sum() - before)


def warm(point, **observed):
    """A stepper past its burn-in, and the steps of a lap."""
    burn_in = 300 if point.length > 10**5 else 3000
    nodes = make_nodes(point, burn_in, 10**12, **observed)
    nodes.advance_to(burn_in)
    return nodes, burn_in, max(6, int(LAP_SPIKES * burn_in / nodes.counts.sum()))


def network_yardstick():
    def c_seconds(program, *model):
        return 1 / float(subprocess.check_output([program, *map(str, model)]).split()[1])

    with one_core(), compiled("network_yardstick.c") as program:
        for size in SIZES:
            found = made(spec := f"random:{size}:10")
            for name, (states, stimulus, p, recovery) in LOADS.items():
                point = network_point(found, states, stimulus, p, recovery=recovery)
                nodes, burn_in, steps = warm(point)
                model = spec, states, stimulus, p, recovery, min(burn_in, 5 * steps), steps
                laps = partial(c_seconds, program, *model), partial(spike_seconds, nodes, steps)
                _, ours, ratio = paired(*laps, pairs=3)
                rate = nodes.counts.sum() / nodes.step / size
                print(
                    f"N={size} {name}: F={rate:.2g}, {1e9 * ours:.1f} ns a spike, {ratio:.2f} x C"
                )


def _connectomes(folder):
    """Each workload, its network before it is normalised, and a file of that for C."""
    for name, load in workloads_of("network").items():
        if load.connectome:
            matrix = made_up_connectome(*load.connectome)
            np.savetxt(path := Path(folder, name), matrix)
            yield load, matrix, path


def connectome_yardstick():
    def c_seconds(path, nodes, threshold, clusters, steps):
        model = path, nodes, threshold, load.stimulus, CONNECTOME_RECOVERY, int(clusters), steps
        return 1 / float(subprocess.check_output([program, *map(str, model)]).split()[-1])

    def whole_call(matrix, output):
        began = time.perf_counter()
        hpcghca.run(network=matrix, threshold=THRESHOLDS, output=output, **WHOLE_CALL)
        return time.perf_counter() - began

    def whole_in_c(path, nodes):
        steps = WHOLE_CALL["replicas"] * (WHOLE_CALL["steps"] + WHOLE_CALL["burn_in"])
        return steps * sum(c_seconds(path, nodes, x, True, steps) for x in THRESHOLDS)

    with (
        one_core(),
        compiled("connectome_yardstick.c") as program,
        tempfile.TemporaryDirectory() as folder,
    ):
        for load, matrix, path in _connectomes(folder):
            found, size = made(matrix, normalise=True), len(matrix)
            for threshold, clusters in product((load.coupling, QUIET_THRESHOLD), (False, True)):
                rule = {"threshold": threshold, "recovery": CONNECTOME_RECOVERY}
                nodes, *_ = warm(network_point(found, 3, load.stimulus, **rule), clusters=clusters)
                steps = 10**7 // size
                theirs = partial(c_seconds, path, size, threshold, clusters, steps)
                _, ours, ratio = paired(theirs, partial(step_seconds, nodes, steps))
                rate = nodes.counts.sum() / nodes.step / size
                print(
                    f"{load.connectome} at T = {threshold}{' with clusters' * clusters}: "
                    f"F={rate:.2g}, {1e9 * ours:.0f} ns a step, {ratio:.2f} x C"
                )
            if size < 100:
                ours = partial(whole_call, matrix, Path(folder, "whole.nc"))
                _, seconds, ratio = paired(partial(whole_in_c, path, size), ours, 11)
                print(f"  a whole call: {seconds:.2f} s, {ratio:.2f} x C")


def cluster_cost():
    brain, large = made(BRAIN, weights="exponential"), made("random:3e5:10")
    points = [partial(network_point, brain, 3, 1e-3, threshold=x, recovery=0.3) for x in (1, 2, 3)]
    for found in (made("random:5000:10"), large):
        points += [partial(network_point, found, *load[:3]) for load in list(LOADS.values())[:4]]
    with one_core():
        for point in points:
            laps = (warm(point(), clusters=wanted) for wanted in (True, False))
            _, plain, ratio = paired(*(partial(spike_seconds, x, steps) for x, _, steps in laps), 3)
            print(f"{point()}: {1e9 * plain:.1f} ns a spike, {ratio:.2f} times that with clusters")


def coactivation_cost():
    with one_core():
        for found in (made("random:100:10"), made("random:1000:10")):
            for p, stimulus in (0, 1e-3), (0, 0.02), (0.1, 1e-3), (0.3, 0.01):
                point = network_point(found, 3, stimulus, p)
                laps = (warm(point, coactivation=wanted) for wanted in (True, False))
                *_, ratio = paired(*(partial(spike_seconds, x, steps) for x, _, steps in laps), 3)
                print(f"{point}: {ratio:.2f} times as long with coactivation")


def probe_cost():
    """Whole replicas at the default steps, with their probes and without."""

    def seconds(points, is_probed):
        steppers = [make_nodes(point, 3000, 3000) for point in points]
        began = time.perf_counter()
        for nodes in steppers:
            nodes._is_probed &= is_probed
            nodes.advance_to(6000)
        return time.perf_counter() - began

    def show(name, points):
        laps = (partial(seconds, points, wanted) for wanted in (True, False))
        _, plain, ratio = paired(*laps, 3)
        print(f"{name}: {1e3 * plain:.1f} ms, {ratio:.2f} times that with probes")

    with one_core():
        for spec, low, high in (BRAIN, 1, 3), ("small-world:5000:40:0.6", 3, 7), (SMALL, 3, 7):
            found = made(spec, weights="exponential")
            point = partial(network_point, found, 3, 1e-3, recovery=0.3)
            show(f"{spec} thresholds", [point(threshold=x) for x in np.linspace(low, high, 21)])
            for threshold in np.linspace(low, high, 5):
                show(f"  at {threshold}", [point(threshold=threshold)])
        found = made(spec := "random:3e4:10")
        for p in (0.05, 0.1, 0.15):
            points = [network_point(found, 3, x, p) for x in np.geomspace(1e-5, 1, 6)]
            show(f"{spec} stimuli at p = {p}", points)
            show("  the weakest", points[:1])


def network_sweep():
    for ranks in (1, 2):
        print(*(x for x in show_cost(f"mpirun -n {ranks} {SWEEP}") if "start-up" in x))


def network_reading():
    """Edge lists with a heading and weights, whose nodes have numbers or names."""
    random = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        for prefix in ("", "cell"):
            for edges in (10**6, 10**7):
                with (path := Path(folder, f"{prefix}{edges}.csv")).open("w") as file:
                    file.write("source,target,weight\n")
                    for _ in range(edges // 10**5):
                        ends = random.integers(edges // 10, size=(2, 10**5)).tolist()
                        rows = zip(*ends, random.random(10**5).tolist(), strict=True)
                        file.writelines(f"{prefix}{a},{prefix}{b},{w:.4f}\n" for a, b, w in rows)
                began = time.perf_counter()
                made(str(path), edges="undirected")
                print(f"{path.name} is read in {time.perf_counter() - began:.1f} s")
            run = f"hpcghca run --network {path} --edges undirected --stimulus 0.01 --steps 100"
            show_cost(f"{run} --burn-in 50 --threshold 1 --recovery 0.3 --clusters")
    show_cost("hpcghca run --network random:1e6:20 -p 0.05 --stimulus 0.01 --steps 100")


PARTS = (
    network_yardstick,
    connectome_yardstick,
    cluster_cost,
    coactivation_cost,
    probe_cost,
    network_sweep,
    network_reading,
)
