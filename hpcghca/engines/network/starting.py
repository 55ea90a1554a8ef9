"""The states with which a replica or a probe begins."""

import numpy as np

from hpcghca.engines.network import spreading
from hpcghca.engines.network.records import BATCH, LANES, LAST_SPIKE, READY, Space
from hpcghca.kernels.exponential import scaled_exponential
from hpcghca.kernels.generators import both_numbers
from hpcghca.kernels.memory import Pointer, signed
from hpcghca.kernels.vector import Record, kernel, lane_numbers, load, spread, store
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
