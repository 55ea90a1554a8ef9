"""Randomly drawn jobs of every kind, beside their forecasts.

PYTHONPATH=tests python -m benchmarks.forecasts [JOBS [SEED]]
"""

import subprocess
import sys
import tempfile
import time

import numpy as np

import hpcghca
from benchmarks.timing import WATCHER
from programs import ENVIRONMENT, as_flags

SECONDS, MOST_SECONDS, MOST_BYTES = 3, 40, 4e9  # of a job: as forecast, and at most


def _spread(random, low, high):
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.2g}")


def _network(random):
    nodes, degree = int(_spread(random, 60, 3e5)), int(random.choice([4, 10, 40]))
    families = (
        f"random:{nodes}:{degree}",
        f"scale-free:{nodes}:{degree}",
        f"tree:{nodes}:{nodes // 3}",
    )
    families += (
        f"small-world:{nodes}:{degree}:0.3",
        f"random:{min(nodes, 900)}:{min(nodes, 900) // 2}",
    )
    options = {"network": str(random.choice(families)), "recovery": random.choice([1, 0.3])}
    if random.random() < 0.5:
        return options | {"p": _spread(random, 0.3, 3) / degree}
    return options | {"threshold": _spread(random, 1, 8), "weights": "exponential"}


def _grid(random, dimensions):
    highest = {1: 1, 2: 0.55, 3: 0.3}[dimensions]
    p = 1 if random.random() < 0.15 else round(highest * random.uniform(0.4, 1), 3)
    return {"dimensions": dimensions, "p": p}


def drawn(random, kind):
    """A command, its options, and the name of the one that sets its size."""
    options = {"states": int(random.choice([3, 3, 5, 10, 30]))}
    dimensions = int(random.integers(2, 4))
    if kind.endswith("avalanches"):
        on_network = kind.startswith("network")
        options |= _network(random) if on_network else _grid(random, int(random.integers(1, 4)))
        return "avalanches", options | {"max_steps": int(_spread(random, 30, 300))}, "trials"
    options |= {"stimulus": _spread(random, 1e-8, 0.3), "replicas": int(random.choice([1, 4]))}
    if kind == "network":
        return "run", options | _network(random), "steps"
    dimensions = 1 if kind == "chain" else dimensions
    side = round(_spread(random, 1e4, 1e9) ** (1 / dimensions))
    return "run", options | _grid(random, dimensions) | {"length": side}, "steps"


def compared(command, options, size):
    """The true time and memory over the forecast's, for a job that is forecast at some seconds."""
    options[size] = 100
    for _ in range(4):
        plan = hpcghca.dry_run(command=command, **options)
        if SECONDS / 2 < plan["seconds"] < 3 * SECONDS or plan["bytes_per_rank"] > MOST_BYTES:
            break
        options[size] = int(np.clip(options[size] * SECONDS / plan["seconds"], 10, 1e9))
    plan = hpcghca.dry_run(command=command, **options)
    if not SECONDS / 3 < plan["seconds"] < 3 * SECONDS or plan["bytes_per_rank"] > MOST_BYTES:
        return None
    words = ["hpcghca", command, *as_flags(options), f"--max-time={MOST_SECONDS}s"]
    with tempfile.TemporaryDirectory() as folder:
        began, watched = time.perf_counter(), [sys.executable, "-c", WATCHER, *words]
        done = subprocess.run(watched, cwd=folder, env=ENVIRONMENT, text=True, capture_output=True)
    seconds = time.perf_counter() - began
    peak = 1024 * int(done.stdout.split()[-1]) if not done.returncode else np.nan
    ratios = seconds / plan["seconds"], peak / plan["bytes_per_rank"]
    bound = " (called a lower bound)" * plan["is_lower_bound"]
    print(f"time {ratios[0]:.2f}{bound}, memory {ratios[1]:.2f}:", *words[1:-1], flush=True)
    return ratios


def forecasts(jobs=60, seed=1):
    random, found = np.random.default_rng(seed), []
    kinds = "chain", "lattice", "network", "avalanches", "network avalanches"
    while len(found) < jobs:
        if ratios := compared(*drawn(random, kinds[len(found) % len(kinds)])):
            found.append(ratios)
    times, memories = np.exp(np.abs(np.log(found))).T
    print(f"of {jobs} jobs, {sum(times <= 3)} are within a factor of 3 in time,", end=" ")
    print(f"and {sum(memories <= 1.5)} within 1.5 in memory")


PARTS = (forecasts,)

if __name__ == "__main__":
    forecasts(*map(int, sys.argv[1:]))
