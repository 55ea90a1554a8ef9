"""The starts of a network, alone and several in one run."""

import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.engines.network import engine
from hpcghca.model.rules import first_node_states
from hpcghca.running import worker
from networks import made, network_point
from programs import analyse, assert_same_numbers, csv_rows, simulate, snapshot

pytestmark = pytest.mark.quick
LOOP = {"network": "regular:600:20", "threshold": [0.5, 1.5, 9], "recovery": 0.5, "quiet": True}
LOOP |= {"stimulus": 1e-4, "raster_steps": "0:3"}
STARTS = ["0.1:0.45", "rest", "saturated"]


def assert_is_part(alone, whole, start):
    unneeded = ["survivors"] * (start == "rest")
    xr.testing.assert_equal(whole.sel(start=start, drop=True).drop_vars(unneeded), alone)


@pytest.mark.parametrize(
    ("start", "shares"),
    [
        ("saturated", np.array([1, 1, 1, 1, 4]) / 8),
        ("0.1:0.6", [0.3, 0.1, 0.1, 0.1, 0.4]),
        ("0:0", [1, 0, 0, 0, 0]),
    ],
)
def test_the_shares_of_the_states(start, shares):
    point = network_point(made("ring:1e5"), 5, 0.1, recovery=0.25, start=start)
    counts = np.bincount(first_node_states(point, point.stream(1, 0)), minlength=5)
    assert (abs(counts - 1e5 * np.array(shares)) <= 4 * np.sqrt(1e5 * np.array(shares))).all()


def test_each_gives_what_it_gives_alone_and_they_merge_and_extend():
    whole = xr.load_dataset(hpcghca.run(**LOOP, start="saturated,rest,0.1:0.45", output="whole.nc"))
    assert whole.start.values.tolist() == STARTS
    for at, start in enumerate(STARTS):
        alone = xr.load_dataset(hpcghca.run(**LOOP, start=start, output=f"{at}.nc"))
        assert "start" not in alone.dims
        assert_is_part(alone, whole, start)
    assert_same_numbers(analysis.merge(["2.nc", "0.nc", "1.nc"], "merged.nc"), "whole.nc")
    whole.sel(start="saturated").to_netcdf("cut.nc")
    assert_same_numbers(analysis.merge(["cut.nc"], "part.nc"), "2.nc")
    assert_same_numbers(hpcghca.run(output="1.nc", extend=True, start=STARTS), "whole.nc")


@pytest.mark.parametrize("rule", [{"p": [0.05, 0.3]}, {"threshold": [0.5, 2.5]}])
def test_rest_and_the_active_start_keep_their_results_beside_each_other(rule):
    options = {"network": "random:300:8", "stimulus": [0, 0.01], "steps": 200, "quiet": True} | rule
    whole = xr.load_dataset(hpcghca.run(**options, start="rest,active", output="whole.nc"))
    for start in ("rest", "active"):
        alone = xr.load_dataset(hpcghca.run(**options, start=start, output=f"{start}.nc"))
        assert_is_part(alone, whole, start)
    assert_same_numbers(analysis.merge(["rest.nc", "active.nc"], "merged.nc"), "whole.nc")


def test_they_resume(monkeypatch):
    options = LOOP | {"start": STARTS, "threshold": 1.5, "steps": 30, "burn_in": 30}
    hpcghca.run(**options, output="unbroken.nc")
    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "_stride", lambda *_: 6000)
        patch.setattr(engine, "MOST_EDGE_VISITS", 100_000)  # so that some stops fall within probes
        for _ in range(9):
            with pytest.raises(hpcghca.Stopped):
                hpcghca.run(**options, resume=True, max_time="0.000001s")
    assert_same_numbers(hpcghca.run(resume=True), "unbroken.nc")


def test_one_run_draws_a_hysteresis_loop():
    hpcghca.run(**LOOP, start="rest,saturated", steps=3000)
    axes = analysis.plot("hpcghca.nc", kind="transition").axes[0]
    assert [x.get_label() for x in axes.containers] == ["start rest", "start saturated"]
    is_high = [(x[0].get_ydata() > 0.1).tolist() for x in axes.containers]
    assert is_high == [[True, False, False], [True, True, False]]
    rows = [x for x in csv_rows("compare hpcghca.nc") if x["threshold"] == "1.5"]
    assert [float(x["mean_field"]) > 0.1 for x in rows] == [False, True]
    for kind in ("response", "activity", "raster"):
        analyse(f"plot hpcghca.nc --kind {kind} --start saturated -o {kind}.png")
    assert "start" in analysis.spikes("hpcghca.nc", threshold=1.5)
    assert "has no active" in analyse("plot hpcghca.nc --start active -o a.png", status=2).stderr


def test_spikes_circle_for_ever_only_if_some_nodes_start_refractory():
    options = {"network": "random:500:6", "threshold": 0.5, "stimulus": 0, "replicas": 20}
    result = xr.load_dataset(hpcghca.run(**options, start="active,saturated,0.1:0.45", steps=300))
    assert result.survivors.squeeze().values.tolist() == [20, 0, 20]
    assert result.stationary_method.sel(start="active") == "exact"
    assert (result.stationary_rate.sel(start="saturated") > 0.3).all()


def test_a_repeated_flag_joins_its_values():
    simulate("run --network ring:9 -p 1 --stimulus 0.1 --start active --start saturated")
    assert xr.load_dataset("hpcghca.nc").start.values.tolist() == ["active", "saturated"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--start saturated", "--network"),
        ("--dimensions 2 --start 0.1:0.2", "--network"),
        ("--network ring:9 --start 0.6:0.6", "more than 1"),
        ("--network ring:9 --start=-0.1:0.6", "-0.1"),
        ("--network ring:9 --start 0.1:0.2:0.3", "as in 0.1:0.45"),
        ("--network ring:9 --start saturate", "saturated"),
        ("--network ring:9 --start rest,,active", "--start"),
    ],
)
def test_bad_starts_are_refused(options, cause):
    assert cause in simulate(f"run {options}", status=2).stderr
    assert not snapshot()
