"""The Greenberg-Hastings rule, written to be read. The kernels are tested against it."""

import numpy as np

from hpcghca.model.point import Point
from hpcghca.model.stream import Stream

RESTING, SPIKING = 0, 1


def next_states(states: np.ndarray, point: Point, stream: Stream, step: int) -> np.ndarray:
    """Update all cells at once."""
    spiking = np.pad(states == SPIKING, 1, mode="wrap" if point.periodic else "constant")
    spiking_neighbours = spiking[:-2].astype(int) + spiking[2:]
    transmission = np.array([0.0, point.p, point.q])[spiking_neighbours]
    # True with chance 1 - (1 - λ)(1 - transmission).
    excited = stream.excited(step, transmission)
    return np.where(states == RESTING, excited, (states + 1) % point.states)


def history(point: Point, stream: Stream, steps: int) -> np.ndarray:
    """The states after each step, as (step, cell), of a chain that starts at rest."""
    rows = [np.full(point.length, RESTING)]
    for step in range(steps):
        rows.append(next_states(rows[-1], point, stream, step))
    return np.array(rows[1:])
