"""Event chains on several ranks, against the plain rule and against one rank."""

import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from chains import by_the_rule, make_block, make_point
from hpcghca.engines.events import records
from hpcghca.engines.events.records import epochs_of
from hpcghca.engines.protocol import ActiveCells
from hpcghca.engines.registry import ENGINES
from hpcghca.model.bins import bin_edges
from hpcghca.model.stream import RARE_STIMULUS
from references import digest, once

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(200)]
STRONGEST = float(np.nextafter(RARE_STIMULUS, 0))
ROUND_CHANCES, MANY_STATES = [0.0, 0.5, 0.9, 0.999, 1.0, 1.0], [12, 60, 1000]
CHANCES = st.sampled_from(ROUND_CHANCES) | st.floats(0, 1)
STATES = st.integers(3, 6) | st.sampled_from(MANY_STATES)
SEEDS = st.integers(0, 2**63 - 1)


def examples(world, strategy, count):
    """The leader draws them all beforehand, so that the ranks cannot part ways."""
    drawn = []

    @settings(max_examples=count, deadline=None, derandomize=True, phases=[Phase.generate])
    @given(strategy)
    def draw(example):
        drawn.append(example)

    world.leader_does(draw)
    return world.broadcast(drawn)


def points(lengths, stimuli):
    return st.builds(make_point, lengths, STATES, CHANCES, stimuli, st.booleans(), CHANCES)


def shared_waves(world, point, edges, seed=1):
    return make_block(point, edges, seed, group=world, engine="events")


def outcome(world, waves, point, earlier=0):
    """The digests of its states and its counts, on the leader."""
    states, counts = (
        world.total(np.ascontiguousarray(x)) for x in (waves.states(0, point.length), waves.counts)
    )
    return digest(states), digest(counts + earlier)


def assert_follows_rule(world, point, seed, states, start, stops):
    def plainly():
        found = by_the_rule(point, seed, states, start, stops)
        return {stop: (digest(later), spikes) for stop, (later, spikes) in found.items()}

    expected = world.leader_does(plainly)
    waves = shared_waves(world, point, bin_edges(0, 1000), seed)
    waves.step = start
    waves.place([ActiveCells(np.flatnonzero(states), states[states != 0])])
    for stop in stops:
        waves.advance_to(stop)
        found = outcome(world, waves, point)[0], world.total(waves.counts).sum()
        assert world.broadcast(found) == expected[stop], f"{point}, seed {seed}, step {stop}"
    return expected[stop][1]


@st.composite
def crowded_states(draw, ranks):
    point = draw(points(st.integers(max(ranks, 3), 9 * ranks), st.sampled_from([0.0, STRONGEST])))
    cell = st.sampled_from([0, 0, 0, 1, 1, 2, point.states - 2, point.states - 1])
    return point, draw(st.lists(cell, min_size=point.length, max_size=point.length))


def test_any_state_on_blocks_of_a_few_cells(world):
    """Nearly every cell is at a border, and each run starts just before a stimulus."""
    cases = st.tuples(crowded_states(world.size), SEEDS, st.integers(0, 4), st.integers(1, 12))
    for (point, states), seed, lead, pause in examples(world, cases, 150):
        stream = point.stream(seed, 0)
        start = next((x for x in range(5, 300) if stream._scattered_stimuli(x).any()), 5) - lead
        assert_follows_rule(
            world, point, seed, np.array(states), start, [start + pause, start + 30]
        )


@pytest.mark.parametrize("q", [0, 1])
def test_waves_that_collide_on_each_cell_near_a_border(world, q):
    point = make_point(32 * world.size, 5, 1, 0.0, q=q)
    for left in range(18, 32):
        for gap in (11, 12):
            states = np.zeros(point.length, int)
            states[np.arange(left - 3, left + 1)] = 4, 3, 2, 1
            states[np.arange(left + gap, left + gap + 4) % point.length] = 1, 2, 3, 4
            assert assert_follows_rule(world, point, 1, states, 0, [6, 20]) >= gap - 2


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_lone_wave_passes_through_empty_blocks_with_a_tail_longer_than_they(
    world, periodic, direction
):
    point = make_point(20 * world.size + 30, 40, 1, 0.0, periodic)
    states = np.zeros(point.length, int)
    states[5:44] = np.arange(1, 40)[::-direction]
    spikes = assert_follows_rule(world, point, 1, states, 0, [77, 600])
    assert spikes == (600 if periodic else 5 if direction < 0 else point.length - 44)


