"""Runs whose error bar was once wrong in silence, and the checks that now catch them."""

import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hpcghca
import hpcghca_analysis as analysis
from chains import make_point, measure
from hpcghca.estimates import means, variances
from hpcghca.estimates.cautions import Caution
from hpcghca.estimates.variances import Variance
from hpcghca.model.bins import BINS, BURN_IN_BINS, SEGMENTS, bin_edges
from hpcghca.model.point import Foresight
from programs import csv_rows, simulate

SQUARE = "--dimensions 2 --length"


def run(options):
    done = simulate(f"run {options} --overwrite")
    return xr.load_dataset("hpcghca.nc").squeeze(), done.stderr


def assert_matches_scatter(error, rates):
    """A ratio of two errors with at least this many degrees of freedom each."""
    freedom = len(rates) - 1
    scatter = float(rates.std(ddof=1)) / math.sqrt(len(rates))
    assert 1e-3 < stats.f.cdf((float(error) / scatter) ** 2, freedom, freedom) < 1 - 1e-3


def replica_rates(result):
    return (result.spike_count / result.cells / result.measured_steps).values


@pytest.mark.parametrize(
    "lattice",
    ["64 --states 300 -p 0.75 --stimulus 1e-6", "96 --states 250 -p 0.7 --stimulus 5e-7"],
)
def test_a_wave_that_crosses_every_layer_counts_as_noise(lattice):
    options = f"{SQUARE} {lattice} --steps 20000 --burn-in 5000"
    result, _ = run(f"{options} --replicas 20")
    assert_matches_scatter(result.firing_rate_stderr, replica_rates(result))
    # One run has so few waves that its error is itself uncertain.
    alone = [run(f"{options} --seed {seed}")[0].firing_rate_stderr for seed in range(7)]
    assert_matches_scatter(np.nanmedian(alone) / math.sqrt(20), replica_rates(result))


def test_time_bins_that_hold_whole_cycles_do_not_hide_a_rhythm():
    options = f"{SQUARE} 11 --boundary open --states 85 -p 0.999923 --stimulus 0.0614 --replicas 7"
    strobed, _ = run(f"{options} --start active --steps 5561 --burn-in 1148 --seed 2500110")
    long, _ = run(f"{options} --start active --steps 1e6")
    assert strobed.firing_rate * 5561 == pytest.approx(64, abs=0.01)
    assert abs(strobed.stationary_rate - long.stationary_rate) < 4 * strobed.stationary_rate_stderr


def test_replicas_that_disagree_set_the_error_and_get_a_caution():
    ring = "--length 300 --states 10 -p 1 -q 0.5 --stimulus 1e-4 --steps 1e6"
    result, warnings = run(f"{ring} --replicas 25")
    assert result.error_method == "replicas"
    assert_matches_scatter(result.firing_rate_stderr, replica_rates(result))
    assert "drift at" in warnings
    assert run(ring)[0].cautions & Caution.DRIFT


def test_the_spontaneous_rate_is_that_of_the_survivors():
    options = "10 -p 0.48 --stimulus 0 --start active --steps 500 --burn-in 1000 --replicas 20"
    result, warnings = run(f"{SQUARE} {options}")
    alive = result.bin_count.values[:, -1] > 0
    assert 3 < result.survivors == alive.sum() < 17
    assert result.stationary_rate == pytest.approx(replica_rates(result)[alive].mean())
    assert result.firing_rate == pytest.approx(replica_rates(result).mean())
    assert_matches_scatter(result.stationary_rate_stderr, replica_rates(result)[alive])
    assert "died_out" in warnings


def test_a_start_that_died_in_the_active_phase_is_no_zero():
    options = "256 --states 20 -p 0.7 --start active --steps 20000 --burn-in 40000"
    result, warnings = run(f"{SQUARE} {options} --stimulus 0,1e-6,1e-5")
    dead = result.sel(stimulus=0)
    assert (dead.cautions, dead.survivors, dead.stationary_method) == (512, 0, "unsettled")
    assert math.isnan(dead.stationary_rate)
    assert "raise --length" in warnings
    weakest = result.stationary_rate.sel(stimulus=1e-6).item()
    assert 0.9 < float(csv_rows("range hpcghca.nc")[0]["spontaneous_rate"]) / weakest <= 1
    as_released = result.assign(stationary_rate=result.stationary_rate.fillna(0))
    assert analysis.simulation_range(as_released).spontaneous_rate.item() > 0.9 * weakest


def test_activity_that_dies_late_keeps_its_rate_until_then():
    system = f"{SQUARE} 24 -p 0.42 --stimulus 0 --start active"
    runs = [run(f"{system} --seed {seed}")[0] for seed in range(8)]
    assert not run(f"{system} --steps 1e5 --replicas 8")[0].survivors
    assert sum(0.03 < x.firing_rate < 0.1 for x in runs) >= 4


def test_a_precision_is_not_sought_once_all_activity_has_died():
    options = {"dimensions": 2, "length": 5, "p": 0.45, "stimulus": 0, "start": "active"}
    result = xr.load_dataset(hpcghca.run(**options, precision="1%")).squeeze()
    assert result.cautions == Caution.DIED_OUT
    assert result.measured_steps < 1e5


