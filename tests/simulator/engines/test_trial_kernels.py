"""The engines of avalanches equal the plain rule, trial for trial."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hpcghca.engines.grid_trials import engine, entries
from hpcghca.estimates.avalanches import SIZE_EDGES, from_digits, group_steps
from hpcghca.model.avalanches import alias_table, avalanche_on_grid, avalanche_on_network
from hpcghca.networks.store import hold
from networks import made, network_point
from targets import on_each_target
from trials import grid_point, make_trials

SETTINGS = settings(max_examples=150, deadline=None, derandomize=True, phases=[Phase.generate])


def assert_tallies(found, histories, first, max_steps):
    sizes, durations = list(map(sum, histories)), list(map(len, histories))
    spikes = np.array([x + [0] * (max_steps + 1 - len(x)) for x in histories])
    assert (found["size"].tolist(), found["duration"].tolist()) == (sizes, durations)
    np.testing.assert_array_equal(found["step_spike_count"], spikes.sum(axis=0)[: max(durations)])
    np.testing.assert_array_equal(found["alive_count"], (spikes > 0).sum(axis=0)[: max(durations)])
    assert found["size_sum"] == sum(sizes)
    assert from_digits(found["size_square_sum"]) == sum(x * x for x in sizes)
    groups = (first + np.arange(len(sizes))) % 128 == np.arange(128)[:, None]
    marked = spikes[:, group_steps(max_steps)]
    np.testing.assert_array_equal(found["group_spike_count"], groups @ marked)
    np.testing.assert_array_equal(found["group_alive_count"], groups @ (1 * (marked > 0)))
    for name, is_cut in (("size_count", False), ("cut_off_size_count", True)):
        own = np.compress((np.array(durations) > max_steps) == is_cut, sizes)
        np.testing.assert_array_equal(found[name][:-1], np.histogram(own, SIZE_EDGES)[0])


def assert_follows(point, rule, first, count, folder, network=None):
    histories = [rule(point, 1, first + at) for at in range(count)]
    on_each_target(assert_gives, histories, point, first, folder, network)


def assert_gives(histories, point, first, folder, network):
    """It is saved and loaded at every pause."""
    count, _held = len(histories), network and hold(network.facts, network.labelled.network)
    end, batch = count * (point.max_steps + 1), make_trials(point, first, count)
    while batch.step < end:
        batch.advance_towards(min(end, batch.step + 3 * point.max_steps))
        step, piece = batch.step, batch.save(folder / "chain-0")
        batch = make_trials(point, first, count)
        batch.step = step
        batch.load([piece])
    assert_tallies(batch.observations(), histories, first, point.max_steps)


@SETTINGS
@given(
    st.sampled_from([1, 2, 3]),
    st.sampled_from([math.inf, math.inf, 3, 4, 5, 8, 16, 1000]),
    st.sampled_from([3, 4, 9]),
    st.sampled_from([0, 0.2, 0.4, 0.7, 0.95, 1]),
    st.integers(1, 30),
    st.booleans(),
    st.sampled_from([None, 0, 1]),
    st.sampled_from([0, 126, 10**12]),
)
def test_grids(tmp_path_factory, dimensions, length, states, p, steps, periodic, q, first):
    shape = periodic or math.isinf(length), q if dimensions == 1 else None
    point = grid_point(dimensions, length, states, p, steps // dimensions + 1, *shape)
    assert_follows(point, avalanche_on_grid, first, 7, tmp_path_factory.getbasetemp())


@pytest.mark.parametrize(
    ("dimensions", "length", "p", "steps"), [(2, math.inf, 0.7, 70), (3, 16, 0.5, 25)]
)
def test_a_table_that_is_crowded_and_grows(dimensions, length, p, steps, tmp_path, monkeypatch):
    for name, value in {"FIRST_SLOTS": 8, "FIRST_LIST": 16, "SPARSE": 3}.items():
        monkeypatch.setattr(engine, name, value)
    point = grid_point(dimensions, length, 5, p, steps)
    assert_follows(point, avalanche_on_grid, 0, 3, tmp_path)


def test_time_starts_again_before_it_overflows():
    point = grid_point(2, math.inf, 3, 0.4, 50)
    batch = make_trials(point, 0, 200)
    batch._progress["origin"] = entries.LATEST_ORIGIN - 500
    batch.advance_to(200 * 51)
    assert batch._progress["origin"] < 10**5
    assert_tallies(
        batch.observations(), [avalanche_on_grid(point, 1, x) for x in range(200)], 0, 50
    )


def test_huge_sizes_are_squared_exactly():
    batch = make_trials(grid_point(2, math.inf, 3, 1, 1500), 0)
    batch.advance_to(3 * 1501)
    squares = from_digits(batch.observations()["size_square_sum"])
    assert squares == 3 * (1 + 2 * 1500 * 1501) ** 2


@pytest.mark.parametrize("neighbours", [2, 4, 6])
@pytest.mark.parametrize("p", [0, 1e-9, 0.2196, 0.5, 1 - 1e-9, 1])
def test_each_pattern_has_its_chance(p, neighbours):
    counts = [0] * 64
    for column, (height, alias) in enumerate(zip(*alias_table(p, neighbours), strict=True)):
        counts[column] += height
        counts[alias] += 2**58 - height
    for pattern, count in enumerate(counts):
        k, chance = pattern.bit_count(), Fraction(p)
        exact = chance**k * (1 - chance) ** (neighbours - k) if pattern < 2**neighbours else 0
        assert abs(count - exact * 2**64) <= (64 if exact else 0)


@SETTINGS
@given(
    st.sampled_from(["random:40:3", "scale-free:60:20", "tree:30:2", "ring:5", "random:9:0"]),
    st.sampled_from(["none", "exponential"]),
    st.sampled_from([{"p": 0.1}, {"p": 0.5}, {"p": 1}, {"threshold": 0.5}, {"threshold": 1.5}]),
    st.sampled_from([3, 5]),
    st.sampled_from([1, 0.4, 1e-9]),
    st.integers(1, 12),
    st.sampled_from([0, 10**12]),
)
def test_networks(tmp_path_factory, spec, weights, rule, states, recovery, steps, first):
    found = made(spec, weights=weights)
    point = network_point(found, states, 0, recovery=recovery, max_steps=steps, **rule)

    def plain(*trial):
        return avalanche_on_network(found.labelled.network, *trial)

    assert_follows(point, plain, first, 5, tmp_path_factory.getbasetemp(), found)
