"""The parts of a picture, its axes, and their names and units."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import PurePath
from typing import cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import PARAMETERS, Axis, flag
from hpcghca.for_analysis.model import shown
from hpcghca.for_analysis.results import short_names
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.style import literal, math_number
from hpcghca_analysis.results import opening
from hpcghca_analysis.results.subsets import POPULATION


def _axis(name: str) -> Axis:
    axis = PARAMETERS[name].axis
    assert axis
    return axis


def axis_label(name: str) -> str:
    axis = _axis(name)
    return " ".join(filter(None, (axis.label, axis.symbol and f"${axis.symbol}$")))


def member_name(data: xr.Dataset, name: str) -> str:
    """A member's name, without a folder that all share, and short."""
    return _short_members(opening.settings_of(data).swept["network"])[name]


@lru_cache(maxsize=1)
def _short_members(names: tuple[str, ...]) -> dict[str, str]:
    folders, _, files = zip(*(name.rpartition("/") for name in names), strict=True)
    short = short_names(files if len(set(folders)) == 1 else names)
    return dict(zip(names, map(literal, short), strict=True))


def describe(data: xr.Dataset, names: Sequence[str]) -> str:
    def value(name: str) -> str:
        if name == "stimulus" and opening.steps_per_second(data):
            return f"$r={math_number(data.r.item())}$ Hz"
        if name == "network":
            return member_name(data, data[name].item())
        if name == "length" and "network" in data.coords:
            return f"$N={math_number(opening.nodes_of(data, data.network.item()))}$"
        if isinstance(own := data[name].item(), str):
            return f"{name} {own}"
        symbol = _axis(name).symbol or opening.settings_of(data).geometry.size_symbol
        return f"${symbol}={math_number(own)}$"

    return ", ".join(map(value, names))


def _medium(result: xr.Dataset) -> list[str]:
    """What a title says of the cells, where they are not those of the plain chain."""
    given, axes = opening.settings_of(result).options(), opening.settings_of(result).axes
    words = [literal(PurePath(given["network"]).name)] if "network" in given else []
    words += [f"$d={given['dimensions']}$"] if given.get("dimensions", 1) > 1 else []
    words += [f"{given['realisations']} realisations"] if "realisations" in given else []
    words += [literal(f"rate of {result.attrs[POPULATION]}")] if POPULATION in result.attrs else []
    words += [literal(str(given[name])) for name in ("population", "course") if name in given]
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
    parts = opening.parts_of(result, names)
    shared = describe(parts[0], [name for name in names if name not in varying])
    title = ", ".join(filter(None, (*_medium(result), shared)))
    return style.wrapped(title), [(describe(part, varying) or "simulation", part) for part in parts]


# The largest value over the least, from which an axis is logarithmic.
LOGARITHMIC_SPANS = {"length": 1, "states": 50, "stimulus": 50, "recovery": 50}
MOST_NAMES, MOST_SIZES = 30, 6  # as ticks


class Across:
    def __init__(self, data: xr.Dataset, axes: Sequence[str], against: str | None) -> None:
        """By default it is the coupling, or --keep where only that has several values."""
        coupling, self._data = opening.coupling_of(data), data
        is_diluted = data.sizes[coupling] == 1 and data.sizes.get("keep", 1) > 1
        self.name = (against or "").strip().lower() or ("keep" if is_diluted else coupling)
        if self.name not in axes:
            raise InputError(f"--against {against}: this picture can run along {', '.join(axes)}")
        is_by_size = self.name == "length" and "network" in axes
        self.dimension = "network" if is_by_size else self.name
        values = data[self.dimension].values
        self._names = values if values.dtype.kind in "OU" and not is_by_size else None
        self.places = values if self._names is None else np.arange(len(values))
        if is_by_size:
            self.places = np.array([opening.nodes_of(data, name) for name in values])
        if not np.isfinite(self.places).all():
            raise InputError("--against length: the run chose its own lengths; give it --length")

    @property
    def has_order(self) -> bool:
        """Whether lines may join its points."""
        return self._names is None and bool((np.diff(self.places) > 0).all())

    def mark(self, axes: Axes) -> None:
        """Give the panel its scale and its label."""
        axes.set_xlabel(axis_label(self.name))
        if self._names is not None:
            is_member, stride = self.name == "network", -(-len(self._names) // MOST_NAMES)
            names = [member_name(self._data, x) if is_member else x for x in self._names]
            axes.set_xticks(self.places[::stride], names[::stride], rotation=90 * is_member)
            if is_member and (place := axes.get_subplotspec()) and place.is_first_col():
                figure = cast(Figure, axes.figure)
                figure.set_figheight(
                    figure.get_figheight() + style.LETTER_INCHES * max(map(len, names))
                )
        elif 0 < LOGARITHMIC_SPANS.get(self.name, 0) * self.places.min() <= self.places.max():
            axes.set_xscale("log")
            if self.name == "length":  # whose span may hold no power of ten
                sizes = np.unique(self.places)
                marked = sizes[:: -(-len(sizes) // MOST_SIZES)]
                is_apart = (
                    np.diff(np.log(marked), prepend=-np.inf) >= np.log(sizes[-1] / sizes[0]) / 8
                )
                axes.set_xticks(marked[is_apart], [f"${math_number(x)}$" for x in marked[is_apart]])
                axes.set_xticks([], minor=True)
        elif self.places.dtype.kind == "i":
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def abscissa(result: xr.Dataset) -> xr.DataArray:
    return result.r if opening.steps_per_second(result) else result.stimulus


def abscissa_label(result: xr.Dataset) -> str:
    return "stimulus rate $r$ (Hz)" if opening.steps_per_second(result) else style.STIMULUS_LABEL


def stimulus_at(result: xr.Dataset, places: np.ndarray) -> np.ndarray:
    per_second = opening.steps_per_second(result)
    return -np.expm1(-places / per_second) if per_second else places


def abscissa_at(result: xr.Dataset, stimuli: np.ndarray) -> np.ndarray:
    per_second = opening.steps_per_second(result)
    return -np.log1p(-stimuli) * per_second if per_second else stimuli


def add_hertz_axis(axes: Axes, result: xr.Dataset) -> None:
    """Add an axis in Hz to the right of firing rates."""
    if per_second := opening.steps_per_second(result):
        axes.tick_params(right=False, which="both")
        scalings = partial(np.multiply, per_second), partial(np.multiply, 1 / per_second)
        right = axes.secondary_yaxis("right", functions=scalings)
        right.set_ylabel("firing rate $F$ (Hz)")
