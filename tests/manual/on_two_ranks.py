"""Laps that need ranks. sweeps.py starts this under mpirun, and reads the last line."""

import json
import statistics
import sys
import time
from dataclasses import replace

from chains import make_block
from hpcghca.parallel.world import Group, mpi
from manual.timing import ENDLESS_BINS, filled, paired, step_seconds, warm_up_steps, workload
from rehearsal import chosen_tasks

WORLD = Group(mpi().COMM_WORLD)
SHARE = 390_625  # one of 256 in 1e8 cells
TIMED_SECONDS = 0.2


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


def costs(options):
    """Each chain's seconds a step on one rank, from a filled ring of at most 2²¹ cells."""
    found = {}
    for task in chosen_tasks(1, **json.loads(options))[WORLD.rank :: WORLD.size]:
        point = replace(task.point, length=min(task.point.length, 2**21))
        block, began, laps = filled(point, "packed"), time.perf_counter(), []
        while len(laps) < 3 or time.perf_counter() - began < TIMED_SECONDS:
            laps.append(step_seconds(block, 256))
        found[task.number] = statistics.mean(laps) * task.point.length / point.length
    return {number: cost for part in WORLD.gather(found) for number, cost in part.items()}


if __name__ == "__main__":
    outcome = globals()[sys.argv[1]](*sys.argv[2:])
    if WORLD.leads:
        print(json.dumps(outcome))
