"""An epoch of steps, swept once from left to right.

The sweep follows rising time + cell, in which order every cause comes before its effect. That sum
is the same all along a leftward wave, so its whole path is settled at once. A rightward wave stays
in a short list of flights, with the path that its coins allow, until later waves have cut it short
or the sweep has left it behind. So the work is per wave, and only the coins are per spike.

Cell c may spike n steps after its last spike, and no sooner. Where a leftward wave with line a
crosses a rightward one with line b, the first comes a - b - 2c steps after the second.
"""

import numpy as np

from hpcghca.engines.drive import BIN, BIN_FIRST, PIECE_WORDS
from hpcghca.engines.simd.course import piece_of
from hpcghca.engines.simd.fields import NEVER
from hpcghca.engines.simd.memory import pointer_at, signed
from hpcghca.engines.simd.stream import shows_heads
from hpcghca.engines.simd.vector import Record, inline_kernel, kernel
from hpcghca.model.stream import CERTAIN

_CERTAIN = np.uint64(CERTAIN)


@inline_kernel
def _heads_in_a_row(
    chain: Record, neighbours: int, cell: int, time: int, direction: int, most: int
) -> int:
    """How many cells a wave passes, up to `most`, from its coin at this cell and time on."""
    chance = chain.chances[neighbours]
    if most <= 0 or not chance:
        return 0
    return most if chance == _CERTAIN else _toss(chain, neighbours, cell, time, direction, most)


@kernel
def _toss(chain: Record, neighbours: int, cell: int, time: int, direction: int, most: int) -> int:
    for passed in range(most):
        while not 0 <= cell < chain.length:
            cell += chain.length if cell < 0 else -chain.length
        if not shows_heads(chain, neighbours, cell, time + passed):
            return passed
        cell += direction
    return most


@inline_kernel
def _add_ramp(chain: Record, row: int, time: int, sign: int) -> None:
    """Add or take away one spike at each step up to this time, in the form of `Waves`."""
    ramps, phase = pointer_at(chain.ramps, np.int64), chain.phase + time - chain.step
    if phase >= chain.period:
        periods = phase // chain.period
        ramps[2 * (row + chain.phase_bins)] += sign * periods
        phase -= periods * chain.period
    if chain.phase_bins == chain.period:
        ramps[2 * (row + phase)] += sign
        return
    pieces, piece = pointer_at(chain.pieces, np.int64), PIECE_WORDS * piece_of(chain, phase)
    ramps[2 * (row + pieces[piece + BIN])] += sign
    ramps[2 * (row + pieces[piece + BIN]) + 1] += sign * (phase - pieces[piece + BIN_FIRST])


@kernel
def _count_phases(chain: Record, segment: int, time: int, spikes: int) -> None:
    row = (chain.column + (segment & ~1) * chain.samples_space) * (chain.phase_bins + 1)
    _add_ramp(chain, row, time + spikes, 1)
    _add_ramp(chain, row, time, -1)


@inline_kernel
def _count(chain: Record, first: int, last: int, line: int, direction: int) -> None:
    first, end = max(first, chain.first), min(last + 1, chain.end)
    edges, segment = chain.segment_edges, np.uint64(chain.segment)
    while first < end:
        while first < edges[segment]:
            segment -= np.uint64(1)
        while first >= edges[segment + np.uint64(1)]:
            segment += np.uint64(1)
        until = min(end, edges[segment + np.uint64(1)])
        chain.counts[np.uint64(chain.time_bin), segment] += until - first
        if chain.period and chain.column >= 0:
            time = line + first if direction > 0 else line - until + 1
            _count_phases(chain, signed(segment), time, until - first)
        first = until
    chain.segment = segment


@inline_kernel
def _keep(
    chain: Record, kept: np.ndarray, first: int, last: int, line: int, direction: int
) -> None:
    """Put what is still excited at the epoch's end, and within the stretch, into the next state."""
    oldest = chain.stop - chain.states + 1
    first = max(first, chain.low, oldest - line if direction > 0 else first)
    last = min(last, chain.high - 1, line - oldest if direction < 0 else last)
    if first > last:
        return
    chain.lives |= (line + last if direction > 0 else line - first) == chain.stop - 1
    at = chain.kept_waves
    while at > 0 and kept[at - 1].first > first:
        moved, to = kept[at - 1], kept[at]
        to.first, to.last = moved.first, moved.last
        to.line, to.direction = moved.line, moved.direction
        at -= 1
    slot = kept[np.uint64(at)]
    slot.first, slot.last, slot.line, slot.direction = first, last, line, direction
    chain.kept_waves += 1


@inline_kernel
def _land(chain: Record, flights: np.ndarray, count: int, kept: np.ndarray, sweep: int) -> int:
    """Count and keep the flights that nothing can meet any more. Returns how many are left."""
    at = 0
    while at < count:
        flight = flights[np.uint64(at)]
        if min(flight.line + 2 * flight.last + chain.states - 1, flight.last + chain.stop) >= sweep:
            at += 1
            continue
        _count(chain, flight.uncounted, flight.last, flight.line, 1)
        _keep(chain, kept, flight.first, flight.last, flight.line, 1)
        count -= 1
        other = flights[np.uint64(count)]
        flight.first, flight.last, flight.line = other.first, other.last, other.line
        flight.uncounted = other.uncounted
    return count


@inline_kernel
def _forget(chain: Record, tails: np.ndarray, count: int, sweep: int) -> int:
    """Drop the leftward waves that nothing can meet any more."""
    left = 0
    for at in range(count):
        tail, slot = tails[at], tails[np.uint64(left)]
        left += min(tail.line + chain.states - 1, tail.last + chain.stop) >= sweep
        slot.first, slot.last, slot.line = tail.first, tail.last, tail.line
    return left


