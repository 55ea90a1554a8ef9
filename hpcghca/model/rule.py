"""The Greenberg-Hastings rule in any dimension, written to be read. Kernels are tested by it."""

import numpy as np

from hpcghca.model.point import Point
from hpcghca.model.stream import Stream

RESTING, SPIKING = 0, 1


def spiking_neighbours(states: np.ndarray, periodic: bool) -> np.ndarray:
    axes, inside = range(states.ndim), (slice(1, -1),) * states.ndim
    spiking = np.pad(states == SPIKING, 1, mode="wrap" if periodic else "constant")
    return np.sum([np.roll(spiking, by, axis)[inside] for axis in axes for by in (1, -1)], axis=0)


def next_states(states: np.ndarray, point: Point, stream: Stream, step: int) -> np.ndarray:
    """Update all cells at once."""
    by_neighbours = np.array(point.transmissions)
    transmission = by_neighbours[spiking_neighbours(states, point.periodic)]
    excited = stream.excited(step, transmission)  # with chance 1 - (1 - λ)(1 - transmission)
    return np.where(states == RESTING, excited, (states + 1) % point.states)


def history(point: Point, stream: Stream, steps: int) -> np.ndarray:
    """The states after each step."""
    is_spiking = stream.active_start() if point.starts_active else np.zeros(point.shape, bool)
    states = [np.where(is_spiking, SPIKING, RESTING)]
    for step in range(steps):
        states.append(next_states(states[-1], point, stream, step))
    return np.array(states[1:])
