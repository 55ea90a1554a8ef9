"""The `hpcghca` program."""

import os
import signal
import time
from contextlib import suppress

from hpcghca.commands import bench, doctor, run
from hpcghca.commands.shell import make_app, print_failure, run_app
from hpcghca.errors import HpcghcaError
from hpcghca.parallel.launcher import launch, speaks

app = make_app("hpcghca", "Simulate chains of excitable Greenberg-Hastings cells, alone or on MPI.")
app.command("run")(run.run)
app.command("bench")(bench.bench)
app.command("doctor")(doctor.doctor)


def _report_once(message: str) -> None:
    """Launchers kill the job when one rank fails, so the others stay until the first has spoken."""
    for late in (signal.SIGUSR1, signal.SIGINT):
        signal.signal(late, signal.SIG_IGN)  # a second signal must not change the exit status
    if speaks():
        with suppress(OSError):
            print_failure(message)
    launched = launch()
    if launched and launched.size > 1:
        from hpcghca.parallel.world import all_ranks

        try:
            with all_ranks() as world:
                world.meet()
        except HpcghcaError:
            time.sleep(0 if speaks() else 3)


def main() -> None:
    # A rank has one core, and no use for a pool of BLAS threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run_app(app, _report_once)
