"""How the ranks of a call find each other. Calls from several threads take turns."""

import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hpcghca.errors import INTERRUPTED_STATUS, HpcghcaError, RankFailure
from hpcghca.system.mpi.groups import Group, wait
from hpcghca.system.mpi.launcher import in_main_thread
from hpcghca.system.mpi.library import usable_communicator

LONELY_SECONDS = 120  # after which a rank says what it waits for; slow file systems take a minute


def _duplicate(communicator: Any) -> Group:
    """The caller's communicator sees only a collective call, which cannot meet its messages."""
    private, request = communicator.Idup()
    if not wait([request], LONELY_SECONDS):
        advice = "all must make this call, unless `comm=` names those that do"
        with suppress(OSError):
            print(f"warning: still waiting for the other ranks; {advice}", file=sys.stderr)
        wait([request])
    return Group(private)


@contextmanager
def ranks_of(comm: Any = None) -> Iterator[Group]:
    """The ranks of `comm`, or of the job. Known failures reach all; any other ends the job."""
    world = _duplicate(usable_communicator(comm))
    try:
        yield world
    except HpcghcaError:
        raise
    except (MemoryError, RankFailure) as error:
        cause = "ran out of memory; allow it more, or put fewer ranks on each host"
        message = f"{world.whereabouts} {cause if isinstance(error, MemoryError) else error}"
        if world.size == 1:
            raise HpcghcaError(message) from None
        world.abort(f"error: {message}")
    except BaseException as error:
        if world.size == 1:
            raise
        if isinstance(error, KeyboardInterrupt):
            world.abort(f"rank {world.rank} was interrupted", INTERRUPTED_STATUS)
        world.abort(f"rank {world.rank} failed: {traceback.format_exc()}")
    finally:
        world.dissolve()


# A process is one rank, with one set of work arrays.
simulator = threading.RLock()
PATIENCE_SECONDS = 30.0  # for some thread to make the call that rank 0 has begun
HANDOVER_SECONDS = 0.01


@contextmanager
def in_turn(comm: Any, call: str) -> Iterator[Group]:
    """The ranks, once each has come with the call that rank 0 makes next.

    A thread with another call gives way. If the right one never comes, the ranks go on all the
    same, and are then refused for their differences.
    """
    while True:
        with simulator:
            began, is_wanted = time.monotonic(), True
            while is_wanted:
                with ranks_of(comm) as world:
                    wanted, waited = world.broadcast((call, time.monotonic() - began))
                    is_wanted = call == wanted
                    any_other, any_thread = world.largest(not is_wanted, not in_main_thread())
                    if not (any_other and any_thread and waited < PATIENCE_SECONDS):
                        yield world
                        return
        time.sleep(HANDOVER_SECONDS)
