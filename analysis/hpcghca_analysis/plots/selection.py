"""Choosing and naming the points that a picture shows."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca.geometries.chain import CHAIN
from hpcghca.options.reading import flag, read_option
from hpcghca_analysis.hertz import steps_per_second
from hpcghca_analysis.plots.style import literal, math_number
from hpcghca_analysis.reading import axes_of, grid_of, is_network

SYMBOLS = {"length": "L", "states": "n", "p": "p", "threshold": "T", "stimulus": r"\lambda"}


def select(result: xr.Dataset, wanted: Mapping[str, Any]) -> xr.Dataset:
    for name, given in wanted.items():
        if given is None:
            continue
        if ("stimulus" if name == "rate" else name) not in axes_of(result):
            raise InputError(f"{flag(name)}: the file's points have {', '.join(axes_of(result))}")
        coordinate = result["r" if name == "rate" else name]
        present, chosen = coordinate.values, []
        # On a weighted network p has the range of a threshold.
        kind = "threshold" if name == "p" and is_network(result) else name
        for value in read_option(kind, given, flag(name)):
            nearest = int(np.abs(np.minimum(present, 1e300) - min(value, 1e300)).argmin())
            # Tables show six digits, and users copy from them.
            if not np.isclose(present[nearest], value, rtol=1e-5, atol=0):
                held = ", ".join(f"{x:g}" for x in present[:30])
                raise InputError(f"{flag(name)}: the file has no {value:g}; it has {held}")
            chosen.append(nearest)
        result = result.isel({coordinate.dims[0]: sorted(set(chosen))})
    return result


def describe(data: xr.Dataset, names: Sequence[str]) -> str:
    def value(name: str) -> str:
        if name == "stimulus" and steps_per_second(data):
            return f"$r={math_number(data.r.item())}$ Hz"
        symbol = "N" if name == "length" and is_network(data) else SYMBOLS[name]
        return f"${symbol}={math_number(data[name].item())}$"

    return ", ".join(map(value, names))


def _layout(result: xr.Dataset) -> str:
    if is_network(result):
        recovery = result.attrs["recovery"]
        slow = f", recovery {recovery:g}" if recovery < 1 else ""
        return literal(PurePath(result.attrs["network"]).name) + slow
    return "" if (grid := grid_of(result)) == CHAIN else f"$d={grid.dimensions}$"


def split(
    result: xr.Dataset, names: Sequence[str], most: int
) -> tuple[str, list[tuple[str, xr.Dataset]]]:
    """A title of what all parts share, and each part with a label of what is its own."""
    varying = [name for name in names if result.sizes[name] > 1]
    places = list(product(*(range(result.sizes[name]) for name in names)))
    if len(places) > most:
        raise InputError(
            f"this picture holds up to {most} parts, and the file gives {len(places):,}; "
            f"choose some with {', '.join(map(flag, varying))}"
        )
    parts = [result.isel(dict(zip(names, place, strict=True))) for place in places]
    shared = describe(parts[0], [name for name in names if name not in varying])
    title = ", ".join(filter(None, (_layout(result), shared)))
    return title, [(describe(part, varying) or "simulation", part) for part in parts]
