"""One step of a range of layers, in bit planes.

Each plane is one run of words, in which a vector may span several rows. The plane of state 2 is
overwritten with the new spikes, so at an odd step the first two planes have swapped roles.
"""

from typing import Any, NamedTuple

from hpcghca.engines.lattice.records import SlabArrays
from hpcghca.engines.simd.course import add_to_phase, follow_with_coins, is_kept, ones_in
from hpcghca.engines.simd.fields import BATCH_WORDS, LANES, NEVER
from hpcghca.engines.simd.memory import Pointer, count_down, pointer, signed
from hpcghca.engines.simd.stream import due_events, first_event, note_coins, toss_batch
from hpcghca.engines.simd.vector import (
    Record,
    Words,
    below,
    count_ones,
    inline_kernel,
    kernel,
    lane_numbers,
    load,
    paired,
    select,
    spread,
    store,
    sum_of_lanes,
    window,
)


@kernel
def _scatter(rule: Record, work: Record, found: Pointer, first: int, end: int, step: int) -> int:
    row, bits, count = step >> rule.patch_step_bits, rule.patch_cell_bits, 0
    later = row + 1 << rule.patch_step_bits if rule.patch_tail[0] else NEVER
    for column in range(first >> bits, (end - 1 >> bits) + 1):
        due = due_events(rule, work.patch, column, row, step, NEVER)
        while due:
            cell, time, due = first_event(rule, work.patch, column, row, due)
            found[count] = cell
            count += (time == step) & (first <= cell) & (cell < end)
            later = min(later, time if time > step else NEVER)
    # A patch of several steps is as wide as the lattice, so this holds for all cells.
    work.quiet_from, work.quiet_to = step + 1, later
    if not rule.kept:
        return count
    kept = 0
    for at in range(count):
        found[kept] = cell = found[at]
        kept += is_kept(rule, rule.level, 0, cell, step)
    return kept


@inline_kernel
def list_stimuli(
    rule: Record, work: Record, found: Pointer, first_layer: int, end_layer: int, step: int
) -> int:
    """List the numbers of the stimulated cells in these layers, and return how many there are."""
    if work.quiet_from <= step < work.quiet_to:
        return 0
    cells = rule.layer_cells
    return _scatter(rule, work, found, first_layer * cells, end_layer * cells, step)


@inline_kernel
def place_of(rule: Record, cell: int) -> int:
    """The bit among all words of the lattice that holds the cell of this number."""
    return int(cell + signed((cell + 0.5) * rule.per_side) * (-rule.side & 63))


# The first word and the end in the slab's planes, the first in the whole lattice, and the step.
Band = tuple[int, int, int, int]
# The words of a row and of a layer, the bit of a row's last cell, and a mask for a torus.
Strides = tuple[int, int, int, int]
_TWO_VECTORS = 2 * LANES  # of sums, since each waits for the last
_LEAST = -(2**63)


class Fixed(NamedTuple):
    """What a band's vectors share. It is read once, since any store might change the rule."""

    words: Any
    spiking: int  # the words at which the two planes begin
    older: int
    shape: Strides
    planes: int
    alone: int  # masks: whether a cell can fire without a spiking neighbour, and with one
    beside: int
    batch: int  # its first word


@inline_kernel
def _sum_of_three(a: Words, b: Words, c: Words) -> tuple[Words, Words]:
    return a ^ b ^ c, select(a ^ b, c, a)


@inline_kernel
def _moved(spot: int, move: int, period: int) -> int:
    return spot + move - (period if spot + move >= period else 0)


@kernel
def _toss(rule: Record, work: Record, words: Pointer, first: int, needy: int) -> None:
    if rule.dimensions == 2:
        toss_batch(rule, work, words, first, needy, 2)
    else:
        toss_batch(rule, work, words, first, needy, 3)


@inline_kernel
def _beside(words: Pointer, at: int, shape: Strides, in_row: Words, has_edges: bool) -> Words:
    """The bits that are cells, and those with a spike on their left and on their right."""
    (width, _, last_bit, joins), here = shape, load(words, at, LANES)
    # Shifting lanes is quicker than two more loads that each straddle cache lines.
    left = window(load(words, at - LANES, LANES), here, -1) >> 63
    right, cells = window(here, load(words, at + LANES, LANES), 1) << 63, spread(-1, LANES)
    if has_edges:
        from_end = (load(words, at + width - 1, LANES) >> last_bit) & (joins & 1)
        from_start = (load(words, at - width + 1, LANES) & (joins & 1)) << last_bit
        goes_on = below(in_row, width - 1)
        left, right = select(below(in_row, 1), from_end, left), select(goes_on, right, from_start)
        cells = goes_on | ((2 << last_bit) - 1)
    return cells, (here << 1) | left, (here >> 1) | right


