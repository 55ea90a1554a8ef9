"""Theory against reference values, against the paper's equations, and against itself."""

from itertools import islice

import numpy as np
import pytest

import hpcghca_analysis as analysis
from hpcghca_analysis.solvers.approximations import mean_field, pair, pair_map, spiking_neighbour
from hpcghca_analysis.solvers.markov import ClusterMap, cluster, exact
from programs import reference

COUPLINGS = [(0, 0), (0.3, 0.6), (0.6, 0.84), (1, 1), (1, 0.5), (0.1, 1)]


def close(expected, tolerance):
    return pytest.approx(expected, rel=tolerance, abs=0)


def test_reference_rates():
    for row in reference("theory"):
        found = analysis.theory(row["states"], row["p"], row["stimulus"], row["q"])
        for name in ("mean_field", "pair"):
            assert found[name].item() == close(row[name], 1e-9)


def test_reference_ranges():
    for row in reference("dynamic_range"):
        found = analysis.theory_range(row["states"], row["p"], row["q"]).sel(source="pair")
        for name in ("delta_lambda_db", "delta_r_db"):
            assert found[name].item() == pytest.approx(row[f"pair_{name}"], abs=1e-6)


def test_reference_short_chains():
    for row in reference("small_chains"):
        cell = row["stimulus"], row["states"], row["p"], row["q"]
        found = exact(*cell, length=row["length"], boundary=row["boundary"])
        assert found == close(row["firing_rate"], 1e-9)


@pytest.mark.parametrize("states", [3, 4, 5, 10])
@pytest.mark.parametrize(("p", "q"), COUPLINGS)
def test_the_maps_settle_on_the_stationary_rates(states, p, q):
    cell = 0.05, states, p, q
    assert analysis.pair_evolution(*cell, steps=2500)[-1] == close(pair(*cell), 1e-9)
    late = analysis.mean_field_evolution(*cell, steps=2500)[-100:]
    if (states, p) == (10, 1):  # here the fixed point is unstable, and the map cycles around it
        assert 1.2 * late.min() < mean_field(*cell) < late.max() / 1.2
    else:
        assert late[-1] == close(mean_field(*cell), 1e-9)
    assert analysis.mean_field_stimulus(mean_field(*cell), *cell[1:]) == close(0.05, 1e-11)


@pytest.mark.parametrize("states", [3, 4, 7])
@pytest.mark.parametrize(("p", "q"), COUPLINGS)
@pytest.mark.parametrize("stimulus", [0, 0.2, 1])
def test_the_appendix_map_is_the_closure_of_the_rule(states, p, q, stimulus):
    from_rule, chances = ClusterMap(stimulus, states, p, q, 2), np.eye(states**2)[0]
    for pairs in islice(pair_map(stimulus, states, (0, p, q)), 30):
        chances = from_rule.step(chances)
        np.testing.assert_allclose(pairs.ravel(), chances, rtol=0, atol=1e-14)


@pytest.mark.parametrize("n", [3, 4, 10, 1000])
@pytest.mark.parametrize(("p", "q"), [(0.3, 0.51), (0.6, 0.84), (1, 1), (1, 0.5), (0.1, 1)])
def test_the_papers_two_stationary_equations(n, p, q):
    s = np.array([1e-3, 0.1, 0.6])
    p0 = 1 - (n - 1) * pair(s, n, p, q)
    p10 = p0 * spiking_neighbour(s, n, (0, p, q))
    left = p0 - p10 * (2 + (n - 3) * ((1 - p) * p0 + (p - q) * p10) / (p0 - p * p10))
    below = s * p0**2 + p * (1 - 2 * s) * p0 * p10 - p**2 * (1 - s) * p10**2
    assert left == close(p10 * p0 * (p0 - p * p10) / below, 1e-8)
    inner = p0 * ((n - 1) * p**2 + 2 * p - q + s * (n - 1) * (2 * p - p**2 - q)) + q - 2 * p
    assert (2 * p - q) * p10 == close(p * p0 - np.sqrt(p0 * inner / (n - 1) / (1 - s)), 1e-8)


