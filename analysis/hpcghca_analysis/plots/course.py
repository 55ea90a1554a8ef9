"""The firing rate over one period of a course, under its gain."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hpcghca_analysis.plots import labels, style
from hpcghca_analysis.plots.response import MAX_CURVES, is_doubted
from hpcghca_analysis.response.periodic import course_theories
from hpcghca_analysis.results.opening import axes_of

MOST_SYMBOLS = 40  # with more phases, a curve is a line in a band of its errors
LOG_DEPTH = 1e-3  # of the lowest peak, down to which a log axis goes
THEORY_LOOKS = {"pair": ("pair map", "--", 1.0), "mean_field": ("mean field", ":", 0.6)}


def course_figure(result: xr.Dataset, scales: str, theory: bool) -> Figure:
    labels.split(result, axes_of(result), MAX_CURVES)  # which may refuse, before the long part
    result = result.assign(course_theories(result).data_vars) if theory else result
    title, curves = labels.split(result, axes_of(result), MAX_CURVES)
    figure = style.new_figure(7.2, 4.8)
    top, axes = figure.subplots(2, sharex=True, height_ratios=(1, 4))
    places = (result.phase + (result.phase_steps - 1) / 2).values
    top.plot(places, result.gain, color=style.GREY, drawstyle="steps-mid")
    top.set(ylabel="gain", title=title)
    theories = {name: look for name, look in THEORY_LOOKS.items() if name in result}
    for index, (label, curve) in enumerate(curves):
        rate, error, colour = curve.phase_rate, curve.phase_rate_stderr, style.colour(index)
        label = style.with_doubt(label, is_doubted(curve))
        if len(places) <= MOST_SYMBOLS:
            style.symbols(axes, places, rate, error, index, label=label, ls="-", lw=0.6)
        else:
            axes.plot(places, rate, color=colour, label=label, zorder=3)
            axes.fill_between(places, rate - error, rate + error, color=colour, alpha=0.3, lw=0)
        for name, (_, dashes, width) in theories.items():
            axes.plot(places, curve[name], color=colour, ls=dashes, lw=width, alpha=width)
    peaks = result.phase_rate.max("phase").values
    if scales == "log" and (peaks > 0).any():
        axes.set_yscale("log", nonpositive="clip")
        lowest = max(LOG_DEPTH * peaks[peaks > 0].min(), 0.8 * np.nanmin(result.phase_rate))
        highest = max(float(result[name].fillna(0).max()) for name in ("phase_rate", *theories))
        axes.set_ylim(lowest, 1.25 * highest)
    axes.set(xlabel="phase (steps)", ylabel=style.RATE_LABEL)
    labels.add_hertz_axis(axes, result)
    style.legend_beside(figure, *(style.key(x, ls=y, lw=z) for x, y, z in theories.values()))
    return figure
