"""Joining the files of a job array."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from hpcghca.checkpoints.folder import Folder
from hpcghca.errors import InputError, naming
from hpcghca.files import FileName, check_output, user_path
from hpcghca.options.observations import node_counts_warning
from hpcghca.options.output import misleading_name, result_path
from hpcghca.results.collection import Results
from hpcghca.results.file import read_results, write_results
from hpcghca.results.joining import absorb, conflicts, joint_settings


def merge(files: Sequence[FileName], output: FileName, *, overwrite: bool = False) -> Path:
    """Write what one run of all the files' points and replicas would have written."""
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
            advice = f"Run its points with the other's settings: hpcghca run --extend -o {paths[0]}"
            if part.settings.seed != parts[0].settings.seed:
                advice = "Split replicas with --first-replica, under one seed"
            raise InputError(f"{path} conflicts with {paths[0]}: {differences}. {advice}")
    whole = Results(joint_settings([part.settings for part in parts]))
    for path, part in zip(paths, parts, strict=True):
        with naming(str(path)):
            absorb(whole, part)
    history = "\n".join(part.provenance["history"] for part in parts)
    whole.provenance = parts[0].provenance | {"history": history, "merged_files": len(parts)}
    write_results(whole, target, overwrite)
    if (
        any("node_count" in x.observations for x in parts)
        and "node_count" not in whole.observations
    ):
        warnings.warn(node_counts_warning(whole.settings), stacklevel=2)
    kind = whole.settings.geometry.name
    if twice := sum(int(part.finished.sum()) for part in parts) - int(whole.finished.sum()):
        warnings.warn(f"{twice} {kind}s are repeated in the files, and count once", stacklevel=2)
    if missing := int((~whole.finished).sum()):
        warnings.warn(
            f"{missing} of {len(whole.finished)} {kind}s are in no file, so their points are nan; "
            f"hpcghca run --extend -o {target} adds them",
            stacklevel=2,
        )
    return target
