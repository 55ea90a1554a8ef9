"""The peaks of a transition, series in --keep, and pictures along any axis."""

import json
import math

import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca import InputError
from hpcghca_analysis.networks.peaks import NoisyCurve, NoPeak, peak_of
from programs import analyse, csv_rows

X = np.arange(25.0)
RULE = {
    "weights": "exponential",
    "recovery": 0.3,
    "stimulus": 5e-3,
    "clusters": True,
    "quiet": True,
}
DENSE = RULE | {"normalise": True, "threshold": "lin:0.08:0.2:13", "steps": 1e4}


def noisy(y, error, seed):
    return NoisyCurve(
        X, y + error * np.random.default_rng(seed).normal(size=len(X)), error * np.eye(len(X))
    )


@pytest.mark.parametrize(("width", "error"), [(1.5, 1e-4), (3, 0.005), (3, 0.03), (6, 0.01)])
def test_the_error_of_a_peak_covers_the_noise_and_the_grid(width, error):
    places = 11 + np.arange(60) / 60
    arches = (1 / (1 + ((X - place) / width) ** 2) for place in places)
    found, errors = np.transpose([peak_of(noisy(y, error, seed)) for seed, y in enumerate(arches)])
    assert (abs(found - places) < 4 * errors).all()
    assert np.median(errors) < 0.25  # of the grid's step


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (X / 25, "edge, near 24; add higher"),
        (np.exp(-X / 9), "edge, near 0; add lower"),
        (np.minimum(1, X / 9), "plateau up to the sweep's edge: from 9 to 24"),
        (np.minimum(1, np.minimum(X, 24 - X) / 6), "plateau: from 6 to 18"),
        (np.cos((X - 6) * np.pi / 6), "two maxima"),
    ],
)
def test_other_shapes_give_no_peak(y, cause):
    with pytest.raises(NoPeak, match=cause):
        peak_of(noisy(y, 0.002, 1))


def test_the_errors_of_peaks_are_their_scatter_over_seeds():
    runs = (
        hpcghca.run(network="random:100:20", **DENSE, seed=x, overwrite=True)
        for x in range(101, 141)
    )
    found = xr.concat(list(map(analysis.transition, runs)), "seed").sel(indicator="activity_std")
    assert found.peak.notnull().all()
    ratio = math.sqrt((found.peak_stderr**2).mean() / found.peak.var(ddof=1))
    assert abs(math.log(ratio)) < math.log(1.25) + 3 / math.sqrt(2 * 39)  # and its own noise


def test_a_jump_and_a_complete_network_give_no_peak():
    hpcghca.run(network="random:1000:60", **RULE | {"stimulus": 1e-3}, threshold="lin:2:9:8")
    notes = {
        x["indicator"]: x["note"] for x in csv_rows("transition hpcghca.nc") if x["peak"] == "nan"
    }
    assert "jump" in notes["activity_std"]
    full = analysis.transition(hpcghca.run(network="random:40:39", **DENSE, output="full.nc"))
    assert "--density" in full.note.sel(indicator="second_cluster").item()
    hpcghca.run(length=100, stimulus=0.1, output="chain.nc")
    assert "is for networks" in analyse("transition chain.nc", status=2).stderr


def test_a_cohort_gets_each_members_peaks_and_their_mean_and_scatter():
    names = [f"random:100:{degree}" for degree in range(16, 25)]
    found = analysis.transition(hpcghca.run(cohort=names, **DENSE))
    alone = analysis.transition(hpcghca.run(network=names[3], **DENSE, output="alone.nc"))
    np.testing.assert_array_equal(found.peak.sel(network=names[3]), alone.peak)
    own = found.sel(indicator="activity_std")
    assert own.cohort_peaks == 9
    np.testing.assert_allclose(
        [own.cohort_mean, own.cohort_scatter], [own.peak.mean(), own.peak.std(ddof=1)]
    )
    assert len(csv_rows("transition hpcghca.nc")) == 27
    assert "cohort_scatter" in analyse("transition hpcghca.nc").stdout
    rates = xr.load_dataset("hpcghca.nc").stationary_rate.squeeze()
    lines = analysis.plot("hpcghca.nc", "all.png", kind="transition").axes[0].lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines[:9]], rates)
    assert (
        len(analysis.plot("hpcghca.nc", kind="transition", network=names[:2]).axes[0].containers)
        == 2
    )


