"""Joining the files of a job array."""

import os
import shlex
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hpcghca.errors import InputError, naming
from hpcghca.for_analysis.inputs import flag, misleading_name, result_path
from hpcghca.for_analysis.model import member_name
from hpcghca.for_analysis.results import (
    FileName,
    Folder,
    Results,
    Settings,
    absorb,
    check_output,
    loss_by_joining,
    new_results,
    read_results,
    user_path,
    write_results,
)

MOST_SHOWN_VALUES = 100


def merge(
    files: FileName | Sequence[FileName], output: FileName, *, overwrite: bool = False
) -> Path:
    """Join result files into what one run would have written, and return the new file's path.

    Args:
        files: Results that differ only in their points, replicas or trials.
        output: The file to write.
        overwrite: Whether that may replace an existing file.

    Example:
        >>> merge(["a.nc", "b.nc"], "both.nc").name
        'both.nc'
    """
    files = [files] if isinstance(files, str | os.PathLike) else files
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
    _as_cohort(parts, paths)
    first, *others = (part.settings for part in parts)
    for path, other in zip(paths[1:], others, strict=True):
        if differences := first.conflicts(other):
            advice = _way_to_join(first, other, paths[0])
            raise InputError(f"{path} conflicts with {paths[0]}: {differences}. {advice}")
    joint = first.joined(others)
    if joint.network and (gaps := set(joint.network.keys()) - joint.network.facts.keys()):
        name, keep, number = min(gaps)
        realisation = f", realisation {number}" if joint.is_redrawn else ""
        raise InputError(
            f"no file has {name} at keep {keep:g}{realisation}. "
            "Give the files the same members, --keep and realisations with --extend, or let them "
            "differ in only one of those"
        )
    joint.check_size()
    whole = new_results(joint)
    _absorb_all(whole, list(zip(parts, paths, strict=True)))
    history = "\n".join(part.provenance["history"] for part in parts)
    whole.provenance = parts[0].provenance | {"history": history, "merged_files": len(parts)}
    write_results(whole, target, overwrite)
    loss = loss_by_joining([part.contents for part in parts], whole.contents)
    for warning in filter(None, (loss, *_repeats_and_gaps(whole, parts, target))):
        warnings.warn(warning, stacklevel=2)
    return target


def _as_cohort(parts: list[Results], paths: list[Path]) -> None:
    """Make the lone networks of these results members, if they are not all one network.

    They keep their inputs' names. Where two inputs share one, all take those of their results.
    """
    own = {at: x.settings.network for at, x in enumerate(parts) if x.settings.network}
    lone = {at: x.all[-1] for at, x in own.items() if not x.is_cohort}
    are_known = all(x.origin for x in lone.values())
    origins = {at: x.origin if are_known else x.fingerprint for at, x in lone.items()}
    if len(lone) == len(own) and len(set(origins.values())) < 2:
        return
    names = {at: member_name(x.request.name, x.request.label) for at, x in lone.items()}
    if len(set(names.values())) < len({(names[at], origins[at]) for at in lone}):
        if any(parts[0].settings.differences(x.settings, ["network", "length"]) for x in parts):
            return  # rather, the input of one sweep has changed between its jobs
        names = {at: str(paths[at]) for at in lone}
    for at, name in names.items():
        parts[at].settings = replace(parts[at].settings, network=own[at].as_member(name))


def _absorb_all(whole: Results, parts: list[tuple[Results, Path]]) -> None:
    """A part that straddles two others has a second turn, when all that it holds may be there."""
    parts.sort(key=lambda x: (x[0].settings.repeats[0], -x[0].settings.repeats[-1]))
    refused = []
    for part, path in parts:
        try:
            absorb(whole, part)
        except InputError:
            refused.append((part, path))
    for part, path in refused:
        with naming(str(path)):
            absorb(whole, part)


def _extending(settings: Settings, output: Path, *flags: str) -> str:
    return shlex.join(["hpcghca", settings.command, "--extend", *flags, f"--output={output}"])


def _way_to_join(first: Settings, other: Settings, output: Path) -> str:
    if (
        first.command != other.command
        or first.geometry != other.geometry
        or first.network != other.network
    ):
        return "They are of different systems, so keep them apart"
    if other.seed != first.seed:
        return f"Split {first.repeat}s with --first-{first.repeat}, under one seed"
    is_fixed = {"length": first.network or first.is_endless or other.is_endless}
    new = {
        name: values
        for name, values in other.swept.items()
        if not is_fixed.get(name) and set(values) - set(first.swept.get(name, values))
    }
    if not new or sum(map(len, new.values())) > MOST_SHOWN_VALUES:
        return "Keep them apart, or run one again with the other's settings"
    flags = (x for name, own in new.items() for x in (flag(name), ",".join(map(str, own))))
    return f"`{_extending(first, output, *flags)}` runs its points with the other's settings"


def _repeats_and_gaps(whole: Results, parts: list[Results], target: Path) -> Iterator[str]:
    settings, kind, held = whole.settings, f"{whole.repeat_name}s", whole.repeats_held()
    total = settings.point_count * len(settings.repeats)
    if twice := sum(part.repeats_held() for part in parts) - held:
        yield f"{twice} {kind} are repeated in the files, and count once"
    if held < total:
        fate = "" if whole.finished_points().all() else ", so their points are nan"
        yield (
            f"{total - held} of {total} {kind} are in no file{fate}; "
            f"`{_extending(settings, target)}` adds them"
        )
