"""The two records that the kernels take: a chain's constants, and working space."""

import numpy as np
from numpy.typing import ArrayLike

from hpcghca.engines.packed import tuning
from hpcghca.engines.packed.layout import HALO, MAX_DEPTH, MAX_UNTILED, ring_words
from hpcghca.model.draws import CERTAIN, DIGITS
from hpcghca.model.generators import PHILOX_ROUNDS, philox_round_keys
from hpcghca.model.planes import MAX_PLANES, countdown_masks, plane_count
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_PATCH_CELL_BITS, MAX_PATCH_EVENTS, Stream

# `sure`, `tossed` and `digits` hold patterns: bit k is for a cell with k spiking neighbours.
RULE = np.dtype(
    [
        ("length", np.int64),
        ("ring_words", np.int64),
        ("periodic", np.int64),
        ("planes", np.int64),
        ("countdown", np.uint64, MAX_PLANES),  # the bits of its start, as masks
        ("countdown_start", np.int64),
        ("takes_batches", np.int64),
        ("first_word_cells", np.uint64),
        ("patch_cell_bits", np.int64),
        ("patch_step_bits", np.int64),
        ("patch_tail", np.uint64, MAX_PATCH_EVENTS),
        ("round_keys", np.uint64, (PHILOX_ROUNDS, 2)),
        ("sure", np.uint64),
        ("tossed", np.uint64),
        ("digits", np.uint64, (DIGITS // 2, 2)),
        ("digit_masks", np.uint64, (DIGITS // 2, 2, 3)),  # the same, with a mask for each bit
        ("tosses_ahead", np.int64),
    ]
)

BATCH_BITS = 4  # batches.py is written out for this number
BATCH_STEPS = 2**BATCH_BITS
MAX_LANES = 32
MARGIN = MAX_LANES  # words before a tile in each row of the working space, for whole vectors
OVERRUN = 2 * MAX_LANES
# Rows lie a third of a page apart, modulo pages: CPUs confuse loads and stores 4 kB apart.
ROW = MARGIN + MAX_UNTILED + OVERRUN + 80
# Even if all events of all patches under a tile fell in one step, they would fit. The densest
# patches are half as wide as the rest.
STIMULI_PER_STEP = (2 * MAX_UNTILED * 64 // 2**MAX_PATCH_CELL_BITS + 4) * MAX_PATCH_EVENTS

_TILE_FIELDS = (
    *("origin", "width", "halo"),  # in words of the ring, halos included
    *("step", "now"),  # and the plane that spikes
    *("scheduled_from", "scheduled_to"),  # the steps whose stimuli are filed
    *("tallied", "tally_at", "time_bin"),
    *("batch_end", "batch_row"),  # a step, or 0 outside a batch; and the row of the step under way
    "needy",  # words that could use a coin when they were last counted
    *("first_pairs", "left_open"),  # of digits that all words get, and the words that needed more
)
WORK = np.dtype(
    [
        ("planes", np.uint64, (MAX_PLANES, ROW)),
        ("batch", np.uint64, (BATCH_STEPS, ROW)),
        ("late", np.uint64, ROW),  # during a batch, the cells beyond state 2
        ("resting", np.uint64, ROW),
        ("spikes", np.uint64, ROW),  # counted for each word since the last tally
        ("listed", np.uint64, ROW),  # the words that need coins
        ("gathered", np.uint64, (5, ROW)),
        ("unsettled", np.uint64, (3, ROW)),  # cells with open coins, and their generators' states
        ("patterns", np.uint64, (8, MAX_LANES)),
        ("set_bits", np.uint64, (256, 8)),  # the places of the ones in each byte
        ("stimulus_counts", np.int64, MAX_DEPTH),
        ("stimuli", np.uint32, (MAX_DEPTH, STIMULI_PER_STEP)),
        ("behind", np.uint64, (MAX_PLANES, HALO)),  # the last tile's end, as it was loaded
        *((name, np.int64) for name in _TILE_FIELDS),
        ("padding", np.int64, -len(_TILE_FIELDS) % 8),  # to a cache line
    ]
)


def make_rule(point: Point, stream: Stream) -> np.ndarray:
    chances = [stream.chance_digits(transmission) for transmission in (0, point.p, point.q)]
    places = np.arange(DIGITS - 1, -1, -1, dtype=np.uint64)
    rule = np.zeros(1, RULE)
    rule["length"] = point.length
    rule["ring_words"] = ring_words(point.length)
    rule["periodic"] = point.periodic
    rule["planes"] = plane_count(point.states)
    rule["countdown"] = countdown_masks(point.states)
    rule["first_word_cells"] = 2 ** min(point.length, 64) - 1
    rule["patch_cell_bits"] = stream.patches.cell_bits
    rule["patch_step_bits"] = stream.patches.step_bits
    rule["patch_tail"] = np.array(stream.patches.tail, np.uint64)
    rule["round_keys"] = philox_round_keys(stream.key)
    rule["sure"] = _pattern([chance == CERTAIN for chance in chances])
    rule["tossed"] = _pattern([0 < chance < CERTAIN for chance in chances])
    digits = (np.array(chances, np.uint64) >> places[:, None] & 1).reshape(-1, 2, 3)
    rule["digits"], rule["digit_masks"] = _pattern(digits), -digits
    rule["tosses_ahead"], rule["countdown_start"] = tuning.tosses_ahead(point), point.states - 3
    rule["takes_batches"] = point.states - 3 >= BATCH_STEPS and not tuning.tosses_ahead(point)
    return rule


def _pattern(by_neighbours: ArrayLike) -> np.ndarray:
    return np.asarray(by_neighbours, np.int64) @ [1, 2, 4]


def make_work() -> np.ndarray:
    """Three spaces: for a tile, and for the two edges of a shared chain's block."""
    raw = np.zeros(3 * WORK.itemsize + 64, np.uint8)
    to_cache_line = -raw.ctypes.data % 64
    work = raw[to_cache_line : to_cache_line + 3 * WORK.itemsize].view(WORK)
    bits = np.arange(256)[:, None] >> np.arange(8) & 1
    work["set_bits"] = np.argsort(-bits, axis=1, kind="stable")
    work["patterns"][:, 0b111] = CERTAIN
    work["first_pairs"] = 5
    return work
