"""The kernels that start and step a network. Only compiling imports this."""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.network import spreading
from hpcghca.engines.network.observers import observe
from hpcghca.engines.network.records import (
    BATCH,
    LANES,
    LAST_SPIKE,
    PROBE_SPACING,
    PROGRESS,
    READY,
    RULE,
    SERIES,
    SQUARES,
    WINDOW_SHARE,
    Space,
    Spikes,
    Wiring,
)
from hpcghca.engines.simd.course import add_to_phase, follow
from hpcghca.engines.simd.draws import both_numbers, scaled_exponential
from hpcghca.engines.simd.memory import Pointer, interval, pointer, signed
from hpcghca.engines.simd.vector import (
    Record,
    entry_kernel,
    inline_kernel,
    kernel,
    lane_numbers,
    load,
    spread,
    store,
)
from hpcghca.estimates.probes import NOT_MET
from hpcghca.model.bins import BURN_IN_BINS
from hpcghca.model.network_stream import RECOVERY, SHARES


@kernel
def draw_states(rule: Record, space: Space, step: int, nodes: Pointer, shares: np.ndarray) -> None:
    """Put each node's state in the place of READY, as NetworkStream.drawn_start has it."""
    spiking, refractory, steps_a_share = shares[0], shares[1], shares[2]
    for first in range(0, rule.nodes, BATCH):
        count = min(BATCH, rule.nodes - first)
        for at in range(0, count, LANES):
            places = (lane_numbers(LANES) + (first + at)) | SHARES
            store(space.places, at, both_numbers(places, spread(step, LANES), rule.keys)[0])
        for at in range(count):
            beyond = (signed(space.places[at] >> np.uint64(12)) + 0.5) * 2.0**-52 - spiking
            state = signed(2 + min(max(beyond, 0.0) * steps_a_share, rule.states - 3.0))
            state = 1 if beyond < 0 else state * (beyond < refractory)
            nodes[(first + at) * rule.node_words + READY] = state


@kernel
def place_states(
    rule: Record, space: Space, progress: Record, nodes: Pointer, listed: Pointer
) -> None:
    """Turn those states into records, and list the nodes that spike."""
    words, spiking = rule.node_words, 0
    for first in range(0, rule.nodes, BATCH):
        busy = 0
        for node in range(first, min(first + BATCH, rule.nodes)):
            state = nodes[node * words + READY]
            space.places[busy], space.widths[busy] = node, progress.step - state + rule.states - 1
            listed[spiking] = node
            busy, spiking = busy + (state > 0), spiking + (state == 1)
        for at in range(0, busy * (rule.recovery_scale > 0), LANES):
            places, first_tries = load(space.places, at, LANES), load(space.widths, at, LANES)
            drawn, _ = both_numbers(places | RECOVERY, first_tries, rule.keys)
            store(space.reals, at, scaled_exponential(drawn, rule.recovery_scale))
        for at in range(busy):
            own = signed(space.places[at]) * words
            nodes[own + READY] = space.widths[at] + 1
            if rule.recovery_scale:
                nodes[own + READY] += signed(space.reals[at])
                nodes[own + LAST_SPIKE] = space.widths[at] + 1 - rule.states
    progress.spiking = spiking


@kernel
def first_stimulus(rule: Record, progress: Record) -> None:
    spreading.draw_stimuli(rule, progress)
    progress.wait = progress.stimulus_gaps[0]
    progress.stimuli += 1


@inline_kernel
def pointers(wiring: tuple[np.ndarray, ...], space: tuple[np.ndarray, ...]) -> tuple[Wiring, Space]:
    offsets, targets, weights, edge_bytes, whole_weights, shorts, index, neighbours = wiring[:8]
    places, widths, reals, pairs, reached, inputs, parents, marks, masks = space
    edges = pointer(weights), pointer(edge_bytes), pointer(whole_weights)
    rows = pointer(shorts), pointer(index), pointer(neighbours)
    votes = pointer(wiring[8]), pointer(wiring[9]), pointer(wiring[10])
    batch = pointer(places), pointer(widths), pointer(reals), pointer(pairs)
    by_node = pointer(reached), pointer(inputs), pointer(parents), pointer(marks), pointer(masks)
    return Wiring(pointer(offsets), pointer(targets), *(edges + rows + votes)), Space(
        *(batch + by_node)
    )


@entry_kernel
def begin(
    rules: np.ndarray,
    wiring_arrays: tuple[np.ndarray, ...],
    space_arrays: tuple[np.ndarray, ...],
    progresses: np.ndarray,
    node_array: np.ndarray,
    lists: np.ndarray,
    shares: np.ndarray,
    has_states: bool,
) -> int:
    """Begin with the states in the place of READY, if it has any, or else draw them by shares."""
    rule, progress, (_, space) = rules[0], progresses[0], pointers(wiring_arrays, space_arrays)
    if len(shares):
        draw_states(rule, space, progress.step, pointer(node_array), shares)
    if has_states or len(shares):
        place_states(rule, space, progress, pointer(node_array), pointer(lists[0]))
    first_stimulus(rule, progress)
    return 0


