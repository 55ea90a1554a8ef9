"""Debian's dieharder on our counters. Each order takes half an hour.

PYTHONPATH=tests python -m studies.dieharder ORDER | dieharder -a -g 200
"""

import os
import sys
from contextlib import suppress
from itertools import count

import numpy as np
from numba import njit

from hpcghca.engines.simd.draws import numbers
from hpcghca.engines.simd.vector import paired, store
from hpcghca.model.draws import DRAW_SHIFT, Draws, ars_round_keys

ORDERS = "places", "steps", "digits", "keys"
DIGITS = 16  # hardly a coin takes more
PAIRS = 2**12


@njit
def fill(words, order, first, round_keys):
    keys = round_keys.copy()
    for at in range(PAIRS):
        item = first + at
        place, step, digit = 0, 0, 0
        if order == 0:
            place = 2 * item
        elif order == 1:
            step = item
        elif order == 2:
            place, digit = 2 * (item // DIGITS), item % DIGITS
        else:  # real keys are hashes, and never so close
            for word in range(0, len(keys), 2):
                keys[word] = round_keys[word] + np.uint64(item)
        store(words, 2 * at, numbers(paired(place | digit << DRAW_SHIFT, step, 2), keys))


if __name__ == "__main__":
    words, order = np.empty(2 * PAIRS, np.uint64), ORDERS.index(sys.argv[1])
    keys = ars_round_keys(Draws(sys.argv[1].encode()).key).ravel()
    with suppress(BrokenPipeError):
        for first in count(0, PAIRS):
            fill(words, order, first, keys)
            os.write(1, words)
