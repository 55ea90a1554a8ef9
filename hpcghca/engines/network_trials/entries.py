"""The kernels' entry points. Only compiling imports this."""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.network import spreading
from hpcghca.engines.network.entries import SPACE, WIRING, pointers
from hpcghca.engines.network.records import READY, RULE
from hpcghca.engines.simd.draws import first_number
from hpcghca.engines.simd.memory import pointer, signed
from hpcghca.engines.simd.trials import SUMS, TRIALS, group_row, note_step, note_trial, opened
from hpcghca.engines.simd.vector import entry_kernel
from hpcghca.model.avalanches import TRIAL_SPACING
from hpcghca.model.network_stream import FIRST_NODE


@entry_kernel
def run(
    rules: np.ndarray,
    wiring_arrays: tuple[np.ndarray, ...],
    space_arrays: tuple[np.ndarray, ...],
    trials: np.ndarray,
    tally_arrays: tuple[np.ndarray, ...],
    node_array: np.ndarray,
    lists: np.ndarray,
    budget: int,
    end: int,
) -> int:
    """Run trials. The first list holds the spiking nodes at even steps, the second at odd ones."""
    rule, trial, tally = rules[0], trials[0], opened(tally_arrays)
    wiring, space = pointers(wiring_arrays, space_arrays)
    nodes, even, odd = pointer(node_array), pointer(lists[0]), pointer(lists[1])
    step, count, size = trial.step, trial.spiking, trial.size
    while trial.done < end and budget > 0:
        number, row = trial.first + trial.done, group_row(trial)
        origin = number * TRIAL_SPACING
        if not count:
            word = first_number(FIRST_NODE, number, rule.keys)
            even[0], count = signed(word % np.uint64(rule.nodes)), 1
            nodes[even[0] * rule.node_words + READY] = origin + rule.states
        while count and budget > 0:
            note_step(tally, row, step, count)
            old, new = (odd, even) if step & 1 else (even, odd)
            if rule.recovery_scale:
                spreading.delay_recovery(rule, space, origin + step, nodes, old, count)
            step, size, budget = step + 1, size + count, budget - count
            sources = origin + step, nodes, old, count * (step <= trial.max_steps), new, 0
            count = spreading.by_sources(rule, wiring, space, sources)
        if not count:
            note_trial(tally, trial, size, step)
            step = size = 0
    trial.step, trial.spiking, trial.size = step, count, size
    return 0


_BATCH = from_dtype(RULE)[::1], WIRING, SPACE, TRIALS, SUMS
_STATE = types.int64[:, ::1], types.uint32[:, ::1]
ENTRIES = {"run": (run, types.int64(*_BATCH, *_STATE, types.int64, types.int64))}
