"""Under a course and with populations, each kernel equals the plain rule cell for cell."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chains import all_states, make_block, make_point
from hpcghca.engines.registry import able_engines
from hpcghca.inputs.courses import read_course
from hpcghca.model import course as courses
from hpcghca.model import rules
from hpcghca.model.bins import BURN_IN_BINS, bin_edges, segment_edges
from hpcghca.model.point import gained
from hpcghca.networks.store import hold
from networks import made, make_nodes, network_point
from targets import on_each_target

COURSES = ["pulse:3:4", "pulse:1:20", "sine:8:1", "sine:5:0.3", [0, 0, 2.5, 0.1, 1], [0.5]]


def by_phase(spikes, point, edges):
    """The columns of `Drive.counts`, from the spikes as (step, cell)."""
    course, steps = point.course, np.arange(edges[BURN_IN_BINS], edges[-1])
    columns = np.searchsorted(edges, steps, "right") - 1 - BURN_IN_BINS
    bins = np.searchsorted(course.bin_edges, steps % course.period, "right") - 1
    counts = np.zeros((64, len(course.bin_edges) - 1), int)
    if not point.geometry.samples_space(point, edges):
        np.add.at(counts, (columns, bins), spikes[steps].sum(axis=1))
        return counts
    for sample, own in enumerate(np.split(spikes[steps], segment_edges(point)[2:-1:2], axis=1)):
        np.add.at(counts, (2 * sample + columns // 32, bins), own.sum(axis=1))
    return counts


def assert_grid_gives(states, phase_counts, point, edges):
    for engine in able_engines(point):
        block = make_block(point, edges, engine=engine)
        for pause, expected in states.items():
            block.advance_to(pause)
            np.testing.assert_array_equal(all_states(block, point), expected, engine)
        np.testing.assert_array_equal(block.phase_counts(), phase_counts, engine)


def assert_grid_follows(point, periods):
    edges = bin_edges(point.period, periods * point.period, point.period)
    history = rules.history(point, point.stream(1, 0), steps := int(edges[-1]))
    states = {pause: history[pause - 1] for pause in sorted({1, steps // 2 + 1, steps})}
    counts = by_phase((history == 1).reshape(steps, -1), point, edges)
    on_each_target(assert_grid_gives, states, counts, point, edges)
    return counts


@settings(max_examples=70, deadline=None, derandomize=True)
@given(
    st.sampled_from([(1, 5), (1, 64), (1, 700), (1, 5000), (2, 7), (2, 70), (3, 9)]),
    st.sampled_from([3, 4, 10, 25]),
    st.sampled_from([0, 0.3, 0.9, 1]),
    st.sampled_from([2e-4, 1.5e-3, 0.003, 0.2, 1]),
    st.sampled_from(COURSES),
    st.booleans(),
)
def test_grids(shape, states, p, stimulus, course, periodic):
    more = {"dimensions": shape[0], "course": read_course(course)}
    assert_grid_follows(make_point(shape[1], states, p, stimulus, periodic, **more), 7)


@pytest.mark.parametrize(
    ("dimensions", "length", "stimulus"),
    [(1, 140_000, 1e-3), (1, 140_000, 0.1), (2, 530, 0.02), (2, 530, 1e-5)],
)
def test_grids_of_several_tiles_and_bands(dimensions, length, stimulus):
    course = read_course("sine:4:0.8")
    point = make_point(length, 3, 0.35, stimulus, dimensions=dimensions, course=course)
    assert assert_grid_follows(point, 3).any(axis=1).sum() == (64 if dimensions == 1 else 3)


@pytest.mark.parametrize("name", ["pulse:30:45", "sine:61:0.9"])
@pytest.mark.parametrize("stimulus", [1e-3, 0.05])
def test_binned_phases_and_a_staircase(name, stimulus, monkeypatch):
    for constant, value in {"MAX_PHASES": 8, "FEWEST_BINS": 2, "MAX_LEVELS": 13}.items():
        monkeypatch.setattr(courses, constant, value)
    point = make_point(900, 4, 1, stimulus, course=read_course(name))
    assert assert_grid_follows(point, 3).shape == (64, 8)


@pytest.mark.parametrize("on", [1, 200, 1023, 5000, 10**8, 5 * 10**11])
@pytest.mark.parametrize("off", [1, 824, 10**5, 5 * 10**11])
def test_the_bins_of_a_pulse(on, off):
    edges = read_course(f"pulse:{on}:{off}").bin_edges
    assert {0, on, on + off} <= {*edges}
    assert len(edges) - 1 == min(on + off, 1024)


def test_a_gain_multiplies_the_rate():
    gains = np.array([0, 1e-9, 0.3, 1, 7, 1e4, 1e15])
    for stimulus in (1e-15, 1e-3, 0.999):
        right = -np.expm1(gains * np.log1p(-stimulus))
        np.testing.assert_allclose(gained(stimulus, gains), right, rtol=1e-13)
    assert gained(1, gains).tolist() == [0, 1, 1, 1, 1, 1, 1]
    sine = 1 + 0.7 * np.sin(2 * np.pi * np.arange(1000) / 1000)
    np.testing.assert_allclose(read_course("sine:1000:0.7").gains, sine, atol=1e-13)


def assert_network_gives(history, found, point, burn_in):
    _held, spikes = hold(found.facts, found.labelled.network), history == 1
    nodes = make_nodes(point, burn_in, len(history) - burn_in)
    for pause in (1, burn_in + 3, len(history)):
        nodes.advance_to(pause)
        np.testing.assert_array_equal(nodes.states(0, point.length), history[pause - 1])
    if point.course:
        edges = bin_edges(burn_in, len(history) - burn_in, point.period)
        np.testing.assert_array_equal(nodes.phase_counts(), by_phase(spikes, point, edges))
    counts = np.bincount(point.geometry.populations(), spikes[burn_in:].sum(axis=0))
    np.testing.assert_array_equal(nodes.observations()["spikes"].sum(axis=1), counts)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    st.sampled_from(["random:60:20", "tree:63:2:0.5", "scale-free:600:12"]),
    st.sampled_from([None, "exponential"]),
    st.sampled_from(["", ",inhibitory", ",gain=0", ",inhibitory,gain=3,quorum=2"]),
    st.sampled_from(["", ",quorum=3", ",gain=0.2"]),
    st.sampled_from([{"p": 0.15}, {"p": 1.0}, {"threshold": 1.2}]),
    st.sampled_from([0.008, 0.2, 1]),
    st.sampled_from([None, None, *COURSES]),
    st.sampled_from([1.0, 0.4]),
)
def test_networks(family, weights, traits, more, rule, stimulus, course, recovery):
    found = made(family, weights=weights, population=[f"A=30%{traits}", f"z=3:19{more}"])
    own = {"recovery": recovery, "course": course and read_course(course), **rule}
    point = network_point(found, 3, stimulus, **own)
    burn_in, steps = point.period, point.period * (1 + 30 // point.period)
    history = rules.node_history(found.labelled.network, point, point.stream(1, 0), burn_in + steps)
    on_each_target(assert_network_gives, history, found, point, burn_in)
