"""The coins of model/network_stream.py, a batch of blocks at a time and with few branches."""

import numpy as np

from hpcghca.engines.network.records import Space
from hpcghca.kernels.generators import philox
from hpcghca.kernels.memory import Pointer, compare_bytes, list_bits, signed, store_pair
from hpcghca.kernels.vector import (
    Record,
    inline_kernel,
    interleaved,
    kernel,
    load,
    lowest_set_bit,
    store,
)
from hpcghca.model.network_stream import TIE, TIE_BITS

LANES = 8  # two registers of AVX2, since one alone would wait for its multiplications
FEW_BLOCKS = 2  # up to which single words are quicker than a vector


@kernel
def _wins_tie(rule: Record, place: int, step: int, chance: float) -> bool:
    further, _ = philox(np.uint64(place | TIE), np.uint64(step), rule.round_keys)
    rest = 256 * min(chance, 1.0)
    rest -= min(signed(rest), 255)
    return bool(signed(further >> np.uint64(64 - TIE_BITS)) < signed(rest * 2.0**TIE_BITS))


@inline_kernel
def _draw(rule: Record, space: Space, blocks: int, kind: int, step: int) -> None:
    keys, time, numbers = rule.round_keys, np.uint64(step), space.numbers
    if blocks <= FEW_BLOCKS:
        for at in range(blocks):
            place = space.places[at] | np.uint64(kind)
            store_pair(numbers, 2 * at, philox(place, time, keys))
        return
    for at in range(0, blocks, LANES):
        lows, highs = philox(load(space.places, at, LANES) | kind, time, keys)
        store(numbers, 2 * at, interleaved(lows, highs))


@inline_kernel
def toss(
    rule: Record,
    space: Space,
    blocks: int,
    kind: int,
    step: int,
    chance: float,
    first_bytes: Pointer,
    weights: Pointer,
    is_weighted: bool,
) -> int:
    """The blocks of `places` and `widths`. Lists the places of the heads in `reached`."""
    is_sure = chance >= 1 and not is_weighted
    if not is_sure:
        _draw(rule, space, blocks, kind, step)
    listed, own_bytes = 0, -signed(is_weighted)
    for at in range(blocks):
        first, heads = signed(space.places[at]), (1 << space.widths[at]) - 1
        if not is_sure:
            below, ties = compare_bytes(space.numbers, 2 * at, first_bytes, first & own_bytes)
            heads, ties = below & heads, ties & heads
            while ties:
                place = first + lowest_set_bit(ties)
                own = chance * weights[place] if is_weighted else chance
                heads |= ties & -ties & -signed(_wins_tie(rule, place | kind, step, own))
                ties &= ties - 1
        listed = list_bits(space.reached, listed, first, heads)
        listed = list_bits(space.reached, listed, first + 8, heads >> 8)
    return listed
