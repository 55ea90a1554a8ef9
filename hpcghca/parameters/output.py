"""The name of a result file, where users often expect a folder or a table."""

import os
from pathlib import Path

from hpcghca.errors import InputError
from hpcghca.files import user_path

WHAT_IT_IS = "a result is one netCDF file"
_TABLE = "`hpcghca-analysis compare FILE --format csv` makes a table of it"
_PICTURE = "`hpcghca-analysis plot FILE -o IMAGE` draws it"
_OTHER_KINDS = {
    **dict.fromkeys(
        (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".json", ".npy", ".npz", ".mat"), _TABLE
    ),
    **dict.fromkeys((".png", ".pdf", ".svg", ".jpg", ".gif"), _PICTURE),
}


def result_path(name: object) -> Path:
    path = user_path(name)
    if (isinstance(name, str) and name.endswith("/")) or os.path.isdir(path):  # noqa: PTH112
        raise InputError(
            f"{path} is a folder, not a plain file; {WHAT_IT_IS}, as in {path / 'run.nc'}"
        )
    return path


def misleading_name(path: Path) -> str:
    """A warning, if the name promises another kind of file."""
    advice = _OTHER_KINDS.get(path.suffix.lower())
    if not advice:
        return ""
    return f"{path} will not be a {path.suffix} file: {WHAT_IT_IS}, best named .nc. {advice}"
