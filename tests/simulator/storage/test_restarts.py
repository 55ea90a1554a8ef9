"""Real jobs, killed and signalled, and resumed on other ranks."""

import random
import signal
import time
from pathlib import Path

import pytest

import hpcghca
from programs import (
    as_flags,
    assert_same_numbers,
    execute,
    finish,
    kill,
    ranks_of,
    started,
    wait_until,
)
from references import once, unbroken

KILLS = 7  # for each sweep
FOLDER = Path("run.nc.checkpoint")
# Short chains run side by side; long ones are shared when there are more than two ranks.
SWEEPS = {
    "short": {
        "length": 3e4,
        "p": "0.7,1",
        "stimulus": "2e-3,0.1",
        "replicas": 2,
        "engine": "packed",
    },
    "long": {"length": 17_000_001, "states": 4, "p": 0.7, "stimulus": "0.1,0.2"},
    "events": {"length": 1e9, "states": 9, "p": "0.99,1", "stimulus": 1e-7, "engine": "events"},
    "lattice": {"dimensions": 3, "length": 130, "states": 4, "p": 0.3, "stimulus": "0.01,0.2"},
    "network": {
        "network": "random:2e4:10",
        "weights": "uniform",
        "p": "0.1,0.2",
        "recovery": 0.5,
        "stimulus": 0.01,
        "replicas": 3,
    },
    "cohort": {
        "cohort": "random:9e3:10",
        "keep": "0.8,1",
        "p": 0.15,
        "stimulus": 0.01,
        "realisations": 3,
    },
}
SWEEP_SECONDS = 5  # on one core of any machine: the killed jobs must leave some work
WEAK = "hpcghca run --length 3e8 -p 0.99,1 --stimulus 1e-9,1e-7 --steps 1e5 --burn-in 0"
RESUMED = "--raster-cells 0:90 --exchange-every 16 --resume"


def newest():
    return max((int(path.name) for path in FOLDER.glob("0*")), default=0)


def has_draft():
    return any(FOLDER.glob("draft-*"))


@pytest.mark.parametrize("chains", SWEEPS)
def test_kill_9_at_random_moments(chains):
    sweep = SWEEPS[chains] | {"burn_in": 0}
    clusters = ["--clusters"] * ("network" in sweep or "cohort" in sweep)
    forecast = once(sweep, lambda: hpcghca.dry_run(**sweep, steps=1e5, clusters=bool(clusters)))
    steps = int(1e5 * SWEEP_SECONDS / forecast["seconds"])
    kill_and_resume(
        " ".join(["hpcghca run", *as_flags(sweep | {"steps": steps}), *clusters, RESUMED])
    )


@pytest.mark.parametrize(
    "medium", [{"dimensions": 2, "p": "0.39,0.41"}, {"network": "random:2e4:9", "p": 0.12}]
)
def test_kill_9_among_avalanches(medium):
    sweep = medium | {"max_steps": 700}
    forecast = once(sweep, lambda: hpcghca.dry_run(command="avalanches", **sweep, trials=1e5))
    trials = int(1e5 * SWEEP_SECONDS / forecast["seconds"])
    kill_and_resume(
        " ".join(["hpcghca avalanches --resume", *as_flags(sweep | {"trials": trials})])
    )


def kill_and_resume(command):
    unbroken(command)
    chance, ranks, in_mid_checkpoint = random.Random(1), 1, 0
    for attempt in range(KILLS):
        ranks, before = chance.choice([n for n in (1, 2, 3, 4) if n != ranks]), newest()
        with started(f"{command} -o run.nc --checkpoint-every 0.01s", ranks) as job:
            wait_until(lambda before=before: newest() > before)
            if attempt % 2:
                time.sleep(chance.uniform(0, 0.04))
            else:
                freeze_in_mid_checkpoint(job)
            kill(job)
        in_mid_checkpoint += has_draft()
        assert not Path("run.nc").exists()
    assert in_mid_checkpoint >= KILLS // 2
    assert "resuming from" in execute(f"{command} -o run.nc", ranks=2).stderr
    assert_same_numbers("run.nc", "unbroken.nc")
    assert sorted(path.name for path in Path().iterdir()) == ["run.nc", "unbroken.nc"]


def freeze_in_mid_checkpoint(job):
    ranks = ranks_of(job)
    while True:
        wait_until(has_draft)
        for rank in ranks:
            rank.suspend()
        time.sleep(0.05)
        if has_draft():
            return
        for rank in ranks:
            rank.resume()


def test_event_chains_stop_and_resume_on_other_ranks():
    unbroken(WEAK)
    with started(f"{WEAK} -o run.nc --checkpoint-every 0.01s", ranks=3) as job:
        wait_until(lambda: any(FOLDER.glob("0*/*.waves")))
        ranks_of(job)[-1].send_signal(signal.SIGUSR1)
        assert finish(job).returncode == 75
    execute(f"{WEAK} -o run.nc --resume --max-time 0.01s", status=75)
    execute(f"{WEAK} -o run.nc --resume", ranks=2)
    assert_same_numbers("run.nc", "unbroken.nc")


@pytest.mark.parametrize(("stop", "rank"), [("SIGUSR1", 0), ("SIGTERM", 1), ("SIGINT", 2)])
def test_a_signal_on_one_rank_stops_all(stop, rank):
    command = "hpcghca run --length 2e7 -p 0.6 --stimulus 0.1 --steps 1e9 -o run.nc"
    with started(command, ranks=3) as job:
        assert any("ETA" in line for line in job.stderr)
        ranks_of(job)[rank].send_signal(getattr(signal, stop))
        done = finish(job)
    assert done.returncode == 75
    assert done.stderr.count(f"stopped by {stop}") == 1
    assert newest() == 1
