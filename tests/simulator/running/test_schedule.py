"""The scheduler, in simulation. system/on_ranks has it on real ranks."""

import statistics
from pathlib import Path
from unittest import mock

import pytest
import xarray as xr

import hpcghca
from hpcghca.engines.packed.engine import Block
from hpcghca.running import dispatch, forecast
from hpcghca.running.extension import read_job
from hpcghca.running.memory import Blocks
from hpcghca.running.schedule import Progress, Scheduler
from hpcghca.running.worker import Pace
from hpcghca.system.mpi.groups import Group
from hpcghca.system.mpi.library import mpi
from programs import ROOT, execute
from rehearsal import LONG_RUN, WEAK_JOBS, chosen_tasks, misjudged, modelled, random_sweep, rehearse


def play(ranks, seed=0, **options):
    return rehearse(ranks, options, misjudged(modelled(), seed))


@pytest.mark.parametrize(("ranks", "efficiency"), [(256, 0.85), (4096, 0.7)])
@pytest.mark.parametrize("seed", range(2))
def test_the_template_s_sweep_keeps_many_ranks_busy(ranks, efficiency, seed):
    template = (ROOT / "jobs/long_run.sbatch").read_text()
    assert all(LONG_RUN[name] in template for name in ("p", "stimulus"))
    outcome = play(ranks, seed, **LONG_RUN)
    assert efficiency <= outcome.efficiency < 1
    assert outcome.moves


@pytest.mark.parametrize(("job", "efficiency"), list(zip(WEAK_JOBS, (0.7, 0.7, 0.5), strict=True)))
def test_weak_stimuli_keep_many_ranks_busy(job, efficiency):
    assert play(256, **job).efficiency >= efficiency


def test_random_sweeps_keep_many_ranks_busy():
    shares = [play(256, seed, **random_sweep(seed)).efficiency for seed in range(5)]
    assert statistics.median(shares) >= 0.9
    assert min(shares) >= 0.85


@pytest.mark.parametrize("job", [LONG_RUN, *WEAK_JOBS])
def test_a_dry_run_agrees_with_the_simulation(job, monkeypatch):
    monkeypatch.setattr(forecast, "_time_typical_point", lambda _: forecast.Timing(1.0, True))
    played = rehearse(256, job, lambda task, ranks: task.seconds_on(ranks, 1))
    assert hpcghca.dry_run(ranks=256, **job)["seconds"] == pytest.approx(played.seconds, rel=0.1)


def test_a_dry_run_keeps_to_a_lattice_s_most_ranks():
    cube = {"dimensions": 3, "length": 10_000, "p": 0.3, "stimulus": 0.1, "steps": 1000}
    plans = [hpcghca.dry_run(ranks=ranks, **cube) for ranks in (2500, 10_000)]
    assert [plan["decomposition"][0]["ranks_per_chain"] for plan in plans] == [2500, 2500]
    assert [plan["idle_ranks"] for plan in plans] == [0, 7500]


def test_idle_ranks_are_named_with_the_replicas_that_would_use_them():
    ring = {"length": 1000, "p": 1, "stimulus": 1e-6, "steps": 1e12}
    plan = hpcghca.dry_run(ranks=256, **ring)
    assert (plan["idle_ranks"], plan["replicas_for_all_ranks"]) == (255, 256)
    assert not hpcghca.dry_run(ranks=256, **ring, replicas=256)["advice"]
    drawn = {"network": "ring:50", "keep": 0.9, "p": 1, "stimulus": 0.1}
    assert "--realisations 8 would" in hpcghca.dry_run(ranks=8, **drawn, realisations=2)["advice"]
    assert not hpcghca.dry_run(ranks=8, **drawn, realisations=8)["advice"]
    command = "hpcghca run --length 1000 -p 1 --stimulus 1e-6 --steps 1e8"
    advice = "about 2 of the 3 ranks will idle", "--replicas 3 would use them"
    for printed in (execute(f"{command} --dry-run --ranks 3").stdout, execute(command, 3).stderr):
        assert all(words in printed for words in advice)
    assert xr.load_dataset(*Path().glob("*.nc")).sizes["replica"] == 1


def test_a_single_long_chain_is_shared_by_all():
    outcome = play(256, length=1e8, p=0.6, stimulus=0.1, steps=1e5)
    assert (outcome.widest, outcome.moves) == (256, 0)


@pytest.mark.parametrize("ranks", [1, 2, 7, 256, 4096])
def test_every_chain_is_finished_once(ranks):
    """The rehearsal checks each assignment, and ends only when no chain is left."""
    sweep = {"length": [3, 1e5, 1e6, 1e8, 2e9], "stimulus": [1e-9, 1e-5, 0.1], "replicas": 2}
    assert play(ranks, **sweep, steps=100, burn_in=0).efficiency <= 1


def test_many_brief_chains_are_queued_and_never_shared():
    outcome = play(8, length=1e6, p=0.6, stimulus=0.1, steps=3500, replicas=2000)
    assert outcome.widest == 1
    assert outcome.efficiency > 0.9


