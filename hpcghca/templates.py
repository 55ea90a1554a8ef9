"""The job scripts and run files of the folder jobs/, of which the wheel holds a copy."""

import re
from pathlib import Path

from hpcghca.errors import HpcghcaError, InputError

_PACKAGE = Path(__file__).parent
_FOLDER = _PACKAGE / "jobs" if (_PACKAGE / "jobs").is_dir() else _PACKAGE.parent / "jobs"


def templates(name: str = "") -> dict[str, str]:
    """The text of each file that the name means: one file, a preset's folder, or all.

    A file's ending may be left out.
    """
    files = (x for x in sorted(_FOLDER.rglob("*.*")) if "__pycache__" not in x.parts)
    found = {x.relative_to(_FOLDER).as_posix(): x.read_text(encoding="utf-8") for x in files}
    wanted = name.removeprefix("jobs/").rstrip("/")
    chosen = [x for x in found if wanted in ("", x, x.rpartition(".")[0], x.rpartition("/")[0])]
    if not chosen:
        raise InputError(f"there is no template {name!r}; there are {', '.join(found)}")
    return {each: found[each] for each in chosen}


def summary(text: str) -> str:
    """The first sentence of its opening comment."""
    first = next(line for line in text.splitlines() if not line.startswith("#!"))
    return re.split(r"(?<!\.)\. ", first.strip('#" '))[0].rstrip(".")


def copy_templates(texts: dict[str, str], folder: Path) -> None:
    """A file that the user may have edited is never replaced."""
    if held := [folder / name for name in texts if (folder / name).exists()]:
        raise InputError(f"{held[0]} exists; remove it, or choose another folder")
    try:
        for name, text in texts.items():
            (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.touch(0o777 if text.startswith("#!") else 0o666, exist_ok=False)
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise HpcghcaError(f"cannot write {error.filename or folder}: {error.strerror}") from None
