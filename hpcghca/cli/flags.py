"""The flags of declared parameters. Their values stay text, and are read like a run file's."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeVar

import typer

from hpcghca.inputs.declaration import LIST, Form, Parameter, flag
from hpcghca.inputs.options import PARAMETERS

Function = TypeVar("Function", bound=Callable[..., None])


def _help(declared: Parameter) -> str:
    stated = declared.default
    if isinstance(stated, dict):
        *others, last = stated.values()
        stated = f"{', '.join(others)} or {last}, by --dimensions"
    return declared.help + (f"  [default: {stated}]" if stated else "")


def _annotation(declared: Parameter) -> Any:
    names, metavar = [declared.name, *declared.aliases], declared.form.metavar
    long_flags = [f"--{name.replace('_', '-')}" for name in names if name[1:] or name == names[0]]
    if not metavar:
        pairs = (f"{each}/--no-{each[2:]}" for each in long_flags)
        return Annotated[bool | None, typer.Option(*pairs, help=declared.help)]
    flags = [*(flag(name) for name in names if not name[1:]), *long_flags]
    option = typer.Option(*flags, metavar=metavar, help=_help(declared))
    is_joined = metavar in (LIST, "COLUMNS", "PATTERN", "NAME=NODES")
    return Annotated[list[str] | None, option] if is_joined else Annotated[str | None, option]


def with_flags(*own: Parameter | str) -> Callable[[Function], Function]:
    """Give a command these flags, before those after its `*`. Its `**` gets the given ones."""
    declarations = [PARAMETERS[x] if isinstance(x, str) else x for x in own]

    def decorate(command: Any) -> Any:
        *others, _ = inspect.signature(command).parameters.values()
        by_name = inspect.Parameter.KEYWORD_ONLY
        added = [
            inspect.Parameter(x.name, by_name, default=None, annotation=_annotation(x))
            for x in declarations
        ]
        ordered = sorted(added + others, key=lambda each: each.kind)

        @wraps(command)
        def call(**values: Any) -> None:
            command(**{name: value for name, value in values.items() if value is not None})

        call.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in ordered}
        return call

    return decorate


def passed_on(name: str, metavar: str, help: str, default: str | None = None) -> Parameter:
    """A flag whose text the command's function reads for itself."""
    return Parameter(Form(metavar, str), default, help, name=name)
