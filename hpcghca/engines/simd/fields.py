"""The aligned records in which kernels find their stream, and their space for tossing coins.

Steppers import this, and so it defines no kernel.
"""

import math
from typing import Any

import numpy as np

from hpcghca.engines.cpu import vector_bits
from hpcghca.model.draws import ARS_ROUNDS, ars_round_keys
from hpcghca.model.stream import CERTAIN, DIGITS, MAX_PATCH_EVENTS, PATCH_DRAWS, Stream

LINE = 8  # words in a cache line


def aligned_zeros(*shape: int) -> np.ndarray:
    raw = np.zeros(math.prod(shape) + LINE, np.uint64)
    return raw[-raw.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


def integers(*names: str) -> list[tuple[str, str]]:
    """Fields of a record."""
    return [(name, "<i8") for name in names]


def aligned_records(count: int, kind: np.dtype) -> np.ndarray:
    return aligned_zeros(count * kind.itemsize // 8).view(kind)


NEVER = 2**62  # a step
LANES = vector_bits() // 64  # the words of a register
BATCH_WORDS = 64 * LANES  # whose coins are tossed together; a mask has a bit for each vector
KEYS = "keys", np.uint64, (ARS_ROUNDS + 1, 2)

# A digit of a cell's chance follows from the bits a, b and c of its number of spiking neighbours,
# as a sum modulo 2 of some of the terms 1, a, b; ab, c; ac, bc. A table holds all sums of each of
# these three groups, so that a digit costs no arithmetic. A chain needs one, and a square two.
TABLE_STARTS = 0, 8, 12
TABLE_ROWS, TABLE_LANES = 16, 2 * LANES  # two vectors are tossed at once, to hide their latency
_WEIGHTS = np.array([[1, 2, 4, 0, 0, 0, 0], [0, 0, 0, 1, 2, 0, 0], [0, 0, 0, 0, 0, 1, 2]]).T

# The kernels' place in a course, and the addresses of the tables of engines/drive.py.
DRIVE_FIELDS = [
    *integers("period", "piece_count", "phase_bins", "time_bins", "samples_space"),
    *integers("pieces", "time_bin_edges", "phase_counts", "coins", "kept", "population_count"),
    *integers("period_from", "column", "piece", "piece_from", "piece_to", "lit_from"),
    *integers("level", "phase_bin", "coin_level"),
]
# All that changes with the level of a course, if the stimulus joins the coins.
COINS = np.dtype(
    [
        ("chances", np.uint64, 7),  # for each number of spiking neighbours
        ("tosses", np.int64),
        # The places in the tables of the first digit, and then of each change to the next.
        ("digit_rows", np.uint8, (DIGITS + 8, 3)),
    ]
)
COIN_WORDS = COINS.itemsize // 8
STREAM_FIELDS: list[Any] = [
    ("draw_flips", np.uint64, (PATCH_DRAWS.stop, 2)),  # see generators.first_rounds
    ("patch_tail", np.uint64, MAX_PATCH_EVENTS + 1),
    KEYS,
    *integers("patch_cell_bits", "patch_step_bits", "tosses_stimuli"),
    *COINS.descr,
    *DRIVE_FIELDS,
]
# Each vector of a batch has an entry: its open coins, its counters after two rounds, and a, b, c.
WAITING, BLOCKS, COUNT_BITS = range(3)
# Working space. What it learns changes the time of a toss, and never its outcome.
TOSS_FIELDS: list[Any] = [
    ("tables", np.uint64, (TABLE_ROWS, TABLE_LANES)),
    ("entries", np.uint64, (64, COUNT_BITS + 3, LANES)),
    ("patch", np.uint64, MAX_PATCH_EVENTS + 1),
    ("first_digits", np.int64),  # that all entries take
    ("tossed", np.int64),  # entries since that was tuned
    ("tossed_again", np.int64),
    ("is_crowded", np.int64),  # the last batch, with vectors that need coins
    ("toss_padding", np.int64, 4),  # to a cache line
]


def coin_table(digits: list[list[int]]) -> np.ndarray:
    """A record of COINS for each list of chances."""
    chances, table = np.array(digits, np.uint64), np.zeros(len(digits), COINS)
    counts = np.arange(chances.shape[1])
    table["chances"][:, counts] = chances
    table["tosses"] = ((chances > 0) & (chances < CERTAIN)).any(axis=1)
    is_within = counts[:, None] & ~counts == 0  # as (count, term)
    terms = np.bitwise_xor.reduce(chances[:, :, None] * is_within, axis=1)
    changes = (terms ^ terms >> 1).astype(">u8").view(np.uint8).reshape(*terms.shape, -1)
    rows = np.unpackbits(changes, axis=2).swapaxes(1, 2) @ _WEIGHTS[counts].astype(np.uint8)
    table["digit_rows"][:, :DIGITS] = rows
    table["digit_rows"] = TABLE_LANES * (table["digit_rows"] + np.array(TABLE_STARTS, np.uint8))
    return table


def fill_stream(rule: np.ndarray, stream: Stream) -> None:
    rule["keys"], rule["tosses_stimuli"] = ars_round_keys(stream.key), stream.coin_stimulus > 0
    rule["patch_cell_bits"], rule["patch_step_bits"], rule["patch_tail"][0, :-1] = stream.patches
    rule[list(COINS.names or ())] = coin_table([stream.level_digits(0)])


def prepare_tossing(work: np.ndarray) -> None:
    work["tables"][:, 1], work["first_digits"] = CERTAIN, 8
