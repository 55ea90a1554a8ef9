"""Theories, ranges, pictures and tables of networks."""

import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.networks import spectrum
from hpcghca_analysis.solvers import networks as solvers
from hpcghca_analysis.solvers.networks import MeanFields, Threshold, Transmission
from networks import as_matrix, made, network_point
from programs import analyse, csv_rows


def run(output="run.nc", **options):
    return hpcghca.run(**options, output=output, quiet=True, overwrite=True)


@pytest.mark.parametrize(
    ("spec", "expected"),
    [("regular:500:5", 0.25), ("square:9", 1 / 3), ("ring:50", 1), ("tree:99:3", math.nan)],
)
def test_critical_points_that_are_known(spec, expected):
    assert analysis.network(spec)["critical_p"] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("edges", ["directed", "undirected"])
def test_the_critical_point_against_the_whole_matrix(edges):
    random = np.random.default_rng(1)
    given = random.exponential(size=(25, 25)) ** 2 * (random.random((25, 25)) < 0.12)
    p, weights = (
        analysis.network(given, edges=edges)["critical_p"],
        as_matrix(made(given, edges=edges)),
    )
    sources, targets = np.nonzero(weights)
    follows = (targets[:, None] == sources) & (sources[:, None] != targets)
    growth = np.linalg.eigvals(follows * np.minimum(1, p * weights[sources, targets]))
    assert p * weights.max() > 1
    assert np.abs(growth).max() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "spec", ["ring:60", "small-world:90:4:0", "small-world:99:2:0.1", "square:9"]
)
def test_the_eigenvalue_where_the_power_method_is_slow(spec):
    network = made(spec, weights="exponential").labelled.network
    sources, targets = network.sources(), network.targets
    follows = (targets[:, None] == sources) & (sources[:, None] != targets)
    dense = np.abs(np.linalg.eigvals(follows * network.weights)).max()
    found = spectrum.NonBacktracking(network).largest_eigenvalue(network.weights)
    assert found == pytest.approx(dense, rel=1e-5)


def test_a_weighted_ring_needs_all_its_edges():
    least = made("ring:5000", weights="exponential").labelled.network.weights.min()
    assert analysis.network("ring:5000", weights="exponential")["critical_p"] == pytest.approx(
        1 / least
    )


def test_an_eigenvalue_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(spectrum, "MOST_RESTARTS", 0)
    with pytest.warns(UserWarning, match="did not converge"):
        assert math.isnan(analysis.network("square:40", weights="uniform")["critical_p"])


def test_the_description():
    Path("net.txt").write_text("a b\nb c\nc a\nc d\nx y\nz z\n")
    (row,) = csv_rows("network net.txt --edges directed --recovery 0.5")
    expected = {"nodes": "7", "edges": "5", "components": "3", "largest_component": "4"}
    expected |= {"largest_strong_component": "3", "isolated_nodes": "1", "largest_out_degree": "2"}
    assert expected.items() <= row.items()
    assert float(row["critical_threshold"]) == pytest.approx(5 / 7 / 4)
    assert "no loop" in analyse("network tree:9:2").stdout


@pytest.mark.parametrize("rule", [(Transmission, 0.4), (Threshold, 0), (Threshold, 2.5)])
def test_inputs_against_all_patterns_of_spikes(rule):
    random, (kind, coupling) = np.random.default_rng(2), rule
    network = made(random.integers(3, size=(7, 7)), edges="directed").labelled.network
    spiking = (rates := random.random(7) / 3)[network.sources()]

    def excited(edges):
        patterns = np.array(list(np.ndindex(*[2] * len(edges))))
        chances = np.where(patterns, spiking[edges], 1 - spiking[edges]).prod(axis=1)
        if kind is Threshold:
            return chances @ (patterns @ network.weights[edges] > coupling)
        return chances @ (1 - (1 - patterns * coupling * network.weights[edges]).prod(axis=1))

    into = [np.flatnonzero(network.targets == node) for node in range(7)]
    nodes, without = kind(network, coupling).without_each_edge(spiking)
    np.testing.assert_allclose(nodes, [excited(x) for x in into])
    np.testing.assert_allclose(kind(network, coupling).of_nodes(rates), nodes)
    others = [into[node][into[node] != edge] for edge, node in enumerate(network.targets)]
    np.testing.assert_allclose(without, [excited(x) for x in others], atol=1e-15)


@pytest.mark.parametrize("stimulus", [0, 1e-8, 1e-3, 1])
@pytest.mark.parametrize("p", [0.1, 0.2499, 0.2501, 0.9])
def test_the_mean_fields_of_a_regular_network(p, stimulus):
    def rate(source, degree):
        chance = -math.expm1(
            math.log1p(-min(stimulus, 1 - 1e-16)) + degree * math.log1p(-p * source)
        )
        return chance / (1 + 4 * chance)

    def solution(degree):
        if not stimulus and p * degree < 1:
            return 0
        return scipy.optimize.brentq(lambda x: rate(x, degree) / x - 1, 1e-15, 0.21, xtol=1e-20)

    found = made("regular:60:5")
    point, fields = (
        network_point(found, 4, stimulus, p, recovery=0.5),
        MeanFields(found.labelled.network),
    )
    assert fields.plain(point) == pytest.approx(solution(5), rel=1e-4, abs=0)
    assert fields.non_backtracking(point) == pytest.approx(rate(solution(4), 5), rel=1e-4, abs=0)


