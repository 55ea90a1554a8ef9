"""Stopping and resuming on one rank, with all that can go wrong."""

import errno
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hpcghca
from hpcghca import upgrade
from hpcghca.engines import pieces
from hpcghca.running import ledger, worker
from hpcghca.running.claim import sole_writer
from hpcghca.storage import keeper
from hpcghca.system import files
from programs import analyse, assert_same_numbers, csv_rows, snapshot

pytestmark = pytest.mark.quick
OPTIONS = {"length": 3000, "p": 0.8, "stimulus": [0.002, 0.1], "steps": 400, "burn_in": 100}
FOLDER = Path("run.nc.checkpoint")


def run(**changes):
    return hpcghca.run(**({"output": "run.nc", "raster_cells": "0:50"} | OPTIONS | changes))


def stop_after_a_round(**changes):
    with pytest.raises(hpcghca.Stopped):
        run(resume=True, max_time="0.000001s", **changes)


@pytest.fixture
def stopped(monkeypatch):
    """A run with one finished point and one under way, and two checkpoints."""
    run(output="unbroken.nc")
    monkeypatch.setattr(worker.Worker, "_stride", lambda *_: 150)
    for _ in range(6):
        stop_after_a_round()
    assert sorted(path.name for path in FOLDER.iterdir()) == ["000005", "000006"]


def test_resuming_ends_like_an_unbroken_run(stopped):
    run(resume=True)
    assert_same_numbers("run.nc", "unbroken.nc")
    assert len(xr.load_dataset("run.nc").history.splitlines()) == 7
    finished = snapshot()
    assert set(finished) == {Path("run.nc"), Path("unbroken.nc")}
    run(resume=True)
    assert snapshot() == finished


def test_finished_points_can_be_analysed_and_others_are_not_zero(stopped):
    partial, whole = xr.load_dataset("run.partial.nc"), xr.load_dataset("unbroken.nc")
    assert partial.complete == 0
    assert partial.spike_count.values.ravel().tolist() == [whole.spike_count.values.flat[0], -1]
    assert np.isnan(partial.activity.sel(stimulus=0.1)).all()
    rows = csv_rows("compare run.nc")
    assert [row["firing_rate"] for row in rows] == [repr(whole.firing_rate.item(0)), "nan"]
    assert "unfinished" in analyse("compare run.nc").stderr


@pytest.mark.parametrize("finished", [False, True])
def test_other_settings_are_refused_by_name(stopped, finished):
    if finished:
        run(resume=True)
    before = snapshot()
    with pytest.raises(hpcghca.InputError, match="seed is 1 there and 2 here; steps is 400 there"):
        run(resume=True, steps=500, seed=2)
    assert snapshot() == before


def test_a_checkpoint_is_discarded_only_on_request(stopped):
    before = snapshot()
    with pytest.raises(hpcghca.InputError, match="--resume"):
        run()
    with pytest.raises(hpcghca.InputError, match="memory"):
        run(overwrite=True, length=1e12, states=10_000)
    assert snapshot() == before
    run(overwrite=True, seed=2)
    assert not FOLDER.exists()


def test_resuming_a_finished_run_spares_the_checkpoint_of_its_successor():
    run()
    stop_after_a_round(seed=2, overwrite=True)
    before = snapshot()
    with pytest.raises(hpcghca.InputError, match=r"would be replaced.*--resume --overwrite"):
        run(resume=True)
    assert snapshot() == before
    assert "from an earlier run" in analyse("compare run.nc").stderr


@pytest.mark.parametrize("name", ["manifest", "finished.npz", "chain-1.npz", "*.bits"])
@pytest.mark.parametrize("harm", ["flip", "cut", "remove"])
def test_damage_falls_back_to_the_previous_checkpoint(stopped, capsys, name, harm):
    (path,) = (FOLDER / "000006").glob(name)
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content if harm == "flip" else content[:10])
    if harm == "remove":
        path.unlink()
    stop_after_a_round()
    assert "000006 is damaged" in capsys.readouterr().err
    assert sorted(path.name for path in FOLDER.iterdir()) == ["000005", "000007"]
    run(resume=True)
    assert_same_numbers("run.nc", "unbroken.nc")


def test_two_damaged_checkpoints_are_refused_and_kept(stopped):
    for path in FOLDER.glob("*/manifest"):
        path.write_text("")
    before = snapshot()
    with pytest.raises(hpcghca.InputError, match="no checkpoint is whole") as refusal:
        run(resume=True)
    assert "remove" not in str(refusal.value).lower()
    assert snapshot() == before