@entry_kernel
def advance(
    rules: np.ndarray,
    wiring_arrays: tuple[np.ndarray, ...],
    space_arrays: tuple[np.ndarray, ...],
    progresses: np.ndarray,
    node_array: np.ndarray,
    lists: np.ndarray,
    counts: np.ndarray,
    bin_edges: np.ndarray,
    addresses: np.ndarray,
    stop: int,
    most_spikes: int,
) -> int:
    """Take the steps up to `stop`, or fewer once they have had this many spikes.

    Before an even step the first list holds the spiking nodes, and before an odd one the second.
    """
    rule, progress, nodes = rules[0], progresses[0], pointer(node_array)
    wiring, space = pointers(wiring_arrays, space_arrays)
    step, spiking, spikes = progress.step, progress.spiking, 0
    even, odd = pointer(lists[0]), pointer(lists[1])
    while step < stop and spikes < most_spikes:
        time_bin, before = interval(bin_edges, step), spikes
        end, measured_bin = min(stop, bin_edges[time_bin + 1]), time_bin - BURN_IN_BINS
        while step < end and spikes < most_spikes:
            if spiking == 0 and not rule.coin_stimulus:
                quiet = signed(min(progress.wait, end - step))
                step, progress.wait = step + quiet, progress.wait - quiet
                if step == end:
                    break
            old, new = (odd, even) if step & 1 else (even, odd)
            fired = spreading.by_sources(rule, wiring, space, (step, nodes, old, spiking, new, 0))
            if rule.period:
                follow(rule, step)
            fresh = step, nodes, wiring.populations, new, fired
            if rule.coin_stimulus:
                fired = spreading.by_stimulus_coins(rule, space, fresh)
            else:
                fired = spreading.by_scattered_stimuli(rule, progress, fresh)
            if rule.period:
                add_to_phase(rule, fired, 0)
            if rule.recovery_scale:
                spreading.delay_recovery(rule, space, step, nodes, new, fired)
            if measured_bin >= 0:
                now = Spikes(measured_bin, step - bin_edges[BURN_IN_BINS], new, fired, spiking)
                observe(rule, wiring, space, addresses, now)
            step, spiking, spikes = step + 1, fired, spikes + fired
        counts[time_bin, -1] += spikes - before
    progress.step, progress.spiking, progress.spikes = step, spiking, progress.spikes + spikes
    return 0


@entry_kernel
def probe(
    rules: np.ndarray,
    wiring: tuple[np.ndarray, ...],
    space: tuple[np.ndarray, ...],
    progresses: np.ndarray,
    nodes: np.ndarray,
    lists: np.ndarray,
    counts: np.ndarray,
    bin_edges: np.ndarray,
    addresses: np.ndarray,
    one_series: np.ndarray,
    budget: int,
) -> int:
    """Go on with a series for about this many spikes. Returns what is left of them."""
    series, progress = one_series[0], progresses[0]
    replica = rules, wiring, space, progresses, nodes, lists
    while series.probes_left and budget > 0:
        origin = series.origin + series.probes * PROBE_SPACING
        if series.window_start < 0:
            progress.step = progress.stimuli = origin
            progress.spikes = series.window_start = series.earlier_spikes = 0
            series.survey[SQUARES] = 0
            begin(*replica, series.shares, False)
        window = max(series.least_window, series.window_start // WINDOW_SHARE)
        window += -window % max(rules[0].period, 1)
        steps, before = series.window_start + window, progress.spikes
        advance(*replica, counts, bin_edges, addresses, origin + steps, budget)
        spikes, mean = progress.spikes, series.mean
        budget -= spikes - before
        if progress.step < origin + steps:
            break
        surplus, is_twin = spikes - series.earlier_spikes - mean * window, series.sign == 0
        has_met = series.window_start > 0 if is_twin else series.sign * surplus <= 0
        series.window_start, series.earlier_spikes = steps, spikes
        if has_met or steps >= series.most_steps or spikes >= series.most_spikes:
            series.probes, series.window_start = series.probes + 1, -1
            series.longest = max(series.longest, steps) if has_met else NOT_MET
            series.excess += spikes - mean * steps
            squares = series.survey[SQUARES] - mean * (2 * spikes - mean * steps)
            series.squares += (surplus / window) ** 2 if is_twin else squares
            series.work_left -= series.spike_work * spikes + rules[0].nodes
            series.probes_left = (series.probes_left - 1) * (has_met and series.work_left > 0)
    return budget


def _rows(*kinds: types.Type) -> types.Type:
    return types.Tuple([kind[::1] for kind in kinds])


WIRING = _rows(
    *(types.uint32, types.uint32, types.float64, types.uint8, types.int64),
    *(types.uint64,) * 3,
    *(types.uint32, types.uint8, types.int64),
)
SPACE = _rows(
    *(types.uint64, types.int64, types.float64, types.int64),
    *(types.uint32, types.int64, types.int32, types.uint8, types.uint64),
)
_REPLICA = (
    from_dtype(RULE)[::1],
    WIRING,
    SPACE,
    from_dtype(PROGRESS)[::1],
    types.int64[:, ::1],
    types.uint32[:, ::1],
)
_OBSERVED = types.int64[:, ::1], types.int64[::1], types.int64[:, ::1]
ENTRIES = {
    "begin": (begin, types.int64(*_REPLICA, types.float64[::1], types.boolean)),
    "advance": (advance, types.int64(*_REPLICA, *_OBSERVED, types.int64, types.int64)),
    "probe": (probe, types.int64(*_REPLICA, *_OBSERVED, from_dtype(SERIES)[::1], types.int64)),
}