@inline_kernel
def _above_and_below(
    words: Pointer, at: int, shape: Strides, in_layer: Words
) -> tuple[Words, Words]:
    """Within a cube's layer, the cells with a spike in the row before and in the next."""
    width, layer, _, joins = shape
    last_row = load(words, at + layer - width, LANES) & joins
    first_row = load(words, at - layer + width, LANES) & joins
    return (
        select(below(in_layer, width), last_row, load(words, at - width, LANES)),
        select(below(in_layer, layer - width), load(words, at + width, LANES), first_row),
    )


@inline_kernel
def _step_vector(
    rule: Record, work: Record, fixed: Fixed, at: int, lanes: Words, case: tuple[bool, bool, bool]
) -> int:
    """Returns what `note_coins` does. `lanes` has the vectors that tell where each lane lies."""
    words, spiking, older, shape, planes, alone, beside, batch = fixed
    (counters, (in_row, in_layer), inside), (is_cubic, tosses, has_edges) = lanes, case
    now, second, zero = spiking + at, load(words, older + at, LANES), spread(0, LANES)
    cells, a, b = _beside(words, now, shape, in_row, has_edges)
    c, d = load(words, now - shape[1], LANES), load(words, now + shape[1], LANES)
    e, f = _above_and_below(words, now, shape, in_layer) if is_cubic else (zero, zero)
    late = count_down(words, at, rule.stride, planes, second, pointer(rule.countdown), inside)
    resting = cells & inside & ~(load(words, now, LANES) | second | late)
    some, kept = a | b | c | d | e | f, second & ~inside
    store(words, older + at, kept if tosses else kept | (resting & ((some & beside) | alone)))
    if not tosses:
        return 0
    (a, b), (c, d) = _sum_of_three(a, b, c), _sum_of_three(d, e, f)
    twos, fours = _sum_of_three(b, d, a & c)
    waiting = resting & (some | alone)
    return note_coins(rule, work, at - batch, waiting, counters, (a ^ c, twos, fours))


@inline_kernel
def _sweep(
    rule: Record, work: Record, arrays: SlabArrays, band: Band, planes: int, case: tuple[bool, bool]
) -> None:
    (first, end, number, step), words, (is_cubic, tosses) = band, arrays.words, case
    spiking, older = (step & 1) * rule.stride, (~step & 1) * rule.stride
    width, layer = rule.row_words, rule.layer_words
    shape = width, layer, rule.side - 1 & 63, -rule.periodic
    alone, beside = -signed(rule.chances[0] > 0), signed(rule.chances[1])
    early, lanes = number & LANES - 1, lane_numbers(LANES)  # vectors begin where the lattice's do
    counters = paired(lanes + (number - early), step, LANES)
    # The first lane's place in its row and in its layer.
    in_row, row_move = arrays.in_row[-early], arrays.in_row[LANES]
    in_layer, layer_move = arrays.in_layer[-early], arrays.in_layer[LANES]
    for batch in range(first - early, end, BATCH_WORDS):
        fixed = Fixed(words, spiking, older, shape, planes, alone, beside, batch)
        at, batch_end, needy = batch, min(batch + BATCH_WORDS, end), 0
        while at < batch_end:
            # With this offset, a signed comparison finds the lanes from `first` to `end`.
            inside = below((lanes + _LEAST) + (at - first), end - first + _LEAST)
            places = load(arrays.in_row, in_row, LANES), load(arrays.in_layer, in_layer, LANES)
            own = counters, places, inside
            needy |= _step_vector(rule, work, fixed, at, own, (is_cubic, tosses, True))
            at, counters = at + LANES, counters + paired(LANES, 0, LANES)
            in_row, in_layer = _moved(in_row, row_move, width), _moved(in_layer, layer_move, layer)
            # Most of a wide square's row is far from its ends.
            while not is_cubic and 0 < in_row < width - LANES and at < batch_end:
                own = counters, places, spread(-1, LANES)
                needy |= _step_vector(rule, work, fixed, at, own, (False, tosses, False))
                at, in_row = at + LANES, in_row + LANES
                counters = counters + paired(LANES, 0, LANES)
        if needy:
            _toss(rule, work, words, older + batch, needy)


