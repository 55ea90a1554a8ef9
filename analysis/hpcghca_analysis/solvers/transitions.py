"""The rule, as a Markov matrix on all configurations of a few cells."""

import numpy as np
from scipy import sparse

from hpcghca.errors import InputError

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
