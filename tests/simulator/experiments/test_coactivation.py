"""The steps at which two nodes both spike."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.estimates.means import widening_for
from hpcghca.running import worker
from hpcghca.storage.reading import read_results
from hpcghca_analysis.plots.networks import correlations
from programs import DATA, assert_same_numbers


def run(**options):
    path = hpcghca.run(**options, coactivation=True, overwrite=True, quiet=True)
    return xr.load_dataset(path).squeeze()


def test_the_exact_shares_on_six_nodes():
    table = pd.read_csv(DATA / "small_pairs.csv")
    parameters = list(table.columns[:-3])
    for values, exact in table.groupby(parameters, dropna=False):
        model = {x: y for x, y in zip(parameters, values, strict=True) if not math.isnan(y)}
        found = run(network=DATA / "six_nodes.csv", edges="directed", **model, steps=3e6)
        places = exact.node, exact.other_node
        errors = found.coactivation_stderr.values[places]
        assert (abs(found.coactivation.values[places] - exact.coactivation) < 4 * errors).all()
        assert (errors < 0.1 * exact.coactivation).all()


@pytest.mark.parametrize(
    ("nodes", "p", "stimulus", "steps"),
    [(65, 0.3, 0.05, 2500), (200, 0.12, 0.003, 1500), (64, 0, 0.001, 700), (30, 1, 1, 7)],
)
def test_it_counts_what_the_raster_shows(nodes, p, stimulus, steps):
    window = {"raster_cells": f"0:{nodes}", "raster_steps": f"0:{steps}"}
    found = run(network=f"random:{nodes}:8", p=p, stimulus=stimulus, steps=steps, **window)
    spikes = 1.0 * (found.raster.values == 1)
    np.testing.assert_allclose(found.coactivation, spikes.T @ spikes / steps)
    batches = np.split(spikes, np.arange(4, 64, 4) * steps // 64)
    squares = sum((own.T @ own) ** 2 for own in batches)
    np.testing.assert_array_equal(found.pair_square_sum, squares[np.tril_indices(nodes)])
    if p == 0.3:
        np.testing.assert_allclose(correlations(found.coactivation.values), np.corrcoef(spikes.T))


@pytest.mark.parametrize("repeats", [{}, {"realisations": 8}])
def test_its_errors_are_its_scatter_over_seeds(repeats):
    model = {"network": "random:20:8", "p": 0.15, "stimulus": 0.03, "steps": 8000, **repeats}
    seeds = ({"seed": x, "network_seed": 100 * x * bool(repeats)} for x in range(30))
    found = xr.concat(
        [run(**model, **x)[["coactivation", "coactivation_stderr"]] for x in seeds], "seed"
    )
    variances = (found.coactivation_stderr**2).mean(), found.coactivation.var("seed", ddof=1).mean()
    widening = widening_for(7, over_networks=True) if repeats else 1  # for Student's tails
    assert 0.8 < math.sqrt(variances[0] / variances[1] / widening) < 1.25


def test_it_resumes_and_merges(monkeypatch):
    options = {"network": "random:70:8", "p": 0.2, "stimulus": 0.02, "coactivation": True}
    hpcghca.run(**options, replicas=2, output="unbroken.nc")
    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "_stride", lambda *_: 1111)
        for _ in range(4):
            with pytest.raises(hpcghca.Stopped):
                hpcghca.run(**options, resume=True, max_time="0.000001s")
    parts = hpcghca.run(resume=True), hpcghca.run(**options, first_replica=1, output="b.nc")
    assert_same_numbers(analysis.merge(parts, "both.nc"), "unbroken.nc")


def test_its_picture_and_its_limit():
    found = run(network="random:30:6", weights="uniform", p=0.2, stimulus=0.02)
    weights, shown = (
        x.images[0].get_array() for x in analysis.plot(found, kind="coactivation").axes[:2]
    )
    np.testing.assert_array_equal(weights[found.edge_source, found.edge_target], found.edge_weight)
    assert shown[3, 7] == correlations(found.coactivation.values)[3, 7]
    with pytest.raises(hpcghca.InputError, match="2,001 nodes, and the limit is 2,000"):
        run(network="ring:2001")


@pytest.mark.parametrize("many", [{"stimulus": "log:1e-3:1:21"}, {"stimulus": 0.1, "replicas": 21}])
def test_a_stop_stores_nothing_of_what_has_not_begun(many):
    nodes = 400
    with pytest.raises(hpcghca.Stopped):
        hpcghca.run(
            network=f"ring:{nodes}", p=0.5, coactivation=True, steps=1e12, max_time="0.1s", **many
        )
    (finished,) = Path().glob("*.checkpoint/*/finished.npz")
    assert finished.stat().st_size < 8 * nodes * nodes // 2
    assert Path("hpcghca.partial.nc").stat().st_size < 8 * nodes * nodes // 2
    shown = xr.load_dataset("hpcghca.partial.nc")
    assert shown.pair_count.dtype == np.int64
    assert (shown.pair_count == -1).all()
    assert shown.coactivation.isnull().all()


def test_a_checkpoint_blanks_the_rows_that_it_leaves_out():
    options = {"network": "ring:40", "p": 0.5, "stimulus": [0.1, 0.2, 0.3], "steps": 50}
    result = hpcghca.run(**options, coactivation=True, replicas=2)
    saved, restored = read_results(result), read_results(result)
    saved.arrays["pair_count"][1, 0] = 0
    assert {"pair_count@0", "pair_count@3"} <= saved.begun().keys()
    restored.restore(saved.begun())
    np.testing.assert_equal(restored.arrays, saved.arrays)
