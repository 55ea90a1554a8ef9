"""Response curves: alone, beside the theories, or above their local exponents."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hpcghca.errors import InputError
from hpcghca.for_analysis.model import CHAIN, Lattice
from hpcghca.for_analysis.results import UNSETTLED
from hpcghca_analysis.plots import labels, style
from hpcghca_analysis.results.opening import axes_of, grid_of
from hpcghca_analysis.solvers.approximations import mean_field, pair
from hpcghca_analysis.solvers.laws import RING_LAW_END, ring_law
from hpcghca_analysis.solvers.markov import cluster, exact, is_within
from hpcghca_analysis.solvers.patience import keep_time

Theory = Callable[[np.ndarray], np.ndarray]

MAX_CURVES = 21
MAX_EXACT = 1100  # configurations, for which a whole curve takes about a second
SHORT_RING = 1000  # L·√(2λ), beyond which a ring's rate is within 0.05 % of an endless chain's
NEAR_CRITICAL = 0.7  # of p_c. The pair approximation's own critical point lies at 0.8 to 0.9 of it
CLUSTER_DASHES = ("-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def cell_of(curve: xr.Dataset) -> tuple[int, float, float]:
    return int(curve.states), float(curve.p), float(curve.q)


def _solved(solver: Callable[..., np.ndarray], stimuli: ArrayLike, curve: xr.Dataset) -> np.ndarray:
    keep_time()
    return solver(stimuli, *cell_of(curve), grid_of(curve))


def is_doubted(points: xr.Dataset, cautions: int = UNSETTLED) -> np.ndarray:
    """A mask of the points that may not be published as they stand."""
    return np.asarray(points.get("cautions", 0), int) & cautions > 0


def draw_rates(axes: Axes, curve: xr.Dataset, index: int, **look: object) -> None:
    rate = curve.stationary_rate
    shown = rate.where(rate > 0) if axes.get_yscale() == "log" else rate
    values = labels.abscissa(curve), shown, curve.stationary_rate_stderr
    style.symbols(axes, *values, index, is_doubted(curve), **look)


def _own_theory(curve: xr.Dataset) -> tuple[str, Theory] | None:
    """The name and function of a theory that knows this chain's length, if that matters."""
    (states, p, q), length = cell_of(curve), float(curve.length)
    boundary = curve.attrs.get("boundary", "") if grid_of(curve) == CHAIN else ""
    if boundary and is_within(states, length, MAX_EXACT):
        return "exact", partial(
            exact, states=states, p=p, q=q, length=int(length), boundary=boundary
        )
    weakest = float(curve.stimulus.where(curve.stimulus > 0).min())
    if p == q == 1 and boundary == "periodic" and length * np.sqrt(2 * weakest) < SHORT_RING:
        return "ring law", lambda x: np.where(
            x <= RING_LAW_END, ring_law(x, states, length), np.nan
        )
    return None


def _draw_residuals(
    axes: Axes, curve: xr.Dataset, index: int, against: Theory | None = None, **look: Any
) -> None:
    curve = curve.sel(stimulus=curve.stimulus > 0)
    theory = against(curve.stimulus.values) if against else _solved(pair, curve.stimulus, curve)
    excess, error = curve.stationary_rate / theory - 1, curve.stationary_rate_stderr / theory
    style.symbols(
        axes, labels.abscissa(curve), 100 * excess, 100 * error, index, is_doubted(curve), **look
    )


def _grid(result: xr.Dataset, logarithmic: bool, count: int) -> np.ndarray:
    """Places for a smooth line. On a linear axis the square root's foot needs extra ones."""
    low, high = float(labels.abscissa(result).min()), float(labels.abscissa(result).max())
    if low == high:
        low, high = low / 2, high * (2 if result.stimulus.max() <= 0.5 else 1) or 1
    if logarithmic:
        return np.geomspace(low, high, count)
    return low + (high - low) * np.linspace(0, 1, count) ** 2


def positive(result: xr.Dataset) -> xr.Dataset:
    if not (result.stimulus > 0).any():
        raise InputError("a log axis needs a stimulus above 0; use --axes linear")
    return result.sel(stimulus=result.stimulus > 0)


def _cluster_excess(
    curve: xr.Dataset, size: int, logarithmic: bool
) -> tuple[np.ndarray, np.ndarray]:
    # Few points, since each is a large solve; half of them where the curve bends most.
    grid = np.union1d(*(_grid(curve, log, 20) for log in (logarithmic, False)))
    grid, cell = grid[grid > 0], cell_of(curve)
    stimuli = labels.stimulus_at(curve, grid)
    return grid, 100 * (cluster(stimuli, *cell, size=size) / pair(stimuli, *cell) - 1)


def _is_near_critical(result: xr.Dataset) -> bool:
    grid = cast(Lattice, grid_of(result))
    near = NEAR_CRITICAL * grid.least_critical_p(int(result.states.min()))
    return bool(((near < result.p) & (result.p < grid.spiral_p)).any())


def theories_apply(result: xr.Dataset) -> bool:
    """False near a lattice's critical point and at p = 1, where both theories fail."""
    return not (isinstance(grid_of(result), Lattice) and _known_exponents(result))


def frame(axes: Axes, result: xr.Dataset, scales: str, title: str) -> None:
    axes.set(xscale="linear" if scales == "linear" else "log", title=title)
    axes.set(yscale="log" if scales == "log" else "linear", ylabel="stationary " + style.RATE_LABEL)
    labels.add_hertz_axis(axes, result)


