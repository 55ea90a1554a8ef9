"""Runs on networks: right answers, and all that `run` offers."""

import json
import math
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.estimates.cautions import Caution
from hpcghca.experiments.rates import nodes
from hpcghca.storage import networks
from programs import (
    DATA,
    assert_same_numbers,
    execute,
    reference,
    side_by_side,
    simulate,
    snapshot,
)

OBSERVABLES = ["activity_std", "activity_autocorrelation", "largest_cluster", "second_cluster"]
SMALL = {"network": "scale-free:300:6", "weights": "uniform", "recovery": 0.5, "clusters": True}
SMALL |= {"steps": 300, "trace": True, "stimulus": 0.01}
FALSE_ALARM = 1e-3


def run(**options):
    return xr.load_dataset(hpcghca.run(**{"overwrite": True, "quiet": True} | options))


def model(row):
    return {x: row[x] for x in ("states", "recovery", "p", "threshold", "stimulus") if row[x] != ""}


def test_every_column_of_the_exact_six_nodes():
    scores = {name: [] for name in ["firing_rate", *OBSERVABLES, "node_0_rate"]}
    for row in reference("small_networks"):
        sizes = {"steps": 2e5, "burn_in": 5000, "replicas": 30, "clusters": True}
        result = run(network=DATA / "six_nodes.csv", edges="directed", **model(row), **sizes)
        node = result.sel(node=0)
        result = result.assign(node_0_rate=node.node_rate, node_0_rate_stderr=node.node_rate_stderr)
        for name, own in scores.items():
            own.append((result[name].item() - row[name]) / result[f"{name}_stderr"].item())
    for name, own in scores.items():
        low, high = scipy.stats.chi2.ppf([FALSE_ALARM, 1 - FALSE_ALARM], len(own))
        assert np.abs(own).max() < 4, name
        assert low < np.sum(np.square(own)) < high * 29 / 27, name  # the variance of Student's t


@pytest.mark.parametrize("row", reference("large_networks"))
def test_a_thousand_nodes_agree_with_other_programs(row):
    network = {"network": DATA / "thousand_nodes.txt", "edges": "undirected"}
    result = run(**network, **model(row), steps=3e4, burn_in=3000, replicas=8)
    error = math.hypot(result.firing_rate_stderr.item(), row["stderr"])
    assert abs(result.firing_rate.item() - row["firing_rate"]) < 4 * error


@pytest.mark.parametrize(
    ("family", "dimensions", "side", "p"),
    [("ring", 1, 500, [0.6, 1]), ("square", 2, 24, [0.3, 0.6]), ("cube", 3, 8, [0.15, 0.3])],
)
def test_rings_and_tori_agree_with_chains_and_lattices(family, dimensions, side, p):
    sweep = {"p": p, "states": 4, "stimulus": [3e-3, 0.1], "steps": 1e4, "replicas": 8}
    ours, grid = (
        run(network=f"{family}:{side}", **sweep),
        run(dimensions=dimensions, length=side, **sweep),
    )
    error = np.hypot(ours.firing_rate_stderr.values, grid.firing_rate_stderr.values)
    assert (np.abs(ours.firing_rate.values - grid.firing_rate.values) < 4 * error).all()


def test_the_observables_are_those_of_the_trace_and_the_raster():
    result = run(**SMALL, threshold=1, raster_steps="0:300").squeeze()
    spiking = result.raster.values == 1
    np.testing.assert_array_equal(result.trace, spiking.sum(axis=1))
    np.testing.assert_allclose(result.node_rate, spiking.mean(axis=0))
    assert result.activity_std == pytest.approx(spiking.mean(axis=1).std())
    trace = result.trace.values
    lag_one = np.corrcoef(trace[1:], trace[:-1])[0, 1]
    assert result.activity_autocorrelation == pytest.approx(lag_one, abs=5 / len(trace))
    assert "p" not in result.variables


def test_saturation_is_at_one_over_the_shortest_cycle():
    result = run(network="ring:2000", p=0, states=4, stimulus=1, recovery=0.25)
    assert abs(result.stationary_rate - 1 / 7) < 4 * result.stationary_rate_stderr
    assert result.cautions == 0


@pytest.mark.parametrize("start", ["rest", "active"])
def test_only_a_bistable_point_gets_that_caution(start):
    options = {"threshold": [0.5, 1.5, 9], "stimulus": 1e-4, "recovery": 0.5, "start": start}
    result = run(network="regular:2000:20", steps=1000, **options).squeeze()
    assert ((result.cautions & Caution.BISTABLE) > 0).values.tolist() == [False, True, False]
    assert result.stationary_method[1] == "unsettled"
    assert (result.firing_rate[1] > 0.1) == (start == "active")


