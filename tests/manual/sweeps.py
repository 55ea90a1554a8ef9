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

from hpcghca.planning.schedule import Scheduler
from programs import ENVIRONMENT, ROOT, as_flags, assert_same_numbers
from rehearsal import LONG_RUN, Machine, chosen_tasks, misjudged, rehearse

SEEDS = 10
CHECKS = {
    "three chains, one of which is moved": {
        "length": 4e6,
        "p": 0.6,
        "stimulus": 0.1,
        "replicas": 3,
        "steps": 5000,
    },
    "one chain on small blocks": {"length": 781_250, "p": 1, "stimulus": 1e-4, "steps": 4e5},
    "the template's sweep, shortened": LONG_RUN | {"length": 1e6, "steps": 2000},
}


def on_ranks(count, *command):
    environment = ENVIRONMENT | {"PYTHONPATH": str(ROOT / "tests")}
    command = ["mpirun", "-n", str(count), *map(str, command)]
    return subprocess.check_output(command, env=environment, text=True, stderr=subprocess.STDOUT)


@cache
def _exchange_laps():
    return _ask("exchanges")


def _ask(*question):
    answer = on_ranks(2, sys.executable, "-m", "manual.on_two_ranks", *question)
    return json.loads(answer.splitlines()[-1])


def _costs(options):
    return {int(number): cost for number, cost in _ask("costs", json.dumps(options)).items()}


def _exchange_seconds():
    alone, shared, _ = next(iter(_exchange_laps().values()))["unshared / K = 1"]
    return shared - alone


def _run(ranks, options, output):
    return on_ranks(ranks, "hpcghca", "run", *as_flags(options), "--overwrite", "-o", output)


def exchanges():
    for label, ratios in _exchange_laps().items():
        for name, (first, second, ratio) in ratios.items():
            print(f"{label}, {name}: {1e6 * first:.3g} / {1e6 * second:.3g} us, {ratio:.2f}")


def simulation():
    costs, exchange = _costs(LONG_RUN), _exchange_seconds()
    print(f"an exchange adds {1e6 * exchange:.1f} us")
    for speed_up in (1, 5):
        machine = Machine(exchange=exchange, times_the_scheduler=True)
        faster = {number: cost / speed_up for number, cost in costs.items()}
        for ranks in (256, 4096):
            tasks = chosen_tasks(ranks, **LONG_RUN)
            runs = [rehearse(tasks, ranks, misjudged(faster, x), machine) for x in range(SEEDS)]
            shares = sorted(run.efficiency for run in runs)
            print(
                f"simulated, {ranks} ranks, cores {speed_up} x as fast: "
                f"{statistics.median(run.seconds for run in runs):.0f} s, efficiency "
                f"{statistics.median(shares):.0%} ({shares[0]:.0%} to {shares[-1]:.0%})"
            )


def simulation_against_real_runs():
    machine = Machine(exchange=_exchange_seconds(), times_the_scheduler=True)
    with tempfile.TemporaryDirectory() as folder:
        for label, sweep in CHECKS.items():
            options, ratios = sweep | {"engine": "packed"}, []
            for _ in range(3):
                played = rehearse(chosen_tasks(2, **options), 2, _costs(options), machine)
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
    options = {
        "length": 1e7,
        "p": "0.6,1",
        "stimulus": "1e-4,0.01,0.1",
        "steps": 1000,
        "engine": "packed",
    }
    with tempfile.TemporaryDirectory() as folder:
        for ranks in (1, 32):
            _run(ranks, options, Path(folder, f"{ranks}.nc"))
        assert_same_numbers(*Path(folder).iterdir())
    print("32 ranks gave the file of one")


PARTS = exchanges, simulation, simulation_against_real_runs, planning, many_ranks
