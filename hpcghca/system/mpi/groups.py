"""Groups of ranks, and ways for them to act and fail together."""

import math
import os
import pickle
import socket
import sys
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from hpcghca.errors import HpcghcaError, NoRoom
from hpcghca.system.mpi.library import mpi

SPIN_SECONDS = 2e-3  # a longer wait sleeps
SLEEP_SHARE, MAX_SLEEP_SECONDS = 0.02, 0.02  # of the wait so far

T = TypeVar("T")
Parcels = list[tuple[int, np.ndarray]]
MOST_ITEMS = 2**24  # of one message, so that its bytes can be counted in 32 bits
TRADE_TAG = 2  # not those of the ring


def wait(requests: list[Any], most_seconds: float = math.inf) -> bool:
    """Wait as Waitall does, but yield the core: ranks often outnumber a laptop's cores.

    Returns whether all are done.
    """
    done, started = mpi().Request.Testall, time.perf_counter()
    while not done(requests):
        waited = time.perf_counter() - started
        if waited > most_seconds:
            return False
        if waited < SPIN_SECONDS:
            os.sched_yield()
        else:
            time.sleep(min(SLEEP_SHARE * waited, MAX_SLEEP_SECONDS))
    return True


class _Handout(NamedTuple):
    work: Callable[[Any], Any]
    items: int