def test_a_newer_checkpoint_is_refused(stopped, monkeypatch):
    monkeypatch.setattr(upgrade, "FORMAT_VERSION", 0)
    with pytest.raises(hpcghca.InputError, match="newer format version"):
        run(resume=True)


def test_a_full_disk_leaves_the_checkpoints_whole(stopped, monkeypatch):
    def write_half(stem, *contents):
        stem.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = snapshot()
    monkeypatch.setattr(pieces, "write", write_half)
    monkeypatch.setattr(keeper, "sync", lambda path: write_half(path))
    with pytest.raises(hpcghca.HpcghcaError, match=r"No space left.*last checkpoint is intact"):
        run(resume=True, max_time="0.000001s")
    assert snapshot() == before


def test_a_result_that_cannot_be_written_stays_in_a_checkpoint(monkeypatch):
    def fail(*arguments):
        raise hpcghca.HpcghcaError("cannot write")

    with monkeypatch.context() as patch:
        patch.setattr(ledger, "write_results", fail)
        with pytest.raises(hpcghca.HpcghcaError, match="finished work is in a checkpoint"):
            run()
    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "work", fail)
        run(resume=True)
    assert_same_numbers("run.nc", run(output="unbroken.nc"))


def test_a_run_can_move_to_another_folder(stopped):
    Path("new place").mkdir()
    shutil.move(FOLDER, "new place")
    assert_same_numbers(run(resume=True, output="new place/run.nc"), "unbroken.nc")


def test_no_draft_takes_a_name_that_was_used_before(monkeypatch):
    drafts, write = [], pieces.write
    monkeypatch.setattr(
        pieces, "write", lambda x, *rest: drafts.append(x.parent) or write(x, *rest)
    )
    monkeypatch.setattr(worker.Worker, "_stride", lambda *_: 10)
    for _ in range(3):
        stop_after_a_round()
        stop_after_a_round()
        shutil.rmtree(FOLDER)
    assert len(set(drafts)) == len(drafts) == 6


@pytest.mark.parametrize("fate", ["late", "lost", "short"])
def test_nothing_is_committed_or_dropped_before_the_leader_sees_each_piece(
    stopped, monkeypatch, fate
):
    seal = keeper._seal

    def seal_out_of_sight(path):
        digest = seal(path)
        if path.suffix == ".bits":
            hidden = path.rename(path.with_name("hidden"))
            if fate == "late":
                threading.Timer(0.2, hidden.rename, [path]).start()
            if fate == "short":
                path.write_bytes(hidden.read_bytes()[:8])
        return digest

    before = snapshot()
    with monkeypatch.context() as patch:
        patch.setattr(keeper, "_seal", seal_out_of_sight)
        if fate == "late":
            stop_after_a_round()
            assert (FOLDER / "000007").exists()
        else:
            patch.setattr(files, "CACHE_SECONDS", 0.1)
            with pytest.raises(hpcghca.HpcghcaError, match=r"does not see chain.* on host.*intact"):
                run(resume=True, max_time="0.000001s")
            assert snapshot() == before
    assert_same_numbers(run(resume=True), "unbroken.nc")


def test_a_linked_output_keeps_everything_beside_the_real_file(capsys):
    Path("real").mkdir()
    Path("link.nc").symlink_to("real/run.nc")
    with (
        sole_writer(Path("real/run.nc"), print),
        pytest.raises(hpcghca.InputError, match="another job"),
    ):
        run(output="link.nc")
    stop_after_a_round(output="link.nc")
    assert sorted(path.name for path in Path().iterdir()) == ["link.nc", "real"]
    assert "not finished" in analyse("compare link.nc").stderr
    run(output="real/run.nc", resume=True)
    assert "resuming from" in capsys.readouterr().err
    assert_same_numbers("link.nc", run(output="unbroken.nc"))


def test_checkpoints_that_were_left_beside_a_link_are_taken_over(stopped, capsys):
    Path("real").mkdir()
    Path("run.nc").symlink_to("real/run.nc")
    stop_after_a_round()
    assert "resuming from run.nc.checkpoint/000006" in capsys.readouterr().err
    assert Path("real", FOLDER, "000007").exists()
    assert_same_numbers(run(resume=True), "unbroken.nc")
    assert set(snapshot()) == {Path("run.nc"), Path("real/run.nc"), Path("unbroken.nc")}


def test_a_loop_of_links_is_refused():
    Path("run.nc").symlink_to("run.nc")
    with pytest.raises(hpcghca.InputError, match="loop"):
        run()
