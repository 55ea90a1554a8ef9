"""The options that only a network has, and how they combine with the others."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from hpcghca.errors import InputError
from hpcghca.networks.request import DRAWN_WEIGHTS, NO_WEIGHTS, Facts, Request
from hpcghca.options.run_file import Given
from hpcghca.options.values import choice, integer, number_list, real, switch

LARGEST_COUPLING = 10**100
LEAST_RECOVERY = 1e-9
# From a request, and whether the run starts active, to the facts of the network that it now holds.
Load = Callable[[Request, bool], Facts]


def _network(value: Any) -> Any:
    if isinstance(value, str | bytes | os.PathLike):
        value = os.fsdecode(value)
    if isinstance(value, bool | int | float) or (isinstance(value, str) and not value.strip()):
        raise InputError(f"{value!r} is neither a file's name nor a family like random:1000:10")
    return value


def couplings(value: Any) -> tuple[float, ...]:
    """A list of thresholds, or of values of p that only a weight makes a chance."""
    return number_list(value, real, 0, LARGEST_COUPLING)


def _weights(value: Any) -> str:
    word = str(value).strip()
    return word.lower() if word.lower() in (NO_WEIGHTS, *DRAWN_WEIGHTS) else word


NETWORK_OPTIONS: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    "network": (None, _network),
    "edges": (None, lambda value: choice(value, "directed", "transposed", "undirected")),
    "weights": (None, _weights),
    "normalise": (False, switch),
    "keep": ("1", lambda value: real(value, 0, 1)),
    "network_seed": ("1", lambda value: integer(value, 0, 2**63 - 1)),
    "form": (None, lambda value: choice(value, "list", "matrix")),
    "heading": (None, switch),
    "sheet": (None, str),
    "threshold": (None, couplings),
    "recovery": ("1", lambda value: real(value, LEAST_RECOVERY, 1)),
    "clusters": (False, switch),
    "trace": (False, switch),
}
REQUEST_OPTIONS = tuple(field.name for field in fields(Request))
GRID_OPTIONS = ("dimensions", "length", "boundary", "q")


def check_kind(given: Mapping[str, Given]) -> None:
    """A run is on a network, or on a chain or a lattice."""
    if "network" in given:
        for name in given.keys() & GRID_OPTIONS:
            raise InputError(
                f"{given[name].origin}: a network has its own size and edges, so it takes none of "
                "--dimensions, --length, --boundary and -q"
            )
        return
    for name, (default, read) in NETWORK_OPTIONS.items():
        if name in given and not _is_default(given[name].value, default, read):
            raise InputError(
                f"{given[name].origin} needs --network. A chain is --network ring:L, and the "
                "lattices are square:L and cube:L"
            )


def _is_default(value: Any, default: Any, read: Callable[[Any], Any]) -> bool:
    try:
        return default is not None and read(value) == read(default)
    except InputError:
        return False


def take_network(values: dict[str, Any], given: Mapping[str, Given], load: Load) -> None:
    """Replace the options of the request by the facts of its network, if there is one."""
    request, facts = Request(**{name: values.pop(name) for name in REQUEST_OPTIONS}), None
    if request.network is not None:
        facts = load(request, values["start"] == "active" and not values["threshold"])
        values["length"] = (facts.nodes,)
    values["network"] = facts
    if values["threshold"]:
        values["p"] = ()
    elif facts and facts.has_negative_weights:
        raise InputError(
            f"--network {request.name} has negative weights, which only the threshold rule takes; "
            "pass --threshold, or --weights none"
        )
    elif facts and values["p"][-1] > 1 and not facts.is_weighted:
        raise InputError(
            f"{given['p'].origin}: {values['p'][-1]:g} is outside 0 to 1, and all weights are 1"
        )