class Group:
    def __init__(self, communicator: Any) -> None:
        self.communicator = communicator
        self.rank: int = communicator.rank
        self.size: int = communicator.size
        self.leads, self._are_others_waiting = self.rank == 0, False

    @property
    def whereabouts(self) -> str:
        return f"rank {self.rank} on host {socket.gethostname()}"

    def meet(self) -> None:
        wait([self.communicator.Ibarrier()])

    def gather(self, value: T) -> list[T]:
        """Every rank's value on the leader; nothing on the others."""
        self.meet()
        return self.communicator.gather(value) or []

    def broadcast(self, value: T) -> T:
        self.meet()
        return self.communicator.bcast(value)

    def fill(self, array: np.ndarray) -> None:
        """Fill the array with the leader's values."""
        for part in _parts(array):
            wait([self.communicator.Ibcast(part)])

    def take_in_turn(self, value: T, take: Callable[[int, T], None]) -> None:
        """The leader takes each rank's value, and holds one at a time. All learn of a failure."""
        failure = None
        for rank, each in enumerate(self._arrivals(value)):
            failure = failure or attempt(partial(take, rank, each))
        _unwrap(self.broadcast(failure))

    def _arrivals(self, value: T) -> Iterator[T]:
        """As `gather`, but one at a time, and in parts of a size that MPI can count."""
        own = np.frombuffer(b"" if self.leads else pickle.dumps(value, 5), np.uint8)
        sizes = self.gather(len(own))
        self.trade([(0, part) for part in _parts(own)], [])
        for rank, size in enumerate(sizes):
            octets = np.empty(size, np.uint8)
            self.trade([], [(rank, part) for part in _parts(octets)])
            yield pickle.loads(octets.data) if rank else value

    def scatter(self, values: Sequence[T]) -> T:
        """Send each rank its own of the leader's values."""
        self.meet()
        return self.communicator.scatter(values)

    def trade(self, sent: Parcels, received: Parcels) -> None:
        """Send arrays to ranks, and fill arrays from ranks. Each pair's arrive in their order."""
        requests = [self.communicator.Irecv(array, rank, TRADE_TAG) for rank, array in received]
        wait(requests + [self.communicator.Isend(array, rank, TRADE_TAG) for rank, array in sent])

    def largest(self, *values: float) -> list[float]:
        if self.size == 1:
            return list(values)
        shared = np.array(values, float)
        wait([self.communicator.Iallreduce(mpi().IN_PLACE, shared, mpi().MAX)])
        return shared.tolist()

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over the ranks; only the leader's is meaningful."""
        if self.size == 1 or values.size == 0:
            return values
        summed = np.zeros(values.shape, values.dtype)
        for part, whole in zip(_parts(values.ravel()), _parts(summed.ravel()), strict=True):
            wait([self.communicator.Ireduce(part, whole, mpi().SUM)])
        return summed

    def leader_does(self, action: Callable[[], T]) -> T:
        """The leader's result, or its known failure, on every rank."""
        if self.leads:
            self._are_others_waiting = True
            try:
                outcome = attempt(action)
            finally:
                self._are_others_waiting = False
            return _unwrap(self.broadcast(outcome))
        while isinstance(outcome := self.broadcast(None), _Handout):
            self._do_share(outcome, [])
        return _unwrap(outcome)

    @property
    def free_ranks(self) -> int:
        """The items that `hand_out` can take now."""
        return self.size if self._are_others_waiting else 1

    def hand_out(self, work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        """Within `leader_does`, let each rank do the work on one of these items."""
        if len(items) < 2:
            return [*map(work, items)]
        assert len(items) <= self.free_ranks
        padded = [*items, *[None] * (self.size - len(items))]
        outcomes = self._do_share(self.broadcast(_Handout(work, len(items))), padded)
        return [*map(_unwrap, outcomes[: len(items)])]

    def _do_share(self, handout: _Handout, items: Sequence[Any]) -> list[Any]:
        own = partial(handout.work, self.scatter(items))
        return list(self._arrivals(attempt(own) if self.rank < handout.items else None))

    def each_does(self, action: Callable[[], T]) -> list[T]:
        """Every rank's result on the leader. A known failure of one is raised on all."""
        outcomes = self.gather(attempt(action))
        self._raise_first_failure(outcomes)
        return outcomes

    def each_gets(self, action: Callable[[], T]) -> T:
        """This rank's own result. A known failure of one is raised on all."""
        outcome = attempt(action)
        self._raise_first_failure(
            self.gather(outcome if isinstance(outcome, HpcghcaError) else None)
        )
        return outcome

    def _raise_first_failure(self, outcomes: list[Any]) -> None:
        _unwrap(self.broadcast(next((o for o in outcomes if isinstance(o, HpcghcaError)), None)))

    def subgroup(self, ranks: Sequence[int]) -> "Group":
        """A group of these ranks, which only they call for, and later `dissolve`."""
        if len(ranks) == 1:
            return Group(mpi().COMM_SELF.Dup())
        everyone = self.communicator.Get_group()
        members = everyone.Incl(ranks)
        part = Group(self.communicator.Create_group(members))
        members.Free()
        everyone.Free()
        return part

    def dissolve(self) -> None:
        self.communicator.Free()

    @contextmanager
    def split(self, label: Hashable) -> Iterator["Group"]:
        """The ranks that give the same label."""
        labels = self.gather(label)
        numbers = self.broadcast({label: at for at, label in enumerate(dict.fromkeys(labels))})
        part = Group(self.communicator.Split(numbers[label], self.rank))
        yield part
        part.dissolve()

    def abort(self, message: str, status: int = 1) -> NoReturn:
        """End the whole job from this rank alone."""
        print(message, file=sys.stderr, flush=True)
        time.sleep(0.1)  # lets the launcher pass the message on
        self.communicator.Abort(status)
        os._exit(status)


def _parts(array: np.ndarray) -> list[np.ndarray]:
    return [array[start : start + MOST_ITEMS] for start in range(0, len(array), MOST_ITEMS)]


def attempt(action: Callable[[], Any]) -> Any:
    """The action's result, or its known failure."""
    try:
        return action()
    except NoRoom as error:
        cause = str(error)  # without the traceback, which would keep the memory
    except HpcghcaError as error:
        return error
    except MemoryError:
        cause = "it got less than it asked for"
    return NoRoom(f"memory ran out on host {socket.gethostname()}: {cause}")


def _unwrap(outcome: Any) -> Any:
    if isinstance(outcome, HpcghcaError):
        raise outcome
    return outcome