def test_a_series_of_sizes_has_no_mean_peak():
    path = hpcghca.run(cohort=[f"random:{nodes}:20" for nodes in range(90, 170, 10)], **DENSE)
    assert analysis.transition(path).peak.notnull().any()
    assert "cohort_mean" not in analyse(f"transition {path}").stdout
    assert analyse(f"plot {path} --kind transition -o a.png").stderr == ""


@pytest.mark.parametrize("is_older", [False, True])
def test_a_series_in_keep_is_told_by_the_networks_and_not_by_their_names(is_older):
    def run(name, seed, keep):
        np.save(name, np.random.default_rng(seed).random((30, 30)) < 0.1)
        sweep = {"edges": "undirected", "p": 0.2, "stimulus": "log:1e-3:1:7", "overwrite": True}
        result = xr.load_dataset(hpcghca.run(network=name, keep=keep, **sweep))
        settings = json.loads(result.settings)
        settings["network"]["origin"] *= not is_older
        return result.assign_attrs(settings=json.dumps(settings))

    whole, renamed, other = run("a.npy", 1, 1), run("b.npy", 1, 0.5), run("a.npy", 2, 0.5)
    assert analysis.simulation_range([whole, renamed]).keep.values.tolist() == [0.5, 1]
    with pytest.raises(InputError, match="differ in their network, and not only in --keep"):
        analysis.simulation_range([whole, other])


def test_a_chains_range_is_drawn_against_any_axis():
    path = hpcghca.run(length=[30, 3000], states=[3, 5], p=1, stimulus="log:1e-5:1:11", steps=3e4)
    ranges = analysis.simulation_range(path).delta_lambda_db.squeeze()
    for name, other in (("length", "states"), ("states", "length")):
        axes = analysis.plot(path, kind="range", against=name).axes[0]
        drawn = [line.get_ydata() for line, *_ in axes.containers]
        np.testing.assert_array_equal(drawn, ranges.transpose(other, name))
    for flags, cause in (
        ("range --against keep", "along length, states, p"),
        ("activity --against p", "goes with"),
    ):
        assert cause in analyse(f"plot {path} --kind {flags} -o a.png", status=2).stderr


def test_the_response_exponent_has_the_errors_of_its_rates():
    rate = analysis.theory(states=3, p=[0, 1], stimulus=[0, 1e-5, 1e-4, 2e-4, 1e-2]).pair
    found = analysis.response_exponent(rate, 0.01 * rate)
    xr.testing.assert_identical(found.drop_vars("stderr"), analysis.response_exponent(rate))
    noise = xr.DataArray(
        np.random.default_rng(1).normal(1, 0.01, (4000, 5)), dims=("draw", "stimulus")
    )
    scatter = analysis.response_exponent(rate * noise).std("draw")
    np.testing.assert_allclose(found.stderr, scatter, rtol=4 / math.sqrt(2 * 4000))


def test_the_response_exponent_allows_for_shared_networks():
    sweep = {"network": "ring:300", "keep": 0.9, "p": 1, "stimulus": [1e-4, 3e-4, 1e-3]}
    sweep |= {"realisations": 8, "steps": 1e5, "burn_in": 100, "overwrite": True}
    found = []
    for seed in range(40):
        result = analysis.open_result(hpcghca.run(**sweep, seed=seed, network_seed=8 * seed))
        errors = result.stationary_rate_stderr
        found.append(analysis.response_exponent(result.stationary_rate, errors).squeeze()[1])
    ratio = math.sqrt(np.mean([x.stderr**2 for x in found])) / np.std(found, ddof=1)
    # Student's t widens an error over 8 networks by 1.38.
    assert abs(math.log(ratio / 1.38)) < 4 / math.sqrt(2 * 39)