@pytest.mark.parametrize(
    "options",
    [
        f"{SQUARE} 12,256 -p 0.42 --stimulus 1e-5 --steps 2e4 --burn-in 5000 --replicas 6",
        f"{SQUARE} 16,256 -p 0.401 --stimulus 3e-5 --steps 3e4 --boundary open",
        "--dimensions 3 --length 5,48 -p 0.23 --stimulus 1e-4 --steps 2e4",
        f"{SQUARE} 8,256 -p 1 --stimulus 1e-4 --steps 2e4",
    ],
)
def test_a_lattice_that_is_too_small_says_so(options):
    result, _ = run(options)
    small, large = result.firing_rate.values
    assert small < large / 2
    assert (result.cautions & Caution.FINITE_SIZE > 0).values.tolist() == [True, False]


def test_bins_that_all_hold_the_same_cycles_give_no_error():
    bins = np.full((1, BINS), 512 * 7)
    samples = bins, bin_edges(59_968, 59_968), bins[:, :SEGMENTS], np.arange(SEGMENTS + 1)
    found = means.mean(means.Samples(*samples), Foresight())
    assert found.cautions & Caution.NO_ERROR
    assert math.isnan(found.noise)


@settings(max_examples=400, deadline=None, derandomize=True)
@given(
    dimensions=st.integers(1, 3),
    length=st.sampled_from([3, 5, 66]),
    states=st.sampled_from([3, 4, 50, 10_000]),
    p=st.sampled_from([0, 1e-300, 0.3, 0.45, 0.9, 1 - 1e-16, 1]),
    stimulus=st.sampled_from([0, 5e-324, 1e-200, 1e-3, 0.3, 1 - 1e-16, 1]),
    flags=st.tuples(st.booleans(), st.booleans()),
    burn_in=st.sampled_from([0, 1, 70]),
    steps=st.sampled_from([1, 2, 5, 7, 65, 200]),
    replicas=st.sampled_from([1, 2, 6]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_at_the_limits_a_rate_has_an_error_or_a_caution(
    dimensions, length, states, p, stimulus, flags, burn_in, steps, replicas
):
    shape = {
        "dimensions": dimensions,
        "periodic": flags[0],
        "start": "active" if flags[1] else "rest",
    }
    point = make_point(length, states, p, stimulus, **shape)
    found = measure(point, burn_in, steps, replicas=replicas)
    if found.stationary_method == "exact":
        assert (found.stationary_rate, found.stationary_rate_stderr) == (stimulus / states, 0)
    elif found.cautions & Caution.NO_ERROR or not found.survivors:
        assert math.isnan(found.stationary_rate_stderr)
    else:  # only a bias may exceed the rate, and then a caution names it
        most = math.inf if found.cautions & (Caution.DRIFT | Caution.SPIRALS) else 1
        assert 1e-12 < found.stationary_rate_stderr / found.stationary_rate < most


@pytest.mark.parametrize("safest", range(3))
def test_any_source_that_exceeds_the_others_sets_the_variance(safest):
    names = "replicas", "space", "time"
    sources = [Variance(20.0 if at == safest else 1.0, 30, name) for at, name in enumerate(names)]
    for has_scales in (False, True):
        assert variances.agreed(sources, has_scales) == sources[safest]
    alike = [Variance(value, 8, name) for value, name in zip((1, 1.5, 2), names, strict=True)]
    assert variances.agreed(alike, False)[:2] == (1.5, 24)


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.7])
@pytest.mark.parametrize("has_more", [True, False], ids=["all samples", "measured bins alone"])
def test_any_observable_gets_an_error_without_a_geometry(memory, has_more):
    """Each bin keeps this share of the last one's deviation, alike in all segments."""
    numbers, scores = np.random.default_rng(1), []
    for _ in range(400):
        left = numbers.normal(0, 100, BINS)
        for at in range(1, BINS):
            left[at] += memory * left[at - 1]
        bins = np.round(10_000 + left)[None]
        segments = bins[:, BURN_IN_BINS:].sum() / SEGMENTS + numbers.normal(0, 1, (1, SEGMENTS))
        bins[:, :BURN_IN_BINS] *= 10
        samples = bins, bin_edges(64_000, 6400), segments, np.arange(SEGMENTS + 1)
        if not has_more:
            samples = bins[:, BURN_IN_BINS:], samples[1]
        found = means.mean(means.Samples(*samples), Foresight())
        if not found.cautions:
            scores.append((found.value - 100) / found.noise)
    assert len(scores) > 200  # the others have too few independent bins, and say so
    spread = 3.3 / math.sqrt(len(scores))  # of an rms, for tails like Student's with ν = 7
    assert 0.85 * (1 - spread) < math.sqrt(np.mean(np.square(scores))) < 1.1 * (1 + spread)


def test_one_replica_gives_each_node_and_cluster_size_an_error():
    system = {"network": "random:60:6", "p": 0.15, "stimulus": 0.01, "clusters": True}
    runs = (hpcghca.run(**system, steps=2e4, seed=x, overwrite=True) for x in range(60))
    results = xr.concat([xr.load_dataset(x).squeeze() for x in runs], "seed", data_vars="all")
    results = results.isel(cluster_size=slice(3))
    for name in ("node_rate", "cluster_count"):
        ratio = (results[f"{name}_stderr"] ** 2).mean() / results[name].var("seed", ddof=1).mean()
        assert abs(math.log(ratio) / 2) < math.log(1.15) + 3 / math.sqrt(2 * 59), name
