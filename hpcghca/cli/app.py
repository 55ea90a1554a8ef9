"""The `hpcghca` program."""

import gc
import os
import signal
import socket
import time
from contextlib import suppress

from hpcghca.cli.commands import avalanches, bench, doctor, run
from hpcghca.cli.program import make_app, print_failure, run_app
from hpcghca.cli.templates import template
from hpcghca.errors import Disagreement, HpcghcaError
from hpcghca.system.mpi.launcher import is_first_on_its_host, launch, speaks
from hpcghca.system.signals import STOP_SIGNALS

LINGER_SECONDS = 3  # for ranks that cannot meet

app = make_app(
    "hpcghca",
    "Simulate excitable Greenberg-Hastings cells on chains, lattices and networks. Put "
    "`mpirun -n N` in front to use N cores. hpcghca-analysis reads the results.",
    run=run,
    avalanches=avalanches,
    bench=bench,
    doctor=doctor,
    template=template,
)


def _ignore_signals() -> None:
    """Keep the exit status.

    Once one rank has left, srun sends TERM to the rest, and a signal outranks any status.
    """
    for late in STOP_SIGNALS:
        ends_a_loop = late == signal.SIGINT and not launch()
        signal.signal(late, signal.SIG_DFL if ends_a_loop else signal.SIG_IGN)


def _report_once(message: str) -> None:
    """Launchers kill the job when one rank fails, so the others stay until the first has spoken."""
    _ignore_signals()
    launched = launch()
    if not launched or launched.size == 1:
        _print(message)
        return
    from hpcghca.running.agreement import agreed_ranks
    from hpcghca.system.mpi.library import has_started
    from hpcghca.system.mpi.meeting import ranks_of

    try:
        started = has_started()
    except HpcghcaError:  # no library here, though other hosts may have one
        if is_first_on_its_host():
            _print(message if speaks() else f"{message} (on host {socket.gethostname()})")
        time.sleep(0 if speaks() else LINGER_SECONDS)
        return
    try:
        if not started:  # then the others may not have failed, and wait for this rank
            with agreed_ranks(f"refused ({message.removeprefix('error: ')})"):
                pass
    except Disagreement as error:
        message = f"error: {error}"
    except HpcghcaError:
        pass
    _ignore_signals()  # MPICH takes USR1 when it starts
    if speaks():
        _print(message)
    try:
        with ranks_of() as world:
            world.meet()
    except HpcghcaError:
        time.sleep(0 if speaks() else LINGER_SECONDS)


def _print(message: str) -> None:
    with suppress(OSError):
        print_failure(message)


def main() -> None:
    # A rank has one core, and no use for a pool of BLAS threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        run_app(app, _report_once)
    finally:
        _ignore_signals()
        gc.freeze()  # spares the exit a tenth of a second of searching numba's objects
