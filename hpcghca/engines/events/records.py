"""The event engine's costs, the sizes of its epochs and halos, and the records of its kernels.

A time is the number of the step that made a spike. A wave is a row of adjacent cells, first to
last, that spiked one step after another: cell c at time `line + direction · c`. Its head is the
cell that spiked last, and it lives if that was in the latest step. A stimulated cell starts two
waves and belongs to both, so a wave can only ever be stopped by one that runs the other way.

A chain's state is the list of waves that still hold a cell that is not at rest, by rising `first`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcghca.engines.simd.fields import STREAM_FIELDS, aligned_records, fill_stream, integers
from hpcghca.model.bins import BINS, SEGMENTS, segment_edges
from hpcghca.model.chain import CHAIN
from hpcghca.model.point import Point
from hpcghca.model.stream import MAX_CHAIN_PATCH_BITS, MAX_PATCH_EVENTS, Stream

NS_PER_STIMULUS = 40.0
NS_PER_WAVE_AND_EPOCH = 30.0
NS_PER_EPOCH = 60.0
NS_PER_TOSSED_STIMULUS = 80.0
NS_PER_COIN = 2.6
NS_PER_COLUMN = 7.0
NS_PER_EXCHANGE = 60_000.0  # from Python, on one host
SHORT_CHAIN_PENALTY = 4.0  # for the images of its ends, and waves that span many segments


def stimuli_per_step(point: Point, cells: int) -> float:
    return max(point.peak_stimulus, 1e-100) * cells


def wave_count(point: Point, cells: int, steps: float = math.inf) -> float:
    """The waves that live, and those that have ended but not yet recovered."""
    rate = CHAIN.rough_rate(point)
    started = 2 * min(point.peak_stimulus, rate)
    return cells * min(rate + started * (point.states - 1), 2 * point.peak_stimulus * steps)


def step_ns(point: Point, cells: int, depth: int) -> float:
    """The time of a step of so many cells, if they are swept in epochs of this depth."""
    stimuli, spikes = stimuli_per_step(point, cells), CHAIN.rough_rate(point) * cells
    epochs = min(1 / depth, stimuli + spikes / depth)
    time = NS_PER_STIMULUS * stimuli
    time += epochs * (NS_PER_EPOCH + NS_PER_WAVE_AND_EPOCH * wave_count(point, cells))
    if 0 < point.p < 1:
        time += NS_PER_TOSSED_STIMULUS * stimuli + NS_PER_COIN * spikes
    return time * (1 + SHORT_CHAIN_PENALTY * depth / point.length)


EPOCH_SPACINGS = 1.0  # a deeper epoch revisits fewer waves, but has more of them in flight
MIN_LISTED = 2**15
MAX_LISTED = 2**23  # stimuli, unless two epochs hold more
MAX_BITS = 51  # a run has fewer steps
MIN_BLOCK_HALOS = 4  # a smaller block would spend over half its time on halos and exchanges


class Epochs(NamedTuple):
    """The steps of an epoch, of a bucket and of a list of stimuli are 2 to these powers."""

    halo: int  # cells on either side of a shared block, and so steps between exchanges
    cells: int  # that a rank steps, halos included
    epoch_bits: int
    bucket_bits: int
    listed_bits: int


def block_bounds(length: int, rank: int, ranks: int) -> tuple[int, int]:
    return length * rank // ranks, length * (rank + 1) // ranks


def _bits(steps: float) -> int:
    """The exponent of the largest power of two within this number."""
    return max(0, min(MAX_BITS, math.floor(math.log2(steps))))


def _epoch_bits(point: Point) -> int:
    depth = EPOCH_SPACINGS * math.sqrt(2 / stimuli_per_step(point, 1))
    # A ring's images must not overlap, and all their waves cost time.
    return _bits(min(depth, point.length / 2))


@lru_cache(maxsize=1024)  # the scheduler asks for each of its teams in turn
def best_halo(point: Point) -> int:
    """Halos of H cells add 2·H·c + X/H to a step, where c is a cell's time and X an exchange's."""
    per_cell = step_ns(point, point.length, 2 ** _epoch_bits(point)) / point.length
    return 1 << _bits(math.sqrt(NS_PER_EXCHANGE / per_cell))  # the power of 2 nearest the best


@lru_cache(maxsize=8)  # planning asks several times in a row
def epochs_of(point: Point, ranks: int) -> Epochs:
    halo = 0 if ranks == 1 else min(best_halo(point), 1 << _bits(point.length // ranks))
    cells = -(-point.length // ranks) + 2 * halo
    epoch_bits = min(_epoch_bits(point), _bits(halo or point.length))
    per_step = stimuli_per_step(point, cells)
    bucket_bits = max(epoch_bits, _bits(1 / per_step))
    # Listing visits every column of patches, so it should yield about a stimulus for each.
    listed = min(max(2 * (cells >> MAX_CHAIN_PATCH_BITS), MIN_LISTED), MAX_LISTED)
    return Epochs(halo, cells, epoch_bits, bucket_bits, max(bucket_bits, _bits(listed / per_step)))


WAVE = np.dtype(integers("first", "last", "line", "direction"))
# A rightward wave in the sweep, whose spikes from `uncounted` on are new.
FLIGHT = np.dtype(integers("first", "last", "line", "uncounted"))
STIMULUS = np.dtype(integers("cell", "time"))

CHAIN_RECORD = np.dtype(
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
        *integers("stop", "time_bin", "segment", "kept_waves"),
        # In a course: the phase of the epoch's first step, and the address of the ramps.
        *integers("phase", "ramps"),
    ]
)


def make_chain(
    point: Point, stream: Stream, bin_edges: np.ndarray, sizes: Epochs, first: int, end: int
) -> np.ndarray:
    fill_stream(chain := aligned_records(1, CHAIN_RECORD), stream)
    chain["length"], chain["states"] = point.length, point.states
    chain["epoch_bits"], chain["bucket_bits"] = sizes.epoch_bits, sizes.bucket_bits
    chain["first"], chain["end"], chain["wraps"] = first, end, point.periodic and not sizes.halo
    stepped = first - sizes.halo, end + sizes.halo
    chain["low"], chain["high"] = stepped if point.periodic else np.clip(stepped, 0, point.length)
    chain["bin_edges"], chain["segment_edges"] = bin_edges, segment_edges(point)
    return chain
