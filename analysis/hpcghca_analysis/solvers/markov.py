"""The rule as a Markov matrix on a few cells: exact short chains, and K-site clusters.

The rule moves the chances of K adjacent cells on exactly, given whether the two cells outside
spike. The closure takes each of these to depend on its K - 1 nearest cells only.
"""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu, spsolve

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.for_analysis.inputs import read_option
from hpcghca_analysis.solvers.approximations import mean_field
from hpcghca_analysis.solvers.parameters import chances, checked_q
from hpcghca_analysis.solvers.patience import keep_time

MAX_CONFIGURATIONS = 10_000


def is_within(states: int, cells: float, most: int = MAX_CONFIGURATIONS) -> bool:
    return cells <= 64 and int(states) ** int(cells) <= most


def configurations(states: int, cells: int) -> np.ndarray:
    """The states as (configuration, cell). The first cell is a configuration's leading digit."""
    if not is_within(states, cells):
        raise InputError(
            f"{cells} cells of {states} states have {states}^{cells} configurations, "
            f"and the limit is {MAX_CONFIGURATIONS:,}"
        )
    return np.indices((states,) * cells).reshape(cells, -1).T


def transition_matrix(
    cells: np.ndarray,
    left: np.ndarray | bool,
    right: np.ndarray | bool,
    stimulus: float,
    states: int,
    p: float,
    q: float,
) -> sparse.csr_array:
    """The matrix over (new, old). `left` and `right` say whether the cells just outside spike."""
    count = len(cells)
    outside = [np.broadcast_to(side, count) for side in (left, right)]
    spiking = np.column_stack([outside[0], cells == 1, outside[1]]).astype(int)
    transmission = np.array([0, p, q])[spiking[:, :-2] + spiking[:, 2:]]
    resting = cells == 0
    fires = np.where(resting, stimulus + (1 - stimulus) * transmission, 0)
    goes_on = np.where(resting, (1 - stimulus) * (1 - transmission), 1)
    otherwise = np.where(resting, 0, (cells + 1) % states)
    old, new, chance = np.arange(count), np.zeros(count, int), np.ones(count)
    for cell in range(cells.shape[1]):
        chance = np.concatenate([chance * fires[old, cell], chance * goes_on[old, cell]])
        new = np.concatenate([new * states + 1, new * states + otherwise[old, cell]])
        possible = chance > 0
        old, new, chance = np.tile(old, 2)[possible], new[possible], chance[possible]
    return sparse.csr_array((chance, (new, old)), shape=(count, count))


def exact(
    stimulus: ArrayLike,
    states: int,
    p: float,
    q: float | None = None,
    *,
    length: int,
    boundary: str = "periodic",
) -> np.ndarray:
    """F from the whole Markov chain reached from rest, for states^length up to 10,000."""
    both, periodic = checked_q(states, p, q), read_option("boundary", boundary) == "periodic"
    if length < 3:
        raise InputError("a chain has at least 3 cells")
    cells = configurations(states, length)
    left, right = periodic & (cells[:, -1] == 1), periodic & (cells[:, 0] == 1)

    def solve(chance: float) -> float:
        keep_time()
        matrix = transition_matrix(cells, left, right, chance, states, p, both)
        reached = breadth_first_order(matrix.T, 0, return_predecessors=False)[1:]
        if not len(reached):
            return 0.0
        # Visits between two returns to rest. Rest's own entry, 1 - Lλ, would lose a small λ.
        rows = matrix[reached]
        system = sparse.eye_array(len(reached)) - rows[:, reached]
        visits = spsolve(system.tocsc(), rows[:, [0]].toarray().ravel())
        return visits @ (cells[reached] == 1).mean(axis=1) / (1 + visits.sum())

    return np.vectorize(solve, otypes=[float])(chances("stimulus", stimulus))


MIN_STIMULUS = 1e-15
MAX_ITERATIONS = 300


