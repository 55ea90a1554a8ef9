"""The distributions, the survival and the local slopes of avalanches, beside the known values."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.labels import split
from hpcghca_analysis.plots.response import MAX_CURVES
from hpcghca_analysis.results.opening import axes_of, coupling_of
from hpcghca_analysis.spreading.exponents import MOST_CUT_OFF, reaching
from hpcghca_analysis.spreading.report import known_exponents
from hpcghca_analysis.spreading.slopes import SPIKES, SURVIVAL, slopes_of

KNOWN_LOOK: dict[str, Any] = {"color": "black", "ls": "--", "lw": 0.9}
LABELS = [
    ("size $s$", "probability density"),
    ("step $t$", "survival $P(t)$"),
    ("step $t$", r"local slope $\delta = -\mathrm{d}\ln P/\mathrm{d}\ln t$"),
    ("duration $T$", "probability density"),
    ("step $t$", "mean spikes $N(t)$"),
    ("step $t$", r"local slope $\theta = \mathrm{d}\ln N/\mathrm{d}\ln t$"),
]


def _draw_density(axes: Axes, edges: np.ndarray, shares: np.ndarray, index: int) -> None:
    middles, density = np.sqrt(edges[:-1] * (edges[1:] - 1.0)), shares / np.diff(edges)
    style.symbols(axes, middles[density > 0], density[density > 0], None, index, ms=2.5)


def _draw_point(panels: list[Axes], point: xr.Dataset, index: int, label: str) -> None:
    sizes, survival, decay, durations, spikes, growth = panels
    edges, steps = point.size_bin.values, point.step.values
    # Sizes are drawn only as far as the cut-off leaves their bins whole.
    is_whole = point.cut_off_size_count.values.cumsum() <= MOST_CUT_OFF * reaching(point)
    _draw_density(
        sizes, edges, (point.size_count / point.trial_count * is_whole).values[:-1], index
    )
    at = np.flatnonzero(np.isin(steps + 1, edges) | np.isin(steps, edges) & (steps > 2**14))
    _draw_density(durations, steps[at] + 1, -np.diff(point.survival.values[at]), index)
    for axes, curve in ((survival, point.survival), (spikes, point.mean_spikes)):
        shown = curve.values[1:]
        axes.plot(steps[1:], np.where(shown > 0, shown, np.nan), color=style.colour(index))
    coupling = coupling_of(point)
    slopes = slopes_of(point.expand_dims(coupling), coupling, most_filled=math.inf)
    middles = np.sqrt(slopes.steps[1:] * slopes.steps[:-1])
    for axes, curve_number, sign in ((decay, SURVIVAL, -1), (growth, SPIKES, 1)):
        values = sign * slopes.values[0, 0, curve_number], slopes.errors()[0, curve_number]
        style.symbols(axes, middles, *values, index, ls="-", lw=0.6, label=label)


def _draw_power(axes: Axes, exponent: float) -> None:
    """Draw a power law across the data, and a little above most of them."""
    data = np.concatenate([line.get_xydata() for line in axes.lines])
    places, heights = data[np.isfinite(data).all(axis=1)].T
    if len(places):
        ends, height = np.array([places.min(), places.max()]), np.median(heights / places**exponent)
        axes.plot(ends, 2 * height * ends**exponent, **KNOWN_LOOK)


def avalanche_figure(result: xr.Dataset) -> Figure:
    title, points = split(result, axes_of(result), MAX_CURVES)
    figure = style.new_figure(10.4, 5.6)
    panels = list(figure.subplots(2, 3).flat)
    for index, (label, point) in enumerate(points):
        if point.trial_count > 0:
            _draw_point(panels, point, index, label)
    keys = []
    name, (decay, growth, tau) = known_exponents(result)
    if not math.isnan(tau):
        for at, exponent in ((0, -tau), (1, -decay), (3, -1 - decay), (4, growth)):
            _draw_power(panels[at], exponent)
        for at, value in ((2, decay), (5, growth)):
            panels[at].axhline(value, **KNOWN_LOOK)
        keys.append(style.key(name, "black", ls="--", lw=0.9))
    for at, (axes, (below, beside)) in enumerate(zip(panels, LABELS, strict=True)):
        axes.set(xlabel=below, ylabel=beside)
        if at % 3 == 2:
            axes.set(xlim=(1, max(2, result.step.values[-1])), xscale="log")
        elif any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in axes.lines):
            axes.set(xscale="log", yscale="log")
    figure.suptitle(title, fontsize="medium")
    style.legend_beside(figure, *keys, loc="outside right center")
    return figure
