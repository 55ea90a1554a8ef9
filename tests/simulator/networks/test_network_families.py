"""The families, and what --weights, --keep and --normalise do."""

import networkx as nx
import numpy as np
import pytest
import scipy

from networks import as_matrix, made
from programs import reference


def graph(spec, **options):
    return nx.from_numpy_array(as_matrix(made(spec, **options)))


@pytest.mark.parametrize("nodes", [4, 5, 6, 9, 40])
def test_all_degrees_of_small_networks(nodes):
    for seed, degree in np.ndindex(3, nodes):
        drawn = graph(f"random:{nodes}:{degree}", network_seed=seed)
        assert drawn.number_of_edges() == round(nodes * degree / 2)
        if nodes * degree % 2 == 0:
            drawn = graph(f"regular:{nodes}:{degree}", network_seed=seed)
            assert {each for _, each in drawn.degree} == {degree}
        if degree and degree % 2 == 0:
            for spec in (f"small-world:{nodes}:{degree}:1", f"scale-free:{nodes}:{degree}"):
                assert graph(spec, network_seed=seed).number_of_edges() == nodes * degree // 2


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("ring:7", nx.cycle_graph(7)),
        ("square:3x5", nx.grid_graph([5, 3], periodic=True)),
        ("cube:3", nx.grid_graph([3, 3, 3], periodic=True)),
        ("tree:20:3", nx.full_rary_tree(3, 20)),
        ("small-world:12:4:0", nx.circulant_graph(12, [1, 2])),
    ],
)
def test_families_without_chance(spec, expected):
    np.testing.assert_array_equal(
        as_matrix(made(spec)), nx.to_numpy_array(expected, sorted(expected))
    )


def degrees(spec):
    return np.diff(made(spec).labelled.network.offsets.astype(int))


def assert_shares(values, expected):
    for value, share in expected.items():
        error = np.sqrt(share * (1 - share) / len(values))
        assert abs(np.mean(values == value) - share) < 4 * error


def test_the_distributions_of_degrees():
    assert_shares(degrees("random:1e5:5"), {k: scipy.stats.poisson.pmf(k, 5) for k in range(12)})
    attached = {k: 24 / (k * (k + 1) * (k + 2)) for k in range(3, 40)}
    assert_shares(degrees("scale-free:3e4:6"), attached)
    network = made("small-world:1e5:6:0.3").labelled.network
    reach = (network.targets.astype(int) - network.sources() + 3) % 10**5
    assert_shares(reach[network.targets > network.sources()] > 6, {True: 0.3})


@pytest.mark.parametrize(("name", "law"), [("uniform", (0, 2)), ("exponential", (0, 1))])
def test_drawn_weights(name, law):
    matrix = as_matrix(made("random:400:100", weights=name))
    np.testing.assert_array_equal(matrix, matrix.T)
    drawn = matrix[np.triu(matrix) > 0]
    assert scipy.stats.kstest(drawn, name.replace("exponential", "expon"), law).pvalue > 1e-3


def test_a_lower_keep_only_takes_edges_away():
    whole, most, few = (
        as_matrix(made("random:400:100", weights="uniform", keep=x)) for x in (1, 0.7, 0.2)
    )
    assert ((few == 0) | (few == most)).all()
    assert ((most == 0) | (most == whole)).all()
    assert_shares(few[np.triu(whole) > 0] > 0, {True: 0.2})


def test_normalised_inputs_add_up_to_one_after_keep():
    matrix = as_matrix(made("random:99:3", weights="exponential", keep=0.5, normalise=True))
    np.testing.assert_allclose(matrix.sum(axis=0), matrix.any(axis=0))


def test_a_seed_gives_its_released_network():
    for row in reference("format5/families"):
        expected = row.pop("fingerprint")
        assert made(**row).facts.fingerprint == expected
        assert made(**row | {"network_seed": 99}).facts.fingerprint != expected