@pytest.mark.parametrize("states", [3, 1000])
def test_limits_and_laws(states):
    for p, q in COUPLINGS:
        assert pair([0, 1], states, p, q) == close([0, 1 / states], 1e-14)
        assert mean_field(1, states, p, q) == close(1 / states, 1e-13)
    stimuli = np.geomspace(1e-15, 1, 1000)
    for solver in (pair, mean_field):
        assert solver(stimuli, states, 0) == close(analysis.uncoupled(stimuli, states), 1e-12)
    assert pair(1e-15, states, 0.5, 1) == close(analysis.linear_law(1e-15, 0.5), 1e-10)
    # The next term is smaller by about n·√(2λ).
    assert pair(1e-15, states, 1) == close(analysis.square_root_law(1e-15), states * 1e-7)
    found = analysis.theory_range(states, 0).sel(source="pair")
    assert analysis.uncoupled_range(states) == close(
        (found.delta_lambda_db.item(), found.delta_r_db.item()), 1e-11
    )


def test_the_finite_size_laws():
    assert exact(1e-15, 3, 1, length=6) == close(analysis.finite_size_law(1e-15, 6), 1e-12)
    assert exact([0, 1], 4, 0.5, length=3) == close([0, 1 / 4], 1e-14)
    crossover = analysis.crossover_stimulus(100)
    assert analysis.square_root_law(crossover) == close(
        analysis.finite_size_law(crossover, 100), 1e-14
    )


def test_the_mean_fields_false_active_state():
    assert mean_field(0, 3, 0.5) == 0
    assert mean_field(0, 3, 0.6) == close(0.0738879677, 1e-8)
    assert analysis.mean_field_stimulus(0.03, 3, 0.6) < 0
    found = analysis.theory_range(3, [0.3, 0.6]).sel(source="mean_field", states=3)
    assert np.isnan(found.delta_lambda_db).values.tolist() == [False, True]
    assert "undefined" in found.note.item(1)


def test_response_exponents():
    rates = analysis.theory(3, [0.5, 1], [0, 1e-14, 1e-13, 1e-12]).pair
    exponents = analysis.response_exponent(rates).sel(states=3)
    np.testing.assert_allclose(exponents, [[1] * 3, [0.5] * 3], atol=1e-5)


@pytest.mark.parametrize("states", [3, 10])
@pytest.mark.parametrize(("p", "q"), COUPLINGS)
def test_two_site_clusters_are_pairs(states, p, q):
    stimuli = [0, 1e-12, 1e-3, 0.3, 0.999, 1]
    assert cluster(stimuli, states, p, q, size=2) == close(pair(stimuli, states, p, q), 1e-9)


def test_the_cluster_solver_finds_the_state_that_its_map_reaches():
    cluster_map, chances = ClusterMap(0.05, 3, 0.9, 0.99, 5), np.eye(3**5)[0]
    for _ in range(1000):
        chances = cluster_map.step(chances)
    assert cluster(0.05, 3, 0.9, size=5) == close(chances @ (cluster_map.cells[:, 2] == 1), 1e-10)


@pytest.mark.parametrize(("p", "stimulus", "truth"), [(0.9, 0.01, 0.0762189), (1, 0.1, 0.2148286)])
def test_larger_clusters_come_closer_to_long_chains(p, stimulus, truth):
    misses = [abs(cluster(stimulus, 3, p, size=size) - truth) for size in (1, 2, 4, 6)]
    assert misses == sorted(misses, reverse=True)


@pytest.mark.parametrize(
    "options", [{"cluster": 9}, {"cluster": 10**9}, {"cluster": 0}, {"length": 9}, {"q": 2}]
)
def test_sizes_past_the_limits_are_refused(options):
    with pytest.raises(analysis.InputError):
        analysis.theory(3, 0.5, 0.1, **options)
