"""A sweep on a network gives the same file on any number of ranks."""

import numpy as np
import pytest
from mpi4py import MPI

import hpcghca
from hpcghca.experiments.rates.agenda import Replica
from hpcghca.running import ledger, worker
from hpcghca.running.ledger import Ledger
from hpcghca.system.mpi import groups
from hpcghca.system.mpi.groups import Group
from programs import assert_same_numbers

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(100)]


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": "1,2", "recovery": 0.3, "steps": 200, "trace": True, "raster_steps": "0:9"},
        {"p": "0.05,1.5", "precision": "5%", "start": "active"},
        {"network": None, "cohort": ["random:90:6", "ring:70"], "keep": "0.5,1", "p": 0.4}
        | {"replicas": None, "realisations": 3, "coactivation": True, "raster_steps": "0:9"},
    ],
)
def test_all_ranks_give_the_counts_of_one(world, tmp_path, options):
    folder = world.broadcast(tmp_path)
    sweep = {"network": "small-world:500:6:0.3", "weights": "exponential", "clusters": True}
    sweep |= {"stimulus": "1e-3,0.2", "replicas": 3, "quiet": True, **options}
    together = hpcghca.run(**sweep, output=folder / "together.nc")
    if world.leads:
        alone = hpcghca.run(**sweep, output=folder / "alone.nc", comm=MPI.COMM_SELF)
        assert_same_numbers(together, alone)


def test_the_waiting_ranks_read_a_cohort_and_estimate(world, tmp_path, monkeypatch):
    folder, random, errands_run = world.broadcast(tmp_path), np.random.default_rng(1), []
    for at in range(9 * world.leads):
        half = np.triu(random.exponential(size=(20, 20)), 1)
        np.savetxt(folder / f"s{at}.csv", half + half.T, delimiter=",")
    if world.leads:
        np.save(folder / "s3.npy", [half + half.T] * 2)  # a stack, which goes back to the leader
    monkeypatch.setattr(ledger, "POINTS_A_RANK", 2)
    do_share = Group._do_share
    monkeypatch.setattr(
        Group, "_do_share", lambda *x: errands_run.append(x[1].work.func) or do_share(*x)
    )
    sweep = {"cohort": str(folder / "s*"), "threshold": "1,3", "stimulus": 0.01, "steps": 300}
    together = hpcghca.run(**sweep, clusters=True, quiet=True, output=folder / "together.nc")
    assert len(set(errands_run)) == 2 * (world.size > 1)
    if world.leads:
        alone = hpcghca.run(**sweep, clusters=True, output=folder / "alone.nc", comm=MPI.COMM_SELF)
        assert_same_numbers(together, alone)
        (folder / "s1.csv").write_text("0,1,2\n1,0,x\n2,1,0\n")
    with pytest.raises(hpcghca.InputError, match=r"s1\.csv: its 3 rows"):
        hpcghca.run(**sweep, output=folder / "bad.nc")


def test_reports_are_bounded(world, tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "MOST_REPORT_BYTES", 1)
    folder, sizes, record = world.broadcast(tmp_path), [], Ledger.record
    monkeypatch.setattr(Ledger, "record", lambda *x: sizes.append(len(x[1].finished)) or record(*x))
    sweep = {"dimensions": 2, "p": "0.1,0.2,0.3", "trials": 3000, "quiet": True}
    together = hpcghca.avalanches(**sweep, output=folder / "together.nc")
    monkeypatch.undo()
    if world.leads:
        assert max(sizes) == 1 < sum(sizes)
        alone = hpcghca.avalanches(**sweep, output=folder / "alone.nc", comm=MPI.COMM_SELF)
        assert_same_numbers(together, alone)


@pytest.mark.parametrize("medium", [{"network": "ring:50"}, {"length": 3e8, "engine": "packed"}])
def test_the_last_rank_s_lack_of_memory_leaves_a_checkpoint(world, tmp_path, monkeypatch, medium):
    def fail(*arguments):
        raise MemoryError

    replicas = world.size if "network" in medium else 1  # so that the ranks share the chain
    sweep = {"p": 0.5, "stimulus": 0.01, "steps": 2, "replicas": replicas, "quiet": True, **medium}
    sweep |= {"burn_in": 0, "output": world.broadcast(tmp_path) / "run.nc"}
    with monkeypatch.context() as patch:
        if "network" not in medium and world.size > 1:
            patch.setattr(worker, "headroom", lambda: 0)
        elif world.rank == world.size - 1:
            patch.setattr(Replica, "advance", fail)
        with pytest.raises(hpcghca.HpcghcaError, match="the work is in a checkpoint"):
            hpcghca.run(**sweep)
    assert hpcghca.run(**sweep, resume=True).exists()


def test_avalanches_on_realisations_and_messages_in_parts(world, tmp_path, monkeypatch):
    monkeypatch.setattr(groups, "MOST_ITEMS", 1000)
    folder = world.broadcast(tmp_path)
    sweep = {"network": "random:200:4", "p": "0.1,0.2", "realisations": 5, "trials": 300}
    together = hpcghca.avalanches(**sweep, quiet=True, output=folder / "together.nc")
    if world.leads:
        alone = hpcghca.avalanches(**sweep, output=folder / "alone.nc", comm=MPI.COMM_SELF)
        assert_same_numbers(together, alone)
        assert sorted(path.name for path in folder.iterdir()) == ["alone.nc", "together.nc"]
