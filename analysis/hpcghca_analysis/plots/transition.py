"""The indicators of a network's transition, with a curve for each member of a cohort."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcghca.for_analysis.results import UNSETTLED
from hpcghca_analysis.networks.stored import Networks
from hpcghca_analysis.networks.transition import DOUBTS, INDICATORS, peak_on
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.labels import Across, split
from hpcghca_analysis.plots.networks import mark_critical
from hpcghca_analysis.plots.response import MAX_CURVES, is_doubted
from hpcghca_analysis.results.opening import axes_of, coupling_of

PANELS = {
    "stationary_rate": "activity $F$ (per node and step)",
    "activity_std": "its standard deviation",
    "activity_autocorrelation": "its correlation over one step",
    "largest_cluster": "largest cluster (nodes)",
    "second_cluster": "second largest cluster (nodes)",
}
MOST_NAMED_MEMBERS = 7
PEAK_LOOK: dict[str, Any] = {"marker": "v", "ms": 5, "ls": "none"}


def _doubted(curve: xr.Dataset, name: str) -> np.ndarray:
    return is_doubted(curve, UNSETTLED if name == "stationary_rate" else DOUBTS)


def _draw_members(
    axes: Axes, cohort: xr.Dataset, name: str, across: Across, index: int, label: str
) -> None:
    """Thin lines for many members, and their mean with their scatter."""
    values, colour = cohort[name].transpose(across.dimension, "network"), style.colour(index)
    axes.plot(across.places, values, color=colour, lw=0.4, alpha=0.3)
    places = np.broadcast_to(across.places[:, None], values.shape)
    style.mark_doubted(axes, places, values, _doubted(cohort.transpose(*values.dims, ...), name))
    mean = values.mean("network", skipna=False)
    scatter = values.std("network", skipna=False, ddof=1)
    style.symbols(axes, across.places, mean, scatter, index, label=label, ls="-", zorder=3)


def _mark_peaks(axes: Axes, curves: Sequence[xr.Dataset], name: str) -> bool:
    peaks = [peak_on(curve, name) for curve in curves]
    for index, (place, error, _) in enumerate(peaks):
        if math.isfinite(place):
            height, frame = 0.03 + 0.02 * (index % 7), axes.get_xaxis_transform()
            look: Any = {"color": style.colour(index), "transform": frame, "lw": 0.8}
            axes.plot([place - error, place + error], [height] * 2, **look)
            axes.plot(place, height, **look, **PEAK_LOOK)
    return any(math.isfinite(x.peak) for x in peaks)


def transition_figure(
    result: xr.Dataset, whole: xr.Dataset, against: str | None, theory: bool
) -> Figure:
    across = Across(result, axes_of(result), against)
    members = 0 if across.dimension == "network" else result.sizes.get("network", 0)
    is_crowd = members > MOST_NAMED_MEMBERS
    apart = axes_of(result, across.dimension, "network" if is_crowd else "")
    title, curves = split(result, apart, MAX_CURVES)
    names = [name for name in PANELS if name in result]
    figure = style.new_figure(*((10.4, 5.4) if names[3:] else (6.8, 6.4 if names[1:] else 3.8)))
    grid = (2, 3) if len(names) > 3 else (len(names), 1)
    panels = [figure.add_subplot(*grid, at + 1) for at in range(len(names))]
    has_peaks = False
    for axes, name in zip(panels, names, strict=True):
        for index, (label, curve) in enumerate(curves):
            if is_crowd:
                own = f"mean and scatter\nof {members} members"
                own = f"{label}: {own}" if curves[1:] else own
                _draw_members(axes, curve, name, across, index, own)
                continue
            values = across.places, curve[name], curve[f"{name}_stderr"]
            line = {"ls": "-" if across.has_order else "none", "lw": 0.6}
            style.symbols(axes, *values, index, _doubted(curve, name), label=label, **line)
        if name in INDICATORS and across.name == coupling_of(result) and not is_crowd:
            has_peaks |= _mark_peaks(axes, [curve for _, curve in curves], name)
        across.mark(axes)
        axes.set_ylabel(PANELS[name] if names[1:] else "stationary " + style.RATE_LABEL)
    keys = [style.key("peak", **PEAK_LOOK)] if has_peaks else []
    keys += mark_critical(panels, result, across, Networks(whole)) if theory else []
    figure.suptitle(title, fontsize="medium")
    style.legend_beside(figure, *keys, loc="outside right center")
    return figure
