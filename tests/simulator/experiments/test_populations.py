"""Populations of nodes, with their gains, inhibition and quorums."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca import InputError
from hpcghca.estimates.cautions import Caution
from hpcghca.model.avalanches import avalanche_on_network
from networks import as_matrix, made, network_point
from programs import DATA, analyse, assert_same_numbers, csv_rows, reference, simulate

SIX = {"network": DATA / "six_nodes.csv", "edges": "directed", "quiet": True}


@pytest.mark.parametrize("case", reference("populations"), ids=lambda case: case["population"])
def test_the_exact_rates_on_six_nodes(case):
    names = "states", "recovery", "p", "threshold", "stimulus", "population"
    path = hpcghca.run(**SIX, **{x: case[x] for x in names if case[x] != ""}, precision="0.3%")
    found = xr.load_dataset(path).squeeze()
    assert found.population.values.tolist() == ["A", "others"]
    assert found.node_population.values.tolist() == [0, 0, 1, 1, 1, 1]
    right = [case["rate_of_A"], case["rate_of_others"]]
    assert (abs(found.population_rate - right) < 4 * found.population_rate_stderr).all()
    assert (found.population_rate_stderr <= 0.003 * found.population_rate).all()


def test_negative_weights_inhibit_under_p_too():
    signed = as_matrix(made("random:50:8", population="I=0:10,inhibitory"))
    assert (signed[:10] <= 0).all()
    options = {"p": 0.3, "stimulus": 0.1, "steps": 300, "quiet": True}
    listed = hpcghca.run(network=signed, edges="directed", **options, output="listed.nc")
    declared = hpcghca.run(network="random:50:8", population={"I": "0:10,inhibitory"}, **options)
    xr.testing.assert_equal(*(xr.load_dataset(x).node_count for x in (listed, declared)))


def test_the_ways_to_name_nodes():
    edges = pd.DataFrame({"source": list("abcd"), "target": list("bcde")})
    Path("a,b.txt").write_text("\ufeffc\r\n\r\nb\r\n")
    ways = "A=1:3,gain=2", "A=@a,b.txt, Gain=2", {"A": {"nodes": ["b", "c"], "gain": 2}}
    assert len({made(edges, edges="directed", population=x).facts for x in ways}) == 1
    shares = made("ring:10", population=["b=25%", "c=0:2", "a=55%"]).facts
    assert shares.population_sizes == [6, 2, 2, 0]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("A=0:3 --population B=2:4", "place 2 is in both A and B"),
        ("A=@labels", "no node has the label '77'"),
        ("A=@empty", "it has no nodes"),
        ("A=1%", "are 0 nodes"),
        ("A=60% --population B=60%", "4 are free"),
        ("A=5:11", "has the places 0:10"),
        ("others=0:1", "is taken"),
        ("A=0:1,inhibitor", "none of the traits"),
        ("A=0:1,quorum=2 --threshold 1", "a quorum goes with -p"),
        ("20%", "is not NAME=NODES"),
    ],
)
def test_a_bad_population_is_refused(flags, cause):
    Path("labels").write_text("1\n77\n")
    Path("empty").write_text("\n")
    (line,) = simulate(f"run --network ring:10 --population {flags}", 2).stderr.splitlines()
    assert cause in line


def test_with_cohorts_realisations_courses_and_extension():
    options = {"population": "I=25%,inhibitory,gain=2", "course": "pulse:2:3", "quiet": True}
    options |= {"stimulus": 0.05, "steps": 200}
    members = ["random:40:6", "ring:20"]
    whole = hpcghca.run(cohort=members, p=[0.2, 0.4], realisations=3, **options, output="whole.nc")
    hpcghca.run(cohort=members[:1], p=0.2, realisations=2, **options)
    hpcghca.run(extend=True, cohort=members[1:], p=0.4, realisations=3, quiet=True)
    assert_same_numbers("hpcghca.nc", whole)
    found = xr.load_dataset(whole)
    assert ((found.node_population == 0).sum("node").T == [10, 5]).all()
    assert found.node_population.std("replica").any("node").all()
    own = found.node_count.where(found.node_population == 0).sum("node")
    assert (own == found.population_count.sel(population="I").sum("measured_bin")).all()
    with pytest.raises(InputError, match=r"population is I=25%,gain=2,inhibitory there and I=25%"):
        hpcghca.run(extend=True, population="I=25%")


@pytest.mark.parametrize("course", [None, "sine:30:0.5"])
def test_a_quorum_can_leave_a_second_state(course):
    options = {"network": "random:2000:50", "population": "Q=90%,quorum=2", "stimulus": 1e-4}
    found = xr.load_dataset(hpcghca.run(**options, p=[0.05, 0.13], course=course, steps=3000))
    assert (found.cautions & Caution.BISTABLE > 0).values.ravel().tolist() == [False, True]


def test_avalanches_follow_the_rule():
    options = {"population": ["I=20%,inhibitory", "Q=30%,quorum=2"]}
    path = hpcghca.avalanches(network="random:80:12", **options, p=0.3, trials=40, max_steps=12)
    found = made("random:80:12", **options)
    point = network_point(found, 3, 0.0, p=0.3, max_steps=12)
    right = [sum(avalanche_on_network(found.labelled.network, point, 1, x)) for x in range(40)]
    assert xr.load_dataset(path)["size"].values.ravel().tolist() == right
    assert "no gain" in simulate("avalanches --network ring:9 --population A=0:1,gain=2", 2).stderr


def test_each_population_has_its_range_and_no_theory():
    """Uncoupled cells with a gain have the range of any others, in rates."""
    options = {"network": "ring:400", "population": "A=50%,gain=10", "p": 0, "quiet": True}
    hpcghca.run(**options, stimulus="log:1e-3:1:19")
    ranges = [analysis.simulation_range("hpcghca.nc", population=x) for x in ("A", "others")]
    for found in ranges:
        assert abs(found.delta_r_db - 15.811) < 4 * found.delta_r_db_stderr < 1
    assert (ranges[1].lambda_10 / ranges[0].lambda_10).item() == pytest.approx(9.8, rel=0.03)
    assert [x["source"] for x in csv_rows("range hpcghca.nc --population A")] == ["simulation"]
    assert "mean_field" not in analysis.compare("hpcghca.nc")
    assert "rate of A" in analysis.plot("hpcghca.nc", population="A").axes[0].get_title()
    assert "it has A, others" in analyse("range hpcghca.nc --population B", status=2).stderr


def test_cells_that_no_stimulus_reaches_have_a_measured_top():
    options = {"network": "ring:400", "population": "A=50%,gain=0", "p": 0, "quiet": True}
    found = analysis.simulation_range(hpcghca.run(**options, stimulus="log:1e-2:1:13"))
    assert abs(found.delta_lambda_db - 13.222) < 4 * found.delta_lambda_db_stderr < 2


def test_the_critical_point_is_that_of_the_excitatory_nodes():
    matrix = as_matrix(made("random:300:10"))[60:, 60:]
    inhibited = analysis.network("random:300:10", population="I=0:60,inhibitory")
    assert inhibited["critical_p"] == pytest.approx(analysis.network(matrix)["critical_p"], 1e-4)
    assert np.isnan(analysis.network("random:300:10", population="Q=50%,quorum=2")["critical_p"])


def test_a_tree_whose_edges_lead_back_more_weakly():
    assert as_matrix(made("tree:3:2:0.5")).tolist() == [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]
    assert as_matrix(made("tree:3:2:0")).tolist() == [[0, 0, 0], [1, 0, 0], [1, 0, 0]]
    assert made("tree:3:2:1").facts == made("tree:3:2").facts
