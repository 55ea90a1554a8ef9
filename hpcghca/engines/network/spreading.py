"""The passes that lead from the nodes that spike to those that spike next.

Each pass does one thing for a whole list, without a branch, so that many loads from memory are
under way at once. `fired` is the length of the list of new spikes, and each function returns it.
"""

import numpy as np

from hpcghca.engines.network.records import (
    AHEAD,
    BATCH,
    LANES,
    LAST_SPIKE,
    READY,
    SIGN_BIT,
    SPIKES,
    STIMULUS_BATCH,
    Space,
    Wiring,
)
from hpcghca.engines.network.row_sums import UNDECIDED, list_excited
from hpcghca.engines.simd.course import is_kept
from hpcghca.engines.simd.draws import both_numbers, first_number, numbers, scaled_exponential
from hpcghca.engines.simd.memory import Pointer, compare_bytes, list_bits, pointer, prefetch, signed
from hpcghca.engines.simd.vector import (
    Record,
    inline_kernel,
    kernel,
    lane_numbers,
    load_widened,
    lowest_set_bit,
    paired,
    spread,
    store,
)
from hpcghca.model.network_stream import (
    BLOCK,
    EDGE_COINS,
    RECOVERY,
    SCATTERED,
    STIMULUS_COINS,
    TIE,
    TIE_BITS,
)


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
                own = chance * abs(weights[place]) if is_weighted else chance
                heads |= ties & -ties & -signed(_wins_tie(rule, place | kind, step, own))
                ties &= ties - 1
        listed = list_bits(space.reached, listed, first, heads)
        listed = list_bits(space.reached, listed, first + 8, heads >> 8)
    return listed


LOW_HALF = np.uint64(2**32 - 1)
# The step, the nodes' records, and the old and the new list, each with its length.
Lists = tuple[int, Pointer, Pointer, int, Pointer, int]


@inline_kernel
def _fire_one(
    node: int, words: int, step: int, states: int, nodes: Pointer, new: Pointer, fired: int
) -> int:
    """The node spikes if it rests."""
    ready = nodes[node * words + READY]
    spikes = signed(ready <= step)
    nodes[node * words + READY] = ready + ((step + states - ready) & -spikes)
    new[fired] = node
    return fired + spikes


@inline_kernel
def _fire(
    rule: Record, space: Space, reached: int, step: int, nodes: Pointer, new: Pointer, fired: int
) -> int:
    words, states, before = rule.node_words, rule.states, fired
    for at in range(reached):
        prefetch(nodes, space.reached[at + AHEAD] * words)
        fired = _fire_one(signed(space.reached[at]), words, step, states, nodes, new, fired)
    for at in range(before, fired):
        nodes[new[at] * words + SPIKES] += 1
    return fired


# While votes are counted, a resting node's READY is below 0: minus one, less two for each vote,
# and with this bit clear after a veto. That spares a second array, and its misses of the cache.
VETO_BIT, TARGET_BITS = 40, 2**SIGN_BIT - 1


@inline_kernel
def _add_votes(
    rule: Record, wiring: Wiring, space: Space, lists: Lists, counts: tuple[int, int]
) -> int:
    """Count the edges that transmit at their resting targets, and list each of those once."""
    (step, nodes, _, _, _, _), (reached, listed), words = lists, counts, rule.node_words
    for at in range(reached):
        space.reached[at] = wiring.signed_targets[space.reached[at]]
    for at in range(reached):
        prefetch(nodes, (space.reached[at + AHEAD] & TARGET_BITS) * words)
        edge = signed(space.reached[at])
        own = (edge & TARGET_BITS) * words + READY
        ready = nodes[own]
        rests, is_counted = ready - step - 1 >> 63, ready >> 63
        votes = ((ready | ~is_counted) - 2) & ~(edge >> SIGN_BIT << VETO_BIT)
        nodes[own] = ready ^ (ready ^ votes) & rests
        space.parents[listed] = edge & TARGET_BITS
        listed -= rests & ~is_counted
    return listed


