"""Refusing a run that cannot fit."""

import heapq
import itertools
import socket
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import psutil

from hpcghca.errors import InputError
from hpcghca.experiments.tasks import Task
from hpcghca.system import headroom
from hpcghca.system.mpi.groups import Group
from hpcghca.system.printing import show_bytes

WORKING_BYTES = 40_000_000  # kernels, their working space, and buffers for messages and files


class Blocks(NamedTuple):
    """The most memory that ranks may hold for tasks, since any rank may get any task."""

    ranks: int
    shared_by_all: int = 0
    largest: tuple[int, ...] = ()  # of the others, one for each rank

    def with_those_of(self, tasks: Iterable[Task]) -> "Blocks":
        shared_by_all, sizes = self.shared_by_all, list(self.largest)
        for task in tasks:
            sharers = task.least_ranks
            size = task.engine.memory_bytes(task.point, task.total_steps, sharers)
            if sharers == self.ranks:
                shared_by_all = max(shared_by_all, size)
            else:  # while its team grows, a rank holds its old block and its new one
                sizes += [size * (2 if task.engine.is_shareable else 1)] * sharers
            if len(sizes) > 10 * self.ranks:
                sizes = heapq.nlargest(self.ranks, sizes)
        return Blocks(self.ranks, shared_by_all, tuple(heapq.nlargest(self.ranks, sizes)))

    def bytes_of(self, ranks: int) -> int:
        return max(ranks * self.shared_by_all, sum(self.largest[:ranks]))


class _Claim(NamedTuple):
    """One rank's claim on a pool of memory."""

    host: str
    pool: str
    size: int
    growth: int
    own: int = 0
    shared: int = 0  # libraries, which a pool holds once
    used: int = 0  # by all in the pool: also other programs, and files in a tmpfs


def _claims(growth: int, block: int) -> list[_Claim]:
    host, held = socket.gethostname(), psutil.Process().memory_info()
    for limit in headroom.process_limits():
        _require(limit.used + growth + block, limit.size, f"one rank ({limit.name})")
    shared = getattr(held, "shared", 0)  # only Linux tells
    claims = [_Claim(host, "", headroom.free_on_the_machine(), growth)]
    for pool, size, used in headroom.cgroup_limits():
        claims.append(_Claim(host, pool, size, growth, held.rss - shared, shared, used))
    return claims


def _pools(world: Group, growth: int, block: int = 0) -> list[tuple[str, int, int, int]]:
    """The pools of memory, on the leader: where each is, its ranks, their need and its size."""
    pools: dict[tuple[str, str], list[_Claim]] = defaultdict(list)
    for claim in itertools.chain(*world.each_does(lambda: _claims(growth + WORKING_BYTES, block))):
        pools[claim.host, claim.pool].append(claim)
    found = []
    for (host, pool), claims in pools.items():
        where = f"{host} (under the job's limit)" if pool else host
        held = sum(claim.own for claim in claims) + max(claim.shared for claim in claims)
        need = max(held, *(claim.used for claim in claims)) + sum(x.growth for x in claims)
        found.append((where, len(claims), need, min(claim.size for claim in claims)))
    return found


def room_on_each_rank(world: Group, growth: int) -> float:
    """What all ranks could add at once, beyond this rank's growth. Only the leader knows."""
    pools = _pools(world, growth)
    return min(((size - need) / ranks for _, ranks, need, size in pools), default=0.0)


def check_memory(world: Group, blocks: Callable[[int], int], growth: int = 0) -> None:
    """Refuse unless what the ranks hold, this rank's growth and so many ranks' blocks all fit.

    Only the leader needs to know the blocks.
    """
    pools = _pools(world, growth, world.leader_does(lambda: blocks(1)))

    def check_pools() -> None:
        for where, ranks, need, size in pools:
            _require(need + blocks(ranks), size, where)

    world.leader_does(check_pools)


def _require(need: int, free: int, where: str) -> None:
    if need > free:
        raise InputError(
            f"the run needs {show_bytes(need)} of memory on {where}, which has {show_bytes(free)} "
            "for it; allow it more, put fewer ranks on each host, or run a smaller system or sweep"
        )
