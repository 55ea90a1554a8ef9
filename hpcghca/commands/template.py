"""The command `hpcghca template`."""

from typing import Annotated

import typer

from hpcghca.files import user_path
from hpcghca.tables import as_text
from hpcghca.templates import copy_templates, summary, templates


def template(
    name: Annotated[
        str,
        typer.Argument(metavar="[NAME]", help="A file, or a folder such as paper."),
    ] = "",
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="DIR", help="Copy into this folder, instead of printing."
        ),
    ] = None,
) -> None:
    """Print a SLURM script or a run file to adapt. Without a name, list them."""
    texts = templates(name)
    if output is not None:
        copy_templates(texts, user_path(output))
    elif len(texts) == 1:
        print(*texts.values(), end="")
    else:
        print(as_text([{"template": x, "purpose": summary(text)} for x, text in texts.items()]))