def test_activity_without_a_stimulus():
    result = run(network="random:3000:10", p=[0.05, 0.2], stimulus=0, start="active").squeeze()
    assert result.stationary_method.values.tolist() == ["exact", "mean"]
    assert result.stationary_rate[0] == 0 < result.stationary_rate[1]


def test_a_precision_is_reached():
    result = run(network="random:2000:10", p=[0.05, 0.1], stimulus=[1e-4, 0.1, 1], precision="1%")
    assert (result.stationary_rate_stderr <= 0.01 * result.stationary_rate).all()
    assert abs(result.node_rate.mean("node") - result.firing_rate).max(skipna=False) < 1e-12


def test_extending_and_merging_equal_one_run_without_the_file():
    nx.write_weighted_edgelist(nx.les_miserables_graph(), "cast.txt")
    options = SMALL | {"network": "cast.txt", "edges": "undirected", "weights": None}
    run(**options, threshold=[2, 5], replicas=2, output="whole.nc")
    run(**options, threshold=2, output="a.nc")
    run(**options, threshold=5, replicas=2, output="b.nc")
    Path("cast.txt").unlink()
    hpcghca.run(output="a.nc", extend=True, replicas=2)
    assert_same_numbers(analysis.merge(["a.nc", "b.nc"], "merged.nc"), "whole.nc")
    assert_same_numbers(hpcghca.run(output="a.nc", extend=True, threshold=5), "whole.nc")
    xr.load_dataset("whole.nc").isel(node=slice(None, None, -1)).to_netcdf("reversed.nc")
    assert_same_numbers(analysis.merge(["reversed.nc"], "again.nc"), "whole.nc")


def test_another_network_is_refused():
    Path("net.csv").write_text("a,b\nb,c\nc,a\nc,d\n")
    command = "run --network net.csv --edges directed -p 1 --stimulus 0.1"
    simulate(f"{command} -o done.nc")
    saturated = xr.load_dataset("done.nc").squeeze()  # which leaves no scatter
    assert abs(saturated.firing_rate - 1 / 3) <= saturated.firing_rate_stderr < 1e-3
    simulate(f"{command} --steps 1e10 --max-time 0.01s -o stopped.nc", status=75)
    Path("net.csv").write_text("a,b\nb,c\nc,a\nd,c\n")
    simulate(f"{command} --first-replica 1 -o other.nc")
    before = snapshot()
    for rest in (
        "--extend -o done.nc",
        "--resume -o done.nc",
        "--steps 1e10 --resume -o stopped.nc",
    ):
        assert "fingerprint" in simulate(f"{command} {rest}", status=2).stderr
    with pytest.raises(hpcghca.InputError, match="fingerprint"):
        analysis.merge(["done.nc", "other.nc"], "merged.nc")
    assert snapshot() == before
    assert "resuming" in simulate("run --resume --max-time 0.01s -o stopped.nc", status=75).stderr


def test_a_large_network_is_stored_as_its_fingerprint(monkeypatch):
    monkeypatch.setattr(networks, "MAX_STORED_EDGES", 100)
    graph = nx.karate_club_graph()
    assert "edge_source" not in run(network=graph, p=0.1, stimulus=0.1)
    with pytest.raises(hpcghca.InputError, match="pass it again"):
        hpcghca.run(extend=True, replicas=2)
    assert xr.load_dataset(hpcghca.run(extend=True, replicas=2, network=graph)).replicas == 2
    with pytest.warns(UserWarning, match="came from Python"):
        assert analysis.compare("hpcghca.nc").mean_field.isnull().all()


def test_the_rates_of_nodes_are_never_dropped_in_silence(monkeypatch):
    monkeypatch.setattr(nodes, "MAX_VALUES", 100)
    command = "run --network ring:60 -p 0.5 --stimulus 0.1"
    assert "node_rate is not stored" in simulate(f"{command} --replicas 2 -o two.nc").stderr
    simulate(f"{command} -o one.nc")
    assert "without a loss" in simulate("run --extend --replicas 2 -o one.nc", status=2).stderr
    simulate(f"{command} --first-replica 1 -o next.nc")
    with pytest.warns(UserWarning, match="node_rate is not stored"):
        assert "node_rate" not in xr.load_dataset(analysis.merge(["one.nc", "next.nc"], "m.nc"))


