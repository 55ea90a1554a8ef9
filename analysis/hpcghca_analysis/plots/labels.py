"""The parts of a picture, its axes, and their names and units."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import PurePath

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import PARAMETERS, Axis, flag
from hpcghca.for_analysis.model import shown
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.style import LONGEST_TEXT, literal, math_number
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
    """A member's name, without a folder that all share. Of a long name the end tells most."""
    folders = {each.rpartition("/")[0] for each in opening.settings_of(data).swept["network"]}
    own = name.rpartition("/")[2] if len(folders) == 1 else name
    return literal(own if len(own) <= LONGEST_TEXT else "…" + own[1 - LONGEST_TEXT :])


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
    return title, [(describe(part, varying) or "simulation", part) for part in parts]


LOGARITHMIC_SPAN = 50  # of the largest value over the least, for sizes and rates
LOGARITHMIC = "length", "states", "stimulus", "recovery"
MOST_NAMES = 30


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
        elif (
            self.name in LOGARITHMIC
            and 0 < LOGARITHMIC_SPAN * self.places.min() <= self.places.max()
        ):
            axes.set_xscale("log")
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
