"""Lattices as users meet them: options, errors and cautions, theories, ranges and pictures."""

import math
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from scipy import stats

import hpcghca
import hpcghca_analysis as analysis
from chains import calibrate, make_point, measure
from hpcghca.estimates import trends
from hpcghca.estimates.cautions import Caution
from hpcghca.model.bins import BINS, bin_edges
from hpcghca_analysis.solvers.approximations import pair_map
from programs import analyse, assert_same_numbers, csv_rows, reference, simulate

SQUARE = {"dimensions": 2, "quiet": True}


def square(side, p, stimulus, states=3, **more):
    return make_point(side, states, p, stimulus, dimensions=2, **more)


@pytest.mark.parametrize(
    ("program", "command", "cause"),
    [
        (simulate, "run --dimensions 4", "--dimensions: 4 is outside"),
        (simulate, "run --dimensions 2 -q 0.5", "-q: only a chain"),
        (simulate, "run --dimensions 3 --length 10001", "the limit is 1e+12"),
        (simulate, "run --dimensions 2 --length auto", "--length: give a length"),
        (simulate, "run --dimensions 2 --engine packed", "only chains"),
        (simulate, "run --start active --engine events", "start at rest"),
        (simulate, "run --engine lattice", "--dimensions 2 or 3"),
        (simulate, "run --dimensions 2 --length 1e4 --raster-cells 0:9999", "the limit is"),
        (simulate, "run --dimensions 3 --raster-cells 0:101", "ends beyond 100"),
        (simulate, "run --dimensions 2 --length 3 --stimulus 1e-15 --precision 1%", "cannot reach"),
        (analyse, "theory --dimensions 2 -q 0.5", "-q: only a chain"),
        (analyse, "theory --dimensions 2 --cluster 3", "only for chains"),
    ],
)
def test_refusals(program, command, cause):
    (line,) = program(command, status=2).stderr.splitlines()
    assert cause in line
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("point", "steps"),
    [
        (square(128, 0.3, 1e-3), 600),
        (square(128, 0.401, 1e-3), 1500),
        (square(128, 0.5, 1e-4), 600),
    ],
)
def test_errors_match_the_scatter_over_seeds(point, steps):
    seeds = 150
    found = calibrate(point, 600, steps, seeds)
    assert abs(math.log(found.ratio)) < 3.5 / math.sqrt(2 * seeds)
    unsettled = sum(run.stationary_method != "mean" for run in found.runs)
    assert unsettled <= stats.binom.isf(1e-4, seeds, 0.01)


@pytest.mark.parametrize(
    ("point", "burn_in", "steps", "caution"),
    [
        (square(1024, 1, 1e-2), 400, 400, Caution.DRIFT),
        (square(1024, 0.401, 1e-6), 200, 400, Caution.DRIFT),
        (square(1024, 0.401, 0, start="active"), 500, 500, Caution.DRIFT),
        (square(256, 0, 0.3, states=100), 500, 550, Caution.NO_ERROR),
        (square(1024, 0.9, 1e-4, states=10), 200, 200, Caution.SPIRALS),
        (square(100, 0.1, 1e-6), 100, 1000, Caution.NO_ERROR),
    ],
)
def test_what_is_not_settled_says_so(point, burn_in, steps, caution):
    found = measure(point, burn_in, steps)
    assert found.stationary_method == "unsettled"
    assert found.cautions & caution


def test_a_large_lattice_of_sure_waves_runs_until_its_creep_lies_within_its_error():
    system = SQUARE | {"length": 512, "p": 1, "stimulus": 0.01, "overwrite": True}
    found, late = (xr.load_dataset(hpcghca.run(**system, **x)) for x in ({}, {"steps": 1e5}))
    error = np.hypot(found.firing_rate_stderr, late.stationary_rate_stderr)
    assert abs(found.firing_rate - late.stationary_rate) < 3 * error


