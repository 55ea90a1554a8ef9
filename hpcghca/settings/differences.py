"""How two sets of settings differ, in words."""

from collections.abc import Mapping
from typing import Any

from hpcghca.parameters.registry import PARAMETERS


def describe_differences(here: Mapping[str, Any], there: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{name.replace('_', '-')} is {_show(name, there.get(name), ours)} there "
        f"and {_show(name, ours, there.get(name))} here"
        for name, ours in here.items()
        if ours != there.get(name)
    )


def _show(name: str, value: Any, other: Any) -> str:
    form = PARAMETERS[name].form if name in PARAMETERS else None
    if form and (words := [word for word, meaning in form.words.items() if meaning == value]):
        return words[0]
    if value is None or value == ():
        return "not set"
    if not (form and isinstance(value, tuple | range)):
        return str(value)
    if ":" in form.metavar:
        return ":".join(map(str, value))
    if not PARAMETERS[name].axis:  # the numbers of replicas or trials
        return f"{len(value)} (from number {value[0]})"
    if len(value) > 8:
        others = set(other or ())
        inner = next((x for x in value[1:-1] if x not in others), value[1])
        return f"{value[0]},...,{inner},...,{value[-1]} ({len(value)} values)"
    return ",".join(map(str, value))
