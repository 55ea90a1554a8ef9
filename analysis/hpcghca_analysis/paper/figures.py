"""The paper's eight figures."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcghca.for_analysis.results import Caution
from hpcghca_analysis.measured.hill import HillFit
from hpcghca_analysis.measured.model_fit import normalised_response
from hpcghca_analysis.measured.tables.curves import Curve
from hpcghca_analysis.paper.runs import OTHER_LOOKS, Runs, curve, look_of
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.ranges import draw_ranges
from hpcghca_analysis.plots.response import cell_of, draw_rates
from hpcghca_analysis.response.ranges import SHARES, grid_ranges, pair_range, ring_law_range
from hpcghca_analysis.solvers import laws
from hpcghca_analysis.solvers.approximations import mean_field_stimulus, pair
from hpcghca_analysis.solvers.laws import RING_LAW_END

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
        seen = chain.isel(stimulus=(chain.cautions.values & Caution.NO_ERROR) == 0)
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


RANGE_LABEL = r"$\delta_\lambda$ (dB)"


def states_figure(runs: Runs) -> Figure:
    figure = style.new_figure(5.6, 4.6)
    axes = figure.subplots()
    counts = np.unique(np.geomspace(3, 1000, 18).round().astype(int))
    for p in (1, 0):
        index, found = look_of(p), [pair_range(int(states), p) for states in counts]
        face = style.colour(index) if p else "none"
        for name, symbol, marker in (
            ("delta_lambda_db", r"\lambda", "^"),
            ("delta_r_db", "r", "o"),
        ):
            decibels = [getattr(one, name) for one in found]
            label = rf"$\delta_{symbol}$, $p=q={p}$"
            style.symbols(axes, counts, decibels, None, index, marker=marker, mfc=face, label=label)
    axes.set(xscale="log", xlabel="number of states $n$", ylabel="dynamic range (dB)")
    axes.set(ylim=(11, 40), title="pair approximation")
    axes.legend(loc="lower right", ncols=2)

    inset = axes.inset_axes((0.52, 0.42, 0.44, 0.38))
    simulated = curve(grid_ranges(runs.coupling), states=10)
    ps = 1 - np.linspace(0, 1, 40) ** 3
    inset.plot(ps, [pair_range(10, p).delta_lambda_db for p in ps], color="black", label="pair")
    draw_ranges(inset, simulated, simulated.p, 2, ls="--", ms=3, label="simulation")
    inset.set(xlabel="$p$", ylabel=RANGE_LABEL)
    inset.legend(title="$n=10$", loc="upper left")
    return figure


def length_figure(runs: Runs) -> Figure:
    figure = style.new_figure(5.6, 4.2)
    axes = figure.subplots()
    ranges = grid_ranges(runs.sizes).sel(p=1)
    for index, states in enumerate(ranges.states.values.tolist(), OTHER_LOOKS):
        found, shade = ranges.sel(states=states), style.colour(index)
        draw_ranges(axes, found, found.length, index, label=f"$n={states}$")
        lengths = np.geomspace(found.length.min().item(), found.length.max().item(), 60)
        by_law = [ring_law_range(states, length).delta_lambda_db for length in lengths]
        axes.plot(lengths, by_law, color=shade, ls="--", lw=0.9)
        endless = pair_range(states, 1).delta_lambda_db
        axes.axhline(endless, color=shade, ls=":", lw=0.9)
        place, arrow = (20 * states, endless), {"arrowstyle": "-|>", "color": shade}
        above: Any = {
            "xytext": (0, 20),
            "textcoords": "offset points",
            "ha": "center",
            "color": shade,
        }
        axes.annotate("$20n$", place, arrowprops=arrow, **above)
    axes.set(xscale="log", xlabel="chain length $L$ (cells)", title="$p=q=1$")
    axes.set_ylabel("dynamic range " + RANGE_LABEL)
    axes.set_ylim(top=axes.get_ylim()[1] + 2.5)  # room for the highest arrow
    keys = style.key("ring law", ls="--", lw=0.9), style.key(r"pair, $L\to\infty$", ls=":")
    style.legend(axes, *keys, loc="lower right")
    return figure


RATES_HZ = np.geomspace(1e-3, 1e4, 300)
UNCOUPLED_HALF_HZ = 1000 * math.log(4 / 3)  # half saturation at n = 3, p = 0 is λ = 1/4


def _draw(axes: Axes, runs: Runs, fits: list[tuple[Curve, HillFit]], hz_per_unit: float) -> None:
    for states, dashes in ((10, "-"), (3, "--")):
        for p in (1, 0):
            response = normalised_response(RATES_HZ / 1000, states, p)
            label = f"pair, $n={states}$, $p=q={p}$"
            axes.plot(RATES_HZ, response, dashes, color=style.colour(look_of(p)), label=label)
    short = curve(runs.retina, length=20, states=10, p=1)
    short = short.isel(stimulus=np.isfinite(short.r.values))
    label = "simulation, $n=10$, $p=q=1$, $L=20$"
    axes.plot(short.r, 10 * short.stationary_rate, ":", color=style.colour(look_of(1)), label=label)
    for index, (data, hill) in enumerate(fits):
        lit, size = data.intensity > 0, hill.maximum.value
        error = None if data.error is None else data.error[lit] / abs(size)
        look = {"marker": style.MARKERS[index % len(style.MARKERS)], "ms": 3}
        rates, label = data.intensity[lit] * hz_per_unit, style.literal(data.condition)
        style.symbols(
            axes, rates, data.response[lit] / size, error, index + OTHER_LOOKS, label=label, **look
        )
    axes.set_xscale("log")


def retina_figure(runs: Runs, fits: list[tuple[Curve, HillFit]]) -> Figure:
    """Measured intensities share one factor, which puts the least sensitive condition's half
    saturation on that of the uncoupled n = 3 curve.
    """
    hz_per_unit = UNCOUPLED_HALF_HZ / max((x.half_saturation.value for _, x in fits), default=1)
    figure = style.new_figure(6.2, 5.4)
    axes = figure.subplots()
    _draw(axes, runs, fits, hz_per_unit)
    scale = f"; data at {hz_per_unit:.3g} Hz per unit of intensity" if fits else ""
    axes.set(xlabel=f"stimulus rate $r$ (Hz){scale}", ylabel=r"normalised rate $F/F_\mathrm{max}$")
    axes.set_title("The model beside the measured curves" if fits else "The model")
    inset = axes.inset_axes((0.09, 0.56, 0.34, 0.4))
    _draw(inset, runs, fits, hz_per_unit)
    inset.set(yscale="log", ylim=(1e-3, 1.5), xlim=(1e-3, 1e4))
    inset.tick_params(labelsize=7)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
