"""The tidying of a listing into distinct edges with a known direction."""

from dataclasses import dataclass

import numpy as np

from hpcghca.errors import InputError
from hpcghca.networks.listing import Listing, counted

SYMMETRY_TOLERANCE = 1e-6  # relative; it forgives the rounding of single precision
AT_A_TIME = 2**20


@dataclass
class Edges:
    """An edge's key is (lower node·2³² + higher node)·2, plus 1 if it leads to the lower one."""

    keys: np.ndarray  # rising, once they are tidy
    weights: np.ndarray | None

    def keep(self, wanted: np.ndarray) -> None:
        self.keys = self.keys[wanted]
        self.weights = None if self.weights is None else self.weights[wanted]

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The sources and the targets."""
        low, high = (self.keys >> 33).astype(np.int32), (self.keys >> 1).astype(np.int32)
        descends = self.keys.astype(np.uint8) & 1
        return np.where(descends, high, low), np.where(descends, low, high)


def tidy_edges(listing: Listing, asked: str | None) -> tuple[Edges, bool]:
    """The distinct edges, and whether they are undirected.

    The listing is emptied for its memory.
    """
    listed, edges = len(listing.sources), _keyed(listing, asked == "transposed")
    if edges.weights is not None and (zeros := int((edges.weights == 0).sum())):
        listing.notes.append(f"{counted(zeros, 'edge')} of weight 0 dropped")
        edges.keep(edges.weights != 0)
    if edges.weights is None:
        edges.keys.sort()
    else:
        edges.keep(np.argsort(edges.keys))
    if repeats := _merge_repeats(edges):
        fate = "counted once" if edges.weights is None else "added up"
        listing.notes.append(f"{counted(repeats, 'repeated edge')} {fate}")
    if 2 * (dropped := listed - len(edges.keys) - repeats * (edges.weights is not None)) > listed:
        causes = "self-loops, repeats or edges of weight 0"
        listing.warnings.append(f"{dropped:,} of its {listed:,} edges were dropped as {causes}")
    direction = listing.direction if listing.direction == "undirected" else asked
    if (direction or listing.direction or "undirected") != "undirected":
        return edges, False
    _merge_directions(edges, listing, must_be_symmetric=not direction)
    return edges, True


def _keyed(listing: Listing, is_transposed: bool) -> Edges:
    sources, targets = listing.sources, listing.targets
    keys = np.minimum(sources, targets).astype(np.int64)
    keys <<= 32
    keys |= np.maximum(sources, targets).astype(np.uint32)
    keys <<= 1
    if listing.direction != "undirected":
        keys |= sources < targets if is_transposed else sources > targets
    edges = Edges(keys, listing.weights)
    if loops := int((sources == targets).sum()):
        listing.notes.append(f"{counted(loops, 'self-loop')} dropped")
        edges.keep(sources != targets)
    listing.sources = listing.targets = np.empty(0)
    listing.weights = None
    return edges


def _merge_repeats(edges: Edges) -> int:
    keys, weights = edges.keys, edges.weights
    later = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    if not len(later):
        return 0
    is_kept = np.ones(len(keys), bool)
    is_kept[later] = False
    if weights is not None:
        # They are added in rising order, since a sum of floats depends on its order.
        alike = np.union1d(later, later - 1)
        rising = weights[alike][np.lexsort((weights[alike], keys[alike]))]
        sums = np.bincount(is_kept[alike].cumsum() - 1, rising)
        weights[alike[is_kept[alike]]] = sums
        is_kept &= weights != 0
    edges.keep(is_kept)
    return len(later)


def _merge_directions(edges: Edges, listing: Listing, must_be_symmetric: bool) -> None:
    keys, weights = edges.keys, edges.weights
    second = np.flatnonzero(keys[1:] ^ keys[:-1] == 1) + 1
    is_kept, unequal = np.ones(len(keys), bool), 0
    is_kept[second] = False
    for start in range(0, len(second), AT_A_TIME) if weights is not None else ():
        assert weights is not None
        part = second[start : start + AT_A_TIME]
        there, back = weights[part - 1], weights[part]
        unequal += int((np.abs(there - back) > SYMMETRY_TOLERANCE * np.abs(there)).sum())
        weights[part - 1] = mean = (there + back) / 2
        is_kept[part - 1] = mean != 0
    if must_be_symmetric and listing.is_triangle and len(keys) and not len(second):
        raise InputError(
            f"it is {listing.form}, and one of its triangles is empty. Pass `--edges undirected` "
            "if the other holds each edge once; or else --edges directed or transposed"
        )
    if must_be_symmetric and (unequal or 2 * len(second) < len(keys)):
        raise InputError(
            f"it is {listing.form}, is not symmetric, and does not say which way its edges lead. "
            "Pass --edges directed if they lead from the first column, or from the row, to the "
            "second; --edges transposed for the other way; or --edges undirected"
        )
    if unequal:
        listing.notes.append(f"{counted(unequal, 'pair')} of unequal opposite edges averaged")
    elif len(second) and not must_be_symmetric:
        listing.notes.append(f"{counted(len(second), 'edge')} given both ways counted once")
    edges.keep(is_kept)
    edges.keys &= ~1
