"""The command `hpcghca template`."""

from dataclasses import replace
from typing import Annotated

import typer

from hpcghca.commands.flags import passed_on, with_flags
from hpcghca.files import user_path
from hpcghca.tables import as_text
from hpcghca.templates import copy_templates, summary, templates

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
