"""The public functions. Imports are late: `--help` and the analysis need no MPI or numba."""

import os
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

RunFile = str | os.PathLike[str] | None


def run(run_file: RunFile = None, *, comm: Any = None, **options: Any) -> Path:
    """Simulate a sweep, and return the result file's path.

    The options are those of `hpcghca run`, with `_` for `-`; they win over the run file. All ranks
    of the mpi4py communicator `comm` make this call; by default, all ranks of the job. Only a run
    in the main thread can save a checkpoint on a signal.
    Raises InputError before any work, Stopped after a checkpoint, or else HpcghcaError.
    """
    return _sweep("run", run_file, comm, options)


def avalanches(run_file: RunFile = None, *, comm: Any = None, **options: Any) -> Path:
    """Run trials from a single spike, and return the result file's path.

    The options are those of `hpcghca avalanches`. All else is as for `run`.
    """
    return _sweep("avalanches", run_file, comm, options)


def _sweep(command: str, run_file: RunFile, comm: Any, options: dict[str, Any]) -> Path:
    started = time.monotonic()
    from hpcghca.parallel.launcher import in_main_thread
    from hpcghca.running.signals import StopRequest

    with StopRequest() as stop:
        from hpcghca.running.agreement import agreed_job, agreed_ranks
        from hpcghca.running.network_loader import NetworkLoader

        with agreed_ranks(command, comm, options.get("output") or run_file) as world:
            stop.listen()
            if not in_main_thread():
                started = time.monotonic()  # the wait for its turn is not the run's own time
            loader = NetworkLoader(stop.heed_while_reading)
            job = agreed_job(world, run_file, options, loader.load, command)
            loader.share(world, job.settings.network)
            from hpcghca.running.sweep import Sweep

            Sweep(job, world, stop, started).run()
    return job.output


def dry_run(
    run_file: RunFile = None, *, ranks: int | str = 1, command: str = "run", **options: Any
) -> dict[str, Any]:
    """The decomposition, memory, checkpoint size and time of a command on so many ranks."""
    from hpcghca.options.reading import read_count
    from hpcghca.options.values import choice
    from hpcghca.running.extension import read_job, stored_results
    from hpcghca.running.network_loader import NetworkLoader

    count, loader = read_count("--ranks", ranks, 10**6), NetworkLoader()
    job = read_job(run_file, options, loader.load, choice(command, "run", "avalanches"))
    from hpcghca.parallel.turns import simulator
    from hpcghca.planning.forecast import forecast

    with simulator:
        return asdict(forecast(job, stored_results(job), count))


def bench(
    *,
    length: int | float | str = 10**8,
    steps: int | float | str | None = None,
    exchange_every: int | str = 1,
    repeats: int | str = 3,
    workload: str | None = None,
    engine: str | None = None,
) -> dict[str, Any]:
    """Time one workload, or all of an engine's, on all ranks."""
    from hpcghca.running.agreement import agree, agreed_ranks

    with agreed_ranks("bench") as world:
        from hpcghca.checks.benchmark import benchmark
        from hpcghca.checks.workloads import read_trial
        from hpcghca.running.console import Console

        given = workload, engine, length, steps, exchange_every, repeats
        trial = world.each_gets(lambda: read_trial(*given))
        agree(world, "be given the same options", trial._asdict())
        return benchmark(world, trial, Console(world.leads, quiet=False).say)


def doctor() -> dict[str, str]:
    """Describe and try the MPI library, the ranks, their CPUs and the kernel cache."""
    from hpcghca.running.agreement import agreed_ranks

    with agreed_ranks("doctor") as world:
        from hpcghca.checks.diagnosis import diagnose
        from hpcghca.running.console import Console

        return diagnose(world, Console(world.leads, quiet=False).say)
