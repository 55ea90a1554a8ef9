"""The random stream of chains and lattices, in plain numpy (docs/random-stream.md)."""

import struct
from decimal import Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcghca.model.draws import Draws, bits_of
from hpcghca.model.point import EXACT, Point, events_per_step

DIGITS = 64  # binary digits of a coin's chance, which are picked by the draws of their numbers
CERTAIN = 2**DIGITS - 1
DIGITS_AT_A_TIME = 16  # no draw depends on it

RARE_STIMULUS = 2.0**-8  # below this, stimuli are scattered; from it on, they join the coin
MAX_CHAIN_PATCH_BITS = 12  # a chain is stepped in narrow tiles, and a lattice all across
MAX_PATCH_BITS = 60  # of its cells and its steps together
MAX_PATCH_MEAN = 16
MAX_PATCH_EVENTS = 63  # a Poisson count of mean 16 exceeds this with chance 1e-19
# A patch's first number gives the count of its events, and each further one an event.
PATCH_DRAWS = range(DIGITS, DIGITS + (1 + MAX_PATCH_EVENTS) // 2)


class Patches(NamedTuple):
    """Space-time is cut into patches of 2^cell_bits cells by 2^step_bits steps.

    Each gets a Poisson number of events at uniform places, so each cell and step is hit
    independently, with chance 1 - exp(-rτ) = λ.
    """

    cell_bits: int
    step_bits: int
    tail: tuple[int, ...]  # tail[k] = 2^64 · P(more than k events)


@lru_cache(maxsize=256)
def patches_of(cell_bits: int, stimulus: float) -> Patches:
    """Patches that are as wide as they may be, and expect 8 to 16 events."""
    with localcontext(EXACT):
        mean, step_bits = events_per_step(stimulus) * 2**cell_bits, 0
        while mean > MAX_PATCH_MEAN:
            mean, cell_bits = mean / 2, cell_bits - 1
        while 2 * mean <= MAX_PATCH_MEAN and cell_bits + step_bits < MAX_PATCH_BITS:
            mean, step_bits = 2 * mean, step_bits + 1
        tail, term, beyond = [], (-mean).exp(), Decimal(1)
        for count in range(MAX_PATCH_EVENTS):
            beyond -= term
            tail.append(min(int(beyond * 2**64), 2**64 - 1))
            term *= mean / (count + 1)
    return Patches(cell_bits, step_bits, tuple(tail))


def row_words(point: Point) -> int:
    """Each row of cells begins a word. A chain is one row."""
    return -(-point.length // 64)


class Stream(Draws):
    """What every cell draws at every step, whatever its state."""

    def __init__(self, seed: int, point: Point, replica: int) -> None:
        whole = seed, replica, point.length, len(point.shape), point.states, point.periodic
        super().__init__(struct.pack("<6Q3d", *whole, point.p, point.q, point.stimulus))
        self._point, self._words = point, point.cells // point.length * row_words(point)
        scattered = point.peak_stimulus if point.peak_stimulus < RARE_STIMULUS else 0.0
        self.coin_stimulus = float(point.peak_stimulus - scattered)
        self._transmissions = point.transmissions
        bits = (point.cells - 1).bit_length()
        widest = min(bits, MAX_CHAIN_PATCH_BITS) if len(point.shape) == 1 else bits
        self.patches = patches_of(widest, scattered)

    def chance_digits(self, transmission: float, level: int = 0) -> int:
        """The first binary digits of the coin's chance; all ones for a chance of 1."""
        # 1 - (1 - λ)(1 - c), in exact fractions.
        own = self._point.stimuli[level, 0] if self._point.course else self.coin_stimulus
        stimulus, of = float(own if self.coin_stimulus else 0).as_integer_ratio()
        passed, out_of = float(transmission).as_integer_ratio()
        chance = of * out_of - (of - stimulus) * (out_of - passed)
        return min(chance * 2**DIGITS // (of * out_of), CERTAIN)

    def level_digits(self, level: int) -> list[int]:
        """Those for each number of spiking neighbours, at this level of the course."""
        return [self.chance_digits(x, level) for x in self._transmissions]

    def excited(self, step: int, transmission: np.ndarray) -> np.ndarray:
        """A mask that holds each cell with chance 1 - (1 - λ)(1 - transmission)."""
        chances, which = np.unique(transmission, return_inverse=True)
        level = self._point.course.level_at(step) if self._point.course else 0
        digits = np.array([self.chance_digits(x, level) for x in chances], np.uint64)[which]
        # Digit d is picked with chance 2^-(d+1), so it is a 1 with just the chance it spells.
        heads = digits >> (DIGITS - 1 - self._picked_digits(step)) & 1
        is_hit = self._scattered_stimuli(step)
        if self._point.course and is_hit.any():
            is_hit = self.thinned(
                is_hit, step, self._point.stimuli[level] / self._point.peak_stimulus
            )
        return np.asarray(heads.astype(bool) | is_hit)

    def active_start(self) -> np.ndarray:
        """A mask that holds each cell with chance 1/8."""
        return self._of_cells(bits_of(self.draw_active_start(np.empty(self._words, np.uint64))))

    def _of_cells(self, of_bits: np.ndarray) -> np.ndarray:
        return of_bits.reshape(*self._point.shape[1:], -1)[..., : self._point.length]

    def _picked_digits(self, step: int) -> np.ndarray:
        """For each cell, the first of its word's draws in which its bit is set."""
        picked, waiting = np.zeros(64 * self._words, np.uint64), np.full(self._words, CERTAIN)
        for first in range(0, DIGITS, DIGITS_AT_A_TIME):
            drawn = self.words(0, self._words, step, range(first, first + DIGITS_AT_A_TIME))
            unset = waiting & np.bitwise_and.accumulate(~drawn)
            picked += bits_of(unset).sum(axis=0, dtype=np.uint8)
            if not (waiting := unset[-1]).any():
                break
        return self._of_cells(np.minimum(picked, DIGITS - 1))

    def _scattered_stimuli(self, step: int) -> np.ndarray:
        (cell_bits, step_bits, tail), cells = self.patches, self._point.cells
        row, step_in_patch = divmod(step, 2**step_bits)
        columns = np.arange(-(-cells // 2**cell_bits))
        numbers = self.numbers(columns[:, None], row, PATCH_DRAWS).reshape(len(columns), -1)
        happens = numbers[:, :1] < np.array(tail, np.uint64)
        when, where = divmod(numbers[:, 1:] % 2 ** (cell_bits + step_bits), 2**cell_bits)
        is_due = happens & (when == step_in_patch)
        hit = np.zeros((len(columns), 2**cell_bits), bool)
        hit[is_due.nonzero()[0], where[is_due]] = True
        return hit.ravel()[:cells].reshape(self._point.shape)