@inline_kernel
def _sweep_any_states(
    rule: Record, work: Record, arrays: SlabArrays, band: Band, case: tuple[bool, bool]
) -> None:
    if rule.planes == 2:
        _sweep(rule, work, arrays, band, 2, case)
    else:
        _sweep(rule, work, arrays, band, rule.planes, case)


@inline_kernel
def _keep_resting(rule: Record, arrays: SlabArrays, count: int, shift: int) -> int:
    """Turn the stimulated cells into their bits in a plane, and drop those that do not rest."""
    found, kept = arrays.stimuli, 0
    for item in range(count):
        place, busy = place_of(rule, found[item]) + 64 * shift, 0
        for plane in range(rule.planes):
            busy |= arrays.words[plane * rule.stride + (place >> 6)]
        found[kept] = place
        kept += ~busy >> (place & 63) & 1
    return kept


@inline_kernel
def _step_band(
    rule: Record, work: Record, arrays: SlabArrays, first: int, layers: int, number: int, step: int
) -> None:
    """Step so many layers, the first of which has this number in the lattice."""
    begin, words = rule.origin + first * rule.layer_words, layers * rule.layer_words
    band = begin, begin + words, number * rule.layer_words, step
    stimuli = list_stimuli(rule, work, arrays.stimuli, number, number + layers, step)
    stimuli = _keep_resting(rule, arrays, stimuli, begin - band[2])
    # Constants drop the work that a case does not need.
    if rule.tosses and rule.dimensions == 2:
        _sweep_any_states(rule, work, arrays, band, (False, True))
    elif rule.tosses:
        _sweep_any_states(rule, work, arrays, band, (True, True))
    elif rule.dimensions == 2:
        _sweep_any_states(rule, work, arrays, band, (False, False))
    else:
        _sweep_any_states(rule, work, arrays, band, (True, False))
    for item in range(stimuli):
        place = arrays.stimuli[item]
        arrays.words[(~step & 1) * rule.stride + (place >> 6)] |= 1 << (place & 63)


@inline_kernel
def _tally(
    rule: Record, arrays: SlabArrays, counts: Pointer, first: int, end: int, step: int
) -> None:
    """Count the new spikes of these layers of the lattice."""
    fresh, layer = (~step & 1) * rule.stride, rule.layer_words
    origin = rule.origin + (rule.halo - rule.first_layer) * layer
    if rule.is_small and rule.period and rule.column >= 0:
        add_to_phase(rule, ones_in(arrays.words, fresh + origin, fresh + origin + end * layer), 0)
    if rule.is_small:  # its segments are too short to be summed at each step
        for at in range(origin, origin + end * layer, LANES):
            spikes = count_ones(load(arrays.words, fresh + at, LANES))
            store(arrays.word_spikes, at, load(arrays.word_spikes, at, LANES) + spikes)
        return
    while first < end:
        segment, begin = arrays.segments[first], fresh + origin + first * layer
        first, spikes = min(end, arrays.segment_ends[segment]), spread(0, _TWO_VECTORS)
        whole, rest = divmod(fresh + origin + first * layer - begin, _TWO_VECTORS)
        for at in range(whole):
            spikes = spikes + count_ones(load(arrays.words, begin + _TWO_VECTORS * at, spikes))
        last = load(arrays.words, begin + _TWO_VECTORS * whole, spikes)
        total = sum_of_lanes(spikes + count_ones(last & below(lane_numbers(last), rest)))
        counts[segment] += total
        if rule.period:
            add_to_phase(rule, signed(total), 0)


@kernel
def step_layers(
    rule: Record, work: Record, arrays: SlabArrays, counts: Pointer, first: int, end: int, step: int
) -> None:
    """Step these layers, counted from the first of the halo, and add their spikes to `counts`."""
    own_end = rule.halo + rule.layers
    if rule.period:
        follow_with_coins(rule, step)
    while first < end:
        # A band ends where the slab does, since the lattice may end there too.
        border = rule.halo if first < rule.halo else own_end if first < own_end else end
        layers = min(rule.band, min(end, border) - first)
        number = rule.first_layer + first - rule.halo
        if rule.periodic or 0 <= number < rule.side:
            number += rule.side * ((number < 0) - (number >= rule.side))
            _step_band(rule, work, arrays, first, layers, number, step)
            if rule.halo <= first < own_end:
                _tally(rule, arrays, counts, number, number + layers, step)
        first += layers
