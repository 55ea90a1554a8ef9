"""The event engine: against the plain rule, the packed engine, and laws of weak stimuli."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import hpcghca
from chains import assert_follows_rule, by_the_rule, make_block, make_point, measure
from hpcghca.engines.events import engine as event_engine
from hpcghca.engines.events import records
from hpcghca.engines.events.records import epochs_of
from hpcghca.engines.protocol import ActiveCells
from hpcghca.engines.registry import ENGINES
from hpcghca.experiments.registry import new_results
from hpcghca.model.bins import bin_edges
from hpcghca.model.chain import CHAIN
from hpcghca.model.point import Point
from hpcghca.model.stream import RARE_STIMULUS, Stream
from hpcghca.running import worker
from hpcghca.running.dispatch import Chooser
from hpcghca.running.extension import read_job
from hpcghca.running.sweep import agenda_of
from programs import assert_same_numbers, execute
from targets import on_each_target

STRONGEST = float(np.nextafter(RARE_STIMULUS, 0))
CHANCES = st.sampled_from([0.0, 0.5, 0.9, 0.999, 1.0, 1.0]) | st.floats(0, 1)
STATES = st.integers(3, 6) | st.sampled_from([12, 60, 1000, 10_000])
SEEDS = st.integers(0, 2**63 - 1)
REPLICAS = 32
SIGMAS = stats.t.isf(0.5e-4, REPLICAS - 1)


def points(lengths, stimuli):
    return st.builds(
        Point, st.just(CHAIN), lengths, STATES, CHANCES, CHANCES, stimuli, st.booleans()
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    points(st.integers(3, 140), st.just(STRONGEST)),
    SEEDS,
    st.sets(st.integers(1, 600), min_size=1, max_size=4),
)
def test_follows_the_rule_from_rest(point, seed, pauses):
    assert_follows_rule(point, seed, pauses, "events")


@settings(max_examples=400, deadline=None, derandomize=True)
@given(points(st.integers(3, 40), st.sampled_from([0.0, STRONGEST])), SEEDS, st.data())
def test_follows_the_rule_from_any_state(point, seed, data):
    """Crowded states hold every kind of gap, tail and lone wave, and stimuli are aimed at them."""
    stream, last = Stream(seed, point, 0), point.states - 1
    cell = st.sampled_from([0, 0, 0, 1, 1, 2, last - 1, last])
    states = np.array(data.draw(st.lists(cell, min_size=point.length, max_size=point.length)))
    hits = (step for step in range(5, 300) if stream._scattered_stimuli(step).any())
    start = next(hits, 5) - data.draw(st.integers(0, 4))
    stops = start + data.draw(st.integers(1, 12)), start + 45
    expected = by_the_rule(point, seed, states, start, stops)
    on_each_target(assert_goes_on_to, expected, point, seed, states, start)


def assert_goes_on_to(expected, point, seed, states, start):
    waves = make_block(point, bin_edges(0, 400), seed, engine="events")
    waves.step = start
    waves.place([ActiveCells(np.flatnonzero(states), states[states != 0])])
    for stop, (later, spikes) in expected.items():
        waves.advance_to(stop)
        np.testing.assert_array_equal(waves.states(0, point.length), later)
        assert waves.counts.sum() == spikes


@pytest.mark.parametrize(("length", "states"), [(3, 3), (7, 7), (7, 8), (65, 4)])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_lone_wave_circles_a_ring_that_is_longer_than_its_tail(length, states, direction):
    waves = make_block(make_point(length, states, 1, 0.0), bin_edges(0, 1000), engine="events")
    ages = np.arange(1, min(length, states - 1) + 1)[::-direction]
    waves.place([ActiveCells(np.arange(len(ages)), ages)])
    waves.advance_to(1000)
    assert waves.counts.sum() == (1000 if length >= states else 0)


@settings(max_examples=250, deadline=None, derandomize=True)
@given(
    points(
        st.integers(3, 300) | st.integers(4000, 70_000),
        st.just(STRONGEST) | st.floats(-7, -2.5).map(lambda x: 10**x),
    ),
    SEEDS,
    st.sets(st.floats(0.001, 1), max_size=5),
)
def test_equals_the_packed_engine_and_trades_states_with_it(tmp_path_factory, point, seed, pauses):
    edges = bin_edges(1000, min(50_000, 10**8 // point.length))
    packed, events = (make_block(point, edges, seed, engine=name) for name in ("packed", "events"))
    stem = tmp_path_factory.mktemp("pieces") / "chain-0"
    for turn, stop in enumerate(sorted({int(share * edges[-1]) for share in pauses | {1}})):
        for each in (packed, events):
            each.advance_to(stop)
        np.testing.assert_array_equal(
            events.states(0, point.length), packed.states(0, point.length)
        )
        np.testing.assert_array_equal(events.counts, packed.counts)
        if turn % 2:
            events.place(ENGINES["packed"].active_cells([packed.save(stem)], point, stop))
        else:
            packed.planes[:] = 0
            packed.place(ENGINES["events"].active_cells([events.save(stem)], point, stop))


def test_the_sizes_of_its_lists_change_no_count(monkeypatch):
    point, edges = make_point(3e5, 4, 0.99, 1e-5), bin_edges(0, 5000)
    usual = make_block(point, edges, engine="events")
    usual.advance_to(5000)
    monkeypatch.setattr(records, "MIN_LISTED", 1)
    monkeypatch.setattr(records, "EPOCH_SPACINGS", 0.05)
    monkeypatch.setattr(
        records, "stimuli_per_step", lambda point, cells: cells * point.stimulus / 6
    )
    monkeypatch.setattr(records, "epochs_of", epochs_of.__wrapped__)
    monkeypatch.setattr(event_engine, "SPARE", 1)
    cramped = make_block(point, edges, engine="events")
    cramped.advance_to(5000)
    np.testing.assert_array_equal(cramped.counts, usual.counts)


@pytest.mark.parametrize("stimulus", [1e-8, 1e-12, 1e-15])
@pytest.mark.parametrize("size", [0.3, 3, 100])
def test_the_ring_law(stimulus, size):
    speed = math.sqrt(-2 * math.log1p(-stimulus))
    point = make_point(size / speed, 3, 1, stimulus)
    size = point.length * speed
    exact = 1 / (2.5 + special.i0e(size) / special.i1e(size) / speed)
    burn_in, steps = int(3 * (1 + size**1.5) / speed), int(3e4 / point.length / stimulus)
    found = measure(point, burn_in, steps, replicas=REPLICAS, engine="events")
    assert found.firing_rate_stderr < 0.002 * exact
    assert abs(found.firing_rate - exact) < SIGMAS * found.firing_rate_stderr


def test_the_linear_law():
    found = measure(
        make_point(1e8, 3, 0.9, 1e-12), 500, 5 * 10**8, replicas=REPLICAS, engine="events"
    )
    assert found.firing_rate_stderr < 0.002 * 19e-12
    assert abs(found.firing_rate - 19e-12) < SIGMAS * found.firing_rate_stderr


SWEEP = {"length": [50, 700_001], "states": [3, 40], "p": [0.9, 1], "stimulus": [0, 1e-6, 1e-3]}
SWEEP |= {"steps": 900, "burn_in": 300, "raster_cells": "0:50", "raster_steps": "5:60"}


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_all_engines_write_the_same_file(boundary):
    for engine in ("packed", "events", "auto"):
        path = hpcghca.run(**SWEEP, boundary=boundary, engine=engine, output=f"{engine}.nc")
        assert_same_numbers(path, "packed.nc")


def test_a_run_changes_engine_at_each_checkpoint(monkeypatch):
    options = SWEEP | {"length": 700_001, "states": 40, "p": 0.99, "stimulus": 1e-5}
    hpcghca.run(**options, output="unbroken.nc")
    monkeypatch.setattr(worker.Worker, "_stride", lambda *_: 110)
    pieces = {}
    for engine in ("events", "events", "packed", "events", "packed"):
        with pytest.raises(hpcghca.Stopped):
            hpcghca.run(**options, engine=engine, resume=True, max_time="0.000001s")
        (piece,) = max(Path().glob("*.checkpoint/*")).glob("chain-0.*s")
        pieces[piece.suffix] = piece.stat().st_size
    assert 0 < pieces[".waves"] < pieces[".bits"] / 10
    assert_same_numbers(hpcghca.run(**options, engine="events", resume=True), "unbroken.nc")


def test_beyond_the_updates_that_fit_in_64_bits():
    path = hpcghca.run(length=1e9, p=1, stimulus=1e-18, steps=1e14, burn_in=0)
    result = xr.load_dataset(path).squeeze()
    assert result.firing_rate == result.spike_count.item() / 10**23 > 0
    np.testing.assert_allclose(result.activity[64:].mean(), result.firing_rate, rtol=1e-12)


def test_strong_stimuli_are_refused_with_the_reason():
    done = execute("hpcghca run --engine events --stimulus 1e-6,0.1", status=2)
    (line,) = done.stderr.splitlines()
    assert "stimulus=0.1: it needs a stimulus below 2^-8" in line
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("options", "ranks", "room", "engine"),
    [
        ({"stimulus": 1e-8}, 1, 1e9, "events"),
        ({"stimulus": 2e-3}, 1, 1e9, "packed"),
        ({"stimulus": 1e-6}, 1, 1e9, "events"),
        ({"stimulus": 1e-6}, 256, 1e9, "events"),
        ({"stimulus": 1e-7, "length": 1e10}, 4096, 1e9, "events"),
        ({"stimulus": 1e-4, "length": 1e7}, 1, 1e9, "packed"),
        ({"stimulus": 1e-4, "length": 1e7}, 256, 1e9, "events"),  # whose blocks can be smaller
        ({"stimulus": 1e-4, "length": 1e7, "replicas": 256}, 256, 1e9, "packed"),
        ({"stimulus": 1e-5}, 1, 5e7, "packed"),
        ({"stimulus": 1e-5}, 8, 5e7, "events"),
    ],
)
def test_auto_weighs_ranks_and_memory(options, ranks, room, engine):
    job = read_job(None, {"length": 1e8, "p": 1, "steps": 1e5, "exchange_every": 256} | options)
    chosen = Chooser(job, ranks, room, agenda_of(new_results(job.settings), 1).tasks({})).choose()
    assert {task.engine_name for task in chosen} == {engine}


def test_forecast_progress_and_bench_count_stimuli():
    command = "hpcghca run --length 1e10 -p 1 --stimulus 1e-12 --steps 1e7"
    assert "2e+05 stimuli" in execute(f"{command} --dry-run").stdout
    assert "2e+05 stimuli in" in execute(command).stdout
    report = hpcghca.bench(length=1e7, steps=9000, repeats=1, engine="events")
    packed = hpcghca.bench(
        length=1e7, steps=9000, repeats=1, engine="packed", workload="weak leaky"
    )
    rows = {row["workload"]: row for row in report["workloads"]}
    assert rows["weak leaky"]["firing_rate"] == packed["workloads"][0]["firing_rate"] > 0
    assert [row["engine"] for row in rows.values()] == ["events"] * 4
