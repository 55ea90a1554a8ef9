"""Scripts, threads and notebooks; and files that other tools have touched."""

import base64
import datetime
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from jupyter_client.manager import KernelManager

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.engines.cache import cache_file
from programs import DATA, TIME_OUT, assert_same_numbers, execute

SWEEP = {"length": 300, "p": [0, 0.5, 1], "rate": [10, 100, 300], "steps": 60, "replicas": 3}
THREADS = """
from concurrent.futures import ThreadPoolExecutor
import hpcghca, hpcghca_analysis as analysis

def counts(task):
    path = hpcghca.run(length=3000, stimulus=0.1, steps=99, seed=task % 4, output=f"{task}.nc")
    return [analysis.open_result(path).spike_count.values.tolist() for _ in range(4)]

with ThreadPoolExecutor(4) as pool:
    found = list(pool.map(counts, range(8)))
assert found == 2 * [counts(task) for task in range(8, 12)]
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return hpcghca.run(**SWEEP, output=tmp_path_factory.mktemp("whole") / "run.nc")


def test_threads():
    assert execute([sys.executable, "-c", THREADS]).stdout.count("wrote") == 12


def test_a_fresh_kernel_shows_the_picture(whole, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager, shown = KernelManager(transport="ipc", connection_file="kernel.json"), []
    manager.start_kernel()
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(TIME_OUT)
        cell = f"import hpcghca_analysis; hpcghca_analysis.plot({str(whole)!r})"
        client.execute_interactive(cell, timeout=TIME_OUT, output_hook=shown.append)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    (output,) = [message["content"]["data"] for message in shown if "data" in message["content"]]
    assert base64.b64decode(output["image/png"]).startswith(b"\x89PNG")


def test_options_take_xarray_and_pandas_values(whole):
    result = analysis.open_result(whole)
    again = hpcghca.run(
        length=result.length,
        states=result.states[0],
        p=pd.Series([0, 0.5, 1]),
        rate=[result.r[0], *result.r[1:].to_index()],
        steps=result.measured_steps.max(),
        replicas=result.replica.count(),
        max_time=datetime.timedelta(hours=1),
    )
    assert_same_numbers(again, whole)
    alone = hpcghca.run(length=9, p=np.float32([0.1]), stimulus=result.stimulus, overwrite=True)
    assert analysis.open_result(alone).p == 0.1
    assert (analysis.open_result(alone).stimulus == result.stimulus).all()
    solved = analysis.theory(result.states, result.p[2], rate=result.r, length=result.length)
    assert solved.ring_law.notnull().any()
    figure = analysis.plot(result, p=result.p[:2], cluster=np.array([2, 3]), rate=result.r[0])
    assert len(figure.axes[0].containers) == 2


@pytest.mark.parametrize("name", ["plain", "latin-\udce9 [1]*\\"])
def test_every_path_may_start_at_home_and_have_any_name(name, tmp_path, monkeypatch):
    home = tmp_path / name
    home.mkdir()
    monkeypatch.setenv("HPCGHCA_CACHE_DIR", str(cache_file("packed").parent))  # or it moves too
    monkeypatch.setenv("HOME", str(home))
    (home / f"{name}.toml").write_text("length = 100\nsteps = 9\nstimulus = [0.1, 0.2]\n")
    shutil.copy(DATA / "tables" / "mean_sd_n.csv", home / f"{name}.csv")
    stem = f"~/{name}"
    hpcghca.run(f"{stem}.toml", output=f"{stem}.nc", quiet=True)
    hpcghca.run(output=f"{stem}.nc", extend=True, p=0.1, quiet=True)
    analysis.merge([f"{stem}.nc"], f"{stem}-merged.nc")
    analysis.plot(f"{stem}-merged.nc", f"{stem}.svg")
    analysis.fit(f"{stem}.csv", states=3, image=f"{stem}.pdf")
    endings = {path.name.removeprefix(name) for path in home.iterdir()}
    assert endings == {".toml", ".csv", ".nc", "-merged.nc", ".svg", ".pdf"}
    assert list(tmp_path.iterdir()) == [home]


@pytest.mark.parametrize(
    "cut",
    [
        lambda x: x.isel(p=[2], stimulus=[0, 2], replica=[1]),
        lambda x: x.sel(p=0.5),
        lambda x: x.isel(p=[2, 0, 1]).transpose("stimulus", "replica", "p", ...),
    ],
)
@pytest.mark.filterwarnings("ignore:.*repeated in the files")
def test_a_subset_is_a_result_of_its_own_points(whole, cut):
    cut(xr.load_dataset(whole)).to_netcdf("cut.nc")
    is_whole = xr.load_dataset("cut.nc").replica.size == xr.load_dataset(whole).replica.size
    readable = "cut.nc" if is_whole else analysis.merge(["cut.nc"], "recomputed.nc")
    assert analysis.compare(readable).pair.notnull().all()
    assert_same_numbers(analysis.merge(["cut.nc", whole], "merged.nc"), whole)
    hpcghca.run(**SWEEP, first_replica=0, output="cut.nc", extend=True)
    assert_same_numbers(analysis.merge(["cut.nc"], "in order.nc"), whole)


def test_a_subset_of_variables_serves_what_it_can(whole):
    result = xr.load_dataset(whole)
    rates = result[["stationary_rate", "stationary_rate_stderr"]].isel(stimulus=[1, 2])
    rates.drop_vars(["q", "r"]).to_netcdf("rates.nc")  # as ncks -v does
    xr.testing.assert_equal(analysis.open_result("rates.nc"), rates)
    assert len(analysis.plot("rates.nc").axes[0].containers) == 3
    with pytest.raises(analysis.InputError, match="subset of a result lacks firing_rate"):
        analysis.compare("rates.nc")
    result.isel(time_bin=slice(5)).to_netcdf("bins.nc")
    with pytest.raises(analysis.InputError, match="lacks a part of the dimension time_bin"):
        analysis.merge(["bins.nc"], "a.nc")
    assert not Path("a.nc").exists()
