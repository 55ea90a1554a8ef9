"""What the kernels take: a slab's constants, and working space."""

from typing import Any, NamedTuple

import numpy as np

from hpcghca.engines.lattice import sizes
from hpcghca.kernels.aligned import LINE, aligned_records, integers
from hpcghca.kernels.stream_fields import (
    STREAM_FIELDS,
    TOSS_FIELDS,
    fill_stream,
    prepare_tossing,
)
from hpcghca.model.planes import MAX_PLANES, countdown_masks, plane_count
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_PATCH_EVENTS, Stream, row_words

MARGIN = 3 * LINE  # words on either side of a plane's halos, for whole vectors
SLOT_BITS = 16  # of the table in which spikes.py counts neighbours


RULE = np.dtype(
    [
        *STREAM_FIELDS,
        *integers("side", "dimensions", "periodic", "states", "planes"),
        *integers("row_words", "layer_words", "layer_cells"),
        # The slab's own layers, those of each halo and of a band, and the steps of one pass.
        *integers("first_layer", "layers", "halo", "band", "depth", "is_small"),
        *integers("origin", "stride"),  # the word at which a plane's halo begins; a plane's words
        # Some CPUs take 90 cycles to divide, and a double has bits to spare. These are one over the
        # side, and over the places of a row, of `side` rows, and of a layer.
        *((name, np.float64) for name in ("per_side", "per_pitch", "per_plane", "per_layer")),
        ("countdown", np.uint64, MAX_PLANES),
    ]
)
WORK = np.dtype(
    [
        *TOSS_FIELDS,
        ("time_bins", np.int64, sizes.MAX_DEPTH),  # of the pass under way
        *integers("quiet_from", "quiet_to"),  # steps that are known to have no stimulus
        # The queue of cells that are not at rest, of which those from `fresh` on spike.
        *integers("head", "fresh", "tail"),
        ("regret", np.int64),  # the spikes by which the queue has lately been slower than planes
    ]
)


class Arrays(NamedTuple):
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
    return (layers * sizes.layer_words(point) + 2 * MARGIN + LINE) // 512 * 512 + 512 + 168


def stimuli_room(point: Point, stream: Stream, layers: int) -> int:
    """For all events of all patches that these layers touch."""
    patches = (layers * point.cells // point.length >> stream.patches.cell_bits) + 2
    return patches * MAX_PATCH_EVENTS + 1


def spots(period: int) -> np.ndarray:
    """Each number modulo the period. Kernels also read a vector's length before and behind."""
    return (np.arange(-LINE, period + LINE) % period)[LINE:]


def make_rule(point: Point, stream: Stream, **slab: int) -> np.ndarray:
    fill_stream(rule := aligned_records(1, RULE), point, stream)
    for name, value in slab.items():
        rule[name] = value
    rule["side"], rule["dimensions"] = point.length, len(point.shape)
    rule["periodic"], rule["planes"] = point.periodic, plane_count(point.states)
    rule["states"], rule["countdown"] = point.states, countdown_masks(point.states)
    rule["row_words"], rule["layer_words"] = row_words(point), sizes.layer_words(point)
    rule["layer_cells"] = point.cells // point.length
    pitch = 64 * row_words(point)
    periods = point.length, pitch, pitch * point.length, 64 * sizes.layer_words(point)
    rule[["per_side", "per_pitch", "per_plane", "per_layer"]] = tuple(1 / x for x in periods)
    return rule


def make_work() -> np.ndarray:
    prepare_tossing(work := aligned_records(1, WORK))
    return work
