"""Beside a jump of the threshold rule, a number is right or has a caution."""

import math

import numpy as np
import pytest
import xarray as xr

import hpcghca
from calibration.running import modules
from hpcghca.estimates.cautions import Caution
from programs import reference, simulate

STEEP = {"weights": "exponential", "recovery": 0.3, "stimulus": 1e-3}
RIGHT = {(x["network"], x["threshold"], x["start"]): x for x in reference("steep_transitions")}


def run(**options):
    return xr.load_dataset(hpcghca.run(**options, overwrite=True, quiet=True)).squeeze()


def assert_right(point, network, threshold, start="rest"):
    right = RIGHT[network, threshold, start]
    for ours, name in (("stationary_rate", "firing_rate"), ("activity_std", "activity_std")):
        error = math.hypot(point[f"{ours}_stderr"], right[f"{name}_stderr"])
        assert abs(point[ours] - right[name]) < 4 * error, name


def test_a_branch_that_the_active_start_misses():
    network, starts = "small-world:5000:40:0.6", ["rest", "active", "saturated"]
    result = run(network=network, threshold=[4.5, 4.8], start=starts, steps=1e4, **STEEP)
    assert (result.cautions == Caution.BISTABLE).all()
    for threshold in (4.5, 4.8):
        for start, branch in zip(starts, ("rest", "rest", "saturated"), strict=True):
            assert_right(result.sel(threshold=threshold, start=start), network, threshold, branch)


@pytest.mark.parametrize(
    ("network", "threshold", "steps"),
    [
        *(("small-world:1000:30:0.6", threshold, 1e4) for threshold in (3.8, 3.9, 4.4)),
        *(("random:300:30", threshold, x) for threshold in (4.1, 4.2) for x in (1000, 1e4)),
        ("random:300:30", 4.2, 1e5),
    ],
)
def test_rare_ignitions_and_bursts(network, threshold, steps):
    options = STEEP | {"network": network, "threshold": threshold, "steps": steps}
    runs = [run(**options, seed=seed) for seed in range(40)]
    assert all(x.cautions or x.stationary_rate_stderr > 0 for x in runs)
    for point in (x for x in runs if not x.cautions):
        assert_right(point, network, threshold)


@pytest.mark.parametrize(
    ("network", "threshold"), [("small-world:1000:30:0.6", 4.4), ("random:300:30", 4.2)]
)
def test_a_default_run_outlasts_them(network, threshold):
    for seed in range(5):
        point = run(**STEEP, network=network, threshold=threshold, seed=seed)
        assert not point.cautions
        assert_right(point, network, threshold)


@pytest.mark.parametrize("seed", [1, 14, 25])
def test_a_precision_runs_on_until_the_state_has_switched_often(seed):
    network = "small-world:1000:30:0.6"
    point = run(network=network, threshold=3.8, precision="20%", seed=seed, **STEEP)
    assert not point.cautions
    assert_right(point, network, 3.8)


def test_a_precision_keeps_the_caution_where_no_switch_comes():
    point = run(network="small-world:2000:40:0.6", threshold=4.6, precision="5%", **STEEP)
    assert point.cautions & Caution.BISTABLE
    assert point.measured_steps > 10**4


def test_nine_points_in_ten_of_the_guides_sweep_have_no_caution():
    sweep = {"network": "small-world:5000:10:0.6", "threshold": "lin:1:3:21", "steps": 1e4}
    assert (run(**sweep, **STEEP, clusters=True).cautions == 0).mean() >= 0.9


def test_more_replicas_give_more_points_an_error():
    sweep = {"network": modules(280, 14, 4, 0.2, 1), "p": "lin:0.03:0.15:7", "recovery": 0.5}
    one, three = (
        run(**sweep, stimulus="log:1e-5:1e-2:7", steps=3000, replicas=count).cautions
        & Caution.NO_ERROR
        > 0
        for count in (1, 3)
    )
    assert 0 < three.sum() < one.sum()


def test_a_missing_error_shows_in_the_table_and_in_the_cautions():
    said = simulate("run --network random:300:8 -p 0.1 --stimulus 1 --start active --clusters")
    heading, row = (line.split() for line in said.stdout.splitlines()[:2])
    for column in ("largest_stderr", "second_stderr"):
        assert row[heading.index(column)] == "nan"
    assert row[-1] == "doubtful_errors"
    for seed in range(10):
        sweep = {"network": "random:300:30", "threshold": "lin:3.6:4.6:6", "clusters": True}
        result = run(**sweep, **STEEP, seed=seed, steps=3000)
        errors = result[[x for x in result if x.endswith("_stderr") and result[x].ndim == 1]]
        assert (result.cautions[errors.to_array().isnull().any("variable")] > 0).all()


def test_the_rates_of_nodes_from_five_replicas():
    nodes = 40_000
    result = run(network=f"random:{nodes}:0", p=0, stimulus=0.1, replicas=5, steps=2000)
    scores = (result.node_rate - 0.1 / 1.2) / result.node_rate_stderr
    assert (abs(scores) > 4).sum() < 0.002 * nodes + 4 * math.sqrt(0.002 * nodes)
    assert 0.85 < np.sqrt(np.mean(scores**2)) < 1.1