def response_figure(result: xr.Dataset, scales: str, clusters: Sequence[int]) -> Figure:
    log_x = scales != "linear"
    result = positive(result) if log_x else result
    title, curves = labels.split(result, axes_of(result, "stimulus"), MAX_CURVES)
    owns = [_own_theory(curve) for _, curve in curves]
    own_names = " or ".join(sorted({own[0] for own in owns if own}))
    heights = (3, 1.3, 1.3) if own_names else (3, 1.3)
    figure = style.new_figure(6.8, 1.1 * sum(heights) + 0.5)
    top, *below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    bottom = below[0]
    frame(top, result, scales, title)
    grid = _grid(result, log_x, 300)
    stimuli = labels.stimulus_at(result, grid)
    keys = [style.key("pair"), style.key("mean field", ls="--")]
    for index, (label, curve) in enumerate(curves):
        shade = style.colour(index)
        draw_rates(top, curve, index, label=label)
        top.plot(grid, _solved(pair, stimuli, curve), color=shade)
        top.plot(grid, _solved(mean_field, stimuli, curve), color=shade, ls="--", lw=0.9)
        _draw_residuals(bottom, curve, index)
        if own := owns[index]:
            top.plot(grid[::-5], own[1](stimuli[::-5]), color=shade, ls=":", lw=1.6)
            _draw_residuals(below[1], curve, index, own[1])
        for at, size in enumerate(clusters):
            dashes = CLUSTER_DASHES[at % len(CLUSTER_DASHES)]
            bottom.plot(*_cluster_excess(curve, size, log_x), color=shade, ls=dashes, lw=0.9)
            if index == 0:
                keys.append(style.key(f"{size}-site cluster", ls=dashes))
    if own_names:
        keys.append(style.key(own_names, ls=":", lw=1.6))
    for axes, name in zip(below, ("pair", own_names.replace(" ", r"\ ")), strict=False):
        axes.axhline(0, color=style.GREY, lw=0.7)
        axes.set_ylabel(rf"$F/F_\mathrm{{{name}}}-1$ (%)")
    below[-1].set_xlabel(labels.abscissa_label(result))
    style.legend_beside(figure, *keys)
    return figure


def pair_error_figure(result: xr.Dataset, scales: str, clusters: Sequence[int]) -> Figure:
    result, log_x = positive(result), scales != "linear"
    title, curves = labels.split(result, axes_of(result, "stimulus"), 1 if clusters else MAX_CURVES)
    figure = style.new_figure(5.6, 3.8)
    axes = figure.subplots()
    axes.axhline(0, color=style.GREY, lw=0.7)
    for index, (label, curve) in enumerate(curves):
        look: Any = {"color": "black", "capsize": 2, "zorder": 3} if clusters else {}
        _draw_residuals(axes, curve, index, label=label, **look)
    for index, size in enumerate(clusters):
        dashes = CLUSTER_DASHES[index % len(CLUSTER_DASHES)]
        line = _cluster_excess(curves[0][1], size, log_x)
        axes.plot(*line, color=style.colour(index), ls=dashes, label=f"{size}-site cluster")
    axes.set(xscale="log" if log_x else "linear", xlabel=labels.abscissa_label(result), title=title)
    axes.set_ylabel(r"excess over the pair approximation, $F/F_\mathrm{pair}-1$ (%)")
    style.legend(axes)
    return figure


CRITICAL_EXPONENTS = {2: 0.268, 3: 0.40}  # directed percolation's, of F against λ at p_c


def _draw_exponents(axes: Axes, curve: xr.Dataset, index: int) -> None:
    rate = curve.stationary_rate.where(curve.stationary_rate > 0).values
    shares, places = curve.stationary_rate_stderr.values / rate, labels.abscissa(curve).values
    widths, doubted = np.diff(np.log(curve.stimulus.values)), is_doubted(curve)
    values = np.diff(np.log(rate)) / widths, np.hypot(shares[1:], shares[:-1]) / widths
    middles, either = np.sqrt(places[1:] * places[:-1]), doubted[1:] | doubted[:-1]
    style.symbols(axes, middles, *values, index, either, ls="-", lw=0.6)


def _known_exponents(result: xr.Dataset) -> dict[str, tuple[float, str]]:
    """Those of weak stimuli that hold for some of these curves, each with its dashes."""
    dimensions, known = int(grid_of(result).dimensions), {}
    if _is_near_critical(result):
        known["directed percolation\nat $p_c$"] = CRITICAL_EXPONENTS[dimensions], ":"
    if (result.p == 1).any():  # a wave runs until it meets another
        known["$1/(1+d)$ at $p=1$"] = 1 / (1 + dimensions), "--"
    return known


def plain_figure(result: xr.Dataset, scales: str, with_exponents: bool = False) -> Figure:
    result = result if scales == "linear" else positive(result)
    title, curves = labels.split(result, axes_of(result, "stimulus"), MAX_CURVES)
    with_exponents &= scales != "linear" and result.sizes["stimulus"] > 1
    heights, keys = (3, 1.6) if with_exponents else (3,), []
    figure = style.new_figure(6.8, 1.1 * sum(heights) + 0.9)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    frame(panels[0], result, scales, title)
    for index, (label, curve) in enumerate(curves):
        draw_rates(panels[0], curve, index, label=label, ls="-", lw=0.6)
        if with_exponents:
            _draw_exponents(panels[1], curve, index)
    if with_exponents:
        for label, (known, dashes) in _known_exponents(result).items():
            panels[1].axhline(known, color=style.GREY, ls=dashes, lw=1)
            keys.append(style.key(f"{label}: {known:.3g}", ls=dashes, lw=1))
        panels[1].set_ylabel(r"local exponent $\mathrm{d}\ln F/\mathrm{d}\ln\lambda$")
    panels[-1].set_xlabel(labels.abscissa_label(result))
    style.legend_beside(figure, *keys)
    return figure
