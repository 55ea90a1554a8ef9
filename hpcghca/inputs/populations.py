"""The populations of --population as they were declared, before they meet a network."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from hpcghca.errors import InputError, first_few, naming
from hpcghca.inputs import text
from hpcghca.inputs.values import integer, real, share, switch, window
from hpcghca.model.limits import MAX_GAIN, MAX_NODES, MAX_POPULATIONS
from hpcghca.system.files import user_path

OTHERS = "others"
USAGE = "NAME=NODES, where the nodes are a share like 20%, places FIRST:END or @FILE"
TRAITS = {
    "gain": lambda x: real(x, 0, MAX_GAIN),
    "inhibitory": switch,
    "quorum": lambda x: integer(x, 1, MAX_NODES),
}
_TRAIT = re.compile(rf"(?i)\s*({'|'.join(TRAITS)})\s*(?:=(.*))?")


@dataclass(frozen=True)
class Population:
    name: str
    nodes: str | tuple[str, ...] = ()  # a share, places, or labels
    gain: float = 1.0
    inhibitory: bool = False
    quorum: int = 1
    file: str | None = field(default=None, compare=False)

    @property
    def share(self) -> float:
        return share(self.nodes, 0, 1) if isinstance(self.nodes, str) and "%" in self.nodes else 0

    def __str__(self) -> str:
        nodes = self.nodes if isinstance(self.nodes, str) else f"[{first_few(self.nodes, 3)}]"
        traits = {
            f"gain={self.gain:g}": self.gain != 1,
            "inhibitory": self.inhibitory,
            f"quorum={self.quorum}": self.quorum > 1,
        }
        return ",".join([f"{self.name}={nodes}", *filter(traits.get, traits)])


@dataclass(frozen=True)
class Populations:
    each: tuple[Population, ...]  # in the order of their names, with the others among them

    @classmethod
    def read(cls, value: Any) -> Self:
        if isinstance(value, cls):
            return value
        listed = value if isinstance(value, list | tuple) else [value]
        pairs = value.items() if isinstance(value, Mapping) else map(_name_and_rest, listed)
        found = {OTHERS: Population(OTHERS)}
        for name, rest in pairs:
            if not re.fullmatch(r"\w[\w ./-]{0,31}", name := str(name).strip()):
                raise InputError(f"{name!r} is no name of up to 32 letters and digits")
            if name in found:
                raise InputError(
                    f"the name {name!r} is taken, by this or by the nodes that are left"
                )
            with naming(name):
                found[name] = _population(name, rest)
        if not 1 < len(found) <= MAX_POPULATIONS + 1:
            raise InputError(f"give 1 to {MAX_POPULATIONS} populations")
        return cls(tuple(found[name] for name in sorted(found)))

    @property
    def declared(self) -> list[Population]:
        return [x for x in self.each if x.name != OTHERS]

    def stored(self) -> dict[str, Any]:
        return {x.name: {key: getattr(x, key) for key in ("nodes", *TRAITS)} for x in self.declared}

    def __str__(self) -> str:
        return " ".join(map(str, self.declared))


def _name_and_rest(given: Any) -> tuple[str, str]:
    name, mark, rest = str(given).partition("=")
    if not mark:
        raise InputError(f"{given!r} is not {USAGE}")
    return name, rest


def _population(name: str, given: Any) -> Population:
    traits = dict(given) if isinstance(given, Mapping) else {"nodes": given}
    nodes, file = traits.pop("nodes", ()), None
    if isinstance(nodes, str):
        while found := _TRAIT.fullmatch(nodes.rpartition(",")[2] if "," in nodes else ""):
            if found[1].lower() in traits:
                raise InputError(f"{found[1]} is given twice")
            traits[found[1].lower()], nodes = found[2] or "true", nodes.rpartition(",")[0]
        file = str(user_path(nodes.strip()[1:])) if nodes.strip().startswith("@") else None
        nodes = _labels(_lines_of(file)) if file else _share_or_places(nodes.strip())
    elif isinstance(nodes, Iterable):
        nodes = _labels(nodes)
    else:
        raise InputError(f"{nodes!r} is neither a list of labels, nor text like '20%' or '0:10'")
    own: dict[str, Any] = {}
    for trait, value in traits.items():
        if trait not in TRAITS:
            raise InputError(f"{trait!r} is none of the traits {', '.join(TRAITS)}")
        with naming(trait):
            own[trait] = TRAITS[trait](value)
    return Population(name, nodes, **own, file=file)


def _share_or_places(nodes: str) -> str:
    if "," in nodes:
        traits = "gain=X, inhibitory and quorum=K"
        raise InputError(f"{nodes.rpartition(',')[2].strip()!r} is none of the traits {traits}")
    if nodes.endswith("%"):
        return f"{100 * share(nodes, 1e-9, 1):.12g}%"
    if ":" not in nodes:
        raise InputError(f"a population is {USAGE}, not {nodes!r}")
    return "{}:{}".format(*window(nodes))


def _lines_of(file: str) -> list[str]:
    lines = map(str.strip, text.read_lines(user_path(file), file))
    # A spreadsheet quotes some labels, and pads the lines of a column with delimiters.
    return [x.rstrip(",;\t").strip('"') for x in lines if not re.match(r"#\s", x)]


def _labels(labels: Iterable[Any]) -> tuple[str, ...]:
    if found := {str(label).strip() for label in labels} - {""}:
        return tuple(sorted(found))
    raise InputError("it has no nodes")
