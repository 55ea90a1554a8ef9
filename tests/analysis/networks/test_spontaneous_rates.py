"""A range is counted from the right F₀, and has an error or no value."""

import math

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from calibration.running import modules
from hpcghca.estimates.cautions import UNSETTLED
from hpcghca_analysis.plots import style
from programs import analyse, csv_rows


def run(**options):
    return hpcghca.run(**options, quiet=True, overwrite=True)


def assert_near(found, decibels, its_error):
    error = found.delta_lambda_db_stderr.item()
    assert abs(found.delta_lambda_db.item() - decibels) < 4 * math.hypot(error, its_error)
    assert error < 1


def marked(figure, label):
    assert label in [text.get_text() for text in figure.legends[0].get_texts()]
    return [
        x for line in figure.axes[0].lines if line.get_label() == label for x in line.get_xdata()
    ]


def test_short_runs_above_the_critical_point_give_a_fair_value_or_none():
    sweep = {"network": "random:800:8", "p": [0.18, 0.25, 0.4], "recovery": 0.25}
    found = xr.concat(
        [
            analysis.simulation_range(run(**sweep, steps=2000, burn_in=400, seed=seed))
            for seed in range(8)
        ],
        "seed",
    )
    values, errors = found.delta_lambda_db, found.delta_lambda_db_stderr
    assert (values.isnull() == errors.isnull()).all()
    assert (found.note.where(values.isnull()) != "").all()
    assert not ((values + 2 * errors < 14) | (values - 2 * errors > 20)).any()
    assert values.sel(p=0.4).count() > 4


@pytest.mark.parametrize("weakest", [1e-7, 1e-4, 1e-3])
def test_metastable_activity_has_no_spontaneous_rate_unless_it_is_stated(weakest):
    network = modules(280, 14, 4, 0.2, 1)
    p = 1.7 * analysis.network(network)["critical_p"]
    run(network=network, p=p, recovery=0.3, stimulus=f"log:{weakest}:1:13", steps=3e4)
    found = analysis.simulation_range("hpcghca.nc")
    assert found.delta_lambda_db.isnull()
    assert "metastable" in found.note.item()
    plateau = float(found.note.item().split()[-1])
    stated = csv_rows(f"range hpcghca.nc --spontaneous {plateau}")[0]
    assert float(stated["spontaneous_rate"]) == plateau
    assert 10 < float(stated["delta_lambda_db"]) < 25
    assert float(stated["delta_lambda_db_stderr"]) < 1
    analyse(f"plot hpcghca.nc --kind range --spontaneous {plateau} -o a.png")


def test_waves_that_cannot_break_leave_no_activity():
    sweep = {"network": "square:128", "keep": 0.6, "p": 1, "stimulus": "0,log:1e-5:1:11"}
    found = analysis.simulation_range(run(**sweep, start="active", precision="1%"))
    assert found.spontaneous_rate == 0
    assert_near(found, 38.4, 0.05)


@pytest.mark.parametrize("medium", [{"dimensions": 2, "length": 128}, {"network": "square:96"}])
def test_the_peak_at_the_critical_point_of_the_square_lattice(medium):
    sweep = {"p": [0.37, 0.4009, 0.44], "stimulus": "0,log:1e-5:1:11", "start": "active"}
    found = analysis.simulation_range(run(**medium, **sweep, steps=2000)).squeeze()
    assert found.delta_lambda_db.argmax("p") == 1
    assert found.spontaneous_rate[1] == 0 < found.spontaneous_rate[2]


@pytest.mark.parametrize(
    "system",
    [
        {"network": "tree:2000:3", "p": 0.6},
        {"network": nx.gn_graph(500, seed=1), "threshold": 0.5},
        {"network": "random:1000:6", "p": 0.15},
        {"network": "scale-free:1000:4", "threshold": 4.5},
    ],
)
def test_where_the_edges_let_no_activity_last(system):
    found = analysis.simulation_range(run(**system, recovery=0.5, stimulus="log:1e-4:1:9"))
    assert (found.spontaneous_rate, found.note) == (0, "")
    assert found.delta_lambda_db_stderr < 1


def test_the_cures_in_the_notes_work():
    sweep = {"network": "random:2000:8", "p": 0.3, "recovery": 0.5, "stimulus": "log:1e-3:0.2:6"}
    assert (
        "add stronger stimuli with --extend" in analysis.simulation_range(run(**sweep)).note.item()
    )
    guessed = analysis.simulation_range(hpcghca.run(extend=True, stimulus=[0.5, 1]))
    assert "--start saturated and the stimulus 0" in guessed.note.item()
    measured = analysis.simulation_range(hpcghca.run(extend=True, start="saturated", stimulus=0))
    measured = measured.sel(start="saturated")
    assert measured.note == ""
    assert_near(measured, guessed.delta_lambda_db.item(), guessed.delta_lambda_db_stderr.item())


def test_pictures_mark_what_the_table_doubts():
    sweep = {"network": "random:800:8", "p": [0.05, 0.18], "recovery": 0.25}
    result = xr.load_dataset(run(**sweep, stimulus="log:3e-6:1:12", steps=2000, burn_in=400))
    curve, drawn = result.sel(p=0.05).squeeze(), analysis.plot("hpcghca.nc", p=0.05)
    for label, mask in (
        (style.DOUBTED, curve.cautions & UNSETTLED > 0),
        (style.NO_ERROR, curve.stationary_rate_stderr.isnull()),
    ):
        np.testing.assert_array_equal(marked(drawn, label), curve.stimulus[mask])
    assert marked(analysis.plot("hpcghca.nc", kind="range"), style.MISSING) == [0.18]
    run(network="regular:600:20", threshold=[0.5, 1.5, 9], recovery=0.5, stimulus=2e-4, steps=3000)
    drawn = analysis.plot("hpcghca.nc", kind="transition")
    assert marked(drawn, style.DOUBTED) == [1.5]
    assert any("half" in text.get_text() for text in drawn.legends[0].get_texts())
    run(length=1000, p=0.5, stimulus=[1e-5, 0.1], steps=3000)
    assert marked(analysis.plot("hpcghca.nc"), style.DOUBTED) == [1e-5]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("range hpcghca.nc --spontaneous 2", "--spontaneous: 2 is outside"),
        ("range hpcghca.nc --spontaneous x", "--spontaneous"),
        ("range --spontaneous 0", "goes with a FILE"),
        ("plot hpcghca.nc --kind response --spontaneous 0 -o a.png", "goes with --kind range"),
    ],
)
def test_a_bad_spontaneous_rate_is_refused(command, cause):
    run(length=100, p=0, steps=10)
    assert cause in analyse(command, status=2).stderr
