"""States as bit planes: arrays of uint64 with one bit a cell.

Plane 0 marks state 1 and plane 1 marks state 2. The other planes spell, in binary, the steps that a
cell in a later state has left until it rests. So n states take 2 + log2(n) bits, not n.
"""

import numpy as np

from hpcghca.model.draws import bits_of

MAX_PLANES = 16


def plane_count(states: int) -> int:
    return 2 + (states - 3).bit_length()


def countdown_masks(states: int) -> np.ndarray:
    """A mask for each plane, which is all ones if the countdown starts with its bit set."""
    return np.pad(-(states - 3 >> np.arange(MAX_PLANES - 2) & 1), (2, 0))


def unpack_states(planes: np.ndarray, states: int) -> np.ndarray:
    """The state, 0 to n-1, of each place. Planes lie along the first axis, words along the last."""
    bits = bits_of(planes).astype(np.int16)
    steps_left = sum(plane << at for at, plane in enumerate(bits[2:]))
    return np.asarray(bits[0] + 2 * bits[1] + (states - steps_left) % states)


def set_states(planes: np.ndarray, places: np.ndarray, values: np.ndarray, states: int) -> None:
    """Give these resting places their states."""
    steps_left = np.where(values > 2, states - values, 0)
    marks = [
        values == 1,
        values == 2,
        *(steps_left >> bit & 1 > 0 for bit in range(len(planes) - 2)),
    ]
    for plane, marked in zip(planes, marks, strict=True):
        chosen = places[marked].astype(np.uint64)
        np.bitwise_or.at(plane, chosen >> 6, 1 << (chosen & 63))