@inline_kernel
def _is_busy(waves: np.ndarray, count: int, cell: int, line: int, states: int) -> bool:
    """Whether a wave excites this cell on this line, or did so too recently."""
    busy = False
    for at in range(count):
        wave = waves[at]
        busy |= (wave.first <= cell) & (cell <= wave.last) & (np.uint64(line - wave.line) < states)
    return busy


@inline_kernel
def _run_left(
    chain: Record, flights: np.ndarray, count: int, head: int, line: int
) -> tuple[int, int]:
    """The last cell that a living leftward wave excites, and the last that it claims.

    They differ where two waves meet at a cell, and its coin fails.
    """
    limit, meeting = line - chain.stop + 1, -NEVER
    if not chain.wraps:
        limit = max(limit, chain.low)
    for at in range(count):
        flight = flights[at]
        cell = min(head - 1, flight.last, (line - flight.line - 1) >> 1)
        later = line - flight.line - 2 * cell
        blocks = (cell >= flight.first) & (later < chain.states)
        limit = max(limit, cell + 1 if blocks else limit)
        meeting = max(meeting, cell + 1 if blocks & (later == 2) else meeting)
    meets = meeting == limit and limit < head
    single = head - limit - meets  # cells with one spiking neighbour
    passed = _heads_in_a_row(chain, 1, head - 1, line - head + 1, -1, single)
    if meets and passed == single:
        return limit + 1 - _heads_in_a_row(chain, 2, limit, line - limit, -1, 1), limit
    return head - passed, head - passed


@inline_kernel
def _cut_flights(
    chain: Record, flights: np.ndarray, count: int, first: int, last: int, line: int
) -> None:
    for at in range(count):
        flight = flights[at]
        cell = max(first, flight.first + 1, (line - flight.line + 1) >> 1)
        blocked = (cell <= last) & (flight.line + 2 * cell - line < chain.states)
        flight.last = min(flight.last, cell - 1 if blocked else NEVER)


@inline_kernel
def _run_right(chain: Record, tails: np.ndarray, count: int, head: int, line: int) -> int:
    """The last cell that a living rightward wave excites, unless a later wave meets it."""
    limit = chain.stop - 1 - line
    if not chain.wraps:
        limit = min(limit, chain.high - 1)
    for at in range(count):
        tail = tails[at]
        cell = max(head + 1, tail.first, (tail.line - line + 1) >> 1)
        blocks = (cell <= tail.last) & (line + 2 * cell - tail.line < chain.states)
        limit = min(limit, cell - 1 if blocks else limit)
    return head + _heads_in_a_row(chain, 1, head + 1, line + head + 1, 1, limit - head)


@kernel
def images(chain: Record, waves: np.ndarray) -> tuple[int, int]:
    """How many waves of a ring are repeated before its start, and how many after its end."""
    before = after = 0
    if chain.wraps:
        depth = chain.stop - chain.step
        lowest = chain.length - depth - chain.states
        while before < len(waves) and waves[len(waves) - 1 - before].first >= lowest:
            before += 1
        while after < len(waves) and waves[after].first < depth:
            after += 1
    return before, after


@kernel
def sweep_epoch(
    chain: Record,
    waves: np.ndarray,
    stimuli: np.ndarray,
    flights: np.ndarray,
    tails: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Count the epoch's spikes, and put the state at its end into `kept`.

    A ring is swept as a line, with images of its ends as far as their waves can reach.
    """
    before, after = images(chain, waves)
    latest, total = chain.step - 1, len(waves)
    taken, used, flying, recent = -before, 0, 0, 0
    chain.kept_waves = chain.lives = 0
    while True:
        sweep = first = last = line = NEVER
        direction = 0
        if taken < total + after:
            image = np.int64(taken >= total) - np.int64(taken < 0)
            wave, shift = waves[np.uint64(taken - image * total)], image * chain.length
            first, last, direction = wave.first + shift, wave.last + shift, wave.direction
            sweep, line = latest + first, wave.line - direction * shift
        is_stimulus = used < len(stimuli) and stimuli[used].time + stimuli[used].cell < sweep
        if is_stimulus:
            first = last = stimuli[used].cell
            sweep = line = stimuli[used].time + first
            used += 1
        else:
            taken += 1
        flying = _land(chain, flights, flying, kept, sweep)
        recent = _forget(chain, tails, recent, sweep)
        if sweep == NEVER:
            return
        if is_stimulus and (
            _is_busy(flights, flying, first, line - 2 * first, chain.states)
            | _is_busy(tails, recent, first, line, chain.states)
        ):
            continue
        if is_stimulus or direction < 0:
            end = claimed = first
            if line - first >= latest:
                end, claimed = _run_left(chain, flights, flying, first, line)
            _cut_flights(chain, flights, flying, claimed, last, line)
            _count(chain, end, first - 1 + is_stimulus, line, -1)
            _keep(chain, kept, end, last, line, -1)
            tail = tails[np.uint64(recent)]
            tail.first, tail.last, tail.line = end, last, line
            recent += 1
        if is_stimulus or direction > 0:
            line -= 2 * first * is_stimulus
            flight = flights[np.uint64(flying)]
            flight.first, flight.last, flight.line, flight.uncounted = first, last, line, last + 1
            if line + last >= latest:
                flight.last = _run_right(chain, tails, recent, last, line)
            flying += 1
