"""`--extend`: a job that adds to a stored result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hpcghca.errors import InputError
from hpcghca.options.reading import RunFile, file_options, make_job, peek
from hpcghca.options.run_file import Given
from hpcghca.options.settings import Job, Settings
from hpcghca.results.collection import Results
from hpcghca.results.file import read_results, read_settings
from hpcghca.results.joining import absorb, conflicts, joint_settings
from hpcghca.stale_names import look_again


def inherited_options(
    from_file: Mapping[str, Given], options: Mapping[str, Any]
) -> dict[str, Given]:
    """The stored result's settings, which stand in for the defaults."""
    output = peek("output", from_file, options)
    if not peek("extend", from_file, options):
        return {}
    look_again(output)
    if not output.exists():
        return {}
    stored = read_settings(output)
    values = vars(stored) | {"replicas": 1, "first_replica": stored.replicas[0]}
    del values["stimulus" if stored.rate else "rate"]
    values["length"] = "auto" if stored.is_endless else stored.length
    return {name: Given(x, f"{output}: {name}") for name, x in values.items() if x is not None}


def read_job(run_file: RunFile, options: Mapping[str, Any]) -> Job:
    """For a process that works alone."""
    from_file = file_options(run_file)
    return widened(make_job(inherited_options(from_file, options), from_file, options))


def widened(job: Job) -> Job:
    """The job of all the stored points and the new ones."""
    if not (job.extend and job.output.exists()):
        return job
    stored = read_settings(job.output)
    if differences := conflicts(job.settings, stored):
        raise InputError(
            f"cannot extend {job.output}: {differences}. Only lengths, states, p, stimuli and "
            "replicas can be added. Leave the other options out, or choose another output"
        )
    joint = joint_settings([stored, job.settings])
    if joint.raster_cells and joint.replicas[0] != stored.replicas[0]:
        raise InputError(
            f"cannot extend {job.output}: an earlier replica would take the place of its rasters. "
            f"Pass --first-replica {stored.replicas[0]} or more"
        )
    return replace(job, settings=joint)


def stored_results(job: Job) -> Results:
    """What the job has before any work."""
    results = Results(job.settings)
    if job.extend and job.output.exists():
        stored = read_results(job.output)
        if widened(job) != job:  # its settings were first read before the lock was held
            raise InputError(f"{job.output} has just been changed by another job; start again")
        absorb(results, stored)
        results.provenance = stored.provenance
    return results


def way_forward(wanted: Settings, stored: Settings) -> str:
    """For a result that --resume has found to be of another run."""
    if conflicts(wanted, stored):
        return "Repeat its settings, or choose another output"
    return "To add what it lacks, pass --extend"
