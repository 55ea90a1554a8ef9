"""The exact stationary rate of a short chain."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spsolve

from hpcghca.errors import InputError
from hpcghca.parameters.registry import read_option
from hpcghca_analysis.solvers.parameters import chances, checked_q
from hpcghca_analysis.solvers.transitions import configurations, transition_matrix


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
