"""Jobs that take their settings from earlier work: a stored result, or a checkpoint."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcghca.errors import InputError
from hpcghca.experiments.registry import contents_of, new_results
from hpcghca.experiments.results import Results, absorb, loss_by_joining
from hpcghca.experiments.settings import Settings
from hpcghca.inputs.declaration import flag
from hpcghca.inputs.options import PARAMETERS
from hpcghca.inputs.run_file import Given
from hpcghca.networks.ensemble import Ensemble
from hpcghca.networks.suspicions import check_couplings
from hpcghca.running.job import (
    Earlier,
    Job,
    Load,
    Options,
    Order,
    RunFile,
    file_options,
    make_job,
    may_die_out,
    typed_options,
)
from hpcghca.running.networks import NetworkLoader
from hpcghca.storage.checkpoint import Folder
from hpcghca.storage.netcdf import opened, partial_path
from hpcghca.storage.reading import read_results, read_settings
from hpcghca.system.files import followed, look_again


class Unfinished(NamedTuple):
    """What a stopped or killed job has left."""

    settings: Settings
    path: Path


def unfinished_work(output: Path) -> Unfinished | None:
    """A stopped job's checkpoint; or, if it had none yet, its file of finished points."""
    folder, partial = Folder(output), partial_path(followed(output))
    if settings := folder.unfinished():
        return Unfinished(settings, folder.path)
    look_again(partial)
    return Unfinished(read_settings(partial), partial) if partial.exists() else None


def inherited_options(command: str, given: Options) -> Options:
    """With --resume or --extend, the stored settings stand in for the defaults."""
    output, extend, resume = (
        PARAMETERS[name].read(*given[name]) if name in given else PARAMETERS[name].read_default()
        for name in ("output", "extend", "resume")
    )
    if not (extend or resume):
        return {}
    stored = _extended_settings(output) if extend else _resumed_settings(output)
    if not stored:
        # Damaged checkpoints get a message of their own.
        if given.keys() <= Job.PARAMETERS.keys() and not Folder(output).stored():
            raise InputError(
                f"nothing is stored for {output}, so there is no run to continue. Name its "
                "output with -o, or give the run's options"
            )
        return {}
    if stored.command != command:
        raise InputError(f"{output} belongs to `hpcghca {stored.command}`; choose another output")
    values = stored.options(extend)
    if stored.network:
        values["network"] = _earlier(stored.network, output)
    return {name: Given(value, f"{output}: {name}") for name, value in values.items()}


def _earlier(networks: Ensemble, output: Path) -> Earlier:
    return Earlier(networks, (output, partial_path(followed(output))))


def _adds_to(whole: Settings, part: Settings) -> bool:
    part = part.aiming_like(whole)
    return not whole.conflicts(part) and not whole.differences(whole.joined([part]), ["rate"])


def _resumed_settings(output: Path) -> Settings | None:
    if unfinished := unfinished_work(output):
        return unfinished.settings
    look_again(output)
    with suppress(InputError):  # the claim on the output says what is wrong with it
        return read_settings(output)
    return None


def _extended_settings(output: Path) -> Settings | None:
    """The result's settings, with the points that a stopped job was adding to it."""
    look_again(output)
    unfinished, _ = unfinished_work(output) or (None, None)
    if not output.exists():
        return unfinished
    stored = read_settings(output)
    return unfinished if unfinished and _adds_to(unfinished, stored) else stored


def read_job(
    run_file: RunFile, options: Mapping[str, Any], load: Load | None = None, command: str = "run"
) -> Job:
    """Read the job in a process that works alone."""
    from_file = file_options(command, run_file)
    typed = typed_options(command, options)
    sources = inherited_options(command, from_file | typed), from_file, typed
    load = load or NetworkLoader().load
    return widened(make_job(command, load, *sources), load)


def widened(job: Job, load: Load) -> Job:
    """The job of all the stored points and the new ones, unless its observables refuse it."""
    contents_of(job.settings)
    if not (job.extend and (stored := _extended_settings(job.output))):
        return _checked(job)
    stored = stored.aiming_like(job.settings)
    if differences := job.settings.conflicts(stored):
        names = ("cohort" if x == "network" else x for x in stored.swept if x in stored.parameters)
        repeats = "realisation" if stored.is_redrawn else stored.repeat
        axes = ", ".join(map(flag, names))
        raise InputError(
            f"cannot extend {job.output}: {differences}. Only {repeats}s and values of "
            f"{axes} can be added. Leave the other options out, or choose another output"
        )
    joint = stored.joined([job.settings])
    if joint.network:  # the new members may need the old values of --keep, and the reverse
        request = replace(joint.network.request, network=_earlier(joint.network, job.output))
        numbers = joint.realisations if joint.is_redrawn else ()
        order = Order(request, None, joint.keep, numbers, may_die_out(joint.values()), job.output)
        joint = replace(joint, network=load(order))
    joint.check_size()
    if obstacle := stored.obstacle_to_extending(joint):
        raise InputError(f"cannot extend {job.output}: {obstacle}")
    if loss := loss_by_joining([contents_of(stored)], contents_of(joint)):
        raise InputError(f"cannot extend {job.output} without a loss. Afterwards, {loss}")
    return _checked(replace(job, settings=joint))


def _checked(job: Job) -> Job:
    if networks := job.settings.network:
        check_couplings(networks, job.settings.p, job.settings.threshold or ())
    return job


def stored_results(job: Job) -> Results:
    """What the job has before any work."""
    results = new_results(job.settings)
    if job.extend and job.output.exists():
        stored = read_results(job.output)
        if not _adds_to(
            job.settings, stored.settings
        ):  # its settings were first read before the lock was held
            raise InputError(f"{job.output} has just been changed by another job; start again")
        absorb(results, stored)
        results.provenance = stored.provenance
        if job.runs_on:
            results.reopen()
    return results


def recover_points(job: Job, results: Results) -> None:
    """Take up the points that a killed job finished after its last checkpoint."""
    partial = partial_path(followed(job.output))
    if not (job.continues and partial.exists()):
        return
    with opened(partial) as file:  # its unfinished points may be too large to read for nothing
        if "finished" in file.variables and file["finished"][...].sum() <= results.repeats_held():
            return
    shown = read_results(partial)
    if not job.settings.differences(shown.settings):
        for point in np.flatnonzero(shown.finished_points() & ~results.finished_points()).tolist():
            results.clear(point)
            results.take(point, shown, point)
        results.provenance, results.streams = shown.provenance, results.streams | shown.streams


def way_forward(wanted: Settings, stored: Settings) -> str:
    """The advice for a result that --resume has found to be of another run."""
    if wanted.conflicts(stored):
        return "Repeat its settings, or choose another output"
    return "To add what it lacks, pass --extend"


def way_to_finish(output: Path, work: Unfinished) -> str:
    """The advice for unfinished work that is in another job's way."""
    flags, unfinished = "--resume", work.settings
    if output.exists():
        flags = "--resume --overwrite"
        with suppress(InputError):
            flags = "--extend" if _adds_to(unfinished, read_settings(output)) else flags
    command = f"hpcghca {unfinished.command} {flags} -o {shlex.quote(str(output))}"
    return f"Finish that run with `{command}`, or delete {work.path}, or choose another output"
