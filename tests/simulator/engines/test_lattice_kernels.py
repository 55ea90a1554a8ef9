"""The lattice engine against the plain rule, and against rates that were found without it."""

import itertools
import math
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import hpcghca
from chains import assert_follows_rule, assert_gives, make_block, make_point, measure
from hpcghca.engines.lattice import costs, records
from hpcghca.model import rules
from hpcghca.model.bins import bin_edges
from hpcghca.model.stream import RARE_STIMULUS
from programs import reference

SIDES = {
    1: [3, 63, 64, 65, 128, 700],
    2: [3, 4, 5, 31, 63, 64, 65, 127, 128, 129],
    3: [3, 4, 7, 8, 9, 17],
}
BELOW_RARE = math.nextafter(RARE_STIMULUS, 0)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    shape=st.sampled_from([(d, side) for d in SIDES for side in SIDES[d]]),
    states=st.sampled_from([3, 3, 4, 5, 6, 11, 10_000]),
    p=st.sampled_from([0, 1, 1e-30, 1 - 1e-12]) | st.floats(0.05, 0.95),
    stimulus=st.sampled_from([0, 1, 1e-3, BELOW_RARE, RARE_STIMULUS]) | st.floats(1e-4, 0.6),
    periodic=st.booleans(),
    active=st.booleans(),
    seed=st.integers(0, 2**63 - 1),
    pauses=st.sets(st.integers(1, 14), min_size=1, max_size=3),
)
def test_kernels_equal_the_rule(shape, states, p, stimulus, periodic, active, seed, pauses):
    dimensions, side = shape
    active = active or dimensions == 1  # chains from rest have tests of their own
    point = make_point(
        side,
        states,
        p,
        stimulus,
        periodic,
        dimensions=dimensions,
        start="active" if active else "rest",
    )
    assert_follows_rule(point, seed, pauses, check=assert_each_way_gives)


def constants(**values):
    return mock.patch.multiple(costs, **{x: mock.Mock(return_value=y) for x, y in values.items()})


# In planes, in a queue, and with as many changes between the two as can be.
WAYS = {
    "planes": {"suits_queue": False},
    "queue": {"even_spikes": 10**9, "first_wait": 0, "next_wait": 1},
    "both": {"even_spikes": 4, "patience": 1, "first_wait": 1, "next_wait": 2},
}


def assert_each_way_gives(*arguments):
    for way in WAYS.values():
        with constants(**way):
            assert_gives(*arguments)
    with constants(**WAYS["planes"]), mock.patch.multiple(records, SMALL_WORDS=0, BAND_WORDS=20):
        assert_gives(*arguments)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    shape=st.sampled_from([(2, 3), (2, 17), (2, 33), (2, 66), (2, 131), (3, 5), (3, 12), (3, 19)]),
    states=st.sampled_from([3, 4, 5, 11, 40]),
    p=st.sampled_from([0, 0.2, 0.45, 1]),
    stimuli_a_step=st.sampled_from([0.03, 0.1, 0.5]),
    periodic=st.booleans(),
    seed=st.integers(0, 2**63 - 1),
    pauses=st.sets(st.integers(1, 90), max_size=3),
)
def test_waves_enter_a_lattice_at_rest(shape, states, p, stimuli_a_step, periodic, seed, pauses):
    dimensions, side = shape
    stimulus = min(stimuli_a_step / side**dimensions, BELOW_RARE)
    point = make_point(side, states, p, stimulus, periodic, dimensions=dimensions)
    assert_follows_rule(point, seed, {*pauses, 100}, check=assert_each_way_gives)


@pytest.mark.parametrize(
    ("dimensions", "side", "p", "steps"), [(2, 512, 0.45, 20), (2, 577, 1, 20), (3, 131, 0.2, 6)]
)
def test_few_stimuli_on_wide_layers(dimensions, side, p, steps):
    point = make_point(side, 4, p, 3 / side**dimensions, dimensions=dimensions)
    assert_follows_rule(point, 1, [steps], check=assert_each_way_gives)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(
    ("dimensions", "side", "steps"),
    [
        *((1, 140_000, 3), (2, 512, 4), (2, 513, 4), (2, 1088, 2), (2, 1601, 2)),
        *((3, 63, 2), (3, 64, 2), (3, 65, 2), (3, 129, 2)),
    ],
)
def test_sides_around_the_edges_of_words_and_vectors(dimensions, side, steps, periodic):
    point = make_point(side, 4, 0.3, 0.01, periodic, dimensions=dimensions, start="active")
    assert_follows_rule(point, 1, [steps])


@pytest.mark.parametrize("dimensions", [2, 3])
def test_passes_of_many_steps(dimensions):
    side = {2: 75, 3: 14}[dimensions]
    assert_follows_rule(
        make_point(side, 5, 0.5, 2e-3, dimensions=dimensions),
        1,
        [5, 80],
        check=assert_each_way_gives,
    )


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_raster_is_a_square_of_the_states(dimensions):
    options = {"length": 70, "states": 5, "p": 0.5, "stimulus": 0.02, "dimensions": dimensions}
    window = {"raster_cells": "57:68", "raster_steps": "1:3", "steps": 3, "burn_in": 1}
    raster = xr.load_dataset(hpcghca.run(**options, **window)).raster.squeeze()
    point = make_point(**options)
    states = rules.history(point, point.stream(1, 0), 4)[2:]
    states = states[:, 62] if dimensions == 3 else states
    np.testing.assert_array_equal(raster, states[:, 57:68, 57:68])
    assert raster.dims == ("raster_step", "raster_row", "raster_cell")


