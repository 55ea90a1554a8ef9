"""The rules on grids and on networks, written to be read. Kernels must equal them cell for cell."""

import numpy as np

from hpcghca.model.network import Network
from hpcghca.model.network_stream import NetworkStream
from hpcghca.model.point import Point
from hpcghca.model.start import ACTIVE, REST, Shares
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


def excited_nodes(
    spiking: np.ndarray, network: Network, point: Point, stream: NetworkStream, step: int
) -> np.ndarray:
    carries, stimulated = spiking[network.sources()], stream.stimulated(step)
    if point.threshold is None:  # the transmission rule
        weights = network.all_weights()
        carries &= stream.transmits(step, network, np.minimum(1, point.p * abs(weights)))
        votes, vetoes = (
            np.bincount(network.targets[carries & sign], minlength=network.nodes)
            for sign in (weights > 0, weights < 0)
        )
        quorums = np.take(point.geometry.quorums, point.geometry.populations())
        return np.asarray((stimulated | (votes >= quorums)) & (vetoes == 0))
    inputs = np.zeros(network.nodes, np.int64)
    np.add.at(inputs, network.targets[carries], network.whole_weights[carries])
    return np.asarray(stimulated | (inputs > network.whole_threshold(point.threshold)))


def next_node_states(
    states: np.ndarray, network: Network, point: Point, stream: NetworkStream, step: int
) -> np.ndarray:
    """Update all nodes at once."""
    excited = excited_nodes(states == SPIKING, network, point, stream, step)
    is_last = states == point.states - 1
    after_last = np.where(stream.recovers(step, is_last), RESTING, states)
    return np.where(states == RESTING, excited, np.where(is_last, after_last, states + 1))


def first_node_states(point: Point, stream: NetworkStream) -> np.ndarray:
    if point.start == REST:
        return np.full(point.shape, RESTING)
    if point.start == ACTIVE:
        return np.where(stream.active_start(), SPIKING, RESTING)
    return stream.drawn_start(point, Shares.of_start(point.start, point.shortest_cycle))


def node_history(network: Network, point: Point, stream: NetworkStream, steps: int) -> np.ndarray:
    """The states after each step."""
    states = [first_node_states(point, stream)]
    for step in range(steps):
        states.append(next_node_states(states[-1], network, point, stream, step))
    return np.array(states[1:])
