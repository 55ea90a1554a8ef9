"""A network for each replica, and the errors over networks."""

import math

import numpy as np
import pytest
import scipy
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca import InputError
from hpcghca.estimates.cautions import Caution
from programs import analyse, assert_same_numbers, simulate

WORLD = {"network": "small-world:200:6:0.6", "weights": "exponential", "quiet": True}
RATES = WORLD | {"p": 0.15, "stimulus": [0.003, 0.05], "steps": 2000, "clusters": True}
TRIALS = WORLD | {"p": [0.05, 0.12], "trials": 1000, "max_steps": 128}
SEEDS, FALSE_ALARM = 40, 1e-3


def load(command, **options):
    return xr.load_dataset(command(**options, overwrite=True))


def assert_errors_are_the_scatter(values, errors):
    """Their ratio is 0.8 to 1.25, as far as so few seeds can tell."""
    chances = scipy.stats.chi2.ppf([1 - FALSE_ALARM, FALSE_ALARM], len(values) - 1)
    low, high = np.sqrt((len(values) - 1) / chances) * [0.8, 1.25]
    ratios = np.sqrt(np.square(errors).mean(axis=0) / np.var(values, axis=0, ddof=1))
    assert ((low < ratios) & (ratios < high)).all(), ratios


def test_replica_k_runs_on_the_network_of_the_seed_plus_k():
    whole = load(
        hpcghca.run, **RATES, keep=[0.8, 1], realisations=3, first_replica=2, network_seed=5
    )
    variances = []
    for k in whole.replica.values:
        alone = load(hpcghca.run, **RATES, keep=0.8, first_replica=k, network_seed=5 + k)
        own = whole.sel(keep=0.8, replica=[k], drop=True)
        xr.testing.assert_equal(
            own[["bin_count", "node_count"]], alone[["bin_count", "node_count"]]
        )
        variances.append(alone.activity_std**2)
    np.testing.assert_allclose(whole.activity_std.sel(keep=0.8) ** 2, np.mean(variances, axis=0))
    assert whole.stationary_rate_stderr.isnull().all()
    assert (whole.cautions & Caution.NO_ERROR).all()


def test_avalanches_have_their_own_trials_on_each_network():
    whole = load(hpcghca.avalanches, **TRIALS, realisations=3)
    for k in range(3):
        alone = load(hpcghca.avalanches, **TRIALS, first_trial=1000 * k, network_seed=1 + k)
        xr.testing.assert_equal(whole["size"].sel(trial=alone.trial), alone["size"])
        own = whole.sel(realisation_group=k, drop=True)
        np.testing.assert_array_equal(own.realisation_size_sum, alone.size_sum)
        np.testing.assert_array_equal(
            own.realisation_spike_count, alone.group_spike_count.sum("group")
        )
    with pytest.raises(InputError, match="a multiple of --trials"):
        hpcghca.avalanches(**TRIALS, realisations=3, first_trial=1)


@pytest.mark.parametrize(
    ("command", "sizes", "later"),
    [
        (hpcghca.run, RATES, {"first_replica": 2}),
        (hpcghca.avalanches, TRIALS, {"first_trial": 2000}),
    ],
)
def test_they_extend_and_merge(command, sizes, later):
    whole = command(**sizes, keep=[0.5, 1], realisations=5, output="whole.nc")
    first = command(**sizes, keep=[0.5, 1], realisations=2, output="a.nc")
    rest = command(**sizes, keep=[0.5, 1], realisations=3, **later, output="b.nc")
    assert_same_numbers(analysis.merge([rest, first], "merged.nc"), whole)
    command(**sizes, keep=0.5, realisations=2)
    with pytest.raises(
        InputError, match=r"no file has small-world:200:6:0\.6 at keep 1, realisation 0"
    ):
        analysis.merge(["hpcghca.nc", rest], "gaps.nc")
    assert_same_numbers(command(extend=True, realisations=5, keep=1), whole)
    for other, cause in (
        ({}, "--realisations is given"),
        ({"realisations": 3, "network_seed": 9}, "network-seed"),
    ):
        with pytest.raises(InputError, match=cause):
            analysis.merge(
                [first, command(**sizes | later | other, output="c.nc", overwrite=True)], "d.nc"
            )