@pytest.mark.parametrize("row", reference("lattices"))
def test_rates_equal_those_of_an_independent_program(row):
    options = {name: row[name] for name in ("length", "states", "p", "stimulus", "dimensions")}
    found = measure(make_point(**options), row["burn_in"], row["steps"])
    error = math.hypot(found.firing_rate_stderr, row["stderr"])
    assert abs(found.firing_rate - row["firing_rate"]) < 4 * error < 0.03 * row["firing_rate"]


def exact_rate_of_three_by_three(p, stimulus, periodic):
    """For n = 3, from the Markov chain of all 3^9 configurations, without hpcghca."""
    cells = np.array(list(itertools.product(range(3), repeat=9)))
    places = np.array(list(itertools.product(range(3), repeat=2)))
    apart = np.abs(places[:, None] - places)
    adjacent = (np.minimum(apart, 1) if periodic else apart).sum(axis=2) == 1
    fires = (cells == 0) * (1 - (1 - stimulus) * (1 - p) ** ((cells == 1) @ adjacent.astype(int)))
    old, new, chance = np.arange(len(cells)), np.zeros(len(cells), int), np.ones(len(cells))
    for cell in range(9):
        fired, later = fires[old, cell], np.array([0, 2, 0])[cells[old, cell]]
        chance = np.r_[chance * fired, chance * (1 - fired)]
        old, new = np.r_[old, old][chance > 0], np.r_[3 * new + 1, 3 * new + later][chance > 0]
        chance = chance[chance > 0]
    matrix, shares = sparse.csr_array((chance, (new, old))), np.eye(1, len(cells))[0]
    for _ in range(1000):
        shares = matrix @ shares
    return shares @ (cells == 1).mean(axis=1)


@pytest.mark.parametrize(
    ("p", "stimulus", "periodic"), [(0.4, 0.01, True), (0.7, 0.1, False), (1, 0.005, False)]
)
def test_three_by_three_equals_its_markov_chain(p, stimulus, periodic):
    found = measure(make_point(3, 3, p, stimulus, periodic, dimensions=2), 1000, 8_000_000)
    exact = exact_rate_of_three_by_three(p, stimulus, periodic)
    assert abs(found.stationary_rate - exact) < 4 * found.stationary_rate_stderr < 0.01 * exact


@pytest.mark.parametrize(("dimensions", "side"), [(2, 24), (3, 9)])
def test_at_sure_transmission_the_wait_does_not_depend_on_the_states(dimensions, side):
    waits = []
    for states in (3, 4, 20):
        found = measure(make_point(side, states, 1, 1e-3, dimensions=dimensions), 20_000, 400_000)
        rate, error = found.stationary_rate, found.stationary_rate_stderr
        waits.append((1 / rate - (states - 1), error / rate**2))
    for (wait, error), (other, its_error) in itertools.combinations(waits, 2):
        assert abs(wait - other) < 4 * math.hypot(error, its_error) < 0.03 * wait


@pytest.mark.parametrize(
    ("dimensions", "side", "stimulus"),
    [(2, 3000, 1e-6), (3, 140, BELOW_RARE), (2, 300, RARE_STIMULUS), (3, 70, 0.9)],
)
def test_uncoupled_cells(dimensions, side, stimulus):
    found = measure(make_point(side, 3, 0, stimulus, dimensions=dimensions), 200, 900)
    exact = stimulus / (1 + 2 * stimulus)
    assert abs(found.stationary_rate - exact) < 4 * found.stationary_rate_stderr < 0.08 * exact


@pytest.mark.parametrize(
    ("dimensions", "side", "states", "p", "stimulus"),
    [
        (2, 300, 3, 1, 1e-8),
        (2, 200, 3, 0.41, 2e-7),
        (3, 40, 4, 0.25, 1e-7),
        (2, 300, 40, 0.9, 1e-8),
    ],
)
def test_bursts_take_the_planes_and_rests_the_queue(dimensions, side, states, p, stimulus):
    point = make_point(side, states, p, stimulus, dimensions=dimensions)
    own, is_queued = make_block(point, edges := bin_edges(0, 40_000)), []
    while own.step < edges[-1]:
        own.advance_towards(min(own.step + 50, edges[-1]))
        is_queued.append(bool(own._queue))
    assert {*is_queued} == {True, False}
    with constants(**WAYS["planes"]):
        (plain := make_block(point, edges)).advance_to(own.step)
    np.testing.assert_array_equal(own.counts, plain.counts)
    np.testing.assert_array_equal(own.layers, plain.layers)


def test_a_burst_at_many_states_stays_out_of_the_queue():
    point = make_point(2000, 1000, 1, 1e-12, dimensions=2, start="active")
    block = make_block(point, bin_edges(0, 10**6))
    with constants(next_wait=100):
        block.advance_to(500)  # no cell spikes any more, and none rests yet
        assert block.counts.sum() > 0.87 * point.cells > costs.most_queued(point)
        assert not block._queue
        block.advance_to(1500)
    assert block._queue


@pytest.mark.parametrize(("side", "p"), [(20, 0.2), (100, 0.5)])
def test_a_lattice_pauses_by_itself(side, p):
    block = make_block(make_point(side, 3, p, 1e-6, dimensions=2), bin_edges(0, 10**15))
    block.advance_towards(10**15)
    assert 0 < block.step < 10**11


def test_the_active_start_lights_one_cell_in_eight():
    point = make_point(1000, 3, 1, 0, dimensions=2, start="active")
    lit = point.stream(1, 0).active_start()
    for shares, chance in ((lit, 1 / 8), (lit[::2] & lit[1::2], 1 / 64)):
        assert abs(shares.mean() - chance) < 4 * math.sqrt(chance * (1 - chance) / shares.size)