def first_tasks(scheduler):
    return {team.queue[0].number: len(team.ranks) for team in scheduler.deal()}


def test_free_ranks_join_the_chain_that_proves_slowest():
    scheduler = Scheduler(3, 1)
    scheduler.add(
        chosen_tasks(3, length=1e7, p=0.6, stimulus=0.1, steps=1e5, burn_in=0, replicas=3)
    )
    assert first_tasks(scheduler) == {0: 1, 1: 1, 2: 1}
    scheduler.record([Progress(0, 90_000, 0.7), Progress(0, 95_000, 0.7), Progress(1, 0, 0.7)])
    assert first_tasks(scheduler) == {0: 1, 1: 2}


def test_resumed_chains_go_before_longer_ones():
    tasks = chosen_tasks(2, length=[1e3, 2e3, 1e5], p=0.6, stimulus=0.1, steps=1e7)
    tasks[0] = tasks[0]._replace(steps_left=10**6)
    tasks[1] = tasks[1]._replace(steps_left=10**6)
    scheduler = Scheduler(2, 1)
    scheduler.add(tasks)
    assert first_tasks(scheduler) == {0: 1, 1: 1}


def test_memory_is_claimed_for_the_largest_chains_that_can_run_together():
    tasks = chosen_tasks(8, length=1e7, p=1, stimulus=0.1, replicas=3)
    blocks = Blocks(8).with_those_of(tasks)
    growing = 2 * tasks[0].engine.memory_bytes(tasks[0].point, tasks[0].total_steps)
    assert [blocks.bytes_of(ranks) for ranks in (1, 2, 8)] == [growing, 2 * growing, 3 * growing]


def test_ranks_divide_an_event_chain_s_memory():
    def on_each(ranks):
        tasks = chosen_tasks(ranks, length=1e12, p=1, stimulus=1e-10, steps=1e8, engine="events")
        return Blocks(ranks).with_those_of(tasks).bytes_of(1)

    assert on_each(8) < on_each(1) / 4


def test_memory_that_chains_hold_is_not_claimed_again(monkeypatch):
    growths, resident = [], mock.Mock(return_value=10**8)
    monkeypatch.setattr(dispatch, "resident_bytes", resident)
    monkeypatch.setattr(dispatch, "check_memory", lambda _, blocks, growth: growths.append(growth))
    job = read_job(None, {})
    dispatcher = dispatch.Dispatcher(job, Group(mpi().COMM_SELF), mock.Mock(), mock.Mock())
    dispatcher.admit([], 0)
    resident.return_value += 5000
    dispatcher.admit([], 0)
    assert growths[-1] == growths[0] - 5000


def test_a_dry_run_plans_and_writes_nothing():
    plan = hpcghca.dry_run(ranks=256, length=[20, 1e8], p=0.6, stimulus=0.1)
    assert [row["ranks_per_chain"] for row in plan["decomposition"]] in ([1, 255], [1, 256])
    assert 25e6 < plan["checkpoint_bytes"] < 26e6
    assert (
        5 * 25e6
        < hpcghca.dry_run(ranks=5, length=1e8, stimulus=[0.1, 0.2])["checkpoint_bytes"]
        < 5 * 26e6
    )
    (row,) = hpcghca.dry_run(ranks=8, length=1e3, stimulus=0.1)["decomposition"]
    assert (row["groups"], row["idle_groups"]) == (8, 5)
    assert not list(Path().iterdir())


def test_the_advice_names_what_rarer_exchanges_would_save():
    def advice(messages, exchange_every, **shape):
        pace, (task,) = Pace(), chosen_tasks(2, p=1, stimulus=0.1, **shape)
        pace.add(task, 2, 10, 100, messages)
        return pace.advice(50, exchange_every)

    assert "40% of the time: --exchange-every 256 would save about 15.0 s" in advice(40, 64)
    assert not advice(40, 256)
    assert not advice(33, 1)
    assert "would save about 10.0 s" in advice(40, 1, dimensions=3, length=600)
    assert not advice(40, 1, dimensions=3, length=1000)  # its halo stays one layer deep


def test_a_run_that_mostly_exchanges_ends_with_the_advice(monkeypatch, capsys):
    options = {"length": 100, "p": 1, "stimulus": 0.1, "steps": 30, "overwrite": True}
    hpcghca.run(**options)
    assert "--exchange-every" not in capsys.readouterr().err
    monkeypatch.setattr(Block, "message_seconds", lambda block: (block.step, 0))
    hpcghca.run(**options)
    assert "--exchange-every 256 would save" in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(("p", "speed_up", "widest"), [(0.39, 1, 1), (0.6, 1, 8), (0.6, 1000, 1)])
def test_a_lattice_is_shared_only_if_it_is_active(p, speed_up, widest):
    options = {"dimensions": 2, "length": 2000, "p": p, "stimulus": 1e-11, "steps": 1e8}
    model = modelled()

    def cost(task, ranks):
        return model(task, ranks) / (speed_up if ranks == 1 else 1)

    assert rehearse(8, options, cost).widest == widest
