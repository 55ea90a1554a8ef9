"""A network's response, dynamic range, correlations and clusters."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpcghca.for_analysis.model import Point, geometry_of
from hpcghca_analysis.networks.description import critical_p, critical_threshold
from hpcghca_analysis.networks.ranges import network_ranges, theories
from hpcghca_analysis.networks.stored import Networks, along_keep, facts_at
from hpcghca_analysis.networks.transition import DOUBTS
from hpcghca_analysis.plots import style
from hpcghca_analysis.plots.labels import Across, abscissa, abscissa_label, split
from hpcghca_analysis.plots.ranges import ranges_panel
from hpcghca_analysis.plots.response import MAX_CURVES, draw_rates, frame, is_doubted, positive
from hpcghca_analysis.results.opening import (
    axes_of,
    coupling_of,
    has_stationary_theories,
    points_of,
)
from hpcghca_analysis.solvers.patience import keep_time

CRITICAL_LABELS = {
    "p": "lower bound on $p_c$",
    "threshold": "mean field's $T_c$,\nwhich can be off\nby half or more",
}
THEORY_DASHES = {"non_backtracking": "-", "mean_field": "--"}
MOST_EDGES_FOR_CRITICAL_P = 4 * 10**6  # with more, a picture would wait too long for it


def _theory_keys() -> list[Line2D]:
    names = "non-backtracking", "mean field"
    return [style.key(x, ls=y, lw=0.9) for x, y in zip(names, THEORY_DASHES.values(), strict=True)]


def _draw_theories(axes: Axes, places: Any, lines: xr.Dataset, index: int) -> None:
    for name, dashes in THEORY_DASHES.items():
        axes.plot(places, lines[name], color=style.colour(index), ls=dashes, lw=0.9)


def mark_critical(
    panels: Sequence[Axes], result: xr.Dataset, across: Across, networks: Networks
) -> list[Line2D]:
    """Mark it where the picture has one network, or the realisations of one, for their mean."""
    points, name = points_of(result), coupling_of(result)
    each = facts_at(points[0])
    is_alone = len({(point.network, point.keep) for point in points}) == 1
    is_small = sum(x.edges for x in each) <= MOST_EDGES_FOR_CRITICAL_P
    if not (across.name == name and is_alone and is_small) or geometry_of(points[0]).has_quorums:
        return []
    keep_time()
    cycles, rows = {point.shortest_cycle for point in points}, []
    for network in map(networks.of, each):
        if not network:
            return []
        by_cycle = (critical_threshold(network, x) for x in cycles)
        rows.append([critical_p(network) or math.nan] if name == "p" else list(by_cycle))
    places = [x for x in np.mean(rows, axis=0) if across.places[0] <= x <= across.places[-1]]
    for axes in panels:
        for place in places:
            axes.axvline(place, color=style.GREY, ls=":", lw=1)
    return [style.key(CRITICAL_LABELS[name], ls=":", lw=1)] if places else []


def response_figure(result: xr.Dataset, whole: xr.Dataset, scales: str) -> Figure:
    """The theories are solved at the simulated stimuli alone, since each is costly."""
    result = result if scales == "linear" else positive(result)
    split(result, axes_of(result, "stimulus"), MAX_CURVES)  # which may refuse, before the long part
    result = result.assign(theories(result, Networks(whole)).data_vars)
    title, curves = split(result, axes_of(result, "stimulus"), MAX_CURVES)
    figure = style.new_figure(6.8, 4.2)
    axes = figure.subplots()
    frame(axes, result, scales, title)
    for index, (label, curve) in enumerate(curves):
        draw_rates(axes, curve, index, label=label)
        _draw_theories(axes, abscissa(curve), curve, index)
    axes.set_xlabel(abscissa_label(result))
    keys = _theory_keys() if result.mean_field.notnull().any() else []
    style.legend_beside(figure, *keys)
    return figure


def range_figure(
    results: Sequence[xr.Dataset],
    wholes: Sequence[xr.Dataset],
    stated: float | None,
    against: str | None,
    theory: bool,
) -> Figure:
    """Several results are a series in --keep, and are drawn against that unless told otherwise."""
    names = list(axes_of(results[0], "stimulus"))
    if len(results) > 1:
        names, against = [*dict.fromkeys([*names, "keep"])], against or "keep"
    else:
        Across(results[0], names, against)  # which may refuse, before the long part
    parts, solves = [], theory and has_stationary_theories(results[0])
    for result, whole in zip(results, wholes, strict=True):
        networks = Networks(whole)  # one at a time, since a large one is read from its file
        parts.append(network_ranges(result, networks, stated, solves))
    ranges = (along_keep(parts, results) if parts[1:] else parts[0]).assign_attrs(results[0].attrs)
    figure, curves = ranges_panel(ranges, names, across := Across(ranges, names, against))
    keys = []
    if solves and ranges.delta_lambda_db.sel(source="mean_field").notnull().any():
        for index, curve in enumerate(curves):
            lines = curve.delta_lambda_db.to_dataset("source")
            _draw_theories(figure.axes[0], across.places, lines, index)
        keys = _theory_keys()
    if theory and len(parts) == 1:
        keys += mark_critical(figure.axes, results[0], across, networks)
    style.legend_beside(figure, *keys)
    return figure


MAX_MATRICES = 4
SHOWN_SHARE = 0.995  # of the entries that colours tell apart, so that a few do not set the scale


def correlations(together: np.ndarray) -> np.ndarray:
    """Pearson's, of the nodes' spikes at one step. The diagonal holds their rates."""
    rates = np.diag(together)
    spreads = np.sqrt(rates * (1 - rates))
    spreads[spreads == 0] = np.nan
    return np.asarray((together - np.outer(rates, rates)) / np.outer(spreads, spreads))


def _weights(point: Point, networks: Networks) -> np.ndarray:
    """The mean over its realisations."""
    matrix, each = np.zeros((point.length, point.length)), facts_at(point)
    for network in map(networks.of, each):
        if not network:
            return matrix * np.nan
        matrix[network.sources(), network.targets] += network.all_weights() / len(each)
    return matrix


def _draw_matrix(figure: Figure, axes: Axes, matrix: np.ndarray, name: str) -> None:
    sizes = abs(matrix[np.isfinite(matrix) & (matrix != 0)])
    most = float(np.quantile(sizes, SHOWN_SHARE)) if len(sizes) else 1.0
    image = axes.imshow(matrix, "RdBu_r", vmin=-most, vmax=most, interpolation="none")
    image.cmap = image.cmap.with_extremes(bad="0.8")
    figure.colorbar(image, label=name, extend="both", shrink=0.85)


def coactivation_figure(result: xr.Dataset, whole: xr.Dataset) -> Figure:
    title, parts = split(result, axes_of(result), MAX_MATRICES)
    figure = style.new_figure(11, 0.3 + 3.1 * len(parts))
    networks = Networks(whole, "no weights are shown")
    rows = figure.subplots(len(parts), 3, squeeze=False)
    for (left, middle, right), (label, part), point in zip(
        rows, parts, points_of(result), strict=True
    ):
        weights = _weights(point, networks)
        found = correlations(part.coactivation.values[: point.length, : point.length])
        for matrix in (weights, found):
            np.fill_diagonal(matrix, np.nan)
        _draw_matrix(figure, left, weights, "weight")
        _draw_matrix(figure, middle, found, "correlation of the spikes")
        left.set(xlabel="target", ylabel="source")
        remark = style.with_doubt(label if parts[1:] else "", is_doubted(part, DOUBTS))
        middle.set(xlabel="node", ylabel="node", title=remark)
        pairs = np.triu_indices(point.length, 1)
        mutual = (weights + weights.T)[pairs] / 2
        right.plot(mutual, found[pairs], ".", ms=1.5, color=style.colour(0), rasterized=True)
        right.set(xlabel="mean weight of a pair's two directions", ylabel="its correlation")
    figure.suptitle(title, fontsize="medium")
    return figure


def clusters_figure(result: xr.Dataset) -> Figure:
    title, parts = split(result, axes_of(result), MAX_CURVES)
    figure = style.new_figure(6.8, 4.2)
    axes = figure.subplots()
    for index, (label, part) in enumerate(parts):
        seen = part.isel(cluster_size=(part.cluster_count > 0).values)
        values = seen.cluster_size, seen.cluster_count, seen.get("cluster_count_stderr")
        label = style.with_doubt(label, is_doubted(part, DOUBTS))
        style.symbols(axes, *values, index, label=label, ms=2.5)
    if (result.cluster_count > 0).any():
        axes.set(xscale="log", yscale="log")
    axes.set(
        xlabel="size of a cluster (nodes)", ylabel="clusters of that size at a step", title=title
    )
    style.legend_beside(figure)
    return figure
