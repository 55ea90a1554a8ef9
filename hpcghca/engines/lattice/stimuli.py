"""The scattered stimuli of one step."""

from hpcghca.kernels.memory import Pointer, signed
from hpcghca.kernels.patches import due_events, first_event
from hpcghca.kernels.stream_fields import NEVER
from hpcghca.kernels.vector import Record, inline_kernel, kernel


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
    return count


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
