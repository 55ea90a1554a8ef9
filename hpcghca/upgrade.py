"""The one door for results and checkpoints of earlier formats (docs/file-format.md).

What is read passes through here, and nothing behind it asks for a version.

Some differences need no code. Formats 1 to 3 store text as netCDF strings. Up to format 10,
`stream_version` is 1 for chains, 2 for lattices, 3 for networks and 4 for avalanches. Format 4
stores waves in pieces, as chain-C.A-B.waves. In formats 5 and 7, `starts_met` is the step at which
runs from rest and from the active start met. Up to format 9, the caution 16384 marks a network's
point without probes. Up to format 13, a checkpoint holds each array whole.
"""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.model.planes import packed

FORMAT_VERSION = 14  # the one that is written

# The format that first had each tally. Before it, the sizes are those that the settings give, and
# the others are NaN.
_LATER_TALLIES = {
    **dict.fromkeys(("cells", "measured_steps"), 2),
    "cluster_total": 7,
    **dict.fromkeys(("kick_spikes", "kick_squares"), 8),
    **dict.fromkeys(("replica_cells", "replica_steps", "twin_square"), 10),
    **dict.fromkeys(("node_square_sum", "cluster_square_sum"), 10),
    **dict.fromkeys(("last_even_spikes", "last_odd_spikes"), 10),
}
# Before format 10, the settings of avalanches had these too, with values that meant nothing.
_OF_RATES = "stimulus rate tau steps burn_in replicas raster_cells raster_steps"
_SUMS_OF_FORMAT_5 = "bin_square_sum", "bin_change_sum", "bin_largest_sum", "bin_second_sum"
# Up to format 10, a lattice was stored layer by layer, with each plane padded to groups of words.
_LAYERS, _GROUP_WORDS = ".layers", 8
_FINAL_ROUND, _PILOT_ROUND = -1, 0  # values of `sizing_round`, up to format 9
# Up to format 9, the cautions few_stimuli, replicas_disagree and rare_switches meant no_error.
_WITHOUT_ERROR, _NO_ERROR = 4 | 1024 | 4096, 2


def check_known(version: int, name: object) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has the newer format version {version}, and this hpcghca reads up to "
            f"{FORMAT_VERSION}; upgrade hpcghca"
        )


def cautions(stored: Any) -> Any:
    """Bits that are no longer given stay too, since the file's `flag_meanings` names them."""
    return stored | _NO_ERROR * (stored & _WITHOUT_ERROR > 0)


def checkpoint_folder(output: Path) -> Path:
    """Where version 1.0.0 kept checkpoints: beside a symbolic link, and not beside its target."""
    return Path(f"{output}.checkpoint")


def settings(stored: dict[str, Any]) -> dict[str, Any]:
    """A setting that is still missing afterwards has its default."""
    if "command" in stored:
        return stored
    if "trials" in stored:
        return {x: y for x, y in stored.items() if x not in _OF_RATES.split()} | {
            "command": "avalanches"
        }
    return stored | {"command": "run", "trace_steps": stored.get("trace") and stored["steps"]}


def lacking_tallies(file: Any) -> set[str]:
    return {name for name, first in _LATER_TALLIES.items() if file.format_version < first}


def arrays(stored: Mapping[str, np.ndarray], raster_bits: int = 0) -> Mapping[str, np.ndarray]:
    """The arrays of any .npz file of a checkpoint, under today's names."""
    changed: dict[str, np.ndarray] = {}
    if (
        raster_bits and "raster" in stored and (raster := stored["raster"]).dtype != np.uint8
    ):  # before format 9
        changed["raster"] = packed(raster, raster_bits)
    if "sums" in stored:
        changed |= zip(_SUMS_OF_FORMAT_5, stored["sums"].T, strict=False)
    if "sizing_round" in stored:
        # A pilot had random numbers of its own, so its point begins anew, without sizes.
        is_kept = (rounds := stored["sizing_round"]) != _PILOT_ROUND
        changed["is_open"] = rounds != _FINAL_ROUND
        changed["measured_steps"] = stored["measured_steps"].ravel() * is_kept
    return ChainMap(changed, stored)  # type: ignore[arg-type]


def piece_suffix(piece: Path) -> str:
    """The suffix by which today's engine knows this piece of a checkpoint."""
    return ".planes" if piece.suffix == _LAYERS else piece.suffix


@contextmanager
def piece_rows(piece: Path, layers: np.ndarray) -> Iterator[np.ndarray]:
    """The array to read a lattice's piece into, so that it ends in these (plane, layer, word)."""
    if piece.suffix != _LAYERS:
        yield layers
        return
    words = layers.shape[2]
    padded = np.zeros((layers.shape[1], len(layers), words + -words % _GROUP_WORDS), np.uint64)
    yield padded[None]
    layers |= padded[..., :words].swapaxes(0, 1)
