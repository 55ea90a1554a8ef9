"""Known answers, from Random123 1.14: its `ars4x32_R(5, …)`, and its table for Philox."""

import numpy as np
import pytest
from numba import njit

from hpcghca.engines.simd.draws import numbers
from hpcghca.engines.simd.vector import load, store
from hpcghca.model.draws import BYTE_ORDER, DRAW_SHIFT, Draws, ars, ars_round_keys, philox
from targets import on_each_target

COUNTERS = "0 0 0 0", "ffffffff " * 4, "243f6a88 85a308d3 13198a2e 03707344"
ARS = [
    ("0 0 0 0", "7ecce06f 7cdc3bca 15513c87 29d24c9b"),
    ("ffffffff " * 4, "524f3d4c 870acd82 835b5954 915b1320"),
    ("a4093822 299f31d0 082efa98 ec4e6c89", "9150862d 525af535 6612f4fa e2a60648"),
]
PHILOX = [
    ("0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff " * 2, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    ("a4093822 299f31d0", "d16cfe09 94fdcceb 5001e420 24126ea1"),
]


def words(text):
    return tuple(int(word, 16) for word in text.split())


def joined(text):
    return sum(word << 32 * at for at, word in enumerate(words(text)))


def pair(text):
    return np.array(words(text), "<u4").view("<u8")


@njit
def draw_in_place(row, keys):
    store(row, 0, numbers(load(row, 0, 16), keys))
    store(row, 16, numbers(load(row, 16, 4), keys))
    store(row, 20, numbers(load(row, 20, 2), keys))


def assert_kernels_give(counters, key, expected):
    row = counters.flatten()
    draw_in_place(row, ars_round_keys(key))
    np.testing.assert_array_equal(row, expected.ravel())


@pytest.mark.parametrize(("counter", "known"), [*zip(COUNTERS, ARS, strict=True)])
def test_ars(counter, known):
    key, expected = joined(known[0]), pair(known[1])
    np.testing.assert_array_equal(ars(pair(counter), key), expected)
    ours = pair(counter).view(np.uint8)[np.argsort(BYTE_ORDER)].view("<u8")
    on_each_target(assert_kernels_give, np.tile(ours, 11), key, np.tile(expected, 11))


def test_each_lane_has_the_numbers_of_its_place_draw_and_step():
    random, draws = np.random.default_rng(1), Draws(b"any")
    places, own, steps = (
        random.integers(2**bits, size=11, dtype=np.uint64) for bits in (40, 24, 64)
    )
    counters = np.column_stack([places | own << DRAW_SHIFT, steps])
    on_each_target(assert_kernels_give, counters, draws.key, draws.numbers(places, steps, own))


@pytest.mark.parametrize(("counter", "known"), [*zip(COUNTERS, PHILOX, strict=True)])
def test_philox(counter, known):
    time, place = divmod(joined(counter), 2**64)
    assert philox(place, time, joined(known[0])) == words(known[1])
