"""Runs that cannot fit."""

from pathlib import Path

import psutil
import pytest

import hpcghca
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
