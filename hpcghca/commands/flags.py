"""The flags of declared parameters. Their values stay text, and are read like a run file's."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Annotated, Any, TypeVar

import typer

from hpcghca.parameters.declaration import LIST, Parameter, flag
from hpcghca.parameters.registry import PARAMETERS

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
    is_joined = metavar == LIST and not declared.was_single
    return Annotated[list[str] | None, option] if is_joined else Annotated[str | None, option]


def with_flags(*own: Parameter | str) -> Callable[[Function], Function]:
    """Give a command these flags, before those that follow its `*`. It gets them as `**options`."""
    declarations = [PARAMETERS[x] if isinstance(x, str) else x for x in own]

    def decorate(command: Any) -> Any:
        *others, _ = inspect.signature(command).parameters.values()
        by_name = inspect.Parameter.KEYWORD_ONLY
        added = [
            inspect.Parameter(x.name, by_name, default=None, annotation=_annotation(x))
            for x in declarations
        ]
        ordered = sorted(added + others, key=lambda each: each.kind)
        command.__signature__ = inspect.Signature(ordered)
        command.__annotations__ = {each.name: each.annotation for each in ordered}
        return command

    return decorate


def without_defaults(declarations: Iterable[Parameter]) -> list[Parameter]:
    return [replace(declared, default=None) for declared in declarations]
