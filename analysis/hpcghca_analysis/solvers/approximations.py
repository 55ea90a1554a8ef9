"""The single-site mean field, and the pair approximation, in which u = P(1,0)/P(0)."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from hpcghca.errors import InputError
from hpcghca.for_analysis.model import CHAIN, Grid
from hpcghca_analysis.solvers.parameters import (
    TINY,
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


def mean_field_map(stimuli: ArrayLike, n: int, by_count: Sequence[float]) -> Iterator[np.ndarray]:
    """The rate after each step from rest. The stimuli's first axis is time, and repeats."""
    passed, stimuli = averaged(by_count), np.atleast_1d(stimuli)
    shares = np.zeros((n, *stimuli.shape[1:]))
    shares[0] = 1
    for chance in cycle(stimuli):
        rate = shares[0] * (chance + (1 - chance) * polyval(shares[1], passed))
        shares = np.concatenate([[shares[0] - rate + shares[-1], rate], shares[1:-1]])
        yield rate


def _of_steps(stimulus: ArrayLike, steps: int | None) -> np.ndarray:
    stimuli = chances("stimulus", stimulus)
    if stimuli.ndim > 1 or not stimuli.size or (steps is None and not stimuli.ndim):
        raise InputError("give one stimulus and the steps, or a list with a stimulus for each step")
    return np.resize(stimuli, len(stimuli) if steps is None else steps)


def mean_field_evolution(
    stimulus: ArrayLike, states: int, p: float, q: float | None = None, *, steps: int | None = None
) -> np.ndarray:
    """Iterate a chain's mean-field map from rest, and return the firing rate after each step.

    At large n and p the map never settles.

    Args:
        stimulus: The probability λ of a stimulus per cell and step, or one for each step.
        states: The number n of a cell's states.
        p: The probability of transmission from one spiking neighbour.
        q: The same from two neighbours; by default 1 - (1-p)².
        steps: The number of steps, for which the stimuli repeat; by default, theirs.

    Example:
        >>> mean_field_evolution(0.5, states=3, p=0, steps=3).tolist()
        [0.5, 0.25, 0.125]
    """
    stimuli = _of_steps(stimulus, steps)
    rates = mean_field_map(stimuli, states, coupling(states, p, q, CHAIN))
    return np.array([*islice(rates, len(stimuli))])


def spiking_neighbour(stimulus: np.ndarray, n: int, by_count: Sequence[float]) -> np.ndarray:
    """The stationary u: the root, in (0, 1/2), of

    1 - u·[2 + (n-3)(1 - H)/(1 - A)] = u / (λ + (1-λ)A).

    A and H are the chances of transmission to a cell whose partner does not spike, or does. On a
    chain, A = pu and H = p + (q-p)u.
    """
    alone, helped = averaged(by_count[:-1]), averaged(by_count[1:])
    branches, bend = alone[1], np.append(alone[2:], 0)

    def equation(u: np.ndarray, chance: np.ndarray) -> np.ndarray:
        passed = polyval(u, alone)
        busy = 2 + (n - 3) * (1 - polyval(u, helped)) / (1 - passed)
        # Multiplied out, with A - u taken by hand: as written above, it cancels as λ → 0.
        loss = 1 - branches + branches * chance - (1 - chance) * u * polyval(u, bend)
        return chance - u * loss - (chance + (1 - chance) * passed) * u * busy

    dies_out = (stimulus == 0) & (branches <= 1)
    return np.where(dies_out, 0.0, positive_root(equation, stimulus, n, 0.5))


def pair(
    stimulus: ArrayLike, states: int, p: float, q: float | None = None, geometry: Grid = CHAIN
) -> np.ndarray:
    """The stationary F. At λ = 0 it is the limit of weak stimuli: not 0 for p > 1/(2d - 1)."""
    by_count, chance = coupling(states, p, q, geometry), chances("stimulus", stimulus)
    u = spiking_neighbour(chance, states, by_count)
    excited = chance + (1 - chance) * polyval(u, averaged(by_count))
    return excited / (1 + (states - 1) * excited)


def pair_map(stimuli: ArrayLike, n: int, by_count: Sequence[float]) -> Iterator[np.ndarray]:
    """The symmetric matrix P(j,k) after each step of the appendix's map, with stimuli as above."""
    beside, stimuli = (averaged(by_count[:-1]), averaged(by_count[1:])), np.atleast_1d(stimuli)
    old = np.zeros((n, n, *stimuli.shape[1:]))
    old[0, 0] = 1
    for chance in cycle(stimuli):
        u = old[1, 0] / np.maximum(old[0].sum(axis=0), TINY)
        # The chance that a resting cell fires, beside a partner that is not spiking or is.
        alone, helped = (chance + (1 - chance) * polyval(u, passed) for passed in beside)
        # All move on as if each resting cell fired. Then those that do not are put back.
        new = np.roll(old, 1, (0, 1))
        partners = new[:, 1].copy()
        partners[1] = 0
        fired, left = partners * alone, partners * (1 - alone)
        fired[2], left[2] = partners[2] * helped, partners[2] * (1 - helped)
        new[:, 1] = new[1, :] = fired
        new[:, 0] += left
        new[0, :] += left
        outcomes = np.array([1 - alone, alone])
        new[:2, :2] += old[0, 0] * outcomes * outcomes[:, None]
        yield (old := new)


def pair_evolution(
    stimulus: ArrayLike, states: int, p: float, q: float | None = None, *, steps: int | None = None
) -> np.ndarray:
    """Iterate a chain's pair map from rest, and return the firing rate after each step.

    Args:
        stimulus: The probability λ of a stimulus per cell and step, or one for each step.
        states: The number n of a cell's states.
        p: The probability of transmission from one spiking neighbour.
        q: The same from two neighbours; by default 1 - (1-p)².
        steps: The number of steps, for which the stimuli repeat; by default, theirs.

    Example:
        >>> pair_evolution(0.5, states=3, p=0, steps=3).round(3).tolist()
        [0.5, 0.25, 0.125]
    """
    maps = pair_map(stimuli := _of_steps(stimulus, steps), states, coupling(states, p, q, CHAIN))
    return np.array([pairs[1].sum() for pairs in islice(maps, len(stimuli))])
