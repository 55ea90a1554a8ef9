"""The definition of the lattices' random stream, in plain numpy (docs/random-stream.md).

Any change to what a cell draws needs a new version: users hold seeds and checkpoints.
"""

import math
import struct
from decimal import localcontext
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from hpcghca.model.draws import CERTAIN, DIGITS, PATCH_FLAG, GridDraws, bits_of, poisson_tail
from hpcghca.model.point import EXACT, Point, events_per_step

RARE_STIMULUS = 2.0**-6  # below this, stimuli are scattered; from it on, they join the coin
GROUP_WORDS = 8  # that toss their coins together
BATCH = 4  # numbers that a group takes at a time
MAX_STRIP_GROUPS = 32
PLACE_BITS = 14  # enough for the places of a strip
MAX_EVENTS = 420  # a Poisson count of mean 259 exceeds this with chance under 2^-64


class Layout(NamedTuple):
    """A layer is a row of a square lattice, or a plane of a cubic one.

    Each row begins a word, and a layer is padded to whole groups, which are cut into strips.
    """

    rows: int
    row_words: int
    layer_words: int
    strips: int
    strip_words: int  # the last may have fewer

    @classmethod
    def of(cls, point: Point) -> "Layout":
        rows, row_words = math.prod(point.shape[2:]), -(-point.length // 64)
        groups = -(-rows * row_words // GROUP_WORDS)
        strips = -(-groups // MAX_STRIP_GROUPS)
        return cls(
            rows, row_words, GROUP_WORDS * groups, strips, GROUP_WORDS * -(-groups // strips)
        )


@lru_cache(maxsize=256)
def _event_tail(places: int, stimulus: float) -> tuple[int, ...]:
    with localcontext(EXACT):
        return poisson_tail(events_per_step(stimulus) * places, MAX_EVENTS)


class LatticeStream(GridDraws):
    version = 2

    def __init__(self, seed: int, point: Point, replica: int) -> None:
        identity = struct.pack(
            "<6Q3d",
            *(seed, replica, point.length, point.states, point.periodic, len(point.shape)),
            *(point.p, point.q, point.stimulus),
        )
        rare = point.stimulus < RARE_STIMULUS
        self._identify(identity, 0.0 if rare else point.stimulus)
        self.point, self.layout = point, Layout.of(point)
        self.event_tail = _event_tail(64 * self.layout.strip_words, point.stimulus if rare else 0.0)
        side, (rows, row_words, _, strips, strip_words) = point.length, self.layout
        self._strips = side * strips, 64 * strip_words
        self._rows = rows, 64 * row_words

    def tosses(self, has_spiking_neighbour: bool) -> bool:
        """Whether a resting cell needs a coin."""
        return 0 < self.chance_digits(self.point.p * has_spiking_neighbour) < CERTAIN

    def excited(self, step: int, transmission: np.ndarray, resting: np.ndarray) -> np.ndarray:
        digits = self._digits_of(transmission)
        tossed = resting & np.where(transmission > 0, self.tosses(True), self.tosses(False))
        heads = self._coins(step, self._in_strips(tossed), self._in_strips(digits))
        fired = self._in_lattice(heads | self._scattered_stimuli(step))
        return np.asarray(fired | (digits == CERTAIN))

    def active_start(self) -> np.ndarray:
        words = np.empty(self.point.length * self.layout.layer_words, np.uint64)
        return self._in_lattice(bits_of(self.draw_active_start(words)))

    def _in_strips(self, values: np.ndarray) -> np.ndarray:
        """The values as (strip, place), with 0 in the padding."""
        strips = np.zeros(self._strips, values.dtype)
        strips.reshape(self.point.length, -1)[:, self._places()] = values.reshape(len(values), -1)
        return strips

    def _in_lattice(self, places: np.ndarray) -> np.ndarray:
        return places.reshape(self.point.length, -1)[:, self._places()].reshape(self.point.shape)

    def _places(self) -> np.ndarray:
        """The places of a layer's cells."""
        rows, places = self._rows
        return (places * np.arange(rows)[:, None] + np.arange(self.point.length)).ravel()

    def _coins(self, step: int, tossed: np.ndarray, digits: np.ndarray) -> np.ndarray:
        """A strip has a generator for each word of a group, and its groups use them in turn."""
        strips, groups = np.arange(len(tossed)), self.layout.strip_words // GROUP_WORDS
        lanes = np.arange(len(strips) * GROUP_WORDS, dtype=np.uint64).reshape(-1, GROUP_WORDS)
        numbers = np.array(list(islice(self._numbers(lanes, step), DIGITS * groups)))
        heads, taken = np.zeros_like(tossed), np.zeros_like(strips)
        for own_heads, waiting, chance in zip(
            *(np.split(x, groups, axis=1) for x in (heads, tossed.copy(), digits)), strict=True
        ):
            for batch in range(0, DIGITS, BATCH):
                if not (draws := waiting.any(axis=1)).any():
                    break
                for digit in range(batch, batch + BATCH):
                    # A cell keeps the digit of the first number in which its own bit is set.
                    own_heads[waiting] = chance[waiting] >> (DIGITS - 1 - digit) & 1
                    waiting[bits_of(numbers[taken, strips])] = False
                    taken += draws
        return heads

    def _scattered_stimuli(self, step: int) -> np.ndarray:
        hit = np.zeros(self._strips, bool)
        for strip, places in enumerate(hit):
            numbers = self._numbers(PATCH_FLAG | strip, step)
            uniform = next(numbers)
            for number in islice(numbers, sum(uniform < beyond for beyond in self.event_tail)):
                places[(number >> PLACE_BITS) * len(places) >> 64 - PLACE_BITS] = True
        return hit
