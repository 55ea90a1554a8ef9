"""The records that the kernels take.

A time is the number of the step that made a spike. A wave is a row of adjacent cells, first to
last, that spiked one step after another: cell c at time `line + direction · c`. Its head is the
cell that spiked last, and it lives if that was in the latest step. A stimulated cell starts two
waves and belongs to both, so a wave can only ever be stopped by one that runs the other way.

A chain's state is the list of waves that still hold a cell that is not at rest, by rising `first`.
"""

import numpy as np

from hpcghca.engines.events.sizes import Sizes
from hpcghca.kernels.aligned import aligned_records, integers
from hpcghca.kernels.stream_fields import STREAM_FIELDS, fill_stream
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_PATCH_EVENTS, Stream
from hpcghca.statistics.tallies import BINS, SEGMENTS, segment_edges

WAVE = np.dtype(integers("first", "last", "line", "direction"))
# A rightward wave in the sweep, whose spikes from `uncounted` on are new.
FLIGHT = np.dtype(integers("first", "last", "line", "uncounted"))
STIMULUS = np.dtype(integers("cell", "time"))

CHAIN = np.dtype(
    [
        ("patch", np.uint64, MAX_PATCH_EVENTS + 1),
        *STREAM_FIELDS,
        *integers("length", "states", "epoch_bits"),
        # This rank counts the cells first..end, and steps low..high. Only a whole ring wraps.
        *integers("first", "end", "low", "high", "wraps"),
        ("bin_edges", np.int64, BINS + 1),
        ("segment_edges", np.int64, SEGMENTS + 1),
        ("counts", np.int64, (BINS, SEGMENTS)),
        # What is listed: the stimuli of steps listed_from..listed_to, in buckets of equal time.
        *integers("listed_from", "listed_to", "bucket_bits"),
        # The state: `waves` of them, in one of the two lists.
        *integers("step", "waves", "current", "lives"),
        # The epoch of steps step..stop that is being swept, and the waves kept of it so far.
        *integers("stop", "time_bin", "segment", "kept"),
    ]
)


def make_chain(
    point: Point, stream: Stream, bin_edges: np.ndarray, sizes: Sizes, first: int, end: int
) -> np.ndarray:
    fill_stream(chain := aligned_records(1, CHAIN), point, stream)
    chain["length"], chain["states"] = point.length, point.states
    chain["epoch_bits"], chain["bucket_bits"] = sizes.epoch_bits, sizes.bucket_bits
    chain["first"], chain["end"], chain["wraps"] = first, end, point.periodic and not sizes.halo
    stepped = first - sizes.halo, end + sizes.halo
    chain["low"], chain["high"] = stepped if point.periodic else np.clip(stepped, 0, point.length)
    chain["bin_edges"], chain["segment_edges"] = bin_edges, segment_edges(point)
    return chain
