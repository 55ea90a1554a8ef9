"""The periodic state under a course, and what the analysis makes of it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca import InputError
from hpcghca.estimates.cautions import Caution
from hpcghca.inputs.courses import read_course
from hpcghca.running import worker
from programs import DATA, analyse, assert_same_numbers, csv_rows, simulate
from studies.courses import SYSTEMS, ratios

RINGS = pd.read_csv(DATA / "driven_rings.csv").groupby(
    ["length", "states", "p", "stimulus", "course"]
)


def run(**options):
    return xr.load_dataset(hpcghca.run(**options, quiet=True, overwrite=True)).squeeze()


def assert_rates(found, right, sigmas=4.5):
    assert (abs(found.phase_rate - right) <= sigmas * found.phase_rate_stderr).all()
    mean = np.average(found.phase_rate, weights=found.phase_steps)
    assert mean == pytest.approx(found.firing_rate.item(), rel=1e-12)


def uncoupled(stimulus, states, gains):
    """A cell rests unless it spiked in one of the last n - 1 steps."""
    rates = [0.0] * states
    for gain in np.tile(gains, 300):
        rates.append((1 - (1 - stimulus) ** gain) * (1 - sum(rates[1 - states :])))
    return np.array(rates[-len(gains) :])


@pytest.mark.parametrize("way", ["auto", "packed", "network"])
@pytest.mark.parametrize("ring", RINGS.groups)
def test_the_exact_rings(ring, way):
    length, states, p, stimulus, course = ring
    medium = (
        {"network": f"ring:{length}"} if way == "network" else {"length": length, "engine": way}
    )
    found = run(**medium, states=states, p=p, stimulus=stimulus, course=course)
    assert_rates(found, RINGS.get_group(ring).phase_rate.values)
    assert found.phase_rate_stderr.max() <= 0.01 * found.phase_rate.max()
    assert found.measured_steps % found.sizes["phase"] == found.burn_in % found.sizes["phase"] == 0


@pytest.mark.parametrize("stimulus", [2e-3, 0.3])
@pytest.mark.parametrize("medium", [{}, {"length": 3e6}, {"dimensions": 2}, {"dimensions": 3}])
def test_uncoupled_cells_follow_their_recursion(medium, stimulus):
    gains = [1.5, 0, 0, 0.2, 1, 1, 0.7]
    found = run(**medium, states=4, p=0, stimulus=stimulus, course=gains)
    assert found.gain.values.tolist() == gains
    assert_rates(found, right := uncoupled(stimulus, 4, gains))
    if "dimensions" not in medium:
        table = analysis.compare("hpcghca.nc").squeeze()
        np.testing.assert_allclose([table.mean_field, table.pair], [right] * 2, rtol=1e-6)


def test_a_period_of_a_billion_steps_is_binned():
    found = run(length=1e5, p=0, stimulus=1e-9, course="sine:1e9:0.5", precision="5%")
    assert found.sizes["phase"] == 1024
    assert_rates(found, 1e-9 * (1 + 0.5 * np.sin(2 * np.pi * (np.arange(1024) + 0.5) / 1024)), 5.5)
    swing = analysis.dynamics("hpcghca.nc").squeeze()
    assert abs(swing.amplitude - 5e-10) < 4 * swing.amplitude_stderr
    assert abs(swing.lag) < 4 * swing.lag_stderr


@pytest.mark.parametrize(("course", "stimulus"), [("pulse:2:8", 1), ("pulse:9:20", 0.999999)])
def test_flashes_that_fire_all_cells_at_once_have_their_rate(course, stimulus):
    found = run(length=5000, states=10, p=0.6, stimulus=stimulus, course=course)
    assert abs(found.firing_rate - 1 / found.sizes["phase"]) <= found.firing_rate_stderr
    assert found.phase_rate[0] == pytest.approx(1, abs=1e-5)


def test_a_rhythm_that_the_mean_does_not_show_is_a_drift():
    options = {"length": 1e6, "states": 4, "p": 0, "stimulus": 0.99, "course": [1, 1.01, 1]}
    assert run(**options, steps=6, burn_in=3).cautions & Caution.DRIFT


@pytest.mark.parametrize(
    "medium",
    [{"length": 3e5}, {"length": 40, "dimensions": 2}, {"network": "random:300:6"}],
    ids=["chain", "lattice", "network"],
)
def test_stops_within_a_period_and_other_engines_change_no_number(medium, monkeypatch):
    options = {"p": 0.3, "stimulus": [1e-4, 1.5e-3], "course": "sine:13:1", "steps": 100, **medium}
    whole = hpcghca.run(**options, burn_in=1, quiet=True, output="whole.nc")
    assert xr.load_dataset(whole).measured_steps.max() == 104
    engines = ["packed", "events"] if medium == {"length": 3e5} else ["auto"] * 2
    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "_stride", lambda *_: 17)
        for engine in engines * 2:
            with pytest.raises(hpcghca.Stopped):
                hpcghca.run(**options, burn_in=1, engine=engine, resume=True, max_time="0.000001s")
    assert_same_numbers(hpcghca.run(resume=True, quiet=True), whole)


def test_a_listed_course_is_extended_and_merged_without_its_file():
    Path("gains.csv").write_text("A flicker\n\nstep;Gain\n0;0,5\n1;2\n\n2;0\n")
    options = {"length": 2000, "stimulus": 0.1, "steps": 300, "quiet": True}
    whole = hpcghca.run(**options, p=[0, 1], course=[0.5, 2, 0], replicas=2, output="whole.nc")
    with pytest.raises(InputError, match=r"gains\.csv"):
        hpcghca.run(**options, course="gains.csv", output="gains.csv", overwrite=True)
    hpcghca.run(**options, p=0, course="gains.csv")
    Path("gains.csv").unlink()
    assert_same_numbers(hpcghca.run(extend=True, p=1, replicas=2, quiet=True), whole)
    assert_same_numbers(analysis.merge([whole], "merged.nc"), whole)
    with pytest.raises(InputError, match=r"course is 3 gains .* there and pulse:1:2 here"):
        hpcghca.run(extend=True, course="pulse:1:2")


def test_replicas_of_few_and_of_many_periods_are_pooled():
    options = {
        "dimensions": 2,
        "length": 300,
        "p": 0.3,
        "stimulus": 0.01,
        "course": "pulse:300:700",
    }
    short = run(**options, precision="5%", output="a.nc")
    long = run(**options, precision="0.4%", first_replica=1, output="b.nc")
    assert short.measured_steps < 64_000 <= long.measured_steps
    both = xr.load_dataset(analysis.merge(["a.nc", "b.nc"], "both.nc")).squeeze()
    assert both.activity[64:].mean() == pytest.approx(both.firing_rate.item(), rel=1e-9)
    np.testing.assert_allclose(both.phase_rate, (short.phase_rate + long.phase_rate) / 2)


@pytest.mark.parametrize(
    "content", ["0.5\n2\n0\n", "gain\r\n0.5\r\n2\r\n0", "0.5, 2, 0", "# g\n.5 2 0"]
)
def test_the_forms_of_a_file_of_gains(content):
    Path("gains").write_text(content)
    assert read_course("gains").gains.tolist() == [0.5, 2, 0]


@pytest.mark.parametrize(
    ("course", "cause"),
    [
        ("pulse:0:5", "ON: 0 is outside"),
        ("pulse:1e12:1e12", "is outside"),
        ("sine:10:1.5", "DEPTH: 1.5 is outside"),
        ("flash", "there is no file 'flash', and a course is pulse:ON:OFF"),
        ("0 1\n1 2\n", "has several cells"),
        ("1\n-2\n", "the gain at phase 1 is -2"),
        ("nan\n1\n", "line 1"),
        ("inf\n1\n", "line 1"),
        ("gain\nabout_1\n1\n", "line 2"),
        ("step,gain\n0,\n1,\n", "line 2"),
        ("step\n0\n1\n", "line 1"),
        ("0\n0\n", "all gains are 0"),
    ],
)
def test_a_bad_course_gets_one_message(course, cause):
    Path("gains").write_text(course)
    (line,) = simulate(
        ["run", "--course", "gains" if "\n" in course else course], 2
    ).stderr.splitlines()
    assert cause in line


def test_the_features_of_a_flash():
    """Weak stimuli start pairs of waves that fail at random, so the rate relaxes as p^t."""
    hpcghca.run(p=[0, 0.8], stimulus=1e-5, course="pulse:60:60", quiet=True)
    found = analysis.dynamics("hpcghca.nc").squeeze()
    rise = 1e-5 * np.append(0, 9 - 8 * 0.8 ** np.arange(60))
    right = {
        "latency": [0.5, np.interp(4.5e-5, rise, range(61))],
        "peak_rate": [1e-5, 9e-5],
        "adapted_rate": [1e-5, 9e-5],
        "decay_time": [1 - 1 / np.e, np.interp(9e-5 * (1 - 1 / np.e), rise, range(61))],
    }
    for name, values in right.items():
        assert (abs(found[name] - values) <= 4 * found[f"{name}_stderr"] + 1e-12).all(), name
    assert len(csv_rows("compare hpcghca.nc")) == 240
    assert "pair" not in analyse("compare hpcghca.nc --no-theory").stdout
    lines = analysis.plot("hpcghca.nc", kind="course").axes[1].lines
    assert [x.get_linestyle() for x in lines] == ["-", "--", ":"] * 2


def test_a_flash_with_a_long_pause_keeps_its_times():
    options = {"length": 1e4, "p": 0.8, "stimulus": 0.01, "quiet": True, "overwrite": True}
    short, long = (
        analysis.dynamics(hpcghca.run(**options, course=f"pulse:200:{off}")) for off in (200, 1e9)
    )
    for name in ("latency", "peak_rate", "adapted_rate", "decay_time"):
        error = np.hypot(short[f"{name}_stderr"], long[f"{name}_stderr"])
        assert abs(short[name] - long[name]) < 4 * error, name
    hpcghca.run(**options | {"stimulus": 1e-9}, course="pulse:1e8:1e8", precision="20%")
    assert analysis.dynamics("hpcghca.nc")[["latency", "decay_time"]].to_array().isnull().all()


def test_the_errors_are_the_scatter_over_seeds():
    """A standard deviation of 60 has the error 9 %."""
    for name, ratio in ratios(SYSTEMS["lattice"], 60).items():
        assert abs(np.log(ratio)) < 3.5 / np.sqrt(2 * 59), name


def test_a_feature_that_a_curve_lacks_has_no_number():
    hpcghca.run(p=0.98, stimulus=1e-5, course="pulse:8:8", quiet=True)
    (row,) = csv_rows("dynamics hpcghca.nc")
    assert np.isnan([float(row[x] or "nan") for x in ("adapted_rate", "decay_time")]).all()
    assert "does not fall far enough" in row["note"]
    assert run(p=0, stimulus=0.1, course="sine:10:0").sizes["phase"] == 10
    assert analysis.dynamics("hpcghca.nc")[["amplitude", "lag"]].to_array().isnull().all()
    run(p=0, stimulus=0.1)
    assert "run with --course" in analyse("dynamics hpcghca.nc", status=2).stderr


def test_the_range_under_a_course_has_a_measured_top_and_no_theory():
    hpcghca.run(p=0, stimulus="log:1e-2:0.99:13", course="pulse:1:9", quiet=True)
    assert "add the stimulus 1" in analysis.simulation_range("hpcghca.nc").note.item()
    (row,) = csv_rows(f"range {hpcghca.run(extend=True, stimulus=1, quiet=True)}")
    error = float(row["delta_lambda_db_stderr"])  # and F = λ/10, since all cells recover in time
    assert abs(float(row["delta_lambda_db"]) - 10 * np.log10(9)) < 4 * error < 2
    assert len(analysis.plot("hpcghca.nc").axes) == 1
    assert "no theory applies" in analyse("plot hpcghca.nc --theory -o x.png", status=2).stderr


def test_the_maps_take_a_stimulus_for_each_step():
    for evolution in (analysis.mean_field_evolution, analysis.pair_evolution):
        assert evolution([0.5, 0, 0.5], 3, 0).tolist() == [0.5, 0, 0.25]
        assert evolution([0.1] * 9, 4, 0.7).tolist() == evolution(0.1, 4, 0.7, steps=9).tolist()
