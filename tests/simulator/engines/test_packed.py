"""The packed kernels against the plain rule, cell for cell, on the same draws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chains import assert_follows_rule, make_block, make_point
from hpcghca.engines.packed.records import HALO, MAX_UNTILED, TILE
from hpcghca.model.bins import bin_edges
from hpcghca.model.chain import CHAIN
from hpcghca.model.point import Point
from hpcghca.model.stream import RARE_STIMULUS
from targets import on_each_target


def near(*edges, reach=2):
    return st.builds(int.__add__, st.sampled_from(edges), st.integers(-reach, reach))


def points(lengths):
    chances = st.sampled_from([0.0, 0.5, 0.999, 1.0]) | st.floats(0, 1)
    threshold = [np.nextafter(RARE_STIMULUS, 0), RARE_STIMULUS]
    stimuli = (
        st.sampled_from([0.0, 1e-15, *threshold, 1.0]) | st.floats(1e-4, 4e-3) | st.floats(0, 1)
    )
    states = st.integers(3, 12) | st.sampled_from([19, 20, 1000, 10_000])
    return st.builds(
        Point, st.just(CHAIN), lengths, states, chances, chances, stimuli, st.booleans()
    )


SHORT = st.integers(3, 70) | near(64, 128, 384, 448, 512, 1920, 2048, 4096)
WORD_EDGES = [
    MAX_UNTILED - 2,
    MAX_UNTILED - 1,
    *(3 * (TILE - 2 * HALO) + k for k in (-2, -1, 0, 6, 7)),
]
LONG = near(*(64 * words for words in WORD_EDGES), reach=1)
SEEDS = st.integers(0, 2**63 - 1)


@settings(max_examples=250, deadline=None, derandomize=True)
@given(points(SHORT), SEEDS, st.sets(st.integers(1, 80), min_size=1, max_size=4))
def test_short_chains(point, seed, pauses):
    assert_follows_rule(point, seed, pauses)


@pytest.mark.parametrize("states", [18, 19, 20, 34, 35, 36, 50, 67, 131, 300])
@pytest.mark.parametrize(("p", "stimulus"), [(0.6, 0.1), (0.9, 1e-3), (1, 1e-3)])
def test_long_countdowns_in_batches(states, p, stimulus):
    point = make_point(13_000 + states, states, p, stimulus, periodic=states % 2 == 0)
    assert_follows_rule(point, 1, {16, 33, 38, 2 * states + 90})


@settings(max_examples=20, deadline=None, derandomize=True)
@given(points(LONG), SEEDS)
def test_lengths_around_tile_edges(point, seed):
    assert_follows_rule(point, seed, {1, 6})


@pytest.mark.parametrize(
    "point",
    [
        make_point(20, 3, 1, 1e-4),
        make_point(200, 3, 1, 3e-3),
        make_point(63, 1000, 0.9, 0.003, periodic=False),
        make_point(130, 7, 0.97, 2e-5),
    ],
    ids=str,
)
def test_long_runs_with_quiet_stretches(point):
    assert_follows_rule(point, 4, {700, 2500})


@settings(max_examples=60, deadline=None, derandomize=True)
@given(points(LONG), st.sampled_from([None, 1e-8, 1e-6, 1e-4]), SEEDS)
def test_deep_steps_equal_single_steps(point, weak, seed):
    if weak:  # waves that run the whole depth of a halo, and tiles that rest
        point = make_point(point.length, point.states, 1, weak, point.periodic)
    on_each_target(assert_deep_equals_shallow, point, seed)


def assert_deep_equals_shallow(point, seed):
    deep, shallow = (make_block(point, bin_edges(100, 500), seed) for _ in range(2))
    deep.advance_to(600)
    for step in range(1, 601):
        shallow.advance_to(step)
    np.testing.assert_array_equal(deep.states(0, point.length), shallow.states(0, point.length))
    np.testing.assert_array_equal(deep.counts, shallow.counts)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(points(SHORT | st.integers(3, 12_000)), SEEDS, st.sampled_from([1, 2, 5, 63, 64]))
def test_no_count_depends_on_the_digits_that_all_coins_take(point, seed, digits):
    on_each_target(assert_first_digits_change_nothing, point, seed, digits)


def assert_first_digits_change_nothing(point, seed, digits):
    tuned, forced = (make_block(point, bin_edges(0, 100_000), seed) for _ in range(2))
    tuned.advance_to(300)
    work = forced._arguments[1]
    work["first_digits"], work["tossed"] = digits, -(10**9)  # so that it is not tuned
    forced.advance_to(300)
    work["first_digits"], work["tossed"], work["tossed_again"] = 8, 0, 0
    np.testing.assert_array_equal(*(block.states(0, point.length) for block in (tuned, forced)))
    np.testing.assert_array_equal(tuned.counts, forced.counts)


def test_a_long_ring_at_rest_jumps_to_its_next_stimulus():
    point = make_point(140_000, 3, 0.9, 2e-9)
    jumping, walking = (make_block(point, bin_edges(0, 40_000)) for _ in range(2))
    jumping.advance_to(40_000)
    for step in range(100, 40_001, 100):
        walking.advance_to(step)
    assert jumping.counts.sum() > 0
    np.testing.assert_array_equal(jumping.counts, walking.counts)


@pytest.mark.parametrize("length", [20, 100, 300])
@pytest.mark.parametrize("states", [3, 60])
def test_a_short_ring_comes_to_rest_after_each_wave(length, states):
    block = make_block(make_point(length, states, 0.9, 1e-13), bin_edges(0, 10**13))
    block.advance_to(10**13)  # which only jumps can reach
    assert block.counts.sum() > 0
    assert not block.planes.any()
