"""States as bit planes: arrays of uint64 with one bit a cell.

Plane 0 marks state 1 and plane 1 marks state 2. The other planes spell, in binary, the steps that a
cell in a later state has left until it rests. So n states take 2 + log2(n) bits, not n.
"""

from collections.abc import Iterator

import numpy as np

from hpcghca.model.draws import bits_of

MAX_PLANES = 16
WORDS_AT_A_TIME = 2**14


def plane_count(states: int) -> int:
    return 2 + (states - 3).bit_length()


def countdown_masks(states: int) -> np.ndarray:
    """A mask for each plane, which is all ones if the countdown starts with its bit set."""
    return np.pad(-(states - 3 >> np.arange(MAX_PLANES - 2) & 1), (2, 0))


def unpack_states(planes: np.ndarray, states: int, spiking: int = 0) -> np.ndarray:
    """The state, 0 to n-1, of each place. Planes lie along the first axis, words along the last.

    With `spiking` = 1, the first two planes have swapped roles.
    """
    bits = bits_of(planes).astype(np.int16)
    steps_left = sum(plane << at for at, plane in enumerate(bits[2:]))
    return np.asarray(bits[spiking] + 2 * bits[1 - spiking] + (states - steps_left) % states)


def active_places(
    planes: np.ndarray, states: int, spiking: int = 0
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The places that are not at rest and their states, in rising order and a part at a time."""
    for first in range(0, planes.shape[1], WORDS_AT_A_TIME):
        part = planes[:, first : first + WORDS_AT_A_TIME]
        if len(words := np.flatnonzero(np.bitwise_or.reduce(part))):
            found = unpack_states(part[:, words], states, spiking)
            active = np.flatnonzero(found)
            yield 64 * (first + words[active >> 6]) + (active & 63), found[active]


def set_bits(plane: np.ndarray, places: np.ndarray) -> None:
    np.bitwise_or.at(plane, places >> 6, 1 << (places & 63).astype(np.uint64))


def set_states(
    planes: np.ndarray, places: np.ndarray, values: np.ndarray, states: int, spiking: int = 0
) -> None:
    """Give these resting places their states."""
    set_bits(planes[spiking], places[values == 1])
    set_bits(planes[1 - spiking], places[values == 2])
    for bit, plane in enumerate(planes[2:]):
        set_bits(plane, places[(values > 2) & (states - values >> bit & 1 > 0)])


def packed_shape(shape: tuple[int, ...], bits: int) -> tuple[int, ...]:
    return *shape[:-1], bits, -(-shape[-1] // 8)


def packed(values: np.ndarray, bits: int) -> np.ndarray:
    """Negative values become 0."""
    own = np.maximum(values, 0)
    return np.stack([np.packbits(own & 1 << bit != 0, axis=-1) for bit in range(bits)], axis=-2)


def unpacked(planes: np.ndarray, count: int) -> np.ndarray:
    digits = (np.unpackbits(x, axis=-1, count=count) for x in np.moveaxis(planes, -2, 0))
    return np.asarray(sum(x.astype(np.int16) << bit for bit, x in enumerate(digits)))