def test_only_the_first_rank_needs_the_file():
    Path("elsewhere").mkdir()
    shutil.copy(DATA / "six_nodes.csv", "net.csv")
    command = f"hpcghca run --network net.csv --edges directed --replicas 9 -o {Path.cwd()}/"
    side_by_side(command + "two.nc", f"env -C elsewhere {command}two.nc")
    execute(command + "one.nc")
    assert_same_numbers("one.nc", "two.nc")
    done = side_by_side(command + "a.nc", command + "a.nc --keep 0.5", status=2)
    assert "keep is 0.5 there" in done.stderr


def test_a_run_file_a_forecast_and_the_benchmark():
    Path("run.toml").write_text('network = "tree:99:2"\nnormalize = true\nthreshold = [0.4]\n')
    assert "normalised" in run(run_file="run.toml", stimulus=0.1).network_reading
    assert "99 nodes" in simulate("run run.toml --dry-run --ranks 4").stdout
    report = json.loads(
        simulate("bench --engine network --length 3000 --steps 300 --format json").stdout
    )
    rates = [row["firing_rate"] for row in report["workloads"]]
    assert [rate > 0.2 for rate in rates[:3]] == [False, False, True]
    assert [rate > 0.1 for rate in rates[3:]] == [True] * 5  # the connectomes have ignited


@pytest.mark.parametrize(("dimensions", "family"), [(2, "square:20"), (3, "cube:20")])
def test_a_lattice_at_rest_gives_the_rate_of_its_network(dimensions, family):
    model, lattice = "--steps 1e13 -p 0.15 --stimulus", f"--dimensions {dimensions} --length 20"
    simulate(f"run {lattice} {model} 1e-11 -o lattice.nc")
    simulate(f"run --network {family} {model} 1e-11 -o network.nc")
    one, other = (xr.load_dataset(f"{x}.nc").squeeze() for x in ("lattice", "network"))
    error = math.hypot(one.firing_rate_stderr, other.firing_rate_stderr)
    assert abs(one.firing_rate - other.firing_rate) < 4 * error


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--network ring:9 --length 9", "--length: a network has its own size"),
        ("--network ring:9 --dimensions 1", "takes none of"),
        ("--network ring:9 -q 0.5", "takes none of"),
        ("--network ring:9 -p 1.5", "all weights are 1"),
        ("--network ring:9 -p 0.5 --threshold 1", "either p or threshold"),
        ("--network ring:9 --threshold -1", "--threshold: -1 is outside"),
        ("--network ring:9 --recovery 0", "--recovery: 0 is outside"),
        ("--network ring:9 --keep 2", "--keep: 2 is outside"),
        ("--network ring:9 --weights strength", "neither none"),
        ("--network ring:9 --engine packed", "runs only chains"),
        ("--network ring:9 --trace-steps 9", "goes with --trace"),
        ("--network ring:9 --trace --steps 1e9", "--trace: steps times"),
        ("--network ring:2", "2 is outside 3"),
        ("--network random:100", "written random:N:K"),
        ("--network random:100:100", "K: 100 is outside"),
        ("--network random:1e9:3", "N: 1e9 is outside"),
        ("--network random:2e7:1000", "the limit is 200,000,000"),
        ("--network cube:1000", "the limit is 20,000,000"),
        ("--network regular:9:3", "must be even"),
        ("--network small-world:99:3:0.1", "must be even"),
        ("--network erdos:99:3", "the families are random:N:K"),
        ("--network .", "Is a directory"),
        ("--threshold 1", "--threshold needs --network"),
        ("--recovery 0.5", "--recovery needs --network"),
        ("--clusters", "--clusters needs --network"),
        ("--engine network", "it needs --network"),
    ],
)
def test_bad_options_are_refused(options, cause):
    assert cause in simulate(f"run {options}", status=2).stderr
    assert not snapshot()


def test_negative_weights_lower_the_sum_under_the_threshold_rule():
    matrix = np.array([[0, 0, 1], [0, 0, -1.0], [0, 0, 0]])
    states = run(network=matrix, edges="directed", threshold=0, stimulus=0.2, raster_steps="0:3000")
    before, after = (states.raster.squeeze().values[x] for x in (slice(-1), slice(1, None)))
    assert (after[(before == [1, 0, 0]).all(axis=1), 2] == 1).mean() == 1
    assert (after[(before == [1, 1, 0]).all(axis=1), 2] == 1).mean() < 0.5
