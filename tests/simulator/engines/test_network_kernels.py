"""The network engine equals the plain rules node for node."""

import math

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcghca.engines.network.wiring import is_dense
from hpcghca.model.draws import exponential, uniform
from hpcghca.model.network import INPUT_BITS
from hpcghca.model.rules import node_history
from hpcghca.networks.store import hold
from networks import as_matrix, made, make_nodes, network_point
from targets import on_each_target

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
        start=draw(st.sampled_from(["rest", "active", "saturated", "0.1:0.45", "0:1", "1:0"])),
        **rule,
    )
    return found, point


def cluster_sizes(matrix, spiking):
    """In falling order, and then two zeros."""
    _, parts = scipy.sparse.csgraph.connected_components(matrix[np.ix_(spiking, spiking)] != 0)
    return [*sorted(np.bincount(parts), reverse=True), 0, 0]


def assert_follows_the_rule(found, point, burn_in, pauses, folder):
    stops = (np.cumsum(pauses) + burn_in).tolist()
    states, matrix = (
        node_history(found.labelled.network, point, point.stream(1, 0), stops[-1]),
        as_matrix(found),
    )
    spiking, spikes = states[burn_in:] == 1, (states == 1).sum(axis=1)
    clusters = [cluster_sizes(matrix, row) for row in spiking]
    expected = {
        "counts": spikes.sum(),
        "trace": spikes[burn_in:],
        "node_count": spiking.sum(axis=0),
        "bin_square_sum": (spikes[burn_in:] ** 2).sum(),
        "bin_change_sum": (np.diff(spikes[burn_in - 1 :]) ** 2).sum(),
        "bin_largest_sum": sum(sizes[0] for sizes in clusters),
        "bin_second_sum": sum(sizes[1] for sizes in clusters),
        "clusters_by_size": np.bincount(np.concatenate(clusters), minlength=point.length + 1)[1:],
    }
    at_stops = {stop: states[stop - 1] for stop in stops}
    on_each_target(assert_gives, at_stops, expected, found, point, burn_in, folder)


def assert_gives(states, expected, found, point, burn_in, folder):
    """It is saved and loaded at every pause."""
    steps, _held = max(states) - burn_in, hold(found.facts, found.labelled.network)
    nodes = make_nodes(point, burn_in, steps, clusters=True, trace=True)
    for stop, own in states.items():
        nodes.advance_to(stop)
        np.testing.assert_array_equal(nodes.states(0, point.length), own)
        piece, counts = nodes.save(folder / "chain-0"), nodes.counts
        nodes = make_nodes(point, burn_in, steps, clusters=True, trace=True)
        nodes.step, nodes.counts[:] = stop, counts
        nodes.load([piece])
    seen = nodes.observations() | {"counts": nodes.counts}
    seen["clusters_by_size"] = seen["clusters_by_size"][1:]
    for name, value in expected.items():
        np.testing.assert_array_equal(
            seen[name] if np.ndim(value) else seen[name].sum(), value, name
        )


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


@st.composite
def close_calls(draw):
    """Whole weights near the multiples of one number, and a threshold near another multiple."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    nodes = draw(st.sampled_from([5, 63, 64, 65, 127, 128, 129, 191, 193, 511, 512, 513]))
    shape, least = (nodes, nodes), draw(st.sampled_from([1, 1, -1, -3, -300]))
    multiples = np.where(random.random(shape) < 0.3, least, random.integers(1, 4, shape))
    multiples *= random.random(shape) < draw(st.sampled_from([0.07, 0.3, 1]))
    multiples[0, 1] = 1
    base = 0.75 * 2**INPUT_BITS // abs(multiples).sum(axis=0).max()
    if draw(st.booleans()):
        base = 2.0 ** math.ceil(math.log2(base / 1.5))
    noise = random.integers(-1, 2, shape) * draw(st.sampled_from([0, 1])) * (multiples != 0)
    found = made(base * multiples + noise, edges="directed")
    # The threshold has a unit to spare.
    threshold = max(0, base * draw(st.sampled_from([0, 1, 2, 5, 12])) + draw(st.integers(-2, 0)))
    stimulus, recovery = draw(st.sampled_from([0.02, 0.1])), draw(st.sampled_from([1.0, 0.3]))
    return found, network_point(found, 3, stimulus, threshold=threshold, recovery=recovery)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(close_calls())
def test_rows_decide_sums_within_a_unit_of_the_threshold(tmp_path_factory, system):
    assert_follows_the_rule(*system, 1, [4, 7], tmp_path_factory.getbasetemp())


@pytest.mark.parametrize("nodes", [300, 513, 1100])
@pytest.mark.parametrize("stimulus", [0.02, 0.05])
def test_masks_find_many_clusters_of_many_shells(nodes, stimulus, tmp_path):
    found = made(f"small-world:{nodes}:{2 * (nodes // 50 + 1)}:0.02")
    assert is_dense(found.facts)
    assert_follows_the_rule(found, network_point(found, 3, stimulus, 0.01), 1, [40], tmp_path)


def test_a_sum_that_equals_the_threshold_is_not_above_it():
    matrix = np.zeros((3, 3))
    matrix[:2, 2] = 0.1, 0.2
    found = made(matrix, edges="directed")

    def passed_on(threshold):
        point = network_point(found, 3, 0.3, threshold=threshold)
        states = node_history(found.labelled.network, point, point.stream(1, 0), 600)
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