class ClusterMap:
    def __init__(self, stimulus: float, states: int, p: float, q: float, size: int) -> None:
        self.cells = cells = configurations(states, size)
        self.mirror = cells[:, ::-1] @ states ** np.arange(size)[::-1]
        self._moves = {
            (left, right): transition_matrix(cells, left, right, stimulus, states, p, q)
            for left, right in product((False, True), repeat=2)
        }
        # Row x sums the clusters one cell further left whose outer cell is silent, or spikes.
        count = len(cells)
        overlap, outer = np.repeat(np.arange(count), states), np.tile(np.arange(states), count)
        shifted = outer * (count // states) + overlap // states
        lefts = [
            sparse.csr_array((np.ones(kind.sum()), (overlap[kind], shifted[kind])), (count, count))
            for kind in (outer != 1, outer == 1)
        ]
        self._sums = lefts, [sums[self.mirror][:, self.mirror] for sums in lefts]

    def _outside(self, chance: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The chances that the cell outside is silent and that it spikes, and their divisor."""
        parts = np.array([sums @ chance for sums in self._sums[side]])
        parts[0, parts.sum(axis=0) == 0] = 1
        return parts / parts.sum(axis=0), parts.sum(axis=0)

    def step(self, chance: np.ndarray) -> np.ndarray:
        lefts, rights = (self._outside(chance, side)[0] for side in (0, 1))
        return np.sum(
            [
                move @ (chance * lefts[int(left)] * rights[int(right)])
                for (left, right), move in self._moves.items()
            ],
            axis=0,
        )

    def jacobian(self, chance: np.ndarray) -> sparse.csr_array:
        shares, slopes = [], []
        for side, (silent, spiking) in enumerate(self._sums):
            share, divisor = self._outside(chance, side)
            slope = _rows(share[0] / divisor, spiking) - _rows(share[1] / divisor, silent)
            shares.append(share)
            slopes.append((-slope, slope))
        total = sparse.csr_array((len(chance), len(chance)))
        for (left, right), move in self._moves.items():
            by_left, by_right = shares[0][int(left)], shares[1][int(right)]
            total += move @ (
                sparse.diags_array(by_left * by_right)
                + _rows(chance * by_right, slopes[0][left])
                + _rows(chance * by_left, slopes[1][right])
            )
        return total


def _rows(factors: np.ndarray, matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.diags_array(factors) @ matrix


def _stationary(cluster_map: ClusterMap, warm_up: int) -> np.ndarray:
    """The stationary state, by ever longer implicit steps in log P that end as Newton's method.

    Plain iteration would need 1/√λ steps at p = 1. The logarithms keep rare clusters precise.
    """
    mirror = cluster_map.mirror
    chance = np.zeros(len(mirror))
    chance[0] = 1
    for _ in range(warm_up):
        chance = (chance + cluster_map.step(chance)) / 2  # halved steps damp the cycling
    # One unknown for each mirror pair. At p = 1 the map conserves any excess of waves that run
    # one way, so without the symmetry its fixed point is not isolated.
    own = np.flatnonzero((chance > 0) & (np.arange(len(mirror)) <= mirror))
    columns = np.tile(np.arange(len(own)), 2)
    unfold = sparse.csr_array(
        (np.ones(len(columns)), (np.r_[own, mirror[own]], columns)), (len(mirror), len(own))
    ).sign()
    time_step = 10.0
    for _ in range(MAX_ITERATIONS):
        chance = unfold @ chance[own]
        chance /= chance.sum()
        moved = cluster_map.step(chance)[own]
        residual = np.log(moved / chance[own])
        slopes = _rows(1 / moved, cluster_map.jacobian(chance)[own] @ _rows(chance, unfold))
        system = (1 + 1 / time_step) * sparse.eye_array(len(own)) - slopes
        # The equations fix only ratios, so the commonest cluster is held.
        free = np.arange(len(own)) != chance[own].argmax()
        change = splu(system.tocsr()[free][:, free].tocsc()).solve(residual[free])
        largest = np.abs(change).max()
        chance[own[free]] *= np.exp(change / max(1.0, largest))
        at_rounding = np.abs(residual).max() < 1e-14 and largest < 1e-6
        if time_step > 1e9 and (largest < 1e-11 or at_rounding):
            chance = unfold @ chance[own]
            return chance / chance.sum()
        time_step = min(time_step * (10 if largest < 0.5 else 2 if largest < 2 else 0.3), 1e14)
    raise HpcghcaError("the cluster approximation does not converge here; try a smaller cluster")


def cluster(
    stimulus: ArrayLike, states: int, p: float, q: float | None = None, *, size: int
) -> np.ndarray:
    """The stationary F with clusters of `size` cells, for states^size up to 10,000."""
    both, stimuli = checked_q(states, p, q), chances("stimulus", stimulus)
    if size < 1:
        raise InputError("a cluster has at least 1 cell")
    spiking = (configurations(states, size) == 1).mean(axis=1)
    if size == 1:
        return mean_field(stimuli, states, p, both)
    if ((stimuli > 0) & (stimuli < MIN_STIMULUS)).any():
        raise InputError(f"the cluster approximation takes stimuli from {MIN_STIMULUS:g}")

    def solve(chance: float) -> float:
        if chance in (0, 1):  # all cells stay at rest, or all cycle
            return chance / states
        cluster_map = ClusterMap(chance, states, p, both, size)
        return float(_stationary(cluster_map, warm_up=100 + 8 * states * size) @ spiking)

    return np.vectorize(solve, otypes=[float])(stimuli)
