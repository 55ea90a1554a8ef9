"""Known answers: Random123's for Philox, and the reference implementation's for xoroshiro."""

from itertools import islice

import numpy as np
import pytest
from numba import njit

from hpcghca.kernels import generators as compiled
from hpcghca.kernels.vector import load, store
from hpcghca.model import generators as plain
from targets import on_each_target

PHILOX = [
    ("0 0 0 0", "0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff " * 4, "ffffffff " * 2, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    (
        "243f6a88 85a308d3 13198a2e 03707344",
        "a4093822 299f31d0",
        "d16cfe09 94fdcceb 5001e420 24126ea1",
    ),
]
XOROSHIRO = [
    393217,
    669327710093319,
    1732421326133921491,
    11394790081659126983,
    9555452776773192676,
]


def words(text):
    return tuple(int(word, 16) for word in text.split())


def joined(text):
    return sum(word << 32 * at for at, word in enumerate(words(text)))


@njit
def philox_lanes(rows, round_keys):
    low, high = compiled.philox(load(rows[0], 0, 8), load(rows[1], 0, 8), round_keys)
    store(rows[0], 0, low)
    store(rows[1], 0, high)


@njit
def xoroshiro_lanes(state, numbers):
    low, high = load(state[0], 0, 8), load(state[1], 0, 8)
    for row in numbers:
        number, low, high = compiled.xoroshiro(low, high)
        store(row, 0, number)


@pytest.mark.parametrize(("counter", "key", "expected"), PHILOX)
def test_philox(counter, key, expected):
    time, place = divmod(joined(counter), 2**64)
    assert plain.philox4x32(place, time, joined(key)) == words(expected)
    on_each_target(assert_philox_lanes, place, time, key, expected)


def assert_philox_lanes(place, time, key, expected):
    rows = np.array([[place] * 8, [time] * 8], np.uint64)
    philox_lanes(rows, np.array(plain.philox_round_keys(joined(key)), np.uint64))
    a, b, c, d = words(expected)
    assert rows.tolist() == [[a << 32 | b] * 8, [c << 32 | d] * 8]


def test_xoroshiro():
    assert list(islice(plain.xoroshiro128pp(1, 2), 5)) == XOROSHIRO
    on_each_target(assert_xoroshiro_lanes)


def assert_xoroshiro_lanes():
    numbers = np.zeros((5, 8), np.uint64)
    xoroshiro_lanes(np.array([[1] * 8, [2] * 8], np.uint64), numbers)
    assert numbers.T.tolist() == [XOROSHIRO] * 8
