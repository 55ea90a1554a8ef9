"""What the kernels take. A cell is known by its key, and only those not at rest are held."""

import math

import numpy as np

from hpcghca.engines.simd.fields import KEYS
from hpcghca.model.avalanches import COLUMN_BITS, GridTrialStream
from hpcghca.model.draws import ars_round_keys
from hpcghca.model.point import Point

# On an endless lattice the key is x + y·STRIDES[1] + z·STRIDES[2]. No two cells within 2e6 steps of
# each other share one. A search chose the low bits, so that a cluster's keys seldom share a slot.
STRIDES = 1, 2_239_483, 8_796_096_913_217
# On a finite one it is 8 times the cell's number, and the low bits may name a neighbour.
DIRECTION_BITS = 3
ROW = 8  # keys in a row of `moves`, which are added as vectors
LANES = 8  # spikes whose numbers are drawn together

SLOT = np.dtype(
    [
        ("key", "<i8"),
        ("ready", "<i4"),  # the time from which that cell rests again
        (
            "busy",
            "<i4",
        ),  # until then, it or a cell whose search has passed this slot is not at rest
    ]
)
RULE = np.dtype(
    [
        *((name, np.int64) for name in ("states", "neighbours", "side", "cells", "meeting_step")),
        ("q_height", np.int64),
        ("is_open", np.bool_),
        ("strides", np.int64, 3),
        KEYS,
        ("drawn", np.uint64, LANES),  # working space
        ("heights", np.int64, 2**COLUMN_BITS),
        # Two rows for each column: of its alias, and of its own pattern.
        ("moves", np.int64, 2 * ROW * 2**COLUMN_BITS),  # what the pattern adds to a key
        ("lengths", np.int64, 2 * 2**COLUMN_BITS),
    ],
    align=True,
)
PROGRESS = np.dtype([("origin", "<i8")])  # of time


def looks_endless(point: Point) -> bool:
    """Whether the lattice is endless, or a torus that no trial can span."""
    return point.periodic and point.length > 2 * point.max_steps + 2


def make_rule(point: Point, stream: GridTrialStream) -> np.ndarray:
    rule, dimensions = np.zeros(1, RULE), len(point.shape)
    rule["states"] = point.states
    rule["neighbours"] = 2 * dimensions
    rule["q_height"] = stream.q_height
    rule["keys"] = ars_round_keys(stream.key)
    rule["heights"] = stream.heights
    moves = np.outer(STRIDES, [1, -1]).ravel()
    if not looks_endless(point):
        rule["side"], rule["cells"], rule["is_open"] = point.length, point.cells, not point.periodic
        rule["strides"][0, :dimensions] = [math.prod(point.shape[:x]) for x in range(dimensions)]
        if point.geometry.has_q and point.periodic and point.length % 2 == 0:
            rule["meeting_step"] = point.length // 2
        moves = np.arange(len(moves))
    patterns = np.column_stack([stream.aliases, np.arange(2**COLUMN_BITS)])
    is_reached = patterns.reshape(-1, 1) >> np.arange(ROW) & 1
    rule["lengths"] = is_reached.sum(axis=1)
    rule["moves"] = np.resize(moves, ROW)[np.argsort(-is_reached, kind="stable")].ravel()
    return rule
