"""Dividing a result into the parts of a picture, and naming them."""

import math
from collections.abc import Sequence
from pathlib import PurePath

import xarray as xr

from hpcghca.errors import InputError
from hpcghca.model.point import shown
from hpcghca.parameters.declaration import Axis, flag
from hpcghca.parameters.registry import PARAMETERS
from hpcghca_analysis.plots.style import LONGEST_TEXT, literal, math_number
from hpcghca_analysis.reading import nodes_of, parts_of, settings_of, steps_per_second


def _axis(name: str) -> Axis:
    axis = PARAMETERS[name].axis
    assert axis
    return axis


def axis_label(name: str) -> str:
    axis = _axis(name)
    return " ".join(filter(None, (axis.label, axis.symbol and f"${axis.symbol}$")))


def member_name(data: xr.Dataset, name: str) -> str:
    """Its name without the folder, if the whole cohort shares that. Its end tells most."""
    folders = {each.rpartition("/")[0] for each in settings_of(data).swept["network"]}
    own = name.rpartition("/")[2] if len(folders) == 1 else name
    return literal(own if len(own) <= LONGEST_TEXT else "…" + own[1 - LONGEST_TEXT :])


def describe(data: xr.Dataset, names: Sequence[str]) -> str:
    def value(name: str) -> str:
        if name == "stimulus" and steps_per_second(data):
            return f"$r={math_number(data.r.item())}$ Hz"
        if name == "network":
            return member_name(data, data[name].item())
        if name == "length" and "network" in data.coords:
            return f"$N={math_number(nodes_of(data, data.network.item()))}$"
        if isinstance(own := data[name].item(), str):
            return f"{name} {own}"
        symbol = _axis(name).symbol or settings_of(data).geometry.size_symbol
        return f"${symbol}={math_number(own)}$"

    return ", ".join(map(value, names))


def _medium(result: xr.Dataset) -> list[str]:
    """What a title says of the cells, where they are not those of the plain chain."""
    given, axes = settings_of(result).options(), settings_of(result).axes
    words = [literal(PurePath(given["network"]).name)] if "network" in given else []
    words += [f"$d={given['dimensions']}$"] if given.get("dimensions", 1) > 1 else []
    words += [f"{given['realisations']} realisations"] if "realisations" in given else []
    return words + [
        f"{name} {shown(value)}"
        for name, value in given.items()
        if PARAMETERS[name].is_optional_axis
        and name not in (*axes, *result.dims, "network")
        and not PARAMETERS[name].is_default(value)
    ]


def split(
    result: xr.Dataset, names: Sequence[str], most: int
) -> tuple[str, list[tuple[str, xr.Dataset]]]:
    """A title of what all parts share, and each part with a label of what is its own."""
    varying = [name for name in names if result.sizes[name] > 1]
    if "network" in result.dims and result.sizes["network"] > 1 and "length" in names:
        result, names = result.isel(length=0), [name for name in names if name != "length"]
    if (count := math.prod(result.sizes[name] for name in names)) > most:
        raise InputError(
            f"this picture holds up to {most} parts, and the file gives {count:,}; "
            f"choose some with {', '.join(map(flag, varying))}"
        )
    parts = parts_of(result, names)
    shared = describe(parts[0], [name for name in names if name not in varying])
    title = ", ".join(filter(None, (*_medium(result), shared)))
    return title, [(describe(part, varying) or "simulation", part) for part in parts]
