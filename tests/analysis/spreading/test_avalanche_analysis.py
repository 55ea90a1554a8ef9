"""Critical points and exponents from avalanches, and the sweeps that cannot give any."""

import math

import numpy as np
import pytest

import hpcghca
import hpcghca_analysis as analysis
from programs import analyse, csv_rows


def estimates(**options):
    return analysis.avalanches(hpcghca.avalanches(**options, quiet=True)).squeeze()


def assert_near(found, most_error=0.1, **expected):
    for name, value in expected.items():
        assert abs(found[name] - value) < 4 * found[f"{name}_stderr"] < 4 * most_error, name


def test_directed_percolation_on_the_square_lattice():
    found = estimates(dimensions=2, p="lin:0.395:0.407:5", trials=4e4, max_steps=256)
    assert_near(found, critical_p=0.40095, delta=0.451, theta=0.230, tau=1.268)
    assert_near(found, most_error=0.15, gamma=1.681, gamma_by_scaling=1.681)
    np.testing.assert_allclose(found.gamma_by_scaling, 1 + found.delta + found.theta)
    assert found.critical_p_stderr < 5e-4
    (row,) = csv_rows("avalanches hpcghca.nc")
    assert float(row["tau"]) == found.tau
    assert "critical_p" in analyse("avalanches hpcghca.nc").stdout
    assert analyse("avalanches hpcghca.nc --points").stdout.count("were cut off") == 5
    slopes = analysis.plot("hpcghca.nc", "a.png", kind="avalanches", p=0.401).axes[2].lines[0]
    survival = analysis.open_result("hpcghca.nc").survival.sel(p=0.401, step=2 ** np.arange(9))
    np.testing.assert_allclose(
        slopes.get_ydata().astype(float), -np.diff(np.log2(survival.squeeze()))
    )


def test_bond_percolation_at_many_states():
    found = estimates(dimensions=2, states=300, p="lin:0.49:0.51:5", trials=1e4, max_steps=128)
    assert_near(found, critical_p=0.5)
    assert found.known_delta.isnull()
    assert found.critical_p_stderr < 2e-3


def test_a_branching_process_on_a_random_network():
    """It is critical where one of a node's five other edges transmits, on average."""
    found = estimates(network="regular:1e6:6", p="lin:0.198:0.202:5", trials=1e5, max_steps=128)
    assert_near(found, most_error=0.2, critical_p=0.2, delta=1, theta=0, tau=1.5, gamma=2)


def test_the_critical_point_of_realisations_has_the_error_of_their_scatter():
    """Their branching ratios scatter by far more than their trials do."""
    sweep = {"network": "random:1e5:4", "p": "lin:0.244:0.256:5", "max_steps": 64, "trials": 2e5}
    found = estimates(**sweep, realisations=6)
    assert_near(found, most_error=0.2, critical_p=0.25, tau=1.5, gamma=2)
    one = estimates(**sweep | {"trials": 12e5}, output="one.nc")
    assert found.critical_p_stderr > one.critical_p_stderr
    few = estimates(**sweep | {"trials": 100}, realisations=4, output="few.nc")
    assert "need 5 realisations" in few.note.item()


def test_a_coarse_sweep_of_thresholds_names_the_gap_in_which_avalanches_begin_to_spread():
    """One of five weights between 0 and 2 is above 1.6, on average."""
    sweep = {"network": "regular:4e5:6", "weights": "uniform", "trials": 3000, "max_steps": 64}
    found = estimates(**sweep, threshold=[1.58, 1.7, 1.9])
    assert found.critical_threshold.isnull()
    assert "between 1.58 and 1.7" in found.note.item()


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"p": "0.37,0.38,0.39"}, "avalanches die out"),
        ({"p": "0,0.1"}, "avalanches die out"),
        ({"p": "0.41,0.42,0.43", "trials": 2000}, "spread ever more surely"),
        ({"p": "0.3,0.5", "trials": 1000}, "between 0.3 and 0.5"),
        ({"p": 0.401}, "one point"),
        ({"p": "0.4,0.402", "max_steps": 30}, "--max-steps must be 64"),
        ({"p": "0.40099,0.401"}, "bracket"),
        ({"p": "lin:0.39:0.41:5", "length": 12}, "no power law"),
        ({"p": "0.9,0.99,1", "dimensions": 1}, "no power law"),
        ({"p": "0.39,0.41", "trials": 1}, "run more trials"),
    ],
)
def test_a_sweep_that_cannot_tell_gives_no_number(options, note):
    found = estimates(**{"dimensions": 2, "max_steps": 128, "trials": 2e4} | options)
    assert note in found.note.item()
    assert found[["critical_p", "delta", "theta", "tau"]].to_array().isnull().all()
    analyse("plot hpcghca.nc --kind avalanches -o a.png")


@pytest.mark.parametrize(
    ("system", "delta"),
    [
        ({"network": "square:64"}, 0.451),
        ({"network": "cube:16"}, 0.735),
        ({"network": "random:1000:4"}, 1),
        ({"network": "square:64", "keep": 0.9}, math.nan),
        ({"network": "scale-free:1000:4"}, math.nan),
        ({"network": "small-world:1000:4:0.01"}, math.nan),
        ({"network": "square:64", "recovery": 0.01}, math.nan),
    ],
)
def test_known_exponents_show_only_where_they_apply(system, delta):
    found = estimates(**system, p=[0.1, 0.2], trials=100, max_steps=64)
    assert found.known_delta == pytest.approx(delta, nan_ok=True)


def test_theta_is_refused_in_runs_of_few_cycles():
    found = estimates(dimensions=2, p="lin:0.395:0.407:5", trials=4e4, max_steps=64)
    assert found.theta.isnull()
    assert "theta needs 75, so raise --max-steps" in found.note.item()
    assert found.critical_p.notnull()


@pytest.mark.parametrize("trials", [100, 1000])
def test_a_mean_size_that_few_trials_decide_gets_a_warning(trials, capsys):
    system = {"network": "scale-free:1e5:4", "p": [0.01, 0.085], "overwrite": True}
    hpcghca.avalanches(**system, trials=trials)
    assert "few trials" in capsys.readouterr().err
    assert "few trials" in csv_rows("avalanches hpcghca.nc --points")[1]["note"]
    hpcghca.avalanches(**system | {"p": 0.01}, trials=1e5)
    assert "few trials" not in capsys.readouterr().err