def loaded(waves):
    """All that a new stepper has taken from its pieces. Two that agree in it go on alike."""
    return digest(waves.waves.view(np.int64))


def unshared(point, edges, seed, step, stem):
    """On one rank: its piece, states and counts at this step, and its outcome at the end."""
    whole = make_block(point, edges, seed, engine="events")
    whole.advance_to(step)
    piece = whole.save(stem)
    midway = (piece.name, piece.read_bytes()), digest(whole.states(0, point.length))
    before = whole.counts.copy()
    whole.advance_to(int(edges[-1]))
    return *midway, before, (digest(whole.states(0, point.length)), digest(whole.counts))


def on_one_rank(point, edges, seed, step, pieces, folder):
    """One rank takes up the shared chain's pieces with either engine, and is compared too."""
    case = point.length, point.states, point.p, point.q, point.stimulus, point.periodic, seed
    case += step, int(edges[-1])
    (name, content), midway, before, last = once(
        case, lambda: unshared(point, edges, seed, step, folder / "whole")
    )
    alone, packed = (make_block(point, edges, seed, engine=x) for x in ("events", "packed"))
    alone.step = packed.step = step
    alone.load(pieces)
    packed.place(ENGINES["events"].active_cells(pieces, point, step))
    assert digest(packed.states(0, point.length)) == midway

    def go_on():
        alone.advance_to(int(edges[-1]))
        return digest(alone.states(0, point.length)), digest(alone.counts + before)

    assert once((case, loaded(alone)), go_on) == last
    (folder / name).write_bytes(content)
    return folder / name, before, last


def long_case(number):
    """Seeded, since Hypothesis's draws change with the loaded modules, and some take minutes."""
    chance = random.Random(number)
    length = chance.choice([chance.randint(7, 300), int(4000 * 75 ** chance.random())])
    states = chance.choice([chance.randint(3, 6), chance.choice(MANY_STATES)])
    p, q = (chance.choice([chance.choice(ROUND_CHANCES), chance.random()]) for _ in range(2))
    stimulus = chance.choice([STRONGEST, 10 ** chance.uniform(-8, -2.5)])
    point = make_point(length, states, p, stimulus, chance.random() < 0.5, q)
    return point, chance.getrandbits(63), chance.uniform(0.01, 0.99), chance.randint(0, 8)


@pytest.mark.timeout(600)
def test_long_chains_equal_one_rank_s_and_resume_on_any_ranks(world, monkeypatch):
    folder, best_halo = world.broadcast(Path.cwd()), records.best_halo
    for number in range(60):
        point, seed, pause, less = long_case(number)
        monkeypatch.setattr(records, "best_halo", lambda x, less=less: best_halo(x) >> less or 1)
        epochs_of.cache_clear()
        edges = bin_edges(0, 150 * (epochs_of(point, world.size).halo or 30))
        shared, step = shared_waves(world, point, edges, seed), int(pause * edges[-1])
        shared.advance_to(step)
        pieces = world.broadcast(world.gather(shared.save(folder / f"chain-{number}")))
        found = world.leads and on_one_rank(point, edges, seed, step, pieces, folder)
        piece, before, last = world.broadcast(found)
        resumed = [shared_waves(world, point, edges, seed) for _ in range(2)]
        for each, stored in zip(resumed, (pieces, [piece]), strict=True):
            each.step = step
            each.load(stored)
        if not world.largest(loaded(resumed[0]) != loaded(resumed[1]))[0]:
            resumed.pop()
        for each in (shared, *resumed):
            each.advance_to(int(edges[-1]))
            found = outcome(world, each, point, 0 if each is shared else before)
            assert world.broadcast(found) == last, f"case {number}"
    epochs_of.cache_clear()