@pytest.mark.parametrize("rule", [{"p": [0.15, 0.24, 0.3]}, {"threshold": [1.2, 2]}])
def test_forbidding_the_way_back_beats_the_plain_mean_field(rule):
    options = {"stimulus": [1e-3, 1e-2], "weights": "exponential", "steps": 1e4, "recovery": 0.5}
    table = analysis.compare(run(network="random:1500:4", **rule, **options))
    plain, better = (
        abs(table[x] / table.stationary_rate - 1) for x in ("mean_field", "non_backtracking")
    )
    assert (better < plain / 2).all()
    assert csv_rows("compare run.nc")[0].keys() >= {"non_backtracking", "cautions", *rule}


@pytest.mark.parametrize("start", ["rest", "saturated", "0.05:0.3"])
def test_shortcuts_keep_the_threshold_rule_on_its_start_s_branch(start, monkeypatch):
    sweep = {"threshold": "lin:1:5:9", "stimulus": [1e-4, 1e-3, 0.01, 0.03], "recovery": 0.5}
    result = run(network="random:60:16", weights="exponential", start=start, steps=1, **sweep)
    quick = analysis.compare(result)
    monkeypatch.setattr(solvers, "ALIKE", 0)
    monkeypatch.setattr(solvers, "TOLERANCE", 1e-7)
    monkeypatch.setattr(solvers, "_leads_to", lambda *_: False)
    plain = analysis.compare(result)
    for name in ("mean_field", "non_backtracking"):
        assert plain[name].min() < 1e-3 < 0.2 < plain[name].max()
        np.testing.assert_allclose(quick[name], plain[name], rtol=1e-4)


def test_the_range_of_lone_nodes_counts_up_to_their_saturation():
    run(network="ring:3000", p=0, recovery=0.25, stimulus="log:1e-3:1:13")
    exact = analysis.uncoupled_range(6)
    rows = csv_rows("range run.nc")
    assert [row["source"] for row in rows] == ["simulation", "mean_field", "non_backtracking"]
    for row in rows:
        error = float(row["delta_lambda_db_stderr"]) + 1e-6
        assert abs(float(row["delta_lambda_db"]) - np.ravel(exact)[0]) < 4 * error


def test_the_range_peaks_at_the_critical_point_against_p_and_keep():
    sweep = {"network": "regular:4000:11", "stimulus": "0,log:1e-4:1:9", "start": "active"}
    found = analysis.simulation_range(run(**sweep, p=[0.06, 0.1, 0.14], steps=500))
    assert found.delta_lambda_db.argmax("p") == 1
    assert found.spontaneous_rate.squeeze()[0] == 0 < found.spontaneous_rate.squeeze()[2]
    files = [run(f"{x}.nc", **sweep, p=0.14, keep=x, steps=500) for x in (1, 0.4, 0.7)]
    assert analysis.simulation_range(files).delta_lambda_db.idxmax("keep") == 0.7
    assert "kept" in analysis.plot(files, "keep.png", kind="range").axes[0].get_xlabel()
    assert len(csv_rows("range 1.nc 0.4.nc")) == 6
    assert "different values of --keep" in analyse("range 1.nc run.nc", status=2).stderr
    run("other.nc", **sweep, p=0.14, keep=0.5, steps=50, network_seed=2)
    assert "network-seed" in analyse("range 1.nc other.nc", status=2).stderr


@pytest.mark.parametrize("rule", [{"p": [0.5, 2]}, {"threshold": [0.5, 2]}])
def test_pictures_and_spikes(rule):
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: "=$x^$"})
    options = {"stimulus": [0.01, 0.1], "steps": 300, "raster_steps": "5:40", "clusters": True}
    result = xr.load_dataset(run(network=graph, normalise=True, **rule, **options))
    ((name, values),) = rule.items()
    drawn = analysis.plot("run.nc", "a.png", kind="transition", stimulus=0.1)
    shown_in = {1: "activity_std", 3: "largest_cluster", 4: "second_cluster"}
    for axes, shown in ((drawn.axes[at], name) for at, name in shown_in.items()):
        np.testing.assert_array_equal(
            axes.lines[0].get_ydata(), result[shown].sel(stimulus=0.1).squeeze()
        )
    for kind in ("response", "activity", "raster"):
        analyse(f"plot run.nc --kind {kind} --{name} 2 -o {kind}.png")
    for kind in ("pair-error", "snapshot"):
        assert f"--kind {kind}" in analyse(f"plot run.nc --kind {kind} -o b.png", status=2).stderr
    rows = csv_rows(f"spikes run.nc --{name} {values[1]} --stimulus 0.1")
    raster = result.raster.sel({name: 2, "stimulus": 0.1}).squeeze()
    labels = [label.replace("=", "'=") for label in result.node.values]
    expected = [(labels[cell], str(step + 5)) for step, cell in np.argwhere(raster.values == 1)]
    assert [tuple(row.values()) for row in rows] == expected


def test_the_spikes_of_chains_and_lattices():
    for dimensions, places in ((1, ["cell"]), (2, ["row", "cell"])):
        sweep = {"dimensions": dimensions, "length": 20, "p": [0, 1], "stimulus": 0.1, "steps": 30}
        raster = xr.load_dataset(run(**sweep, raster_cells="3:9")).raster
        table = analysis.spikes("run.nc")
        assert list(table) == ["p", *places, "step"]
        chosen = {x if x == "p" else f"raster_{x}": xr.DataArray(table[x].values) for x in table}
        assert (raster.sel(chosen) == 1).sum() == (raster == 1).sum() == len(table)
    assert "is for networks" in analyse("plot run.nc --kind transition -o a.png", status=2).stderr
    assert "no raster" in analyse(f"spikes {run(**sweep)}", status=2).stderr
