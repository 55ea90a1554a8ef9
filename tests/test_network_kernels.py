"""The network engine equals the plain rules node for node."""

import math

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcghca.model.exponential import exponential, uniform
from hpcghca.model.network_rule import history
from networks import as_matrix, made, make_nodes, network_point

STIMULI = [0.0, 1e-3, 0.02, 2**-5, 0.3, 255.5 / 256, 1.0]


@st.composite
def systems(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    nodes, density = draw(st.integers(1, 70)), draw(st.sampled_from([0, 0.05, 0.3, 1]))
    by_threshold, kind = draw(st.booleans()), draw(st.sampled_from(["ones", "tenths", "any"]))
    weights = random.exponential(size=(nodes, nodes)) - 0.4 * by_threshold
    weights = {"ones": 1.0, "tenths": weights.round(1), "any": weights}[kind]
    matrix = weights * (random.random((nodes, nodes)) < density)
    found = made(matrix, edges=draw(st.sampled_from(["directed", "transposed", "undirected"])))
    coupling = draw(st.sampled_from([0, 1e-3, 0.1, 0.3, 0.5, 1, 2.5]))
    rule = {"threshold": coupling} if by_threshold else {"p": coupling}
    point = network_point(
        found,
        draw(st.sampled_from([3, 4, 7])),
        draw(st.sampled_from(STIMULI)),
        recovery=draw(st.sampled_from([1.0, 0.9, 0.2])),
        starts_active=draw(st.booleans()),
        **rule,
    )
    return found, point


def two_largest(matrix, spiking):
    _, parts = scipy.sparse.csgraph.connected_components(matrix[np.ix_(spiking, spiking)] != 0)
    return [*sorted(np.bincount(parts), reverse=True), 0, 0][:2]


def assert_follows_the_rule(found, point, burn_in, pauses, tmp_path):
    stops = np.cumsum(pauses) + burn_in
    steps = int(stops[-1] - burn_in)
    expected = history(found.labelled.network, point, point.stream(1, 0), stops[-1])
    nodes = make_nodes(point, burn_in, steps, clusters=True, trace=True)
    for stop in stops.tolist():
        nodes.advance_to(stop)
        np.testing.assert_array_equal(nodes.states(0, point.length), expected[stop - 1])
        piece, counts = nodes.save(tmp_path / "chain-0"), nodes.counts
        nodes = make_nodes(point, burn_in, steps, clusters=True, trace=True)
        nodes.step, nodes.counts[:] = stop, counts
        nodes.load([piece])
    seen, spiking = nodes.observations(), expected[burn_in:] == 1
    trace = spiking.sum(axis=1)
    assert nodes.counts.sum() == (expected == 1).sum()
    np.testing.assert_array_equal(seen["trace"], trace)
    np.testing.assert_array_equal(seen["node_count"], spiking.sum(axis=0))
    assert seen["bin_square_sum"].sum() == (trace**2).sum()
    changes = np.diff((expected == 1).sum(axis=1)[burn_in - 1 :])
    assert seen["bin_change_sum"].sum() == (changes**2).sum()
    matrix = as_matrix(found)
    sizes = np.sum([two_largest(matrix, row) for row in spiking], axis=0)
    assert [seen["bin_largest_sum"].sum(), seen["bin_second_sum"].sum()] == sizes.tolist()


@settings(max_examples=250, deadline=None, derandomize=True)
@given(systems(), st.integers(1, 9), st.lists(st.integers(1, 15), min_size=1, max_size=4))
def test_the_kernels_equal_the_rules(tmp_path_factory, system, burn_in, pauses):
    assert_follows_the_rule(*system, burn_in, pauses, tmp_path_factory.getbasetemp())


@pytest.mark.parametrize("rule", [{"p": 0.04}, {"p": 1.0}, {"threshold": 3.0}])
@pytest.mark.parametrize("stimulus", [0.02, 0.3])
@pytest.mark.parametrize("weights", ["none", "exponential"])
def test_spikes_that_fill_several_batches(rule, stimulus, weights, tmp_path):
    found = made("scale-free:4500:24", weights=weights)
    point = network_point(found, 3, stimulus, recovery=0.7, **rule)
    assert_follows_the_rule(found, point, 2, [3, 5], tmp_path)


def test_a_sum_that_equals_the_threshold_is_not_above_it():
    matrix = np.zeros((3, 3))
    matrix[:2, 2] = 0.1, 0.2
    found = made(matrix, edges="directed")

    def passed_on(threshold):
        point = network_point(found, 3, 0.3, threshold=threshold)
        states = history(found.labelled.network, point, point.stream(1, 0), 600)
        return (states[1:, 2] == 1)[(states[:-1] == [1, 1, 0]).all(axis=1)]

    assert passed_on(0.29999999).all()
    assert not passed_on(0.3).all()


def test_the_portable_logarithm():
    words = np.random.default_rng(1).integers(0, 2**64, 10**5, np.uint64)
    words[:2] = 0, 2**64 - 1
    np.testing.assert_allclose(exponential(words), -np.log(uniform(words)), rtol=1e-15)


@pytest.mark.parametrize(("stimulus", "steps"), [(1e-13, 10**15), (1e-7, 10**9), (0.031, 3000)])
def test_weak_stimuli_are_unbiased(stimulus, steps):
    found = made("random:10000:0")
    nodes = make_nodes(network_point(found, 3, stimulus), 1000, steps)
    nodes.advance_to(1000 + steps)
    counts = nodes.observations()["node_count"]
    expected = 10000 * steps * stimulus / (1 + 2 * stimulus)
    assert abs(counts.sum() - expected) < 4 * math.sqrt(expected)
    assert counts.var() < counts.mean() * (1 + 4 * math.sqrt(2 / 10000))


@pytest.mark.parametrize("weights", ["none", "uniform"])
def test_a_weak_coupling_is_unbiased(weights):
    """Its chances lie far below one step of the coins' first byte."""
    found = made("regular:2000:200", weights=weights)
    nodes = make_nodes(network_point(found, 3, 1e-7, p=1e-3), 0, 5 * 10**9)
    nodes.advance_to(5 * 10**9)
    branching = 1e-3 * found.facts.mean_input
    size = 1 + branching / (1 - 1e-3 * found.facts.branching)
    assert abs(nodes.counts.sum() / 1e6 - size) < 4 * math.sqrt((size**2 + size**3 * 0.2) / 1e6)
