"""A rank's share of some rows, in a checkpoint or on its way to other ranks.

A share is an array (row, item, …) and the number of its first item. Each row is contiguous.
"""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from hpcghca.system.files import stale
from hpcghca.system.mpi.groups import Group, Parcels

Share = tuple[np.ndarray, int]


def named(stem: Path, suffix: str, first: int, end: int) -> Path:
    return Path(f"{stem}.{first}-{end}{suffix}")


def write(stem: Path, suffix: str, rows: np.ndarray, first: int) -> Path:
    path = named(stem, suffix, first, first + rows.shape[1])
    with path.open("wb") as file:
        for row in rows:
            file.write(row.astype("<u8", copy=False).data)
    return path


def bounds_of(piece: Path) -> tuple[int, int]:
    begin, end = piece.name.split(".")[1].split("-")
    return int(begin), int(end)


def read(piece: Path, rows: np.ndarray, first: int) -> None:
    """Fill the part of a share that the piece overlaps."""
    begin, end = bounds_of(piece)
    low, high = max(begin, first), min(end, first + rows.shape[1])
    if low < high:
        with piece.open("rb") as file:
            for number, row in enumerate(rows):
                file.seek(row[0].nbytes * (number * (end - begin) + low - begin))
                part = row[low - first : high - first]
                if file.readinto(part.data) != part.nbytes:
                    raise stale(f"{piece.name} is cut short")


def redeal(
    group: Group,
    holders: list[int],
    bounds: Callable[[int, int], tuple[int, int]],
    held: Share | None,
    wanted: Share,
) -> None:
    """Move the holders' shares to those of all ranks. `bounds` takes a rank and their count."""
    before = {rank: bounds(at, len(holders)) for at, rank in enumerate(holders)}
    after = {rank: bounds(rank, group.size) for rank in range(group.size)}
    group.trade(_overlaps(*held, after) if held else [], _overlaps(*wanted, before))


def _overlaps(rows: np.ndarray, own: int, bounds: Mapping[int, tuple[int, int]]) -> Parcels:
    """The ranks, each with the items of each row that its share has in common with this one."""
    return [
        (rank, row[max(first - own, 0) : end - own])
        for rank, (first, end) in bounds.items()
        if first < own + rows.shape[1] and own < end
        for row in rows
    ]
