"""The coins of model/network_stream.py, a batch of blocks at a time and with few branches."""

from hpcghca.engines.network.records import Space
from hpcghca.kernels.generators import first_number, numbers
from hpcghca.kernels.memory import Pointer, compare_bytes, list_bits, signed
from hpcghca.kernels.vector import Record, inline_kernel, kernel, lowest_set_bit, paired
from hpcghca.model.network_stream import TIE, TIE_BITS


@kernel
def _wins_tie(rule: Record, place: int, step: int, chance: float) -> bool:
    further = first_number(place | TIE, step, rule.keys) >> 64 - TIE_BITS
    rest = 256 * min(chance, 1.0)
    rest -= min(signed(rest), 255)
    return bool(signed(further) < signed(rest * 2.0**TIE_BITS))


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
    listed, own_bytes = 0, -signed(is_weighted)
    for at in range(blocks):
        first, heads = signed(space.places[at]), (1 << space.widths[at]) - 1
        if not is_sure:
            drawn = numbers(paired(first | kind, step, 2), rule.keys)
            below, ties = compare_bytes(drawn, first_bytes, first & own_bytes)
            heads, ties = below & heads, ties & heads
            while ties:
                place = first + lowest_set_bit(ties)
                own = chance * weights[place] if is_weighted else chance
                heads |= ties & -ties & -signed(_wins_tie(rule, place | kind, step, own))
                ties &= ties - 1
        listed = list_bits(space.reached, listed, first, heads)
        listed = list_bits(space.reached, listed, first + 8, heads >> 8)
    return listed
