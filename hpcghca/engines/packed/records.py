"""How a chain lies in memory, and the constants and working space that its kernels take.

The words form a ring: the chain, the word that holds place L, and one or two spare words. The dead
places between cell L-1 and cell 0 are the seam. They hold the ghosts that join or part the two
ends. Rings, blocks and tiles are of whole pairs of words, since a pair draws its numbers together.
"""

import numpy as np

from hpcghca.engines.simd import fields
from hpcghca.model.planes import MAX_PLANES, countdown_masks, plane_count
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_CHAIN_PATCH_BITS, MAX_PATCH_EVENTS, Stream

HALO = 8  # words; errors creep in from a halo's far side at one cell a step
MAX_DEPTH = 256  # steps that a halo lasts, with room for the seam's dead words
TILE = 1024  # words stepped together, halos included: about one first-level cache
MAX_UNTILED = 2 * TILE  # up to this many words are stepped in one piece
MIN_BLOCK = 3 * HALO  # two edges and an interior


def ring_words(length: int) -> int:
    return (length // 64 + 3) & ~1


def block_bounds(length: int, rank: int, ranks: int) -> tuple[int, int]:
    """The words of the ring that one of several ranks owns."""
    pairs = ring_words(length) // 2
    return 2 * (pairs * rank // ranks), 2 * (pairs * (rank + 1) // ranks)


# The most words of a chain whose coins are tossed ahead: if all cells need them, and if few do.
SHORT_WORDS, SHORT_WORDS_OF_WAVES = 8, 2

RULE = np.dtype(
    [
        *fields.STREAM_FIELDS,
        *((name, np.int64) for name in ("length", "ring_words", "periodic", "planes")),
        ("countdown", np.uint64, MAX_PLANES),  # the bits of its start, as masks
        ("countdown_start", np.int64),
        ("takes_batches", np.int64),
        ("short_words", np.int64),  # with that of its ghost; 0 unless it is so short
        ("short_cells", np.uint64, SHORT_WORDS),
    ]
)

BATCH_BITS = 4  # batches.py is written out for this number
BATCH_STEPS = 2**BATCH_BITS
MARGIN = fields.LINE  # words before a tile in each row of the working space, for whole vectors
# Rows lie a third of a page apart, modulo pages: CPUs confuse loads and stores 4 kB apart.
ROW = MAX_UNTILED + 176
# Even if all events of all patches under a tile fell in one step, they would fit. The densest
# patches are half as wide as the rest.
STIMULI_PER_STEP = (2 * MAX_UNTILED * 64 // 2**MAX_CHAIN_PATCH_BITS + 4) * MAX_PATCH_EVENTS

_TILE_FIELDS = (
    *("origin", "width", "halo"),  # in words of the ring, halos included
    *("step", "now"),  # and the plane that spikes
    *("scheduled_from", "scheduled_to"),  # the steps whose stimuli are filed
    *("tallied", "tally_at", "time_bin"),
    *("batch_end", "batch_row"),  # a step, or 0 outside a batch; and the row of the step under way
)
WORK = np.dtype(
    [
        *fields.TOSS_FIELDS,
        ("planes", np.uint64, (MAX_PLANES, ROW)),
        ("batch", np.uint64, (BATCH_STEPS, ROW)),
        ("late", np.uint64, ROW),  # during a batch, the cells beyond state 2
        ("resting", np.uint64, ROW),
        ("spikes", np.uint64, ROW),  # counted for each word since the last tally
        ("ahead", np.uint64, (SHORT_WORDS // 2, 3, 2 * MAX_DEPTH)),  # a short chain's coins
        ("stimulus_counts", np.int64, MAX_DEPTH),
        ("stimuli", np.uint32, (MAX_DEPTH, STIMULI_PER_STEP)),
        ("behind", np.uint64, (MAX_PLANES, HALO)),  # the last tile's end, as it was loaded
        *((name, np.int64) for name in _TILE_FIELDS),
        ("padding", np.int64, -len(_TILE_FIELDS) % 8),  # to a cache line
    ]
)


def make_rule(point: Point, stream: Stream) -> np.ndarray:
    rule = fields.aligned_records(1, RULE)
    fields.fill_stream(rule, stream)
    rule["length"], rule["ring_words"] = point.length, ring_words(point.length)
    rule["periodic"], rule["planes"] = point.periodic, plane_count(point.states)
    rule["countdown"], rule["countdown_start"] = countdown_masks(point.states), point.states - 3
    words = point.length // 64 + 1
    most = SHORT_WORDS if stream.coin_stimulus else SHORT_WORDS_OF_WAVES
    if rule["tosses"] and words <= most and not point.course:
        cells = (2**point.length - 1).to_bytes(8 * SHORT_WORDS, "little")
        rule["short_words"], rule["short_cells"] = words, np.frombuffer(cells, "<u8")
    rule["takes_batches"] = point.states - 3 >= BATCH_STEPS and not rule["short_words"]
    return rule


def make_work() -> np.ndarray:
    """Three spaces: for a tile, and for the two edges of a shared chain's block."""
    fields.prepare_tossing(work := fields.aligned_records(3, WORK))
    return work
