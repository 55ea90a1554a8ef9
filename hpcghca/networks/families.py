"""Networks that are made from a few numbers. Their edges may never change.

An edge is held as one number, its pair: the lower node times 2³², plus the higher.
"""

import hashlib
import itertools
import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hpcghca.errors import InputError, naming
from hpcghca.inputs.values import integer, real
from hpcghca.model.draws import philox, uniform
from hpcghca.model.limits import MAX_NODES
from hpcghca.model.network_stream import scaled
from hpcghca.networks.listing import Listing, check_limits

AT_A_TIME = 2**14  # so that Philox's rounds stay in the cache


class NetworkDraws:
    def __init__(self, seed: int, purpose: str) -> None:
        digest = hashlib.sha256(f"hpcghca network {purpose} {seed}".encode()).digest()
        self._key, self._calls = int.from_bytes(digest[:8], "little"), 0

    def at(self, places: np.ndarray, call: int = 0) -> np.ndarray:
        """A word of 64 bits for each place."""
        words = places.astype(np.uint64)
        for start in range(0, len(words), AT_A_TIME):
            part = words[start : start + AT_A_TIME]
            high, low, *_ = philox(part, call, self._key)
            part[:] = high << 32 | low
        return words

    def words(self, count: int) -> np.ndarray:
        """Random words, which are new at each call."""
        self._calls += 1
        return self.at(np.arange(count), self._calls)

    def below(self, bound: int, count: int) -> np.ndarray:
        return scaled(self.words(count), bound).view(np.int64)


MOST_TRIES = 200  # of rounds of draws, each of which succeeds for a good share of the edges
GROWTH = 64  # a scale-free network grows by its size over this at a time

Made = tuple[int, np.ndarray]  # the number of nodes, and the pairs


