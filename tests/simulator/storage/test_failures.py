"""A failure to allocate or to write saves what is finished."""

import errno
import resource
from pathlib import Path

import psutil
import pytest
import xarray as xr

import hpcghca
from hpcghca.engines.grid_trials import engine
from hpcghca.engines.network.engine import Nodes
from hpcghca.running import ledger, worker
from hpcghca.storage import keeper
from hpcghca.system import headroom
from programs import assert_same_numbers, execute

SWEEP = {"network": "ring:50", "p": "0.1,0.5,0.9", "stimulus": 0.01, "steps": 500, "quiet": True}
RESUME = r"memory ran out.*allow the run more memory and continue with --resume"


def fail(*arguments, **options):
    raise MemoryError


def counting_tasks(monkeypatch):
    begun, take_up = [], worker.Worker._take_up
    monkeypatch.setattr(worker.Worker, "_take_up", lambda *x: begun.append(1) or take_up(*x))
    return begun


def test_no_memory_for_the_file(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ledger, "write_results", fail)
        with pytest.raises(hpcghca.HpcghcaError, match=RESUME):
            hpcghca.run(**SWEEP)
    begun = counting_tasks(monkeypatch)
    resumed = hpcghca.run(**SWEEP, resume=True)
    assert not begun
    assert_same_numbers(resumed, hpcghca.run(**SWEEP, output="unbroken.nc"))


@pytest.mark.parametrize("method", ["__init__", "advance_towards", "observations"])
def test_no_memory_for_the_last_replica(monkeypatch, method):
    begun, own = counting_tasks(monkeypatch), getattr(Nodes, method)
    last = 2 if method == "__init__" else 3
    with monkeypatch.context() as patch:
        patch.setattr(Nodes, method, lambda *x: (fail if len(begun) == last else own)(*x))
        with pytest.raises(hpcghca.HpcghcaError, match=RESUME):
            hpcghca.run(**SWEEP)
    begun.clear()
    resumed = hpcghca.run(**SWEEP, resume=True)
    assert len(begun) == 1
    assert_same_numbers(resumed, hpcghca.run(**SWEEP, output="unbroken.nc"))


def test_an_avalanche_that_outgrows_the_memory(monkeypatch):
    sweep = {"dimensions": 3, "p": "0.1,0.9", "trials": 4, "max_steps": 90, "quiet": True}
    with monkeypatch.context() as patch:
        patch.setattr(engine, "headroom", lambda: 5e6)
        with pytest.raises(hpcghca.HpcghcaError, match=r"p=0\.9.*lower --max-steps.*--resume"):
            hpcghca.avalanches(**sweep, output="grown.nc")
    assert Path("grown.nc.checkpoint").is_dir()
    resumed = hpcghca.avalanches(**sweep, output="grown.nc", resume=True)
    assert_same_numbers(resumed, hpcghca.avalanches(**sweep, output="unbroken.nc"))


def test_a_full_disk_prints_the_table_even_if_quiet(monkeypatch, capsys):
    def no_space(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(keeper, "sync", no_space)
    monkeypatch.setattr("hpcghca.system.files.sync", no_space)
    with pytest.raises(hpcghca.HpcghcaError, match="No space left"):
        hpcghca.run(**SWEEP)
    _, *rows, closing = capsys.readouterr().out.splitlines()
    assert (len(rows), closing) == (3, "These numbers were not saved.")


def test_the_longest_trace_fits_its_forecast():
    run = "hpcghca run --network random:20:3 -p 0.1 --stimulus 1e-3 --steps 33554432 --trace"
    execute(["bash", "-c", f"ulimit -v 1500000; {run}"], OPENBLAS_NUM_THREADS="1")
    with xr.open_dataset("hpcghca.nc") as result:
        assert result.trace.sum() == result.spike_count.sum()
        assert result.step[-1] == 33554431


def test_a_hub_hears_the_limit_of_time():
    star = "--network tree:1e5:99999 --threshold 1.5 --stimulus 1e-5 --steps 1e9"
    execute(f"hpcghca run {star} --max-time 1s", status=75)


def test_a_job_s_limit_and_ulimit_bound_a_network(monkeypatch):
    def assert_refused():
        with pytest.raises(hpcghca.InputError, match="making it needs about"):
            hpcghca.dry_run(network="random:2e6:20")

    limits, getrlimit = (psutil.Process().memory_info().vms + 10**8, -1), resource.getrlimit
    with monkeypatch.context() as patch:
        patch.setattr(
            resource, "getrlimit", lambda x: limits if x == resource.RLIMIT_AS else getrlimit(x)
        )
        assert_refused()
    Path("cgroups").write_text("0::/")
    Path("memory.max").write_text("3000000000")
    Path("memory.stat").write_text("anon 2900000000\nfile 100000000\nshmem 0\n")
    monkeypatch.setattr(headroom, "OWN_CGROUPS", Path("cgroups"))
    monkeypatch.setattr(headroom, "CGROUP_ROOT", Path())
    assert headroom.headroom() == 10**8
    assert_refused()
