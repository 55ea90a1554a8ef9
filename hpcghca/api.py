"""The public functions. Imports are late: `--help` and the analysis need no MPI or numba."""

import os
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

RunFile = str | os.PathLike[str] | None


def run(run_file: RunFile = None, *, comm: Any = None, **options: Any) -> Path:
    """Simulate every combination of the given values, and return the result file's path.

    Args:
        run_file: A TOML file of options.
        comm: The mpi4py communicator whose ranks all make this call; by default, the whole job.
        **options: The options of `hpcghca run`, with `_` for `-`. They win over the run file. A
            list may be a sequence, an array, or text like "log:1e-4:1:5".

    Raises:
        InputError: An option or a file is wrong. No work was done.
        Stopped: A signal or `max_time` ended the run, which `resume=True` continues. Signals are
            heard only in the main thread.
        HpcghcaError: The run failed for a known cause, such as a full disk.

    Example:
        >>> run(length=1e4, p=[0, 1], stimulus="log:1e-2:1:3", output="small.nc", quiet=True).name
        'small.nc'
    """
    return _sweep("run", run_file, comm, options)


def avalanches(run_file: RunFile = None, *, comm: Any = None, **options: Any) -> Path:
    """Start many avalanches from single spikes, and return the result file's path.

    Args:
        run_file: A TOML file of options.
        comm: The mpi4py communicator whose ranks all make this call; by default, the whole job.
        **options: The options of `hpcghca avalanches`, with `_` for `-`.

    It raises the same errors as `run`.

    Example:
        >>> avalanches(dimensions=2, p=0.39, trials=1000, output="trials.nc", quiet=True).name
        'trials.nc'
    """
    return _sweep("avalanches", run_file, comm, options)


def _sweep(command: str, run_file: RunFile, comm: Any, options: dict[str, Any]) -> Path:
    started = time.monotonic()
    from hpcghca.system.mpi.launcher import in_main_thread
    from hpcghca.system.signals import StopRequest

    with StopRequest(started) as stop:
        from hpcghca.running.agreement import agreed_job, agreed_ranks
        from hpcghca.running.networks import NetworkLoader

        with agreed_ranks(command, comm, options.get("output") or run_file) as world:
            stop.listen()
            if not in_main_thread():
                stop.started = time.monotonic()  # the wait for its turn is not the run's own time
            loader = NetworkLoader(world, stop.shielded)
            job = agreed_job(world, run_file, options, loader.load, command, stop)
            from hpcghca.running.sweep import Sweep

            Sweep(job, world, stop).run(loader)
    return job.output


def dry_run(
    run_file: RunFile = None, *, ranks: int | str = 1, command: str = "run", **options: Any
) -> dict[str, Any]:
    """Forecast the time and memory of a job without running it.

    Args:
        run_file: A TOML file of options.
        ranks: The number of MPI ranks to plan for.
        command: "run" or "avalanches".
        **options: The options of that command, with `_` for `-`.

    Returns:
        A dict with `seconds`, `bytes_per_rank`, `checkpoint_bytes`, the `decomposition` of the
        cells among the ranks, and the other keys that docs/python-api.md lists.

    Example:
        >>> dry_run(length=1e8, p=0.6, stimulus=0.1, ranks=256)["idle_ranks"]
        0
    """
    from hpcghca.inputs.options import OF_COMMAND, read_count
    from hpcghca.inputs.values import choice
    from hpcghca.running.extension import read_job, stored_results
    from hpcghca.running.networks import NetworkLoader

    count, loader = read_count("--ranks", ranks, 10**6), NetworkLoader()
    job = read_job(run_file, options, loader.load, choice(command, *OF_COMMAND))
    from hpcghca.running.forecast import forecast
    from hpcghca.running.sweep import agenda_of
    from hpcghca.system.mpi.meeting import simulator

    with simulator:
        return asdict(forecast(job, agenda_of(stored_results(job), count), count))


def bench(
    *,
    length: int | float | str = 10**8,
    steps: int | float | str | None = None,
    exchange_every: int | str = 1,
    repeats: int | str = 3,
    workload: str | None = None,
    engine: str | None = None,
) -> dict[str, Any]:
    """Time the simulator on all ranks, and return what `hpcghca bench --format json` prints.

    Args:
        length: The cells that all ranks share.
        steps: The timed steps; by default, enough for a steady figure.
        exchange_every: The steps between two exchanges of boundary cells.
        repeats: The number of timings, of which the median counts.
        workload: One of the sets of parameters in docs/performance.md; by default, all.
        engine: "packed", "events", "lattice" or "network"; by default, the workload's own.

    Example:
        >>> report = bench(length=1e6, workload="waves", repeats=1)
        >>> report["workloads"][0]["engine"]
        'packed'
    """
    from hpcghca.running.agreement import agree, agreed_ranks

    with agreed_ranks("bench") as world:
        from hpcghca.running.benchmark import benchmark, read_timing
        from hpcghca.running.console import Console

        given = workload, engine, length, steps, exchange_every, repeats
        timing = world.each_gets(lambda: read_timing(*given))
        agree(world, "be given the same options", timing._asdict())
        return benchmark(world, timing, Console(world.leads, quiet=False).say)


def doctor() -> dict[str, str]:
    """Test the MPI library, the ranks and their CPUs, and return a finding in words for each.

    Example:
        >>> doctor()["ranks"]
        '1'
    """
    from hpcghca.running.agreement import agreed_ranks

    with agreed_ranks("doctor") as world:
        from hpcghca.running.console import Console
        from hpcghca.running.doctor import diagnose

        return diagnose(world, Console(world.leads, quiet=False).say)
