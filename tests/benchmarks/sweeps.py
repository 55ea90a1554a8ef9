"""Exchanges and sweeps on 2 real ranks, and sweeps on many ranks in simulation."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import hpcghca
from hpcghca.running.schedule import Scheduler
from programs import ENVIRONMENT, ROOT, as_flags, assert_same_numbers
from rehearsal import (
    LONG_RUN,
    WEAK_JOBS,
    chosen_tasks,
    measured,
    misjudged,
    modelled,
    random_sweep,
    rehearse,
)

RANDOM_SWEEPS = 100
SEEDS = 10
PACKED = {"engine": "packed"}
CHECKS = {
    "three chains, one of which is moved": PACKED
    | {"length": 4e6, "p": 0.6, "stimulus": 0.1, "replicas": 3, "steps": 5000},
    "one chain on small blocks": PACKED
    | {"length": 781_250, "p": 1, "stimulus": 1e-4, "steps": 4e5},
    "the template's sweep, shortened": LONG_RUN | {"length": 1e6, "steps": 2000},
    "weak job 1, at 0.05 %": WEAK_JOBS[0] | {"precision": "0.05%"},
    "weak job 2, with 3e6 steps": WEAK_JOBS[1] | {"steps": 3e6},
    "weak job 3, at 0.2 %": WEAK_JOBS[2] | {"precision": "0.2%"},
}


def on_ranks(count, *command):
    environment = ENVIRONMENT | {"PYTHONPATH": str(ROOT / "tests")}
    command = ["mpirun", "-n", str(count), *map(str, command)]
    return subprocess.check_output(command, env=environment, text=True, stderr=subprocess.STDOUT)


@cache
def _exchange_laps():
    return _ask("exchanges")


def _ask(*question):
    answer = on_ranks(2, sys.executable, "-m", "benchmarks.on_two_ranks", *question)
    return json.loads(answer.splitlines()[-1])


def _costs(options, ranks):
    return _ask("costs", json.dumps(options), ranks)


def _exchange_seconds():
    alone, shared, _ = next(iter(_exchange_laps().values()))["unshared / K = 1"]
    return shared - alone


def _run(ranks, options, output):
    return on_ranks(ranks, "hpcghca", "run", *as_flags(options), "--overwrite", "-o", output)


def exchanges():
    for label, ratios in _exchange_laps().items():
        for name, (first, second, ratio) in ratios.items():
            print(f"{label}, {name}: {1e6 * first:.3g} / {1e6 * second:.3g} us, {ratio:.2f}")


def shared_events():
    for label, (one, two, ratio) in _ask("shared_events").items():
        print(f"{label}: {1e9 * one:.3g} and {1e9 * two:.3g} ns a step, ratio {ratio:.2f}")


def _show(label, runs):
    shares = sorted(run.efficiency for run in runs)
    print(
        f"simulated, {label}: {statistics.median(run.seconds for run in runs):.3g} s, efficiency "
        f"{statistics.median(shares):.0%} ({shares[0]:.0%} to {shares[-1]:.0%})"
    )


def _draws(ranks, options, cost):
    return [rehearse(ranks, options, misjudged(cost, seed), True) for seed in range(SEEDS)]


def simulation():
    found, exchange = _costs(LONG_RUN, 1), _exchange_seconds()
    print(f"an exchange adds {1e6 * exchange:.1f} us")
    for speed_up in (1, 5):
        for ranks in (256, 4096):
            runs = _draws(ranks, LONG_RUN, measured(found, exchange, speed_up))
            _show(f"{ranks} ranks, cores {speed_up} x as fast", runs)


def weak_jobs():
    for options in WEAK_JOBS:
        cost = measured(_costs(options, 256), _exchange_seconds())
        _show(" ".join(as_flags(options)), [rehearse(256, options, cost, True)])
        one, many = (hpcghca.dry_run(**options, ranks=ranks)["seconds"] for ranks in (1, 256))
        print(f"--dry-run: {many:.3g} s, efficiency {one / 256 / many:.0%}")


def random_sweeps():
    cost = modelled()
    runs = [rehearse(256, random_sweep(x), misjudged(cost, x), True) for x in range(RANDOM_SWEEPS)]
    _show(f"{RANDOM_SWEEPS} random sweeps", runs)


def simulation_against_real_runs():
    with tempfile.TemporaryDirectory() as folder:
        for label, options in CHECKS.items():
            ratios = []
            for _ in range(3):
                cost = measured(_costs(options, 2), _exchange_seconds())
                played = rehearse(2, options, cost, True)
                printed = _run(2, options, Path(folder, "run.nc"))
                ratios.append(float(re.search(r"in ([\d.]+) s:", printed)[1]) / played.seconds)
            print(f"{label}: {played}; real / simulated", *(f"{x:.2f}" for x in sorted(ratios)))


def planning():
    sweep = {"length": 1e6, "stimulus": "log:1e-8:1:1000", "steps": 1e4}
    for shape in ({"p": "lin:0:1:100"}, {"p": "lin:0:1:10", "replicas": 10}):
        began, scheduler = time.perf_counter(), Scheduler(256, 1)
        scheduler.add(chosen_tasks(256, **sweep, **shape))
        scheduler.deal()
        print(f"planning 100,000 chains, {shape}: {time.perf_counter() - began:.1f} s")


def many_ranks():
    for options in (
        PACKED | {"length": 1e7, "p": "0.6,1", "stimulus": "1e-4,0.01,0.1", "steps": 1000},
        {"engine": "events", "length": 1e10, "p": "0.9,1", "stimulus": 1e-9, "steps": 2e6},
    ):
        with tempfile.TemporaryDirectory() as folder:
            for ranks in (1, 32):
                _run(ranks, options, Path(folder, f"{ranks}.nc"))
            assert_same_numbers(*Path(folder).iterdir())
        print(f"{options['engine']}: 32 ranks gave the file of one")


PARTS = (
    exchanges,
    shared_events,
    simulation,
    weak_jobs,
    random_sweeps,
    simulation_against_real_runs,
    planning,
    many_ranks,
)
