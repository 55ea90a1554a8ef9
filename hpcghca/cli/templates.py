"""The command `hpcghca template`, for the files of jobs/, of which the wheel holds a copy."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from hpcghca.cli.flags import passed_on, with_flags
from hpcghca.errors import HpcghcaError, InputError
from hpcghca.system.files import user_path
from hpcghca.system.printing import as_text

_PACKAGE = Path(__file__).parents[1]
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


Name = Annotated[str, typer.Argument(metavar="[NAME]", help="A file, or a folder such as paper.")]
FOLDER = passed_on("output", "DIR", "Copy into this folder, instead of printing.")


@with_flags(replace(FOLDER, aliases=("o",)))
def template(name: Name = "", **options: str) -> None:
    """Print a SLURM script or a run file to adapt. Without a name, list them."""
    texts = templates(name)
    if "output" in options:
        copy_templates(texts, user_path(options["output"]))
    elif len(texts) == 1:
        print(*texts.values(), end="")
    else:
        print(as_text([{"template": x, "purpose": summary(text)} for x, text in texts.items()]))
