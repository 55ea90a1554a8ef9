"""The scattered stimuli of model/stream.py, a patch at a time."""

import numpy as np

from hpcghca.kernels.generators import first_rounds, last_rounds
from hpcghca.kernels.memory import pointer
from hpcghca.kernels.vector import (
    LINE,
    Record,
    count_ones,
    inline_kernel,
    lane_of,
    lanes_below,
    load,
    lowest_set_bit,
    paired,
    repeated,
    spread,
    store,
)
from hpcghca.model.stream import PATCH_DRAWS

USUAL_NUMBERS = 3 * LINE  # enough for 96 % of the fullest patches, so that the branch is foreseen
_FIRST_FLIP = 2 * PATCH_DRAWS.start


@inline_kernel
def due_events(
    rule: Record, patch: np.ndarray, column: int, row: int, start: int, stop: int
) -> int:
    """Draw a patch's numbers. Returns a mask of those that are events in the steps start..stop."""
    blocks = repeated(first_rounds(paired(column, row, 2), rule.keys), LINE)
    drawn = last_rounds(blocks ^ load(rule.draw_flips, _FIRST_FLIP, LINE), rule.keys)
    uniform, step_bits = spread(lane_of(drawn, 0), LINE), rule.patch_step_bits
    at = count = due = 0
    while True:
        store(patch, at, drawn)
        count += count_ones(lanes_below(uniform, load(rule.patch_tail, at, LINE)))
        steps = (drawn >> rule.patch_cell_bits) & ((1 << step_bits) - 1)
        # Earlier ones wrap, and are huge.
        due |= lanes_below(steps + ((row << step_bits) - start), stop - start) << at
        at += LINE
        if at >= USUAL_NUMBERS and count < at:
            return due & (2 << count) - 2
        drawn = last_rounds(blocks ^ load(rule.draw_flips, _FIRST_FLIP + at, LINE), rule.keys)


@inline_kernel
def first_event(
    rule: Record, patch: np.ndarray, column: int, row: int, due: int
) -> tuple[int, int, int]:
    """The cell and the step of the first of these events, and the mask of the others."""
    number = np.int64(pointer(patch)[lowest_set_bit(due)])
    cell_bits, step_bits = rule.patch_cell_bits, rule.patch_step_bits
    cell = (column << cell_bits) + (number & (1 << cell_bits) - 1)
    return cell, (row << step_bits) + (number >> cell_bits & (1 << step_bits) - 1), due & due - 1
