"""Laps that need ranks. sweeps.py starts this under mpirun, and reads the last line."""

import json
import math
import statistics
import sys
import time
from dataclasses import replace
from functools import partial

from benchmarks.timing import ENDLESS_BINS, filled, paired, step_seconds, warm_up_steps, workload
from chains import make_block, make_point
from hpcghca.engines.events.records import epochs_of
from hpcghca.engines.registry import ENGINES
from hpcghca.system.mpi.groups import Group
from hpcghca.system.mpi.library import mpi
from rehearsal import chosen_tasks, cost_key

WORLD = Group(mpi().COMM_WORLD)
SHARE = 390_625  # one of 256 in 1e8 cells
TIMED_SECONDS = 0.2
SHARED_CHAINS = [(1e10, 1, 1e-10), (1e10, 0.9, 1e-10), (1e8, 1, 1e-6), (1e8, 0.9, 1e-6)]


def lap(point, steps, group=None, exchange_every=1):
    own = group and Group(group.communicator.Dup())
    block = make_block(point, ENDLESS_BINS, group=own, exchange_every=exchange_every)
    block.advance_to(warm_up_steps(point))

    def seconds():
        WORLD.meet()
        return WORLD.largest(step_seconds(block, steps))[0]

    return seconds


def exchanges():
    """Without a group, each rank steps a chain of its own, of one rank's share."""
    found = {}
    for name, share, steps in (
        ("waves", SHARE, 5120),
        ("dense", SHARE, 1024),
        ("waves", 5 * 10**7, 256),
        ("dense", 5 * 10**7, 32),
    ):
        point, pairs = workload(name, share * WORLD.size), 25 if share == SHARE else 5
        each, rarely = lap(point, steps, WORLD), lap(point, steps, WORLD, 256)
        alone = lap(workload(name, share), steps)
        found[f"{name}, {share} cells a rank"] = {
            "K = 1 / K = 256": paired(each, rarely, pairs),
            "unshared / K = 1": paired(alone, each, pairs),
            "unshared / K = 256": paired(alone, rarely, pairs),
        }
    return found


def _packed_step(point):
    """From a filled ring of at most 2²¹ cells."""
    short = replace(point, length=min(point.length, 2**21))
    block, began, laps = filled(short, "packed"), time.perf_counter(), []
    while len(laps) < 3 or time.perf_counter() - began < TIMED_SECONDS:
        laps.append(step_seconds(block, 256))
    return statistics.mean(laps) * point.length / short.length


def _event_lap(point, group=None):
    """Over whole rounds of listing and exchanging. Also returns the cost model's time of a step."""
    ranks = group.size if group else 1
    sizes = epochs_of(point, ranks)
    period = max(sizes.halo, 2**sizes.listed_bits)
    modelled = ENGINES["events"].seconds(point, 1000 * period, ranks) / 1000
    block = make_block(point, ENDLESS_BINS, group=group, engine="events")
    block.advance_to(period * -(-warm_up_steps(point) // period))
    steps = period * math.ceil(TIMED_SECONDS / modelled)
    return partial(step_seconds, block, steps), modelled / period


def _event_ratio(point, group=None):
    timed, modelled = _event_lap(point, group)
    return timed() / modelled


def shared_events():
    """Rank 1 sleeps while rank 0 runs alone."""
    found = {}
    for length, p, stimulus in SHARED_CHAINS:
        point = make_point(length, 3, p, stimulus)
        whole, halves = _event_lap(point)[0], _event_lap(point, WORLD)[0]

        def on_one(whole=whole):
            seconds = whole() if WORLD.leads else 0
            arrival = WORLD.communicator.Ibarrier()
            while not arrival.Test():
                time.sleep(1e-3)
            return WORLD.largest(seconds)[0]

        def on_two(halves=halves):
            return WORLD.largest(halves())[0]

        found[f"L = {length:g}, p = {p}, λ = {stimulus}"] = paired(on_one, on_two, 9)
    return found


def costs(options, ranks):
    """For each task of a job on so many ranks, and on one: what was measured.

    Of a packed chain, the seconds of a step. Of an event chain, the time over that of the cost
    model: for the whole chain on one rank, and for two of its smallest blocks on two.
    """
    tasks = {
        cost_key(x): x for n in (1, int(ranks)) for x in chosen_tasks(n, **json.loads(options))
    }
    found = {}
    for key, task in list(tasks.items())[WORLD.rank :: WORLD.size]:
        found[key] = [(_packed_step if task.engine_name == "packed" else _event_ratio)(task.point)]
    found = {
        key: cost for part in WORLD.broadcast(WORLD.gather(found)) for key, cost in part.items()
    }
    for key, task in tasks.items():
        team = min(int(ranks), task.engine.most_ranks(task.point))
        if task.engine_name == "events" and team > 1:
            blocks = replace(task.point, length=task.point.length * 2 // team)
            found[key].append(WORLD.largest(_event_ratio(blocks, WORLD))[0])
    return found


if __name__ == "__main__":
    outcome = globals()[sys.argv[1]](*sys.argv[2:])
    if WORLD.leads:
        print(json.dumps(outcome))
