"""Runs under mpirun with pytest-mpi; test_mpi.py starts it on several rank counts."""

import os
from pathlib import Path

import numpy as np
import pytest

import hpcghca
from chains import all_states, make_block, make_point
from hpcghca.engines.packed.records import MIN_BLOCK
from hpcghca.experiments.rates.agenda import Replica
from hpcghca.model.bins import bin_edges
from hpcghca.running import schedule, sweep
from hpcghca.running.worker import Worker
from hpcghca.system.mpi import ring
from programs import assert_same_numbers
from references import digest

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(100)]
STEPS = 300


def assert_equals_a_whole_one(world, point, edges, exchange_every=1):
    """Only the leader steps the whole one."""
    shared, steps = make_block(point, edges, 1, 0, world, exchange_every), int(edges[-1])
    for pause in (3, steps):
        shared.advance_to(pause)
    shared.close()
    cells, counts = world.total(all_states(shared, point)), world.total(shared.counts)

    def outcomes():
        whole = make_block(point, edges)
        whole.advance_to(steps)
        own = digest(all_states(whole, point)), digest(whole.counts), True
        return (digest(cells), digest(counts), cells.any() and counts.any()), own

    found, expected = world.leader_does(outcomes)
    assert found == expected


def test_the_launcher_gave_all_ranks(world):
    assert world.size == int(os.environ["EXPECTED_RANKS"])


@pytest.mark.parametrize("exchange_every", [1, 7, 64, 256])
@pytest.mark.parametrize(
    ("extra_cells", "states", "p", "stimulus", "periodic"),
    [
        (-128, 3, 1, 2e-5, True),
        (63, 3, 1, 2e-5, True),
        (1, 4, 1, 1e-4, False),
        (777, 10, 0.6, 0.01, True),
        (500_037, 3, 0.95, 1e-3, True),
    ],
)
def test_a_shared_chain_equals_a_whole_one(
    world, exchange_every, extra_cells, states, p, stimulus, periodic
):
    point = make_point(64 * MIN_BLOCK * world.size + extra_cells, states, p, stimulus, periodic)
    assert_equals_a_whole_one(world, point, bin_edges(50, STEPS - 50), exchange_every)


@pytest.mark.parametrize(
    ("dimensions", "side", "states", "p", "stimulus", "periodic", "exchange_every"),
    [
        (2, 7, 3, 0.7, 0.01, True, 1),
        (2, 200, 3, 1, 1e-4, True, 1),
        (2, 129, 5, 0.5, 0.02, False, 3),
        (2, 65, 4, 0.45, 0, True, 256),
        (3, 9, 3, 0.3, 0.1, False, 256),
        (3, 65, 11, 0.4, 1e-3, True, 2),
    ],
)
def test_a_shared_lattice_equals_a_whole_one(
    world, dimensions, side, states, p, stimulus, periodic, exchange_every
):
    more = {"dimensions": dimensions, "start": "rest" if stimulus else "active"}
    point, edges = make_point(side, states, p, stimulus, periodic, **more), np.array([0, 9, 80])
    assert_equals_a_whole_one(world, point, edges, exchange_every)


@pytest.mark.parametrize("exchange_every", [1, 5, 256])
@pytest.mark.parametrize(
    ("dimensions", "side", "states", "p", "periodic"),
    [(2, 150, 3, 1, True), (2, 70, 12, 0.55, False), (2, 40, 5, 0.3, True), (3, 30, 7, 0.3, True)],
)
def test_waves_cross_into_the_resting_layers_of_other_ranks(
    world, dimensions, side, states, p, periodic, exchange_every
):
    stimulus = (0.05 if p > 0.5 else 2) / side**dimensions
    point = make_point(side, states, p, stimulus, periodic, dimensions=dimensions)
    assert_equals_a_whole_one(world, point, np.array([0, 9, 300]), exchange_every)


def test_kernels_call_mpi_directly_or_else_through_python(world, monkeypatch):
    assert ring.is_compiled()
    monkeypatch.setattr(ring, "is_compiled", lambda: False)
    point, edges = make_point(64 * MIN_BLOCK * world.size, 4, 0.8, 0.02), bin_edges(0, 40)
    assert_equals_a_whole_one(world, point, edges)


@pytest.mark.parametrize(
    "shape",
    [
        {"length": 2_000_003, "raster_cells": "999000:1001000"},
        {"length": 2_000_003, "raster_cells": "999000:1001000", "states": 7, "start": "active"},
        {
            "length": 2_000_003,
            "raster_cells": "999000:1001000",
            "stimulus": 2e-3,
            "engine": "events",
        },
        {"length": 1500, "raster_cells": "700:800", "dimensions": 2, "start": "active"},
        {"length": 125, "raster_cells": "50:70", "dimensions": 3, "states": 7},
    ],
)
def test_a_team_that_grows_gives_the_same_file(world, monkeypatch, shape):
    """Each rank starts a replica. They end in turn, and join the first one in mid-raster."""
    folder, moves, take_over = world.broadcast(Path.cwd()), [], Replica.take_over
    options = {"raster_steps": "2:55", "p": 0.9, "stimulus": 0.02, "quiet": True, **shape}
    options |= {"steps": 60, "burn_in": 4, "replicas": world.size, "exchange_every": 2}
    hpcghca.run(**options, output=folder / "plain.nc")
    monkeypatch.setattr(sweep, "ROUND_SECONDS", 1e-9)
    monkeypatch.setattr(schedule, "MIN_MOVING_SECONDS", 0)
    monkeypatch.setattr(Worker, "_stride", lambda _, replica, left: 3 + 4 * replica.task.number)
    monkeypatch.setattr(Replica, "take_over", lambda *x: moves.append(1) or take_over(*x))
    hpcghca.run(**options, output=folder / "grown.nc")
    assert world.largest(bool(moves)) == [world.size > 1]
    if world.leads:
        assert_same_numbers(folder / "grown.nc", folder / "plain.nc")


def test_bad_input_reaches_every_rank(world):
    with pytest.raises(hpcghca.InputError, match="--states"):
        hpcghca.run(states=2)
