"""Simulated rates against answers that were found without the simulator."""

import math

import numpy as np
import pytest
from scipy import stats

from chains import make_block, make_point, measure
from hpcghca.model.bins import bin_edges, segment_edges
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


@pytest.mark.parametrize(
    ("dimensions", "length"), [(1, 3), (1, 20), (1, 10**8), (2, 3), (2, 1000), (3, 10**4)]
)
@pytest.mark.parametrize("stimulus", [1e-15, 1e-9, 1e-4, 0.0039])
def test_patches_hold_the_exact_mean(dimensions, length, stimulus):
    point = make_point(length, 3, 0, stimulus, dimensions=dimensions)
    cell_bits, step_bits, tail = point.stream(1, 0).patches
    events_per_place = sum(tail) / 2 ** (64 + cell_bits + step_bits)
    assert -math.expm1(-events_per_place) == pytest.approx(stimulus, rel=1e-14, abs=0)


@pytest.mark.parametrize(("dimensions", "length"), [(1, 10**6), (2, 1000), (3, 100)])
def test_the_weakest_stimulus_is_unbiased(dimensions, length):
    point = make_point(length, 3, 0, 1e-15, dimensions=dimensions)
    block = make_block(point, bin_edges(0, 10**15), engine="events" if dimensions == 1 else None)
    block.advance_to(10**15)
    counts, expected = block.counts[-64:], 10**6  # by time bin and segment
    assert abs(counts.sum() - expected) < 4 * math.sqrt(expected)
    shares = np.diff(segment_edges(point)) / point.cells / 64
    assert stats.chisquare(counts.ravel(), np.tile(shares * counts.sum(), 64)).pvalue > 1e-4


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
