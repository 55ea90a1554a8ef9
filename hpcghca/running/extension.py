"""Jobs that take their settings from earlier work: a stored result, or a checkpoint."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpcghca.checkpoints.folder import Folder
from hpcghca.errors import InputError
from hpcghca.files import followed
from hpcghca.options.network import GRID_OPTIONS, Load
from hpcghca.options.reading import RunFile, file_options, gives_settings, make_job, peek
from hpcghca.options.run_file import Earlier, Given
from hpcghca.options.settings import Job, Settings
from hpcghca.options.trials import RATE_OPTIONS
from hpcghca.results.file import partial_path, read_results, read_settings
from hpcghca.results.joining import absorb, conflicts, joint_settings, loss_by_joining
from hpcghca.results.kinds import AnyResults, new_results
from hpcghca.running.network_loader import NetworkLoader
from hpcghca.stale_names import look_again


def inherited_options(
    from_file: Mapping[str, Given], options: Mapping[str, Any], command: str
) -> dict[str, Given]:
    """The earlier work's settings, which stand in for the defaults.

    --extend takes those that are left out. --resume takes all, if none is given.
    """
    output, replicas = peek("output", from_file, options), 1
    if peek("extend", from_file, options):
        stored = _extended_settings(output)
    elif peek("resume", from_file, options) and not gives_settings(from_file, options):
        stored = Folder(output).unfinished()
        replicas = len(stored.replicas) if stored else 1
    else:
        stored = None
    if not stored:
        return {}
    if stored.command != command:
        raise InputError(f"{output} belongs to `hpcghca {stored.command}`; choose another output")
    values = vars(stored) | {"replicas": replicas, "first_replica": stored.replicas[0]}
    del values["stimulus" if stored.rate else "rate"]
    values |= {"length": "auto" if stored.is_endless else stored.length, "p": stored.p or None}
    if stored.trials:
        first, end = stored.trials
        values |= dict.fromkeys(RATE_OPTIONS) | {"first_trial": first, "trials": end - first}
    if stored.network:
        values |= vars(stored.network.request) | dict.fromkeys(GRID_OPTIONS)
        values["network"] = Earlier(stored.network, (output, partial_path(followed(output))))
    return {name: Given(x, f"{output}: {name}") for name, x in values.items() if x is not None}


def _adds_to(whole: Settings, part: Settings) -> bool:
    return not conflicts(whole, part) and not whole.differences(
        joint_settings([whole, part]), ("rate",)
    )


def _extended_settings(output: Path) -> Settings | None:
    """The result's settings, with the points that a stopped job was adding to it."""
    look_again(output)
    unfinished = Folder(output).unfinished()
    if not output.exists():
        return unfinished
    stored = read_settings(output)
    return unfinished if unfinished and _adds_to(unfinished, stored) else stored


def read_job(
    run_file: RunFile, options: Mapping[str, Any], load: Load | None = None, command: str = "run"
) -> Job:
    """Read the job in a process that works alone."""
    from_file, load = file_options(run_file), load or NetworkLoader().load
    inherited = inherited_options(from_file, options, command)
    return widened(make_job(inherited, from_file, options, load, command))


def widened(job: Job) -> Job:
    """The job of all the stored points and the new ones."""
    if not (job.extend and (stored := _extended_settings(job.output))):
        return job
    if differences := conflicts(job.settings, stored):
        raise InputError(
            f"cannot extend {job.output}: {differences}. Only lengths, states, p or thresholds, "
            f"{'and trials' if stored.trials else 'stimuli and replicas'} can be added. Leave the "
            "other options out, or choose another output"
        )
    joint = joint_settings([stored, job.settings])
    if joint.raster_cells and joint.replicas[0] != stored.replicas[0]:
        raise InputError(
            f"cannot extend {job.output}: an earlier replica would take the place of its rasters. "
            f"Pass --first-replica {stored.replicas[0]} or more"
        )
    if joint.trials and stored.trials and joint.trials[0] < stored.trials[0]:
        raise InputError(
            f"cannot extend {job.output} by trials before its first; run those into another file, "
            "and merge the two"
        )
    if loss := loss_by_joining([stored], joint):
        raise InputError(f"cannot extend {job.output} without a loss. Afterwards, {loss}")
    return replace(job, settings=joint)


def stored_results(job: Job) -> AnyResults:
    """What the job has before any work."""
    results = new_results(job.settings)
    if job.extend and job.output.exists():
        stored = read_results(job.output)
        if widened(job) != job:  # its settings were first read before the lock was held
            raise InputError(f"{job.output} has just been changed by another job; start again")
        absorb(results, stored)
        results.provenance = stored.provenance
    return results


def way_forward(wanted: Settings, stored: Settings) -> str:
    """The advice for a result that --resume has found to be of another run."""
    if conflicts(wanted, stored):
        return "Repeat its settings, or choose another output"
    return "To add what it lacks, pass --extend"


def way_to_finish(output: Path, unfinished: Settings) -> str:
    """The advice for a checkpoint that is in another job's way."""
    flags = "--resume"
    if output.exists():
        flags = "--resume --overwrite"
        with suppress(InputError):
            flags = "--extend" if _adds_to(unfinished, read_settings(output)) else flags
    command = f"hpcghca {unfinished.command} {flags} -o {shlex.quote(str(output))}"
    return f"Finish that run with `{command}`, or delete its checkpoint, or choose another output"
