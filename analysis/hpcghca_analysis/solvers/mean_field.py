"""The single-site mean field."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from hpcghca.geometries.chain import CHAIN
from hpcghca.model.geometry import Grid
from hpcghca_analysis.solvers.parameters import (
    averaged,
    chances,
    coupling,
    positive_root,
    read_geometry,
)


def _relation(rate: np.ndarray, n: int, passed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numerator and denominator of λ(F), with the linear terms cancelled by hand."""
    bend = (n - 1) * polyval(rate, passed[1:]) - polyval(rate, passed[2:])
    return rate * (1 - passed[1] + rate * bend), (1 - (n - 1) * rate) * (1 - polyval(rate, passed))


def mean_field_stimulus(
    firing_rate: ArrayLike, states: int, p: float, q: float | None = None, *, dimensions: int = 1
) -> np.ndarray:
    """Find the λ at which the mean field has a given stationary rate.

    For p > 1/2d it is negative at small rates, which is the paper's unphysical branch.

    Args:
        firing_rate: The spikes F per cell and step.
        states: The number n of a cell's states.
        p: The probability of transmission from one spiking neighbour.
        q: The same from two neighbours, on a chain; by default 1 - (1-p)².
        dimensions: 1 for a chain, 2 for a square lattice, or 3 for a cubic one.

    Example:
        >>> float(mean_field_stimulus(0.25, states=3, p=0))
        0.5
    """
    passed = averaged(coupling(states, p, q, read_geometry(dimensions)))
    above, below = _relation(np.asarray(firing_rate, float), states, passed)
    return above / below


def mean_field(
    stimulus: ArrayLike, states: int, p: float, q: float | None = None, geometry: Grid = CHAIN
) -> np.ndarray:
    """The stationary F. At λ = 0 it is the limit of weak stimuli, which is not 0 for p > 1/2d."""
    passed, stimuli = averaged(coupling(states, p, q, geometry)), chances("stimulus", stimulus)

    def equation(rate: np.ndarray, chance: np.ndarray) -> np.ndarray:
        above, below = _relation(rate, states, passed)
        return chance * below - above

    rate = positive_root(equation, stimuli, states, (1 + 1e-9) / states)
    return np.where((stimuli == 0) & (passed[1] <= 1), 0.0, rate)


def mean_field_evolution(
    stimulus: float, states: int, p: float, q: float | None = None, *, steps: int
) -> np.ndarray:
    """Iterate a chain's mean-field map from rest, and return the firing rate after each step.

    At large n and p the map never settles.

    Args:
        stimulus: The probability λ of a stimulus per cell and step.
        states: The number n of a cell's states.
        p: The probability of transmission from one spiking neighbour.
        q: The same from two neighbours; by default 1 - (1-p)².
        steps: The number of steps.

    Example:
        >>> mean_field_evolution(0.5, states=3, p=0, steps=3).tolist()
        [0.5, 0.25, 0.125]
    """
    passed, chance = averaged(coupling(states, p, q, CHAIN)), float(chances("stimulus", stimulus))
    shares, rates = np.zeros(states), np.empty(steps)
    shares[0] = 1
    for step in range(steps):
        excited = chance + (1 - chance) * polyval(shares[1], passed)
        rates[step] = shares[0] * excited
        shares = np.concatenate([[shares[0] - rates[step] + shares[-1], rates[step]], shares[1:-1]])
    return rates