def _pairs(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.asarray(np.minimum(one, other) << 32 | np.maximum(one, other))


def _ends(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return pairs >> 32, pairs & 2**32 - 1


def _is_repeat(pairs: np.ndarray) -> np.ndarray:
    """A mask of the pairs that repeat an earlier one."""
    order, found = np.argsort(pairs, kind="stable"), np.zeros(len(pairs), bool)
    found[order[1:]] = np.diff(pairs[order]) == 0
    return found


def _is_loop(pairs: np.ndarray) -> np.ndarray:
    return np.asarray(np.equal(*_ends(pairs)))


def _is_new(pairs: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """A mask of the pairs that can be added to the edges that there are."""
    is_known = np.searchsorted(rising, pairs, "right") > np.searchsorted(rising, pairs)
    return np.asarray(~(is_known | _is_loop(pairs) | _is_repeat(pairs)))


def _all_but(nodes: int, pairs: np.ndarray) -> np.ndarray:
    return np.setdiff1d(_pairs(*np.triu_indices(nodes, 1)), pairs, assume_unique=True)


def _sized(nodes: str, degree: str, read: Callable[..., float], least: int) -> tuple[int, float]:
    with naming("N"):
        count = integer(nodes, least + 1, MAX_NODES)
    with naming("K"):
        mean = read(degree, least, count - 1)
    check_limits(count, count * mean / 2)
    return count, mean


def _random_pairs(draws: NetworkDraws, nodes: int, edges: int) -> np.ndarray:
    if 2 * edges > (possible := math.comb(nodes, 2)):
        return _all_but(nodes, _random_pairs(draws, nodes, possible - edges))
    pairs = np.empty(0, np.int64)
    while missing := edges - len(pairs):
        drawn = _pairs(draws.below(nodes, missing), draws.below(nodes, missing))
        pairs = np.sort(np.append(pairs, drawn[~_is_loop(drawn)]))
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return pairs


def random(draws: NetworkDraws, nodes: str, degree: str) -> Made:
    """Erdős and Rényi's network: N·K/2 distinct pairs."""
    count, mean = _sized(nodes, degree, real, 0)
    return count, _random_pairs(draws, count, round(count * mean / 2))


def _regular_pairs(draws: NetworkDraws, nodes: int, degree: int) -> np.ndarray:
    if 2 * degree >= nodes:
        return _all_but(nodes, _regular_pairs(draws, nodes, nodes - 1 - degree))
    for turn in itertools.count():
        if turn % MOST_TRIES == 0:  # a few tiny ones cannot be mended
            stubs = np.argsort(draws.words(nodes * degree), kind="stable") // max(degree, 1)
            pairs = _pairs(stubs[::2], stubs[1::2])
        pairs.sort()
        faults = np.flatnonzero(_is_loop(pairs) | (np.diff(pairs, prepend=-1) == 0))
        if not len(faults):
            break
        # Each loop or repeat trades an end with another edge.
        faults = faults[: len(pairs) // 4 + 1]
        others, flips = np.divmod(draws.below(2 * len(pairs), len(faults)), 2)
        (a, b), ends = _ends(pairs[faults]), _ends(pairs[others])
        c, d = np.where(flips, ends[::-1], ends)
        places, traded = np.append(faults, others), np.append(_pairs(a, c), _pairs(b, d))
        works = (_is_new(traded, pairs) & ~_is_repeat(places)).reshape(2, -1).all(axis=0)
        pairs[places[np.tile(works, 2)]] = traded[np.tile(works, 2)]
    return pairs


def regular(draws: NetworkDraws, nodes: str, degree: str) -> Made:
    count, each = _sized(nodes, degree, integer, 0)
    if count * each % 2:
        raise InputError("N·K must be even, since each edge has two ends")
    return count, _regular_pairs(draws, count, int(each))


def scale_free(draws: NetworkDraws, nodes: str, degree: str) -> Made:
    """Barabási and Albert's network: from a clique, each new node picks K/2 others by degree."""
    count, mean = _sized(nodes, degree, real, 2)
    size = math.ceil(mean) + 1
    clique = np.column_stack(np.triu_indices(size, 1))
    links: np.ndarray = np.diff((np.arange(count - size + 1) * mean / 2).astype(np.int64))
    ends = np.vstack([clique, np.repeat(np.arange(size, count), links)[:, None].repeat(2, 1)])
    done, offsets = len(clique), len(clique) + links.cumsum()
    while size < count:
        size = min(count, size + max(1, size // GROWTH))
        new = ends[done : offsets[size - count - 1]]
        unsettled = np.ones(len(new), bool)
        while unsettled.any():
            new[unsettled, 1] = ends.ravel()[draws.below(2 * done, unsettled.sum())]
            unsettled = _is_repeat(_pairs(*new.T))
        done += len(new)
    return count, _pairs(*ends.T)


def small_world(draws: NetworkDraws, nodes: str, degree: str, rewiring: str) -> Made:
    """Watts and Strogatz's network: a ring with edges to the K/2 next nodes, which may move."""
    count, each = _sized(nodes, degree, integer, 2)
    if each % 2:
        raise InputError("K must be even: a node starts with K/2 neighbours on each side")
    with naming("REWIRING"):
        chance = real(rewiring, 0, 1)
    near, reach = np.divmod(np.arange(count * (half := int(each) // 2)), half)
    pairs = _pairs(near, (near + reach + 1) % count)
    moving = np.flatnonzero(uniform(draws.words(len(pairs))) < chance)
    for _ in range(MOST_TRIES):  # an edge with nowhere to go stays
        if not len(moving):
            break
        drawn = _pairs(near[moving], draws.below(count, len(moving)))
        is_free = _is_new(drawn, np.sort(pairs))
        pairs[moving[is_free]], moving = drawn[is_free], moving[~is_free]
    return count, pairs


def tree(draws: NetworkDraws, nodes: str, branches: str) -> Made:
    with naming("N"):
        children = np.arange(1, integer(nodes, 1, MAX_NODES))
    with naming("BRANCHES"):
        return len(children) + 1, _pairs(
            (children - 1) // integer(branches, 1, MAX_NODES), children
        )


def _torus(*sides: str) -> Made:
    shape = [integer(side, 3, MAX_NODES) for side in sides]
    check_limits(count := math.prod(shape), count * len(shape))
    nodes = np.arange(count).reshape(shape)
    each_way = [_pairs(nodes, np.roll(nodes, 1, axis)) for axis in range(len(shape))]
    return count, np.concatenate(each_way, axis=None)


def square(draws: NetworkDraws, sides: str) -> Made:
    rows, cross, columns = sides.replace("×", "x").partition("x")
    return _torus(rows, columns if cross else rows)


FAMILIES: dict[str, tuple[str, Callable[..., Made]]] = {
    "random": ("N:K", random),
    "regular": ("N:K", regular),
    "scale-free": ("N:K", scale_free),
    "small-world": ("N:K:REWIRING", small_world),
    "tree": ("N:BRANCHES[:BACK]", tree),
    "ring": ("L", lambda _, side: _torus(side)),
    "square": ("L", square),
    "cube": ("L", lambda _, side: _torus(side, side, side)),
}
DRAWN = "random", "regular", "scale-free", "small-world"  # whose edges depend on the seed
USAGE = ", ".join(f"{name}:{numbers}" for name, (numbers, _) in FAMILIES.items())

FORM = "a family"  # with which the line on how it was read begins


def family_of(spec: str) -> str | None:
    name = spec.partition(":")[0].strip().lower().replace("_", "-")
    return name if name in FAMILIES else None


def listing_of_family(spec: str, seed: int) -> Listing:
    name, numbers = family_of(spec), spec.lower().split(":")[1:]
    assert name
    usage, make = FAMILIES[name]
    back = numbers.pop() if name == "tree" and len(numbers) == 3 else "1"
    if len(numbers) != usage.partition("[")[0].count(":") + 1:
        raise InputError(f"this family is written {name}:{usage}")
    with naming("BACK"):
        weight = real(back, 0, 10**100)
    nodes, pairs = make(NetworkDraws(seed, name), *numbers)
    low, high = (end.astype(np.uint32) for end in _ends(pairs))
    if weight == 1:
        return Listing(np.arange(nodes), low, high, None, FORM, "undirected")
    if weight == 0:  # a parent has the lower number
        return Listing(np.arange(nodes), high, low, None, FORM, "directed")
    ends, weights = (np.append(high, low), np.append(low, high)), np.repeat([1, weight], len(low))
    return Listing(np.arange(nodes), *ends, weights, FORM, "directed")


def nodes_of_family(spec: str) -> int:
    """Its nodes, without making it; 1 if making it will be refused."""
    name, first = family_of(spec), [*spec.lower().replace("×", "x").split(":"), ""][1]
    sides = (
        first.split("x") if "x" in first else [first] * {"square": 2, "cube": 3}.get(name or "", 1)
    )
    with suppress(InputError):
        if (count := math.prod(integer(side, 1, MAX_NODES) for side in sides)) <= MAX_NODES:
            return count
    return 1
