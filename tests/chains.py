"""Single chains and lattices, stepped in this process without MPI or files."""

from typing import NamedTuple

import numpy as np

from hpcghca.engines import cache
from hpcghca.engines.protocol import Start
from hpcghca.engines.registry import ENGINES, able_engines
from hpcghca.estimates.trends import growth_law
from hpcghca.estimates.verdict import FinishedPoint
from hpcghca.model import rules
from hpcghca.model.bins import Summary, bin_edges, segment_edges
from hpcghca.model.lattice import GEOMETRIES
from hpcghca.model.planes import unpack_states
from hpcghca.model.point import Point, default_q
from targets import on_each_target


def make_point(length, states, p, stimulus, periodic=True, q=None, dimensions=1, **more):
    both = default_q(p) if q is None else q
    return Point(GEOMETRIES[dimensions], int(length), states, p, both, stimulus, periodic, **more)


def make_block(point, edges, seed=1, replica=0, group=None, exchange_every=1, engine=None):
    engine = engine or next(iter(able_engines(point)))
    kernels, stream = cache.own_kernels(engine), point.stream(seed, replica)
    return ENGINES[engine].start(Start(kernels, point, stream, edges, group, exchange_every))


def all_states(block, point):
    """On this rank. A cube's `states` shows only one layer."""
    if len(point.shape) < 3:
        return block.states(0, point.length)
    width, states = 64 * -(-point.length // 64), np.zeros(point.shape, np.int16)
    rows = unpack_states(block.layers, point.states, block.step % 2)
    states[block.first : block.end] = rows.reshape(-1, point.length, width)[..., : point.length]
    return states


def assert_follows_rule(point, seed, pauses, engine=None, check=None):
    steps = max(pauses)
    expected = rules.history(point, point.stream(seed, 0), steps)
    edges = bin_edges(steps // 3, steps - steps // 3)
    spikes_before = np.pad(
        (expected == 1).reshape(steps, -1).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0))
    )
    corners = spikes_before[np.ix_(edges, segment_edges(point))]
    states = {pause: expected[pause - 1] for pause in sorted(pauses)}
    counts = np.diff(np.diff(corners, axis=0), axis=1)
    on_each_target(check or assert_gives, states, counts, point, edges, seed, engine)


def assert_gives(states, counts, point, edges, seed, engine):
    block = make_block(point, edges, seed, engine=engine)
    for pause, expected in states.items():
        block.advance_to(pause)
        np.testing.assert_array_equal(all_states(block, point), expected)
    np.testing.assert_array_equal(block.counts, counts)


def by_the_rule(point, seed, states, start, stops):
    """The states at each stop, and the spikes until then."""
    stream, spikes, found = point.stream(seed, 0), 0, {}
    for step in range(start, max(stops)):
        states = rules.next_states(states, point, stream, step)
        spikes += int((states == 1).sum())
        if step + 1 in stops:
            found[step + 1] = states, spikes
    return found


def measure(point, burn_in, steps, seed=1, replicas=1, engine=None):
    edges, summaries = bin_edges(burn_in, steps), []
    for replica in range(replicas):
        block = make_block(point, edges, seed, replica, engine=engine)
        block.advance_to(burn_in + steps)
        summaries.append(Summary.of(block.counts, growth_law(tuple(edges.tolist())).slope_weights))
    tallies = Summary(*map(np.array, zip(*summaries, strict=True)))._asdict()
    return FinishedPoint(point, edges, tallies).estimate


class Calibration(NamedTuple):
    """Ratios are the scatter over seeds, divided by the mean reported error."""

    ratio: float
    stationary_ratio: float
    runs: list


def calibrate(point, burn_in, steps, seeds, replicas=1):
    runs = [measure(point, burn_in, steps, seed, replicas) for seed in range(seeds)]
    rate, error, stationary, stationary_error = np.array([run[:4] for run in runs]).T
    return Calibration(
        rate.std(ddof=1) / np.nanmean(error),
        stationary.std(ddof=1) / np.nanmean(stationary_error),
        runs,
    )
