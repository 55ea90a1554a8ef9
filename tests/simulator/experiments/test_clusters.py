"""The number of clusters of each size."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.experiments.rates import activity, nodes
from programs import DATA, simulate

FALSE_ALARM = 1e-3
REPLICAS, STEPS = 30, 2e5


def run(**options):
    path = hpcghca.run(**options, clusters=True, overwrite=True, quiet=True)
    return xr.load_dataset(path).squeeze()


def test_the_exact_counts_on_six_nodes():
    table, scores = pd.read_csv(DATA / "small_clusters.csv"), []
    parameters = list(table.columns[:-2])
    for values, exact in table.groupby(parameters, dropna=False):
        model = {x: y for x, y in zip(parameters, values, strict=True) if not math.isnan(y)}
        sizes = {"steps": STEPS, "burn_in": 5000, "replicas": REPLICAS}
        found = run(network=DATA / "six_nodes.csv", edges="directed", **model, **sizes)
        assert found.cluster_size.values.tolist() == exact.cluster_size.tolist()
        own = (found.cluster_count.values - exact.cluster_count) / found.cluster_count_stderr.values
        assert abs(own).max(skipna=False) < 4
        scores += own[exact.cluster_count * STEPS * REPLICAS > 30].tolist()  # so nearly normal
    assert len(scores) == 16
    low, high = scipy.stats.chi2.ppf([FALSE_ALARM, 1 - FALSE_ALARM], len(scores))
    assert low < np.sum(np.square(scores)) < high * 29 / 27  # the variance of Student's t


def test_large_sizes_share_bins_that_hold_the_clusters_of_the_raster():
    nodes, steps = 7000, 40
    found = run(
        network=f"random:{nodes}:8", p=0.4, stimulus=0.01, steps=steps, raster_cells="0:7000"
    )
    edges = np.ones(found.sizes["edge"]), (found.edge_source.values, found.edge_target.values)
    matrix, sizes = scipy.sparse.csr_array(edges), []
    for spiking in found.raster.values == 1:
        _, parts = scipy.sparse.csgraph.connected_components(matrix[spiking][:, spiking])
        sizes += np.bincount(parts).tolist()
    assert max(sizes) > 1100
    least, widths = found.cluster_size.values, found.cluster_size_width.values
    np.testing.assert_array_equal(least + widths, [*least[1:], nodes + 1])
    assert (widths[:1023] == 1).all()
    assert (widths[1023:] <= least[1023:] / 16).all()
    expected = np.histogram(sizes, [*least, nodes + 1])[0]
    np.testing.assert_array_equal(found.cluster_total, expected)
    np.testing.assert_allclose(found.cluster_count, expected / steps / widths)
    assert (found.cluster_count_stderr > 0).all()


def test_the_clusters_hold_all_spikes_under_a_precision():
    found = run(network="random:500:6", p=[0.1, 0.3], stimulus=0.01, precision="1%", replicas=2)
    spikes = (found.cluster_count * found.cluster_size).sum("cluster_size")
    np.testing.assert_allclose(spikes / 500, found.firing_rate)


def test_the_counts_are_never_dropped_in_silence(monkeypatch):
    monkeypatch.setattr(activity, "MAX_VALUES", 100)
    command = "run --network ring:60 -p 0.5 --stimulus 0.1 --clusters"
    assert "cluster_count is not stored" in simulate(f"{command} --replicas 2 -o two.nc").stderr
    for replica in (0, 1):
        simulate(f"{command} --first-replica {replica} -o {replica}.nc")
    with pytest.warns(UserWarning, match="cluster_count is not stored"):
        merged = xr.load_dataset(analysis.merge(["0.nc", "1.nc"], "merged.nc"))
    xr.testing.assert_equal(merged, xr.load_dataset("two.nc"))
    assert "largest_cluster" in merged
    monkeypatch.setattr(nodes, "MAX_VALUES", 100)
    with pytest.warns(UserWarning, match="cluster_count is not stored.*node_rate is not stored"):
        analysis.merge(["0.nc", "1.nc"], "neither.nc")
