"""Runs that cannot fit."""

from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import hpcghca
from hpcghca.inputs.network import NetworkOptions
from hpcghca.running import networks
from hpcghca.system import headroom


def test_a_job_s_memory_limit_counts_the_rank_itself_and_the_sweep(monkeypatch):
    Path("job").mkdir()
    Path("cgroups").write_text("0::/job/step")
    monkeypatch.setattr(headroom, "OWN_CGROUPS", Path("cgroups"))
    monkeypatch.setattr(headroom, "CGROUP_ROOT", Path())
    Path("job/memory.max").write_text(str(psutil.Process().memory_info().rss + 200_000_000))
    one_point = {"p": 1, "stimulus": 0.001, "steps": 1, "burn_in": 0, "engine": "packed"}
    for too_much in ({"length": 8e8}, {"length": 10, "replicas": 100_000}):
        with pytest.raises(hpcghca.InputError, match="under the job's limit"):
            hpcghca.run(**one_point, **too_much)
    assert hpcghca.run(**one_point, length=1e8).exists()


def test_what_else_the_job_holds_counts_too(monkeypatch):
    Path("cgroups").write_text("0::/")
    Path("memory.max").write_text(str(10**11))
    monkeypatch.setattr(headroom, "OWN_CGROUPS", Path("cgroups"))
    monkeypatch.setattr(headroom, "CGROUP_ROOT", Path())
    point = {"length": 8e8, "p": 1, "stimulus": 0.1, "steps": 1, "burn_in": 0}
    Path("memory.stat").write_text(f"anon 0\nfile 0\nshmem {10**11 - 10**8}\n")
    with pytest.raises(hpcghca.InputError, match="under the job's limit"):
        hpcghca.run(**point)
    Path("memory.stat").write_text(f"anon 0\nfile {10**11 - 10**8}\nshmem 0\n")  # which it can drop
    assert hpcghca.run(**point).exists()


@pytest.mark.parametrize(("room", "readers"), [(10**10, [4]), (5 * 10**8, [2, 2]), (10**8, [])])
def test_the_ranks_that_read_ahead_share_the_room(room, readers, monkeypatch):
    names, rounds = [f"{x}.csv" for x in "abcd"], []
    for name in names:
        Path(name).write_text("0,1,1\n1,0,1\n1,1,0\n")

    def hand_out(work, items):
        seen.clear()
        found = [*map(work, items)]
        assert sum(seen) <= 0.6 * room
        rounds.append(len(items))
        return found

    def reading_file(*given):
        seen.append(headroom.headroom())
        return read(*given)

    seen, read = [], networks.reading_file
    monkeypatch.setattr(networks, "reading_file", reading_file)
    monkeypatch.setattr(networks, "headroom", lambda: room)
    ahead = networks.ReadAhead(SimpleNamespace(free_ranks=4, hand_out=hand_out), names, nullcontext)
    for name in names:
        ahead(NetworkOptions(name))
    assert rounds == readers
    assert headroom.headroom() > 10**8
