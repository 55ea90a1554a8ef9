"""Figures 1, 2, 3, 5 and 7: response curves."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcghca.statistics.cautions import WITHOUT_ERROR
from hpcghca_analysis.paper.runs import OTHER_LOOKS, Runs, curve, look_of
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.response import RING_LAW_END, cell_of, draw_rates
from hpcghca_analysis.ranges import SHARES, pair_range
from hpcghca_analysis.solvers import laws
from hpcghca_analysis.solvers.mean_field import mean_field_stimulus
from hpcghca_analysis.solvers.pair import pair

Line = Callable[[int, float, float], tuple[np.ndarray, np.ndarray]]


def _linear_panels(runs: Runs, line: Line, name: str, left: float) -> Figure:
    figure = style.new_figure(5.2, 6.2)
    for axes, states, letter in zip(figure.subplots(2, sharex=True), (3, 10), "ab", strict=True):
        for p in (0, 0.3, 0.6, 1):
            simulated, index = curve(runs.linear, states=states, p=p), look_of(p)
            draw_rates(axes, simulated, index, label=f"$p={p:g}$")
            axes.plot(*line(*cell_of(simulated)), color=style.colour(index))
        if left < -0.05:
            axes.axvspan(left, 0, color="0.93", zorder=0, lw=0)
            axes.text(
                left / 2, 1.02 / states, r"$\lambda<0$", ha="center", va="top", color=style.GREY
            )
        axes.set(xlim=(left, 1.02), ylim=(0, 1.06 / states), ylabel=style.RATE_LABEL)
        axes.set_title(f"({letter}) $n={states}$")
        style.legend(axes, style.key(name), loc="lower right")
    axes.set_xlabel(style.STIMULUS_LABEL)
    return figure


def mean_field_figure(runs: Runs) -> Figure:
    def line(states: int, p: float, q: float) -> tuple[np.ndarray, np.ndarray]:
        rates = np.linspace(0, 1 / states, 2000)
        return mean_field_stimulus(rates, states, p, q), rates

    return _linear_panels(runs, line, "mean field", left=-0.2)


def pair_figure(runs: Runs) -> Figure:
    stimuli = np.linspace(0, 1, 400) ** 2
    return _linear_panels(
        runs, lambda *cell: (stimuli, pair(stimuli, *cell)), "pair approximation", left=-0.01
    )


def _log_axes(title: str, y_scale: str) -> tuple[Figure, Axes]:
    figure = style.new_figure(5.6, 4.2)
    axes = figure.subplots()
    axes.set(xscale="log", yscale=y_scale, title=title)
    axes.set(xlabel=style.STIMULUS_LABEL, ylabel=style.RATE_LABEL)
    return figure, axes


def _with_pair(axes: Axes, simulated: xr.Dataset) -> None:
    index = look_of(simulated.p.item())
    stimuli = np.geomspace(simulated.stimulus.min().item(), 1, 300)
    draw_rates(axes, simulated, index, label=f"$p={simulated.p.item():g}$")
    axes.plot(stimuli, pair(stimuli, *cell_of(simulated)), color=style.colour(index))


def range_figure(runs: Runs) -> Figure:
    figure, axes = _log_axes("$n=3$", "linear")
    for p in (1, 0.5, 0):
        _with_pair(axes, curve(runs.response, states=3, p=p))
    for share in SHARES:
        axes.axhline(share / 3, color=style.GREY, ls=":", lw=0.8)
        label = rf"${share}\,F_\mathrm{{max}}$"
        axes.text(0.02, share / 3 + 0.004, label, transform=axes.get_yaxis_transform())
    for p, height in ((1, -0.025), (0, -0.06)):
        found, shade = pair_range(3, p), style.colour(look_of(p))
        ends = found.lambda_10, found.lambda_90
        axes.vlines(ends, height, np.array(SHARES) / 3, color=shade, ls="--", lw=0.8)
        arrow = {"arrowstyle": "<->", "color": shade, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (ends[0], height), (ends[1], height), arrowprops=arrow)
        label = rf"$\delta_\lambda={found.delta_lambda_db:.1f}$ dB"
        axes.text(ends[0] * 1.5, height + 0.006, label, color=shade)
    axes.set(ylim=(-0.075, 0.35), yticks=np.arange(4) / 10)
    style.legend(axes, style.key("pair approximation"), loc="center left")
    return figure


def _mark_slope(axes: Axes, exponent: Fraction, start: tuple[float, float]) -> None:
    """A short line of F ∝ λ^α. Its label is above it for α < 1, and else below."""
    steps, power = np.array([1, 7, 50]), float(exponent)
    stimuli, rates = start[0] * steps, start[1] * steps**power
    axes.plot(stimuli, rates, color=style.GREY, lw=0.9)
    height, side = (2.2, "right") if exponent < 1 else (0.35, "left")
    axes.text(stimuli[1], height * rates[1], rf"$\alpha={exponent}$", ha=side)


def finite_size_figure(runs: Runs) -> Figure:
    figure, axes = _log_axes("$n=3$, $p=q=1$", "log")
    chains = [
        curve(run, length=length, states=3, p=1)
        for run in (runs.short_chains, runs.long_chain)
        for length in run.length.values
    ]
    stimuli = np.geomspace(runs.short_chains.stimulus.min().item(), 1, 300)
    for index, chain in enumerate(chains, OTHER_LOOKS):
        length = int(chain.length)
        seen = chain.isel(stimulus=(chain.cautions.values & WITHOUT_ERROR) == 0)
        draw_rates(axes, seen, index, label=f"$L={style.math_number(length)}$")
        linear = stimuli[stimuli < 2 * laws.crossover_stimulus(length)]
        axes.plot(linear, laws.finite_size_law(linear, length), ":", color=style.colour(index))
        weak = stimuli[stimuli <= RING_LAW_END]
        axes.plot(weak, laws.ring_law(weak, 3, length), "--", color=style.colour(index), lw=0.9)
    axes.plot(stimuli, pair(stimuli, 3, 1), color="black", label="pair approximation")
    _mark_slope(axes, Fraction(1, 2), (2e-8, 6e-4))
    keys = style.key(r"$F=L\lambda$", ls=":"), style.key("ring law", ls="--", lw=0.9)
    style.legend(axes, *keys, loc="lower right")
    return figure


def crossover_figure(runs: Runs) -> Figure:
    figure, axes = _log_axes("$n=3$", "log")
    for p in runs.near_one.p.values[::-1]:
        _with_pair(axes, curve(runs.near_one, states=3, p=p))
    level, arrow = SHARES[0] / 3, {"arrowstyle": "->"}
    label = r"$0.1\,F_\mathrm{max}$"
    axes.annotate(label, (2e-4, level), (1e-6, level), arrowprops=arrow, va="center", ha="right")
    _mark_slope(axes, Fraction(1, 2), (2e-8, 6e-4))
    _mark_slope(axes, Fraction(1), (2e-7, 8e-7))
    style.legend(axes, style.key("pair approximation"), loc="lower right")
    return figure