@inline_kernel
def _elect(rule: Record, wiring: Wiring, space: Space, lists: Lists, listed: int) -> int:
    """Fire the targets that have a quorum. One with a veto is not ready before the next step."""
    (step, nodes, _, _, new, fired), words, states = lists, rule.node_words, rule.states
    for at in range(listed):
        target = signed(space.parents[at])
        own = target * words
        votes = ~nodes[own + READY] >> 1
        quorum = wiring.quorums[wiring.populations[target]] if rule.has_quorums else 1
        has_veto = votes >> VETO_BIT - 1
        spikes = signed(votes >= quorum) - has_veto
        nodes[own + READY] = step + has_veto + (states & -spikes)
        nodes[own + SPIKES] += spikes
        new[fired] = target
        fired += spikes
    return fired


@inline_kernel
def _by_transmission(rule: Record, wiring: Wiring, space: Space, lists: Lists) -> int:
    step, nodes, old, spiking, new, fired = lists
    source = first = end = listed = 0
    own_bytes = -signed(rule.is_weighted)
    while source < spiking or first < end:
        blocks = 0
        while blocks < BATCH:
            if first >= end:
                if source == spiking:
                    break
                prefetch(wiring.offsets, old[source + AHEAD])
                node, source = signed(old[source]), source + 1
                first, end = signed(wiring.offsets[node]), signed(wiring.offsets[node + 1])
                prefetch(wiring.edge_bytes, first & own_bytes)
                prefetch(wiring.signed_targets, first)
            space.places[blocks], space.widths[blocks] = first, min(end - first, BLOCK)
            blocks, first = blocks + 1, first + BLOCK
        chances = rule.p, wiring.edge_bytes, wiring.weights, rule.is_weighted
        reached = toss(rule, space, blocks, EDGE_COINS, step, *chances)
        if rule.counts_votes:
            listed = _add_votes(rule, wiring, space, lists, (reached, listed))
            continue
        for at in range(reached):
            space.reached[at] = wiring.targets[space.reached[at]]
        fired = _fire(rule, space, reached, step, nodes, new, fired)
    return _elect(rule, wiring, space, lists, listed) if rule.counts_votes else fired


