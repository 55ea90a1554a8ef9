"""How a lattice is shared, and the constants and working space that its kernels take."""

import math
from typing import Any, NamedTuple

import numpy as np

from hpcghca.engines.simd import fields
from hpcghca.model.planes import MAX_PLANES, countdown_masks, plane_count
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_PATCH_EVENTS, Stream, row_words

CACHE_BYTES = 2**19  # for the layers that one pass holds at a time
MAX_DEPTH = 32
SMALL_WORDS = 2**12  # with more, it is quicker to sum the spikes of each segment at each step
BAND_WORDS = 2**10  # so that two planes of a band stay in the L1 cache
EXCHANGE_WORDS = 2**15  # stepped in the time of an exchange over a network
LAYER_WORDS = 32  # stepped in the time that it takes to begin a band


def layer_words(point: Point) -> int:
    """A layer is a row of a square, or a plane of a cube."""
    return math.prod(point.shape[2:]) * row_words(point)


def layer_bytes(point: Point) -> int:
    return 8 * plane_count(point.states) * layer_words(point)


def slab_bounds(side: int, rank: int, ranks: int) -> tuple[int, int]:
    return side * rank // ranks, side * (rank + 1) // ranks


def is_small(point: Point, ranks: int) -> bool:
    """Whether each step is one loop over the whole lattice."""
    return ranks == 1 and point.length * layer_words(point) <= SMALL_WORDS


def halo_layers(point: Point, ranks: int, exchange_every: int) -> int:
    """The halo's depth. Each step repeats as many layers less one, so a deep one may not pay."""
    if ranks == 1:
        return 1
    worthwhile = math.isqrt(EXCHANGE_WORDS // (layer_words(point) + LAYER_WORDS))
    return max(1, min(exchange_every, worthwhile, MAX_DEPTH, point.length // ranks))


def band_layers(point: Point, ranks: int) -> int:
    """The most layers that are stepped in one loop."""
    return point.length if is_small(point, ranks) else max(1, BAND_WORDS // layer_words(point))


def pass_steps(point: Point, halo: int) -> int:
    return halo * max(1, min(MAX_DEPTH, CACHE_BYTES // layer_bytes(point)) // halo)


MARGIN = 3 * fields.LINE  # words on either side of a plane's halos, for whole vectors
SLOT_BITS = 16  # of the table in which spikes.py counts neighbours


RULE = np.dtype(
    [
        *fields.STREAM_FIELDS,
        *fields.integers("side", "dimensions", "periodic", "states", "planes"),
        *fields.integers("row_words", "layer_words", "layer_cells"),
        # The slab's own layers, those of each halo and of a band, and the steps of one pass.
        *fields.integers("first_layer", "layers", "halo", "band", "depth", "is_small"),
        *fields.integers(
            "origin", "stride"
        ),  # the word at which a plane's halo begins; a plane's words
        # Some CPUs take 90 cycles to divide, and a double has bits to spare. These are one over the
        # side, and over the places of a row, of `side` rows, and of a layer.
        *((name, np.float64) for name in ("per_side", "per_pitch", "per_plane", "per_layer")),
        ("countdown", np.uint64, MAX_PLANES),
    ]
)
WORK = np.dtype(
    [
        *fields.TOSS_FIELDS,
        ("time_bins", np.int64, MAX_DEPTH),  # of the pass under way
        *fields.integers("quiet_from", "quiet_to"),  # steps that are known to have no stimulus
        # The queue of cells that are not at rest, of which those from `fresh` on spike.
        *fields.integers("head", "fresh", "tail"),
        ("regret", np.int64),  # the spikes by which the queue has lately been slower than planes
    ]
)


class SlabArrays(NamedTuple):
    """Kernels hold these as pointers."""

    words: Any  # of all planes
    stimuli: Any  # the cells that a step stimulates
    segments: Any  # of each of the lattice's layers
    segment_ends: Any
    in_row: Any  # the place of each word from a layer's first on, which `spots` gives
    in_layer: Any
    slots: Any  # which are empty between steps
    word_spikes: Any  # on a small lattice, those of each word in this time bin


def plane_words(point: Point, layers: int) -> int:
    """Planes lie a third of a page apart, modulo pages: CPUs confuse what lies 4 kB apart."""
    return (layers * layer_words(point) + 2 * MARGIN + fields.LINE) // 512 * 512 + 512 + 168


def stimuli_room(point: Point, stream: Stream, layers: int) -> int:
    """The most events that the patches of so many layers can hold."""
    patches = (layers * point.cells // point.length >> stream.patches.cell_bits) + 2
    return patches * MAX_PATCH_EVENTS + 1


def spots(period: int) -> np.ndarray:
    """Each number modulo the period. Kernels also read a vector's length before and behind."""
    return (np.arange(-fields.LINE, period + fields.LINE) % period)[fields.LINE :]


def make_rule(point: Point, stream: Stream, **slab: int) -> np.ndarray:
    fields.fill_stream(rule := fields.aligned_records(1, RULE), stream)
    for name, value in slab.items():
        rule[name] = value
    rule["side"], rule["dimensions"] = point.length, len(point.shape)
    rule["periodic"], rule["planes"] = point.periodic, plane_count(point.states)
    rule["states"], rule["countdown"] = point.states, countdown_masks(point.states)
    rule["row_words"], rule["layer_words"] = row_words(point), layer_words(point)
    rule["layer_cells"] = point.cells // point.length
    pitch = 64 * row_words(point)
    periods = point.length, pitch, pitch * point.length, 64 * layer_words(point)
    rule[["per_side", "per_pitch", "per_plane", "per_layer"]] = tuple(1 / x for x in periods)
    return rule


def make_work() -> np.ndarray:
    fields.prepare_tossing(work := fields.aligned_records(1, WORK))
    return work
