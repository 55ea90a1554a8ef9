"""What is refused before any network is made, and stops that come before the first step."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import scipy

import hpcghca
from hpcghca.running import networks
from hpcghca.running.claim import sole_writer
from hpcghca.system import signals
from programs import execute, finish, simulate, snapshot, started, wait_until

MANY = "--network random:1e5:10 --realisations 1000"
POINT = "-p 0.1 --stimulus 0.1"


@pytest.fixture
def made(monkeypatch):
    """The requests whose networks were prepared."""
    found, variants = [], networks.variants

    def noted(requests, lister):
        for request, each in zip(requests, variants(requests, lister), strict=True):
            found.append(request)
            yield each

    monkeypatch.setattr(networks, "variants", noted)
    return found


@pytest.mark.quick
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"run {MANY} -o nofolder/x.nc", "there is no folder"),
        (f"run {MANY} -o taken.nc", "taken.nc exists"),
        (f"run {MANY} -o locked.nc", "another job is writing"),
        (f"run {MANY} -o stopped.nc", "holds an unfinished run"),
        (f"run {MANY} -p lin:0:1:11", "the limit is 100,000"),
        (f"run {MANY} {POINT} --keep lin:0:1:11", "the limit is 10,000"),
        (f"run {MANY} {POINT} --coactivation", "the limit is 2,000"),
        (f"run {MANY} {POINT} --raster-cells 0:2e5", "the window ends beyond 100,000"),
        (f"run {MANY} {POINT} --trace-steps 9", "goes with --trace"),
        (f"run {MANY} {POINT} --engine packed", "Use --engine auto"),
        ("run --cohort ring:9,square:40x60 --coactivation", "2,400 nodes"),
        ("run --cohort *.csv --realisations 6000 -p 1 --stimulus 1", "the limit is 10,000"),
        ("run --cohort *.csv -o nofolder/x.nc", "there is no folder"),
        ("run --cohort *.csv -o b.csv", "b.csv is an input"),
        (f"avalanches {MANY}", "give -p or --threshold"),
        (f"avalanches {MANY} -p 0.1 -o nofolder/x.nc", "there is no folder"),
    ],
)
def test_a_refusal_comes_before_any_network(command, cause, made):
    Path("stopped.nc.checkpoint/000001").mkdir(parents=True)
    for name in ("a.csv", "b.csv", "taken.nc"):
        Path(name).write_text("0,1,1\n1,0,1\n1,1,0\n")
    with sole_writer(Path("locked.nc"), print):
        before = snapshot()
        assert cause in simulate(command, status=2).stderr
        assert snapshot() == before
    assert not made


def test_a_member_beyond_a_limit_is_refused_before_the_later_ones(made):
    small, large = (scipy.sparse.eye_array(size, k=1) for size in (5, 2001))
    with pytest.raises(hpcghca.InputError, match="2,001 nodes"):
        hpcghca.run(cohort=[small, large, small], edges="directed", coactivation=True)
    assert len(made) == 2


def test_stand_ins_refuse_nothing_that_a_later_member_allows():
    cohort = [1 - np.eye(3), 0.5 - np.eye(9) / 2]
    options = {"p": [0.5, 1.5], "stimulus": 0.1, "steps": 9, "raster_cells": "0:9"}
    assert hpcghca.run(cohort=cohort, **options).exists()


def catches(job, number):
    status = Path(f"/proc/{job.pid}/status").read_text()
    return int(status.split("SigCgt:")[1].split()[0], 16) >> (number - 1) & 1


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGUSR1])
@pytest.mark.parametrize("given", [f"{MANY} {POINT}", "--network pipe", "pipe"])
def test_a_signal_is_heard_while_the_input_is_prepared(given, stop):
    os.mkfifo("pipe")  # which nobody writes
    with started(f"hpcghca run {given}") as job:
        wait_until(lambda: catches(job, signal.SIGTERM))
        time.sleep(signals.GRACE_SECONDS)
        job.send_signal(stop)
        done = finish(job)
    assert done.returncode == 75
    assert done.stderr == f"stopped by {stop.name} while preparing its input, before any work\n"
    assert os.listdir() == ["pipe"]  # noqa: PTH208


def test_max_time_is_heard_there_too_and_on_all_ranks():
    said = execute(f"hpcghca run {MANY} {POINT} --max-time 1s", ranks=2, status=75).stderr
    assert said.count("stopped by --max-time while preparing") == 1


def test_a_caller_s_alarm_survives_it(monkeypatch):
    monkeypatch.setattr(signals, "GRACE_SECONDS", 0)
    before = signal.signal(signal.SIGALRM, signal.SIG_IGN)
    timer = signal.setitimer(signal.ITIMER_REAL, 1000)
    try:
        with pytest.raises(hpcghca.Stopped, match="before any work"):
            hpcghca.run(network="random:1e5:10", realisations=1000, p=0, stimulus=0, max_time="1s")
        assert signal.getsignal(signal.SIGALRM) == signal.SIG_IGN
        assert signal.getitimer(signal.ITIMER_REAL)[0] > 900
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, before)


def test_a_scheduler_s_signal_while_compiling_leaves_a_run_to_resume():
    command = "hpcghca run --length 99 -p 1 --stimulus 0.1 --steps 9"
    with started(command, HPCGHCA_CACHE_DIR="cache") as job:
        assert any("compiling" in line for line in job.stderr)
        job.send_signal(signal.SIGTERM)
        done = finish(job)
    assert done.returncode == 75
    assert "stopped by SIGTERM, with a checkpoint" in done.stderr
    assert not Path("cache").exists()
    assert "wrote hpcghca.nc" in simulate("run --resume").stdout


def test_the_child_that_reads_a_file_leaves_signals_to_its_parent():
    scipy.io.savemat("w.mat", {"w": 1 - np.eye(30)})
    with started("hpcghca run --network w.mat -p 0.01 --stimulus 0.1 --steps 1e12") as job:
        wait_until(children := psutil.Process(job.pid).children)
        for each in (*children(), job):  # as proctrack/linuxproc does
            each.send_signal(signal.SIGUSR1)
        done = finish(job)
    assert done.returncode == 75, done.stderr


def test_that_child_s_threads_do_not_count_against_its_memory():
    import pandas as pd

    pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}).to_parquet("edges.parquet")
    command = "ulimit -s 1048576; hpcghca-analysis network edges.parquet --edges directed"
    assert "3 nodes" in execute(["bash", "-ec", command], OMP_NUM_THREADS="128").stdout
