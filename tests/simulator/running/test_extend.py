"""--extend adds to a result, and never loses what is there."""

from pathlib import Path

import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.experiments.rates.agenda import Replica
from programs import assert_same_numbers, execute, snapshot

pytestmark = pytest.mark.quick
FIRST = {"length": 300, "p": 0.5, "stimulus": 0.01, "steps": 90, "seed": 4, "raster_cells": "0:9"}
MORE = {
    "length": [50, 300],
    "states": [3, 4],
    "p": [0.5, 1],
    "stimulus": [0.01, 0.2],
    "replicas": 2,
}


@pytest.fixture
def first():
    return hpcghca.run(**FIRST)


def test_runs_only_what_is_missing_and_equals_one_run(first, monkeypatch):
    whole, finished, finish = hpcghca.run(**FIRST | MORE, output="whole.nc"), [], Replica.finish
    monkeypatch.setattr(Replica, "finish", lambda self: finished.append(1) or finish(self))
    assert sum(row["chains"] for row in hpcghca.dry_run(extend=True, **MORE)["decomposition"]) == 31
    hpcghca.run(extend=True, **MORE | {"stimulus": 0.2})
    assert len(finished) == 31
    assert_same_numbers(first, whole)
    assert len(xr.load_dataset(first).history.splitlines()) == 2
    before = snapshot()
    hpcghca.run(extend=True, p=1)
    assert snapshot() == before
    assert "nothing is missing" in execute("hpcghca run --extend --dry-run").stdout


def test_a_stopped_extension_leaves_the_result_and_goes_on(first):
    before = first.read_bytes()
    with pytest.raises(hpcghca.Stopped, match="Continue with --extend"):
        hpcghca.run(extend=True, **MORE, max_time="0.000001s")
    assert first.read_bytes() == before
    command = "hpcghca run --extend --length 50 --states 4 -p 1 --stimulus 0.2 --replicas 2"
    assert "resuming from" in execute(command, ranks=2).stderr
    assert_same_numbers(first, hpcghca.run(**FIRST | MORE, output="whole.nc"))


def test_the_advice_for_a_merged_file_with_gaps_works(first):
    other = hpcghca.run(**FIRST | {"p": 1, "stimulus": 0.2}, output="other.nc")
    with pytest.warns(match="--extend"):
        analysis.merge([first, other], "gaps.nc")
    grid = FIRST | {"p": [0.5, 1], "stimulus": [0.01, 0.2]}
    with pytest.raises(hpcghca.InputError, match=r"lacks some points.*--extend"):
        hpcghca.run(**grid, output="gaps.nc", resume=True)
    hpcghca.run(output="gaps.nc", extend=True)
    assert_same_numbers("gaps.nc", hpcghca.run(**grid, output="whole.nc"))


def test_with_a_precision_old_points_keep_their_sizes():
    options = {"p": 0.5, "rate": 10, "tau": 2, "precision": "1%"}
    old = xr.load_dataset(hpcghca.run(**options, extend=True))
    hpcghca.run(extend=True, rate=50)
    assert_same_numbers("hpcghca.nc", hpcghca.run(**options | {"rate": [10, 50]}, output="both.nc"))
    new = xr.load_dataset(hpcghca.run(extend=True, replicas=3)).isel(stimulus=[0])
    xr.testing.assert_equal(new.bin_count.isel(replica=[0]), old.bin_count)
    assert new.finished.all()
    with pytest.raises(hpcghca.InputError, match="length is auto there"):
        hpcghca.run(extend=True, length=100)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 5}, "seed is 4 there and 5 here.*choose another output"),
        ({"steps": 91}, "steps is 90 there"),
        ({"length": 5}, "ends beyond 5"),
        ({"first_replica": 0}, "place of its rasters"),
        ({"output": "text.nc"}, "not an hpcghca result"),
    ],
)
def test_refusals_change_nothing(change, cause):
    hpcghca.run(**FIRST, first_replica=3)
    Path("text.nc").write_text("precious")
    before = snapshot()
    with pytest.raises(hpcghca.InputError, match=cause):
        hpcghca.run(extend=True, **change)
    assert snapshot() == before
