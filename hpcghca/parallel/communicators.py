"""Which communicator a call may run on, and the cause and cure where it may not."""

import multiprocessing
import sys
import traceback
from functools import cache
from typing import Any

from hpcghca.errors import InputError
from hpcghca.parallel.launcher import in_main_thread, launch
from hpcghca.parallel.loading import mismatch, mpi

ALONE = "pass comm=MPI.COMM_SELF to run on this rank alone"


def usable_communicator(comm: Any) -> Any:
    """The caller's, or else MPI's world."""
    module = mpi()
    if module.Is_finalized():
        raise InputError("MPI has been finalized in this process, and cannot start again")
    if not module.Is_thread_main() and module.Query_thread() < module.THREAD_SERIALIZED:
        raise InputError("MPI was started for one thread only, so call hpcghca from that thread")
    if comm is None:
        return _world(module.COMM_WORLD)
    if not isinstance(comm, module.Intracomm) or not comm:
        raise InputError(f"comm: {comm!r} is no mpi4py intracommunicator that holds this rank")
    if comm.size > 1 and not in_main_thread():
        # Threads on overlapping communicators could each wait for a rank that the other holds.
        raise InputError(f"comm: only the main thread may name several ranks; {ALONE}")
    return comm


def _world(world: Any) -> Any:
    if (launched := launch()) and launched.size > 1 and world.size == 1:
        raise mismatch(launched)
    if world.size > 1:
        if not launched and multiprocessing.parent_process():
            raise InputError("a fork of a rank cannot use its MPI; start a subprocess instead")
        callers = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
        if any(name.startswith("mpi4py.futures") for name in callers):
            raise InputError(f"under mpi4py.futures the other ranks would never come; {ALONE}")
        _abort_on_uncaught_exceptions()
    return world


@cache
def _abort_on_uncaught_exceptions() -> None:
    """Abort when a user's script fails, or its rank and the rest would wait for each other."""
    from mpi4py.run import set_abort_status

    show = sys.excepthook

    def show_and_abort(kind: type[BaseException], error: BaseException, trace: Any) -> None:
        set_abort_status(error)
        show(kind, error, trace)

    sys.excepthook = show_and_abort