def test_a_slow_drift_is_measured_and_one_that_has_ended_is_not_counted():
    edges = bin_edges(6400, 6400)
    noise = np.random.default_rng(1).normal(0, 10, BINS)
    creeping = np.diff(1e3 * edges - 1e5 * edges**0.25) + noise
    shortfall = 1e3 - creeping[BINS // 2 :].sum() / 6400
    assert trends.drift_bias(creeping, edges, 10 * 64**0.5 / 6400) == pytest.approx(
        shortfall, rel=0.05
    )
    sudden = 1e5 * (edges[1:] > 4000) + noise
    assert trends.drift_bias(sudden, edges, 10 * 64**0.5 / 6400) == 0


def test_the_error_before_spirals_take_over_spans_their_rate():
    early, late = (measure(square(1536, 0.9, 1e-4, states=10), x, 200) for x in (200, 2500))
    assert not late.cautions & Caution.SPIRALS
    assert 0.5 < (late.stationary_rate - early.stationary_rate) / early.stationary_rate_stderr < 2


def test_activity_that_has_died_is_exactly_zero():
    found = measure(square(100, 0.2, 0, start="active"), 0, 500)
    assert found.firing_rate > 0
    assert (found.stationary_rate, found.stationary_rate_stderr) == (0, 0)


def test_precision_for_a_given_side():
    row = reference("lattices")[0]
    options = {"length": 100, "p": row["p"], "stimulus": [0, row["stimulus"]], "precision": "0.1%"}
    assert hpcghca.dry_run(**SQUARE, **options)["is_lower_bound"]
    assert not hpcghca.dry_run(**options)["is_lower_bound"]
    silent, found = xr.load_dataset(hpcghca.run(**SQUARE, **options)).squeeze().groupby("stimulus")
    assert silent[1].stationary_rate == 0
    rate, error = found[1].stationary_rate.item(), found[1].stationary_rate_stderr.item()
    assert (found[1].cells, found[1].cautions) == (10_000, 0)
    assert abs(rate - row["firing_rate"]) < 4 * error < 4e-3 * rate


def test_results_extend_and_merge_but_not_with_chains():
    options = SQUARE | {"length": [20, 70], "start": "active", "steps": 50, "stimulus": 0.01}
    options |= {"raster_cells": "3:9"}
    whole = hpcghca.run(**options, p=[0.3, 0.5], output="whole.nc")
    parts = [hpcghca.run(**options, p=p, output=f"{p}.nc") for p in (0.3, 0.5)]
    assert_same_numbers(analysis.merge(parts, "merged.nc"), whole)
    assert_same_numbers(hpcghca.run(output=parts[0], extend=True, p=0.5), whole)
    result = xr.load_dataset(whole)
    assert (result.dimensions, result.start, result.format_version) == (2, "active", 14)
    assert result.segment_cells.sum("segment").values.tolist() == [400, 4900]
    with pytest.raises(analysis.InputError, match="dimensions is 1 there and 2 here"):
        analysis.merge([whole, hpcghca.run(length=20, steps=50)], "mixed.nc")


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(
    ("states", "p", "stimulus"), [(3, 0.2, 0.01), (4, 0.45, 1e-3), (7, 0.3, 0.2)]
)
def test_theories_are_the_fixed_points_of_their_maps(dimensions, states, p, stimulus):
    solved = analysis.theory(states, p, stimulus, dimensions=dimensions)
    rate, neighbours = solved.mean_field.item(), 2 * dimensions
    excited = 1 - (1 - stimulus) * (1 - p * rate) ** neighbours
    assert rate == pytest.approx((1 - (states - 1) * rate) * excited, rel=1e-12)
    maps = pair_map(
        stimulus, states, make_point(3, states, p, stimulus, dimensions=dimensions).transmissions
    )
    pairs = next(islice(maps, 1500, None))
    assert pairs[1].sum() == pytest.approx(solved.pair.item(), rel=1e-9)
    quiet = (1 - p * pairs[1, 0] / pairs[0].sum()) ** neighbours
    assert pairs[1].sum() == pytest.approx(pairs[0].sum() * (1 - (1 - stimulus) * quiet))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_theories_ranges_peak_at_their_thresholds(dimensions):
    for source, branches in (("mean_field", 2 * dimensions), ("pair", 2 * dimensions - 1)):
        ps = np.array([0.98, 1, 1.02]) / branches
        found = analysis.theory_range(3, ps, dimensions=dimensions).sel(source=source).squeeze()
        assert found.delta_lambda_db.argmax("p") == 1
        assert (found.spontaneous_rate > 1e-9).values.tolist() == [False, False, True]
        above = found.isel(p=2)
        rate = analysis.theory(3, ps[2], above.lambda_10, dimensions=dimensions)[source].item()
        assert rate == pytest.approx(0.9 * above.spontaneous_rate.item() + 0.1 / 3)


@pytest.fixture(scope="module")
def curves(tmp_path_factory):
    options = SQUARE | {"length": 256, "p": [0, 0.3, 0.41, 0.5], "steps": 600, "burn_in": 600}
    options |= {"stimulus": "0,log:1e-5:1:16", "raster_cells": "0:40", "raster_steps": "0:5"}
    folder = tmp_path_factory.mktemp("curves")
    return {
        x: hpcghca.run(**options, start=x, output=folder / f"{x}.nc") for x in ("rest", "active")
    }


def test_the_range_is_counted_from_the_spontaneous_rate(curves):
    measured, guessed = (analysis.simulation_range(curves[x]).squeeze() for x in ("active", "rest"))
    at_zero = xr.load_dataset(curves["active"]).stationary_rate.sel(stimulus=0).squeeze()
    np.testing.assert_array_equal(measured.spontaneous_rate, at_zero)
    assert measured.delta_lambda_db.argmax("p") == 2
    uncoupled = measured.isel(p=0)
    excess = uncoupled.delta_lambda_db - analysis.uncoupled_range(3)[0]
    assert abs(excess) < 4 * uncoupled.delta_lambda_db_stderr < 0.5
    errors = np.hypot(measured.delta_lambda_db_stderr, guessed.delta_lambda_db_stderr)
    assert (abs(measured.delta_lambda_db - guessed.delta_lambda_db) < 4 * errors).all()
    assert "extrapolated" in guessed.note.sel(p=0.5).item()
    assert float(csv_rows(f"range {curves['active']}")[3]["spontaneous_rate"]) == at_zero[3]
    row = csv_rows(f"compare {curves['rest']}")[-3]
    solved = analysis.theory(3, 0.5, float(row["stimulus"]), dimensions=2)
    assert (float(row["pair"]), row["ring_law"]) == (solved.pair.item(), "nan")


def test_pictures(curves):
    path, chosen = curves["active"], {"p": 0.5, "stimulus": 0}
    raster = xr.load_dataset(path).raster.sel(chosen).squeeze()
    for step, shown in ((None, 4), (1, 1)):
        (axes,) = analysis.plot(path, kind="snapshot", step=step, **chosen).axes
        np.testing.assert_array_equal(axes.images[0].get_array(), raster[shown])
    analyse(f"plot {path} --kind movie -p 0.41,0.5 --stimulus 0 -o waves.gif")
    with Image.open("waves.gif") as movie:
        assert movie.n_frames == 5
    (axes,) = analysis.plot(path, kind="range").axes
    ranges = analysis.simulation_range(path).delta_lambda_db.squeeze()
    np.testing.assert_array_equal(axes.containers[0][0].get_ydata(), ranges)
    top, _ = analysis.plot(path, p=0.5, theory=True).axes
    x, y = top.lines[1].get_xydata()[0]
    assert y == pytest.approx(analysis.theory(3, 0.5, x, dimensions=2).pair.item())
    for options, cause in (
        ("--kind raster -o a.png", "snapshot and movie"),
        ("--kind movie -o a.png", "must end in .gif"),
        ("--kind snapshot --step 5 -o a.png", "--step: 5 is outside"),
        ("--cluster 3 -o a.png", "only for chains"),
    ):
        assert cause in analyse(f"plot {path} -p 0 --stimulus 1 {options}", status=2).stderr


@pytest.mark.parametrize("side", [9, 70])
def test_the_last_spikes_are_counted_by_their_colour(side):
    window = {"raster_cells": f"0:{side}", "raster_steps": "10:11"}
    path = hpcghca.run(**SQUARE, length=side, p=0.4, stimulus=0.1, steps=11, **window)
    result = xr.load_dataset(path).squeeze()
    colours = np.argwhere(result.raster.values == 1).sum(axis=1) % 2
    assert [result.last_even_spikes, result.last_odd_spikes] == np.bincount(colours).tolist()


def test_a_cube_that_has_lost_one_colour_says_so():
    cube = {"dimensions": 3, "length": 23, "boundary": "open", "states": 9, "p": 0.405}
    cube |= {"start": "active", "stimulus": 0, "steps": 3000, "overwrite": True}
    runs = [xr.load_dataset(hpcghca.run(**cube, seed=x)).squeeze() for x in range(20)]
    is_low = [bool(x.stationary_rate < 0.0635) for x in runs if x.survivors]
    assert 0 < sum(is_low) < len(is_low)
    assert [bool(x.cautions & Caution.DIED_OUT) for x in runs if x.survivors] == is_low
