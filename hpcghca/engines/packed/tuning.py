"""How a point's coins are best tossed. No count depends on it."""

import math

from hpcghca.model.point import Point
from hpcghca.model.scales import rough_rate
from hpcghca.model.stream import RARE_STIMULUS

SPARE_DIGITS = 4.2  # beyond log2 of a word's coins: about one word in twenty then stays open
MAX_SCALAR_WORDS = 5  # in all planes; beyond, a vector is worth the stalls of patching its words
MAX_AHEAD_WORDS = 192
# What tossing listed words costs, in words tossed ahead.
FIRST_COIN_WORDS, COIN_WORDS = 23, 2


def _coins_per_cell(point: Point) -> float:
    if point.stimulus >= RARE_STIMULUS:
        return 1 - (point.states - 1) * rough_rate(point)
    return 2 * rough_rate(point) if {point.p, point.q} - {0, 1} else 0.0


def first_pairs(point: Point) -> int:
    return max(2, round((math.log2(max(64 * _coins_per_cell(point), 0.1)) + SPARE_DIGITS) / 2))


def tosses_ahead(point: Point) -> bool:
    coins = point.length * _coins_per_cell(point)
    listing = FIRST_COIN_WORDS * min(coins, 1) + COIN_WORDS * coins
    return point.length <= 64 * min(max(2, listing), MAX_AHEAD_WORDS)
