"""What a result file holds, and the names that it may have."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from chains import make_point
from hpcghca.model import rules
from hpcghca.model.stream import Stream
from hpcghca.storage import writing
from programs import assert_same_numbers

pytestmark = pytest.mark.quick


def test_the_file_has_the_promised_layout(monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "42")
    options = {"length": [200, 3000], "states": [3, 5], "p": [0, 0.6], "rate": [0, 10, 100]}
    result = xr.load_dataset(hpcghca.run(**options, steps=50, replicas=6, seed=2**63 - 1))
    assert result.spike_count.dims == ("length", "states", "p", "stimulus", "replica")
    assert result.spike_count.dtype == np.int64
    assert list(result)[:2] == ["firing_rate", "firing_rate_stderr"]
    assert result.firing_rate.dims == result.firing_rate_stderr.dims == result.spike_count.dims[:4]
    assert set(result.dims) | {"q", "r"} == set(result.coords)
    assert (result.q.values.tolist(), result.r.values.tolist()) == ([0, 0.84], [0, 10, 100])
    assert all({"units", "long_name"} <= set(one.attrs) for one in result.variables.values())
    assert (result.seed, result.slurm_job_id, result.rank_count) == (2**63 - 1, "42", 1)
    assert (result.format_version, result.stream_version, result.attrs["dimensions"]) == (14, 5, 1)
    assert (result.cells == result.length).all()
    assert (result.measured_steps == 50).all()
    mean = result.spike_count.mean("replica") / result.length / 50
    np.testing.assert_allclose(result.firing_rate, mean, rtol=1e-14)
    measured = result.bin_start >= result.burn_in
    assert (result.bin_count.where(measured, 0).sum("time_bin") == result.spike_count).all()
    assert (result.segment_count.sum("segment") == result.spike_count).all()
    by_bins = (result.activity * result.bin_steps).where(measured).sum("time_bin") / 50
    np.testing.assert_allclose(by_bins, mean, rtol=1e-13)


def test_counts_and_raster_follow_the_plain_rule():
    options = {"length": 150, "states": 6, "p": 0.8, "q": 0.3, "stimulus": 0.02, "boundary": "open"}
    window = {"raster_cells": "60:131", "raster_steps": "4:30"}
    path = hpcghca.run(
        **options, **window, burn_in=10, steps=40, seed=7, first_replica=3, replicas=2
    )
    result, point = xr.load_dataset(path).squeeze(), make_point(150, 6, 0.8, 0.02, False, 0.3)
    states = [rules.history(point, Stream(7, point, replica), 50)[10:] for replica in (3, 4)]
    assert result.spike_count.values.tolist() == [(one == 1).sum() for one in states]
    np.testing.assert_array_equal(result.raster, states[0][4:30, 60:131])


def test_a_point_does_not_depend_on_the_rest_of_the_sweep():
    wide = {"length": [50, 5000], "states": [3, 4], "p": "lin:0:1:6", "stimulus": "log:1e-4:1:5"}
    own = {"length": [5000], "states": [4], "p": [0.6], "stimulus": [0.001]}
    sweep = xr.load_dataset(hpcghca.run(**wide, steps=200, replicas=3, output="wide.nc"))
    alone = xr.load_dataset(hpcghca.run(**own, q=0.84, steps=200, replicas=2))
    xr.testing.assert_equal(alone.spike_count, sweep.spike_count.sel(own | {"replica": [0, 1]}))


@pytest.mark.parametrize("name", ["a b.nc", "é $(x) [1].nc", "http:x.nc", "no-ending"])
def test_output_names_stay_text(name):
    hpcghca.run(length=10, steps=3, output=name)
    hpcghca.run(length=10, steps=3, output=name, resume=True)
    assert [path.name for path in Path().iterdir()] == [name]


@pytest.mark.parametrize("folder", ["back\\slash", "a#b?c", "latin-\udce9"])
def test_folder_names_stay_text(folder):
    Path(folder).mkdir()
    path = hpcghca.run(length=10, steps=3, output=f"{folder}/{folder}.nc", quiet=True)
    assert analysis.open_result(path).complete == 1


def test_chunks_of_any_size_give_the_same_file(monkeypatch):
    options = {"length": [9, 70], "p": [0, 0.5, 1], "stimulus": "lin:0:1:5", "replicas": 2}
    whole = hpcghca.run(**options, steps=70)
    for rows in (1, 4, 11, 40):
        monkeypatch.setattr(writing, "CHUNK_ROWS", rows)
        assert_same_numbers(analysis.merge([whole], f"{rows}.nc"), whole)