def test_the_errors_of_rates_and_ranges_are_their_scatter_over_networks():
    sweep = RATES | {"stimulus": "log:1e-3:1:16", "p": 0.1, "steps": 1000, "realisations": 8}
    each = [load(hpcghca.run, **sweep, seed=x, network_seed=100 * x) for x in range(SEEDS)]
    for name in ("stationary_rate", "activity_std", "activity_autocorrelation", "second_cluster"):
        found = [[x[name + end].values.ravel()[[2, 8]] for x in each] for end in ("", "_stderr")]
        assert_errors_are_the_scatter(*found)
    ranges = list(map(analysis.simulation_range, each))
    found = [[x["delta_lambda_db" + end].item() for x in ranges] for end in ("", "_stderr")]
    assert_errors_are_the_scatter(*found)
    shared = load(hpcghca.run, **sweep | {"realisations": None, "replicas": 8, "steps": 3e4})
    assert 3 * shared.stationary_rate_stderr[..., 8] < each[0].stationary_rate_stderr[..., 8]


def test_the_errors_of_mean_sizes_are_their_scatter_over_networks():
    sweep = TRIALS | {"realisations": 8, "trials": 3000}
    each = [load(hpcghca.avalanches, **sweep, seed=x, network_seed=100 * x) for x in range(SEEDS)]
    assert_errors_are_the_scatter(
        *([x[y].values for x in each] for y in ("mean_size", "mean_size_stderr"))
    )


def test_the_diluted_ring_amplifies_weak_stimuli_by_its_law():
    keep, stimulus = np.array([0, 0.5, 0.8]), 1e-6
    ring = {"network": "ring:2000", "p": 1, "stimulus": stimulus, "steps": 1e7, "realisations": 30}
    found = load(hpcghca.run, **ring, keep=keep).squeeze()
    errors = found.stationary_rate_stderr / stimulus
    assert (abs(found.stationary_rate / stimulus - (1 + keep) / (1 - keep)) < 4 * errors).all()
    assert (errors < 0.02 * (1 + keep) / (1 - keep)).all()


def test_a_precision_sizes_the_steps_and_names_more_networks_for_the_rest():
    said = simulate(
        "run --network random:100:4 --weights exponential -p 0.2 --stimulus 0.01 "
        "--precision 0.3% --realisations 6"
    ).stderr
    assert "imprecise" in said
    assert "add --realisations with --extend" in said
    assert xr.load_dataset("hpcghca.nc").measured_steps < 1e6


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ("--network random:50:4 --replicas 3", 1),
        ("--network ring:50 --weights uniform", 1),
        ("--network ring:50 --keep 0.5,0.9 --replicas 2", 1),
        ("--network ring:50 --replicas 3", 0),
        ("--network random:50:4 --realizations 5", 0),
    ],
)
def test_a_run_says_once_that_its_errors_are_those_of_one_drawn_network(options, times):
    said = simulate(f"run {options} -p 0.1,0.2 --stimulus 0.1").stderr
    assert said.count("this one drawn network alone") == times


def test_a_list_in_keep_is_the_series_of_its_files():
    sweep = {"network": "ring:300", "p": 1, "stimulus": "log:1e-4:1:9", "quiet": True}
    files = [hpcghca.run(**sweep, keep=x, output=f"{x}.nc") for x in (0, 0.9, 1)]
    assert_same_numbers(analysis.merge(files, "merged.nc"), hpcghca.run(**sweep, keep="0,0.9,1"))
    assert analyse("range hpcghca.nc").stdout == analyse("range 1.nc 0.nc 0.9.nc").stdout
    (drawn,) = analysis.plot("hpcghca.nc", kind="range", against="keep").axes[0].containers
    ranges = analysis.simulation_range(files).delta_lambda_db.values.ravel()
    np.testing.assert_array_equal(drawn[0].get_ydata(), ranges)
    assert not any(map(math.isnan, ranges))
