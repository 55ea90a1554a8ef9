"""Steps that go from spike to spike, for a whole lattice with few of them.

A cell's place is its bit among all words of the lattice. A queue holds the places that are not at
rest, each with the step from which it rests again. The first plane marks the spiking cells, and the
second all that are in the queue.
"""

from typing import Any, NamedTuple

import numpy as np

from hpcghca.engines.lattice.layers import list_stimuli, place_of
from hpcghca.engines.lattice.records import SLOT_BITS, SlabArrays
from hpcghca.engines.simd.course import add_to_phase, follow
from hpcghca.engines.simd.memory import Pointer, pointer, signed
from hpcghca.engines.simd.stream import shows_heads
from hpcghca.engines.simd.vector import Record, inline_kernel, lowest_set_bit

_COUNT_BITS = 3  # of a slot; above them is one more than its place


class Marks(NamedTuple):
    """The planes, and the words at which the two kinds of mark begin."""

    words: Any
    spiking: int
    busy: int


@inline_kernel
def _moves(along: int, last: int, across: int, stride: int) -> tuple[int, int]:
    """Sign bits stand in for comparisons, which LLVM would turn into branches."""
    round_trip = stride * (1 + across)
    return stride - (round_trip & last - 1 - along >> 63), (round_trip & along - 1 >> 63) - stride


@inline_kernel
def _moves_of(rule: Record, place: int) -> tuple[int, ...]:
    """To its neighbours, of which a square has the first four.

    Beyond an open edge that is the cell itself, which does no harm.
    """
    last, pitch = rule.side - 1, 64 * rule.row_words
    rows, layer = signed((place + 0.5) * rule.per_pitch), signed((place + 0.5) * rule.per_plane)
    along, row, across = place - rows * pitch, rows - layer * rule.side, last & -rule.periodic
    in_layer = _moves(along, last, across, 1) + _moves(row, last, across, pitch)
    return in_layer + _moves(layer, last, across, pitch * rule.side)


@inline_kernel
def _marked(words: Pointer, plane: int, place: int) -> int:
    return signed(words[plane + (place >> 6)] >> (place & 63) & 1)


@inline_kernel
def _fire(marks: Marks, place: int) -> int:
    """1 if the cell rests, which it then no longer does."""
    rests = 1 - _marked(marks.words, marks.busy, place)
    marks.words[marks.busy + (place >> 6)] |= 1 << (place & 63)
    return rests


@inline_kernel
def _slot(place: int) -> int:
    return place + 40_503 * (place >> SLOT_BITS) & 2**SLOT_BITS - 1  # 2^16 over the golden ratio


@inline_kernel
def _keep_resting(marks: Marks, slots: Pointer, reached: Pointer, count: int) -> int:
    """Drop the cells that do not rest. A slot counts the spikes at the first place to claim it."""
    kept = 0
    for at in range(count):
        place = reached[at]
        held, rests = slots[_slot(place)], 1 - _marked(marks.words, marks.busy, place)
        is_repeated = held >> _COUNT_BITS == place + 1
        claim = (place + 1 << _COUNT_BITS) + 1 & held - 1 >> 63 & -rests
        slots[_slot(place)], reached[kept] = held + is_repeated + claim, place
        kept += rests - is_repeated
    return kept


@inline_kernel
def _spiking_neighbours(
    rule: Record, marks: Marks, slots: Pointer, place: int, dimensions: int
) -> int:
    """It frees the slot, if that is the cell's own."""
    held = slots[_slot(place)]
    if held >> _COUNT_BITS == place + 1:
        slots[_slot(place)] = 0
        return signed(held & 2**_COUNT_BITS - 1)
    moves, count = _moves_of(rule, place), 0
    for way in range(2 * dimensions):
        count += _marked(marks.words, marks.spiking, place + moves[way])
    return count


@inline_kernel
def step_spikes(
    rule: Record,
    work: Record,
    arrays: SlabArrays,
    counts: Pointer,
    queue: np.ndarray,
    limits: tuple[int, int, int, int],
    steps: tuple[int, int],
    dimensions: int,
) -> int:
    """Returns the step that it reached, which is early at a limit, or if the queue is full."""
    room, even_spikes, patience, last_spike = limits
    (step, stop), last = steps, queue.shape[1] - 1
    places, rests_from, reached = pointer(queue[0]), pointer(queue[1]), pointer(queue[2])
    words, slots, origin = arrays.words, arrays.slots, rule.origin + rule.layer_words
    head, fresh, tail, regret = work.head, work.fresh, work.tail, work.regret
    marks = Marks(words, origin, origin + rule.stride)
    while step < stop and regret < patience and tail < last_spike:
        if fresh == tail and work.quiet_from <= step < work.quiet_to:
            step, regret = min(work.quiet_to, stop), 0
            continue
        while head < fresh and rests_from[head & last] <= step:
            place, head = places[head & last], head + 1
            words[marks.busy + (place >> 6)] ^= 1 << (place & 63)
        if tail - head + 2 * dimensions * (tail - fresh) + room > last:
            break
        if rule.period:
            follow(rule, step)
        found, end = 0, tail
        for at in range(fresh, tail if rule.chances[1] else fresh):
            place = places[at & last]
            moves = _moves_of(rule, place)
            for way in range(2 * dimensions):
                reached[found + way] = place + moves[way]
            found += 2 * dimensions
        if rule.tosses:
            found = _keep_resting(marks, slots, reached, found)
        # A cell that is listed twice tosses the same coin twice, and fires at most once.
        for first in range(0, found, 64):
            excited = 0
            for at in range(min(64, found - first)):
                place = reached[first + at]
                if rule.tosses:
                    count = _spiking_neighbours(rule, marks, slots, place, dimensions)
                    excited |= shows_heads(rule, count, place, step) << at
                else:
                    excited |= 1 - _marked(words, marks.busy, place) << at
            while excited:
                places[end & last] = place = reached[first + lowest_set_bit(excited)]
                end, excited = end + _fire(marks, place), excited & excited - 1
        for at in range(list_stimuli(rule, work, arrays.stimuli, 0, rule.side, step)):
            places[end & last] = place = place_of(rule, arrays.stimuli[at])
            end += _fire(marks, place)
        for at in range(fresh, end):  # the old spikes end, and the new ones begin
            place, is_new = places[at & last], at >= tail
            words[marks.spiking + (place >> 6)] ^= 1 << (place & 63)
            rests_from[at & last] = step + rule.states - 1 + is_new
            counts[arrays.segments[signed((place + 0.5) * rule.per_layer)]] += is_new
        if rule.period:
            add_to_phase(rule, end - tail, 0)
        step, fresh, tail, regret = step + 1, tail, end, max(0, regret + end - tail - even_spikes)
    work.head, work.fresh, work.tail, work.regret = head, fresh, tail, regret
    return step
