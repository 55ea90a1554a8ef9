"""Calls from several threads, which must take turns, and in the same order on every rank."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hpcghca.parallel.launcher import in_main_thread
from hpcghca.parallel.meeting import ranks_of
from hpcghca.parallel.world import Group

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
