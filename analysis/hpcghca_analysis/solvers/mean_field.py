"""The single-site mean field."""

import numpy as np
from numpy.typing import ArrayLike

from hpcghca_analysis.solvers.parameters import chances, checked_q, positive_root


def _relation(rate: np.ndarray, n: int, p: float, q: float) -> tuple[np.ndarray, np.ndarray]:
    """The numerator and denominator of λ(F)."""
    above = rate * ((1 - 2 * p) + (2 * p * n - q) * rate + (n - 1) * (q - 2 * p) * rate**2)
    return above, (1 - (n - 1) * rate) * (1 - 2 * p * rate + (2 * p - q) * rate**2)


def mean_field_stimulus(
    firing_rate: ArrayLike, states: int, p: float, q: float | None = None
) -> np.ndarray:
    """The λ that gives this F. For p > 1/2 it is negative at small F: the unphysical branch."""
    above, below = _relation(np.asarray(firing_rate, float), states, p, checked_q(states, p, q))
    return above / below


def mean_field(stimulus: ArrayLike, states: int, p: float, q: float | None = None) -> np.ndarray:
    """The stationary F. At λ = 0 it is the limit of weak stimuli, which is not 0 for p > 1/2."""
    both, stimuli = checked_q(states, p, q), chances("stimulus", stimulus)

    def equation(rate: np.ndarray, chance: np.ndarray) -> np.ndarray:
        above, below = _relation(rate, states, p, both)
        return chance * below - above

    rate = positive_root(equation, stimuli, states, (1 + 1e-9) / states)
    return np.where((stimuli == 0) & (p <= 0.5), 0.0, rate)


def mean_field_evolution(
    stimulus: float, states: int, p: float, q: float | None = None, *, steps: int
) -> np.ndarray:
    """F after each step of the mean-field map, from rest. At large n and p it never settles."""
    both, chance = checked_q(states, p, q), float(chances("stimulus", stimulus))
    shares, rates = np.zeros(states), np.empty(steps)
    shares[0] = 1
    for step in range(steps):
        excited = chance + (1 - chance) * shares[1] * (2 * p + (both - 2 * p) * shares[1])
        rates[step] = shares[0] * excited
        shares = np.concatenate([[shares[0] - rates[step] + shares[-1], rates[step]], shares[1:-1]])
    return rates
