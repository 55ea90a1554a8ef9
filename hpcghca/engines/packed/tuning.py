"""Which chains are short enough to have their coins tossed ahead. No count depends on it."""

from hpcghca.geometries.chain import CHAIN
from hpcghca.model.point import Point
from hpcghca.model.stream import RARE_STIMULUS

MAX_SCALAR_WORDS = 5  # in all planes; beyond, a vector is worth the stalls of patching its words
MAX_AHEAD_WORDS = 192
# What tossing listed words costs, in words tossed ahead.
FIRST_COIN_WORDS, COIN_WORDS = 23, 2


def _coins_per_cell(point: Point) -> float:
    if point.stimulus >= RARE_STIMULUS:
        return 1 - (point.states - 1) * CHAIN.rough_rate(point)
    return 2 * CHAIN.rough_rate(point) if {point.p, point.q} - {0, 1} else 0.0


def tosses_ahead(point: Point) -> bool:
    coins = point.length * _coins_per_cell(point)
    listing = FIRST_COIN_WORDS * min(coins, 1) + COIN_WORDS * coins
    return point.length <= 64 * min(max(2, listing), MAX_AHEAD_WORDS)
