"""Taking hold of an output, and refusing what would lose earlier work. For the leader."""

import errno
import fcntl
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hpcghca.errors import InputError, first_few
from hpcghca.experiments.registry import contents_of
from hpcghca.experiments.settings import Settings
from hpcghca.inputs.values import misleading_name
from hpcghca.running.extension import unfinished_work, way_forward, way_to_finish
from hpcghca.running.job import Job
from hpcghca.storage.checkpoint import Folder
from hpcghca.storage.netcdf import partial_path
from hpcghca.storage.reading import read_results
from hpcghca.system import files
from hpcghca.system.printing import show_bytes


def lock_path(output: Path) -> Path:
    return output.with_name(output.name + ".lock")


@contextmanager
def sole_writer(output: Path, warn: Callable[[str], None]) -> Iterator[None]:
    """The system drops the lock when its holder dies, so a killed job leaves none behind."""
    path = lock_path(output)
    while True:
        files.look_again(path)
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                os.close(descriptor)
                raise InputError(f"another job is writing {output}") from None
            warn(f"this file system has no locks, so a second job on {output} would go unnoticed")
            break
        # The last holder may have removed the file just after we opened it.
        files.look_again(path)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                break
        os.close(descriptor)
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


WORTH_A_WARNING = 10**7  # bytes


def vet_output(job: Job) -> None:
    """Refuse an output that could not be claimed, whatever the job's networks turn out to be."""
    with ExitStack() as held:
        _hold(job, Folder(job.output), held, lambda _: None)


def _hold(job: Job, folder: Folder, held: ExitStack, warn: Callable[[str], None]) -> None:
    output = files.followed(job.output)
    partial = partial_path(output)
    is_asked = job.continues or job.overwrite
    for written in (output, partial, lock_path(output)):
        files.spare_inputs(written, job.inputs)
    files.check_output(output, overwrite=is_asked)
    if warning := misleading_name(job.output):
        warn(warning)
    held.enter_context(sole_writer(output, warn))
    files.look_again(partial)
    if stored := folder.stored():
        if not is_asked:
            raise InputError(
                f"{stored[0].parent} holds an unfinished run; "
                "continue it with --resume, or choose another output"
            )
    elif folder.path.is_file():
        raise InputError(f"the file {folder.path} is in the checkpoints' way")
    elif partial.exists() and not is_asked:
        raise InputError(
            f"{partial} holds points of an unfinished run that has no checkpoint; "
            "continue it with --resume, or choose another output"
        )


def claim_output(job: Job, folder: Folder, held: ExitStack, warn: Callable[[str], None]) -> bool:
    """Claim the output, and return whether it already holds this very run."""
    _hold(job, folder, held, warn)
    output = files.followed(job.output)
    for path in (output, partial_path(output)):
        files.look_again(path)
        files.remove_drafts(path)
    unfinished = unfinished_work(job.output) if job.continues else None
    if unfinished and (differences := job.settings.differences(unfinished.settings)):
        advice = way_to_finish(job.output, unfinished)
        if changed := _changed_files(job.settings, unfinished.settings):
            advice = (
                f"{changed} has changed; bring its earlier content back, or choose another output"
            )
        raise InputError(
            f"cannot resume {unfinished.path}, which has other settings: {differences}. {advice}"
        )
    if job.continues and output.exists():
        obstacle = _why_not_finished(job)
        if not obstacle:
            clean_up(job, folder)  # in case the last job was killed just before it did
            return True
        if not (job.overwrite or job.extend):
            if unfinished:
                obstacle = (
                    f"{job.output} would be replaced. {way_to_finish(job.output, unfinished)}"
                )
            raise InputError(f"cannot resume: {obstacle}")
    _check_disk(job, warn)
    return False


def _changed_files(now: Settings, earlier: Settings) -> str:
    """The networks that were asked for as before, and are others now."""
    new, old = (x.network.facts if x.network else {} for x in (now, earlier))
    alike = (key for key in new.keys() & old.keys() if new[key].request == old[key].request)
    return first_few(sorted({key.name for key in alike if new[key] != old[key]}), 1)


def _check_disk(job: Job, warn: Callable[[str], None]) -> None:
    """Only a warning, since a result is compressed, and a short run writes no checkpoint."""
    with suppress(OSError):
        free = shutil.disk_usage(files.followed(job.output).parent).free
        if (size := contents_of(job.settings).stored_bytes) > max(free, WORTH_A_WARNING):
            warn(
                f"the result and each checkpoint may take {show_bytes(size)}, and the disk of "
                f"{job.output} has {show_bytes(free)} free"
            )


def _why_not_finished(job: Job) -> str:
    try:
        found = read_results(job.output)
    except InputError as error:
        return f"{error}. Choose another output"
    advice = way_forward(job.settings, found.settings)
    if differences := job.settings.differences(found.settings):
        return f"{job.output} has other settings: {differences}. {advice}"
    if job.runs_on and any(x.get("growth", 1) > 1 for x in found.estimates()):
        return "some points miss the precision"
    return "" if found.is_complete else f"{job.output} lacks some points. {advice}"


def clean_up(job: Job, folder: Folder) -> None:
    folder.remove()
    for partial in {partial_path(files.followed(job.output)), partial_path(job.output)}:
        with files.writing(partial):
            partial.unlink(missing_ok=True)
