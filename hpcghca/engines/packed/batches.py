"""Long countdowns, run once in BATCH_STEPS steps instead of at each.

Opening a batch sorts the cells that will recover during it into a row for each step. A step then
touches only its own row, where it leaves the cells that begin a countdown. Closing the batch puts
both kinds back into the planes. A step's row is numbered by the low bits that the countdowns begun
at that step will have in the end.
"""

from hpcghca.engines.packed.records import BATCH_BITS, BATCH_STEPS, MARGIN
from hpcghca.engines.simd.fields import LINE
from hpcghca.engines.simd.vector import Record, Words, inline_kernel, kernel, load, store

IN_BATCH = 0  # in place of a number of planes
_HIGH = 2 + BATCH_BITS  # the first plane above the low bits


@inline_kernel
def batch_row(rule: Record, steps: int) -> int:
    """The row of the step after which the batch has taken so many."""
    return (rule.countdown_start + steps) & (BATCH_STEPS - 1)


@inline_kernel
def swap_late(work: Record, at: int, second: Words) -> Words:
    """A step of the batch. Returns the cells that were beyond state 2."""
    late, row = load(work.late, at, second), work.batch[work.batch_row]
    store(work.late, at, (late & ~load(row, at, second)) | second)
    store(row, at, second)
    return late


@inline_kernel
def _by_two_bits(cells: Words, low: Words, high: Words) -> tuple[Words, Words, Words, Words]:
    return cells & ~high & ~low, cells & ~high & low, cells & high & ~low, cells & high & low


@inline_kernel
def _file_four(rule: Record, work: Record, at: int, least: int, cells: Words) -> None:
    parts = _by_two_bits(cells, load(work.planes[2], at, LINE), load(work.planes[3], at, LINE))
    store(work.batch[batch_row(rule, least)], at, parts[0])
    store(work.batch[batch_row(rule, least + 1)], at, parts[1])
    store(work.batch[batch_row(rule, least + 2)], at, parts[2])
    store(work.batch[batch_row(rule, least + 3)], at, parts[3])


@inline_kernel
def _union(work: Record, at: int, first: int, end: int) -> Words:
    cells = load(work.planes[first], at, LINE)
    for plane in range(first + 1, end):
        cells = cells | load(work.planes[plane], at, LINE)
    return cells


@kernel
def open_batch(rule: Record, work: Record) -> None:
    work.batch_end = work.step + BATCH_STEPS
    for at in range(MARGIN, MARGIN + work.width, LINE):
        far = _union(work, at, _HIGH, rule.planes)
        store(work.late, at, far | _union(work, at, 2, _HIGH))
        parts = _by_two_bits(~far, load(work.planes[4], at, LINE), load(work.planes[5], at, LINE))
        _file_four(rule, work, at, 0, parts[0])
        _file_four(rule, work, at, 4, parts[1])
        _file_four(rule, work, at, 8, parts[2])
        _file_four(rule, work, at, 12, parts[3])


@inline_kernel
def _join_four(work: Record, at: int, first: int, turn: int) -> Words:
    """The cells of four rows: all, those with bit 0 and bit 1, and those before row `turn`."""
    a, b = load(work.batch[first], at, LINE), load(work.batch[first + 1], at, LINE)
    c, d = load(work.batch[first + 2], at, LINE), load(work.batch[first + 3], at, LINE)
    rows = turn - first
    before = (a & -(rows > 0)) | (b & -(rows > 1)) | (c & -(rows > 2)) | (d & -(rows > 3))
    return a | b | c | d, b | d, c | d, before


@kernel
def close_batch(rule: Record, work: Record) -> None:
    """A countdown that began at the first step is now at `least`, and each later one a step above.

    Those whose low bits have turned over on the way have a high part that is larger by one.
    """
    least, turn = rule.countdown_start + 1 - BATCH_STEPS, batch_row(rule, 1)
    for at in range(MARGIN, MARGIN + work.width, LINE):
        a, b = _join_four(work, at, 0, turn), _join_four(work, at, 4, turn)
        c, d = _join_four(work, at, 8, turn), _join_four(work, at, 12, turn)
        borrow = far = _union(work, at, _HIGH, rule.planes)
        lows = a[1] | b[1] | c[1] | d[1], a[2] | b[2] | c[2] | d[2], b[0] | d[0], c[0] | d[0]
        for bit in range(BATCH_BITS):
            store(work.planes[2 + bit], at, (load(work.planes[2 + bit], at, far) & far) | lows[bit])
        turned = a[3] | b[3] | c[3] | d[3]
        plain = (a[0] | b[0] | c[0] | d[0]) & ~turned
        for plane in range(_HIGH, rule.planes):
            old, place = load(work.planes[plane], at, far), plane - 2
            begun = plain & -(least >> place & 1) | turned & -(least + BATCH_STEPS >> place & 1)
            store(work.planes[plane], at, (old ^ borrow) | begun)
            borrow = borrow & ~old
    work.batch_end = 0
