"""Joining the files of a job array."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from hpcghca.checkpoints.folder import Folder
from hpcghca.errors import InputError, naming
from hpcghca.files import FileName, check_output, user_path
from hpcghca.options.output import misleading_name, result_path
from hpcghca.results.file import read_results, write_results
from hpcghca.results.joining import absorb, conflicts, joint_settings, loss_by_joining
from hpcghca.results.kinds import AnyResults, new_results
from hpcghca.results.trials import TrialResults


def merge(files: Sequence[FileName], output: FileName, *, overwrite: bool = False) -> Path:
    """Join result files into what one run would have written, and return the new file's path.

    Args:
        files: Results that differ only in their points, replicas or trials.
        output: The file to write.
        overwrite: Whether that may replace an existing file.

    Example:
        >>> merge(["a.nc", "b.nc"], "both.nc").name
        'both.nc'
    """
    paths, target = [user_path(file) for file in files], result_path(output)
    if not paths:
        raise InputError("there are no files to merge")
    check_output(target, overwrite)
    if (folder := Folder(target)).stored():
        raise InputError(
            f"{folder.path} holds an unfinished run of {target}; choose another output, or "
            "first finish that run or delete its checkpoint"
        )
    if warning := misleading_name(target):
        warnings.warn(warning, stacklevel=2)
    parts = [read_results(path) for path in paths]
    for path, part in zip(paths, parts, strict=True):
        if differences := conflicts(parts[0].settings, part.settings):
            settings = parts[0].settings
            command = f"hpcghca {settings.command} --extend -o {paths[0]}"
            advice = f"Run its points with the other's settings: {command}"
            if part.settings.seed != parts[0].settings.seed:
                kind = "trial" if settings.trials else "replica"
                advice = f"Split {kind}s with --first-{kind}, under one seed"
            raise InputError(f"{path} conflicts with {paths[0]}: {differences}. {advice}")
    whole = new_results(joint_settings([part.settings for part in parts]))
    for path, part in sorted(
        zip(paths, parts, strict=True), key=lambda x: x[1].settings.trials or ()
    ):
        with naming(str(path)):
            absorb(whole, part)
    history = "\n".join(part.provenance["history"] for part in parts)
    whole.provenance = parts[0].provenance | {"history": history, "merged_files": len(parts)}
    write_results(whole, target, overwrite)
    loss = loss_by_joining([part.settings for part in parts], whole.settings)
    for warning in filter(None, (loss, *_repeats_and_gaps(whole, parts, target))):
        warnings.warn(warning, stacklevel=2)
    return target


def _repeats_and_gaps(whole: AnyResults, parts: list[AnyResults], target: Path) -> Iterator[str]:
    def held(results: AnyResults) -> int:
        is_trials = isinstance(results, TrialResults)
        return int((results.trial_count if is_trials else results.finished).sum())  # type: ignore[union-attr]

    settings = whole.settings
    kind, total, fate = (
        f"{settings.geometry.name}s",
        settings.task_count,
        ", so their points are nan",
    )
    if isinstance(whole, TrialResults):
        kind, total, fate = "trials", settings.point_count * len(whole.trials), ""
    if twice := sum(map(held, parts)) - held(whole):
        yield f"{twice} {kind} are repeated in the files, and count once"
    if missing := total - held(whole):
        yield (
            f"{missing} of {total} {kind} are in no file{fate}; "
            f"hpcghca {settings.command} --extend -o {target} adds them"
        )
