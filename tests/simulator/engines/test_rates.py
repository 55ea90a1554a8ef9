"""Simulated rates against answers that were found without the simulator."""

import math

import numpy as np
import pytest
from scipy import stats

from chains import make_point, measure
from hpcghca.model.stream import patches_of
from programs import reference

REPLICAS = 32
# Each comparison fails by chance once in 10,000 times.
SIGMAS = stats.t.isf(0.5e-4, REPLICAS - 1)


def point_of(row, length):
    periodic = row.get("boundary", "periodic") == "periodic"
    return make_point(length, row["states"], row["p"], row["stimulus"], periodic, row["q"])


@pytest.mark.parametrize("states", [3, 10, 1000])
@pytest.mark.parametrize("stimulus", [1e-4, 0.0039, 0.004, 0.02])
def test_uncoupled_cells(states, stimulus):
    length, burn_in = (640, 400_000) if states == 1000 else (5000, 500)
    found = measure(make_point(length, states, 0, stimulus), burn_in, 20_000, replicas=REPLICAS)
    exact = stimulus / (1 + (states - 1) * stimulus)
    assert abs(found.firing_rate - exact) < SIGMAS * found.firing_rate_stderr


@pytest.mark.parametrize("row", reference("small_chains"), ids=lambda row: str(list(row.values())))
def test_small_chains(row):
    found = measure(point_of(row, row["length"]), 1000, 100_000, replicas=REPLICAS)
    assert abs(found.firing_rate - row["firing_rate"]) < SIGMAS * found.firing_rate_stderr


@pytest.mark.parametrize("row", reference("long_chains"), ids=lambda row: str(list(row.values())))
def test_long_chains(row):
    found = measure(point_of(row, 4e6), 1000, 3000)
    assert found.stationary_method == row["method"]
    error = math.hypot(found.stationary_rate_stderr, row["stderr"])
    assert abs(found.stationary_rate - row["firing_rate"]) < SIGMAS * error


@pytest.mark.parametrize(
    ("length", "stimulus", "steps"), [(1000, 1e-15, 10**15), (200_000, 1e-12, 10**9)]
)
def test_the_weakest_stimuli_arrive_at_their_rate(length, stimulus, steps):
    found = measure(make_point(length, 3, 0, stimulus), 0, steps, replicas=REPLICAS)
    expected = length * stimulus * steps * REPLICAS
    assert abs(found.firing_rate / stimulus - 1) < SIGMAS / math.sqrt(expected)


@pytest.mark.parametrize("length", [3, 20, 10**8])
@pytest.mark.parametrize("stimulus", [1e-15, 1e-9, 1e-4, 0.0039])
def test_patches_hold_the_exact_mean(length, stimulus):
    cell_bits, step_bits, tail = patches_of(length, stimulus)
    events_per_place = sum(tail) / 2 ** (64 + cell_bits + step_bits)
    assert -math.expm1(-events_per_place) == pytest.approx(stimulus, rel=1e-14, abs=0)
    assert tail[-1] == 0


@pytest.mark.parametrize("states", [3, 4, 10, 1000])
@pytest.mark.parametrize("p", [0, 0.6, 1])
def test_no_stimulus_and_full_stimulus(states, p):
    silent, full = (measure(make_point(1001, states, p, x), 7, 3 * states) for x in (0.0, 1.0))
    assert silent.firing_rate == 0
    assert full.firing_rate == 1 / states


@pytest.mark.parametrize("periodic", [True, False])
def test_sure_transmission_waits_as_long_whatever_the_states(periodic):
    waits, errors = [], []
    for states in (3, 11):
        point = make_point(100, states, 1, 0.01, periodic)
        rate, error, *_ = measure(point, 20_000, 100_000, replicas=REPLICAS)
        waits.append(1 / rate - (states - 1))
        errors.append(error / rate**2)
    assert abs(np.diff(waits)) < SIGMAS * math.hypot(*errors)
