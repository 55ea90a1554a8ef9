"""Error bars, burn-in and warnings. test_calibration.py tries them on random runs."""

import math
import statistics

import numpy as np
import pytest
from scipy import stats

from chains import calibrate, make_point, measure
from hpcghca.estimates.cautions import Caution
from hpcghca.estimates.trends import growth_law
from hpcghca.model.bins import bin_edges
from hpcghca.model.chain import CHAIN


@pytest.mark.parametrize(
    ("point", "steps", "replicas", "method"),
    [
        (make_point(2e4, 3, 0.6, 0.01), 500, 1, "space"),
        (make_point(5e3, 3, 0.6, 0.1, periodic=False), 500, 1, "space"),
        (make_point(2e4, 3, 1, 0.01), 2000, 1, "time"),
        (make_point(1e5, 3, 1, 0.01), 1000, 1, "space"),
        (make_point(20, 3, 1, 0.01), 10_000, 1, "time"),
        (make_point(20, 10, 0.6, 0.01), 10_000, 3, "time"),
        (make_point(300, 3, 1, 0.01), 500, 1, "time"),
        (make_point(300, 3, 1, 0.01), 500, 10, "time"),
        (make_point(300, 3, 1, 0.01), 500, 30, "replicas"),
    ],
    ids=str,
)
def test_errors_match_the_scatter_over_seeds(point, steps, replicas, method):
    # The ratio itself scatters by 1/√(2·400) = 3.5 %, far less than the promised 0.8 to 1.25.
    found = calibrate(
        point, CHAIN.automatic_burn_in(point, steps), steps, seeds=400, replicas=replicas
    )
    assert statistics.mode(run.error_method for run in found.runs) == method
    assert not any(math.isnan(run.firing_rate_stderr) for run in found.runs)
    assert 0.8 < found.ratio < 1.25


def test_extrapolation_removes_the_transient():
    found = measure(make_point(1e7, 3, 1, 0.01), 1600, 1600)
    assert found.stationary_method == "extrapolated"
    assert abs(found.stationary_rate - 0.10477) < min(1e-4, 3 * found.stationary_rate_stderr)
    assert 0.10477 - found.firing_rate > 3e-4
    assert found.cautions == Caution.POWER_LAW_DRIFT


@pytest.mark.parametrize(("burn_in", "steps"), [(0, 5000), (1600, 1600), (9000, 100)])
def test_the_fit_recovers_its_own_law(burn_in, steps):
    edges = bin_edges(burn_in, steps)
    counts = np.diff(0.1 * edges - 0.7 * np.cbrt(edges))
    assert growth_law(tuple(edges.tolist())).slope_weights @ counts == pytest.approx(0.1, rel=1e-8)


TOO_SMALL_AND_SHORT = Caution.NO_ERROR | Caution.DRIFT | Caution.FINITE_SIZE


@pytest.mark.parametrize(
    ("point", "burn_in", "steps", "expected"),
    [
        (make_point(1e5, 3, 0.6, 0.01), 100, 1000, 0),
        (make_point(300, 3, 0.6, 0.1), 1000, 5, Caution.NO_ERROR),
        (make_point(1e4, 3, 0.6, 1e-7), 100, 1000, Caution.NO_ERROR),
        (make_point(20, 3, 0.9999, 1e-4), 10**6, 10**6, TOO_SMALL_AND_SHORT),
        (make_point(1e6, 3, 0.99, 1e-4), 0, 300, Caution.DRIFT),
        (make_point(20, 3, 1, 1e-4), 1000, 10**6, Caution.FINITE_SIZE),
        (make_point(20, 3, 1, 1.0), 0, 100, Caution.CUT_CYCLE),
    ],
    ids=str,
)
def test_cautions(point, burn_in, steps, expected):
    found = measure(point, burn_in, steps)
    unsupported = bool(expected & Caution.NO_ERROR)
    by_chance = Caution.DRIFT if unsupported else 0  # a few events may all come late
    assert found.cautions | by_chance == expected | by_chance
    assert math.isnan(found.firing_rate_stderr) == unsupported


def test_automatic_burn_in_grows_towards_sure_transmission_and_is_bounded():
    chosen = [
        CHAIN.automatic_burn_in(make_point(1e8, 3, p, 1e-6), 50_000) for p in (0, 0.9, 0.999, 1)
    ]
    assert chosen[0] < chosen[1] < chosen[2] < chosen[3] == 50_000
    assert CHAIN.automatic_burn_in(make_point(1e8, 3, 1, 1e-6), 5) == 1000


@pytest.mark.parametrize(
    "point", [make_point(1e6, 3, 0.98, 1e-4), make_point(1e5, 20, 0.5, 0.2)], ids=str
)
def test_automatic_burn_in_outlasts_the_transient(point):
    automatic = measure(point, CHAIN.automatic_burn_in(point, 3000), 3000)
    patient = measure(point, 30_000, 3000, seed=2)
    assert automatic.stationary_method == "mean"
    error = math.hypot(automatic.firing_rate_stderr, patient.firing_rate_stderr)
    assert abs(automatic.firing_rate - patient.firing_rate) < stats.t.isf(0.5e-4, 32) * error
