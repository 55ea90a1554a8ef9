"""The pair approximation. Throughout, u = P(1,0)/P(0)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from hpcghca_analysis.solvers.parameters import chances, checked_q, positive_root


def spiking_neighbour(stimulus: np.ndarray, n: int, p: float, q: float) -> np.ndarray:
    """The stationary u: the root, in (0, 1/2), of

    1 - u·[2 + (n-3)(1 - p + (p-q)u)/(1 - pu)] = u / (λ + p(1-λ)u).
    """

    def equation(u: np.ndarray, chance: np.ndarray) -> np.ndarray:
        busy = 2 + (n - 3) * (1 - p + (p - q) * u) / (1 - p * u)
        # Multiplied out, with pu - u taken by hand: as written above, it cancels as λ → 0.
        return chance - u * (1 - p + p * chance) - (chance + p * (1 - chance) * u) * u * busy

    return np.where(stimulus == 0, 0.0, positive_root(equation, stimulus, n, 0.5))


def pair(stimulus: ArrayLike, states: int, p: float, q: float | None = None) -> np.ndarray:
    """The stationary F."""
    both, chance = checked_q(states, p, q), chances("stimulus", stimulus)
    u = spiking_neighbour(chance, states, p, both)
    excited = chance + (1 - chance) * u * (2 * p + (both - 2 * p) * u)
    return excited / (1 + (states - 1) * excited)


def pair_map(stimulus: float, n: int, p: float, q: float) -> Iterator[np.ndarray]:
    """The symmetric matrix P(j,k) after each step of the appendix's map, from rest."""
    old = np.zeros((n, n))
    old[0, 0] = 1
    while True:
        resting = old[0].sum()
        u = old[1, 0] / resting if resting else 0.0
        # The chance that a resting cell fires, beside a partner that is not spiking or is.
        alone = stimulus + (1 - stimulus) * p * u
        helped = stimulus + (1 - stimulus) * (p + (q - p) * u)
        fires = np.where(np.arange(n) == 1, helped, alone)[1:]
        new = np.zeros((n, n))
        later = (np.arange(1, n) + 1) % n
        new[np.ix_(later, later)] = old[1:, 1:]
        for state, share in ((1, fires), (0, 1 - fires)):
            new[later, state] += old[1:, 0] * share
            new[state, later] += old[1:, 0] * share
        new[:2, :2] += old[0, 0] * np.outer([1 - alone, alone], [1 - alone, alone])
        yield (old := new)


def pair_evolution(
    stimulus: float, states: int, p: float, q: float | None = None, *, steps: int
) -> np.ndarray:
    """F after each step of the pair map, from rest."""
    maps = pair_map(float(chances("stimulus", stimulus)), states, p, checked_q(states, p, q))
    return np.array([pairs[1].sum() for pairs in islice(maps, steps)])