@inline_kernel
def _by_threshold(rule: Record, wiring: Wiring, space: Space, lists: Lists) -> int:
    step, nodes, old, spiking, new, fired = lists
    reached = above = 0
    for source in range(spiking):
        prefetch(wiring.offsets, old[source + AHEAD])
        soon = wiring.offsets[old[source + AHEAD // 2]]
        prefetch(wiring.targets, soon)
        prefetch(wiring.whole_weights, soon)
        node = signed(old[source])
        for edge in range(signed(wiring.offsets[node]), signed(wiring.offsets[node + 1])):
            # An input is kept doubled. Its low bit says that the node is listed.
            target = wiring.targets[edge]
            before = space.inputs[target]
            space.inputs[target] = (before | 1) + 2 * wiring.whole_weights[edge]
            space.reached[reached] = target
            reached += ~before & 1
    for at in range(reached):
        target = space.reached[at]
        space.reached[above] = target
        above += space.inputs[target] >> 1 > rule.whole_threshold
        space.inputs[target] = 0
    return _fire(rule, space, above, step, nodes, new, fired)


@inline_kernel
def _by_rows(rule: Record, wiring: Wiring, space: Space, lists: Lists) -> int:
    step, nodes, old, spiking, new, before = lists
    fired = list_excited(rule, wiring, space.reached, step, nodes, old, spiking, new, before)
    words, ready = rule.node_words, step + rule.states
    for at in range(before, fired):
        own = signed(new[at]) * words
        nodes[own + READY] = ready
        nodes[own + SPIKES] += 1
    return fired


@inline_kernel
def by_sources(rule: Record, wiring: Wiring, space: Space, lists: Lists) -> int:
    """Fire the nodes that their sources excite."""
    if rule.by_rows and lists[3]:
        fired = _by_rows(rule, wiring, space, lists)
        if fired != UNDECIDED:
            return fired
    if rule.by_threshold:
        return _by_threshold(rule, wiring, space, lists)
    return _by_transmission(rule, wiring, space, lists)


# The step, the nodes' records and populations, and the new list with its length.
Fresh = tuple[int, Pointer, Pointer, Pointer, int]


@kernel
def by_stimulus_coins(rule: Record, space: Space, fresh: Fresh) -> int:
    step, nodes, populations, new, fired = fresh
    if rule.period and step < rule.lit_from:
        return fired
    chances = rule.coin_stimulus, pointer(rule.stimulus_bytes), space.reals, False
    for start in range(0, rule.nodes, BATCH * BLOCK):
        blocks = min(BATCH, (rule.nodes - start + BLOCK - 1) // BLOCK)
        for at in range(blocks):
            first = start + at * BLOCK
            space.places[at], space.widths[at] = first, min(rule.nodes - first, BLOCK)
        reached = toss(rule, space, blocks, STIMULUS_COINS, step, *chances)
        if rule.kept:
            heads, reached = reached, 0
            for at in range(heads):
                space.reached[reached] = node = signed(space.reached[at])
                reached += is_kept(rule, rule.level, signed(populations[node]), node, step)
        fired = _fire(rule, space, reached, step, nodes, new, fired)
    return fired


@kernel
def draw_stimuli(rule: Record, progress: Record) -> None:
    """The next batch of scattered ones."""
    for at in range(0, STIMULUS_BATCH, LANES):
        serials = lane_numbers(LANES) + (progress.stimuli + at)
        when, where = both_numbers(spread(SCATTERED, LANES), serials, rule.keys)
        store(progress.stimulus_gaps, at, scaled_exponential(when, rule.stimulus_spacing))
        bound = np.uint64(rule.nodes) & LOW_HALF
        chosen = ((where >> 32) * bound + ((where & LOW_HALF) * bound >> 32)) >> 32
        store(progress.stimulus_nodes, at, chosen)


@inline_kernel
def by_scattered_stimuli(rule: Record, progress: Record, fresh: Fresh) -> int:
    step, nodes, populations, new, fired = fresh
    gaps, chosen = pointer(progress.stimulus_gaps), pointer(progress.stimulus_nodes)
    wait, drawn, words = progress.wait, progress.stimuli, rule.node_words
    while wait < 1:
        node = signed(chosen[(drawn - 1) & STIMULUS_BATCH - 1])
        if not rule.kept or is_kept(rule, rule.level, signed(populations[node]), node, step):
            before, fired = fired, _fire_one(node, words, step, rule.states, nodes, new, fired)
            nodes[node * words + SPIKES] += fired - before
        if drawn & STIMULUS_BATCH - 1 == 0:
            progress.stimuli = drawn
            draw_stimuli(rule, progress)
            for at in range(STIMULUS_BATCH):
                prefetch(nodes, signed(chosen[at]) * words)
        wait, drawn = wait + gaps[drawn & STIMULUS_BATCH - 1], drawn + 1
    progress.wait, progress.stimuli = wait - 1, drawn
    return fired


@inline_kernel
def delay_recovery(
    rule: Record, space: Space, step: int, nodes: Pointer, new: Pointer, fired: int
) -> None:
    """Draw the time of recovery for the nodes that spike at this step."""
    first_try = spread(step + rule.states - 1, LANES)
    for start in range(0, fired, BATCH):
        count = min(BATCH, fired - start)
        for at in range(0, count, LANES):
            places = load_widened(new, start + at, LANES) | RECOVERY
            words, _ = both_numbers(places, first_try, rule.keys)
            store(space.reals, at, scaled_exponential(words, rule.recovery_scale))
        for at in range(count):
            own = signed(new[start + at]) * rule.node_words
            nodes[own + READY] += min(signed(space.reals[at]), rule.longest_delay)
            nodes[own + LAST_SPIKE] = step
