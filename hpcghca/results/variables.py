"""The variables of a result file, and their values."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hpcghca.model.geometry import Geometry
from hpcghca.model.point import events_per_step
from hpcghca.options.settings import Settings
from hpcghca.results import network_variables
from hpcghca.results.collection import Results
from hpcghca.statistics.rates import Estimate
from hpcghca.statistics.tallies import BINS, BURN_IN_BINS, MEASURED_BINS, SEGMENTS, segment_edges

Rows = Callable[[slice], np.ndarray]  # the rows of some points or replicas

POINT = ("length", "states", "p", "stimulus")  # under its rule, threshold takes the place of p
REPLICA = (*POINT, "replica")
RATE = "spikes / cell / step"
_SUM = (*REPLICA, "measured_bin")
# Dimensions, units and long name. Where that is empty, the geometry gives it.
Described = dict[str, tuple[tuple[str, ...], str, str]]


def _with_error(name: str, units: str, long_name: str, *along: str) -> Described:
    return {
        name: ((*POINT, *along), units, long_name),
        f"{name}_stderr": ((*POINT, *along), units, f"standard error of {name}"),
    }


VARIABLES: Described = {
    "length": (("length",), "cells", ""),
    "states": (("states",), "1", "number of states n"),
    "p": (("p",), "1", "chance of transmission from one spiking neighbour"),
    "q": (("p",), "1", "chance of transmission from two spiking neighbours"),
    "stimulus": (("stimulus",), "1 / cell / step", "chance of a stimulus, lambda"),
    "r": (("stimulus",), "Hz", "stimulus rate"),
    "replica": (("replica",), "1", "replica number"),
    "time_bin": (("time_bin",), "1", "time bin; the first half covers the burn-in"),
    "segment": (("segment",), "1", ""),
    "raster_step": (("raster_step",), "steps", "measured step"),
    "raster_row": (("raster_row",), "cells", "row of the lattice"),
    "raster_cell": (("raster_cell",), "cells", ""),
    "spike_count": (REPLICA, "spikes", "spikes in the measured steps; -1 if unfinished"),
    "finished": (REPLICA, "1", "1 where the replica has taken all its steps"),
    "firing_rate": (POINT, RATE, "mean firing rate F"),
    "firing_rate_stderr": (POINT, RATE, "standard error of firing_rate"),
    "stationary_rate": (POINT, RATE, "estimate of the firing rate after the transient"),
    "stationary_rate_stderr": (POINT, RATE, "standard error of stationary_rate"),
    "stationary_method": (POINT, "1", "how stationary_rate was found"),
    "error_method": (POINT, "1", "whose scatter gave firing_rate_stderr"),
    "error_degrees_of_freedom": (POINT, "1", "degrees of freedom of firing_rate_stderr"),
    "cautions": (POINT, "1", "reasons to distrust the point, as bit flags"),
    "survivors": (POINT, "1", "replicas whose activity lasted to the end; -1 if unfinished"),
    "burn_in": (POINT, "steps", "steps before the measured ones"),
    "measured_steps": (POINT, "steps", "steps whose spikes give firing_rate"),
    "cells": (POINT, "cells", "cells that were simulated, in each replica"),
    "extrapolated": (POINT, "1", "1 where the sizes were chosen for the growth law"),
    "activity": ((*POINT, "time_bin"), RATE, "firing rate in each time bin"),
    "bin_start": ((*POINT, "time_bin"), "steps", "first step of the bin, from the start at rest"),
    "bin_steps": ((*POINT, "time_bin"), "steps", "steps in the bin"),
    "bin_count": ((*REPLICA, "time_bin"), "spikes", "spikes in each time bin; -1 if unfinished"),
    "segment_cells": (("length", "segment"), "cells", "cells in the segment"),
    "segment_count": ((*REPLICA, "segment"), "spikes", "measured spikes; -1 if unfinished"),
    "segment_slope": ((*REPLICA, "segment"), "spikes / step", "slope F of the t^(1/3) fit"),
    "raster": (
        (*POINT, "raster_step", "raster_row", "raster_cell"),
        "1",
        "states; -1 if unfinished",
    ),
    "threshold": (("threshold",), "1", "input above which a resting node spikes"),
    "node": (("node",), "1", "label of the node"),
    "step": (("step",), "steps", "measured step"),
    "measured_bin": (("measured_bin",), "1", "time bin of the measured steps"),
    **_with_error("activity_std", RATE, "standard deviation of the share of nodes that spike"),
    **_with_error("activity_autocorrelation", "1", "correlation of that share over one step"),
    **_with_error("largest_cluster", "nodes", "mean size of the largest cluster of spiking nodes"),
    **_with_error("second_cluster", "nodes", "mean size of the second largest cluster"),
    **_with_error("node_rate", "spikes / step", "firing rate of each node", "node"),
    "node_count": ((*REPLICA, "node"), "spikes", "measured spikes; -1 if unfinished"),
    "trace": ((*REPLICA, "step"), "spikes", "spikes at each measured step; -1 if unfinished"),
    "bin_square_sum": (_SUM, "spikes^2", "sum of the squares of the steps' spikes"),
    "bin_change_sum": (_SUM, "spikes^2", "sum of the squares of their changes from step to step"),
    "bin_largest_sum": (_SUM, "nodes", "sum of the sizes of the steps' largest clusters"),
    "bin_second_sum": (_SUM, "nodes", "sum of the sizes of their second largest clusters"),
    "starts_met": (
        REPLICA,
        "steps",
        "when both starts had one rate; -1 if never, -2 if unfinished",
    ),
    "edge_source": (("edge",), "1", "place of the edge's source along the dimension node"),
    "edge_target": (("edge",), "1", "place of the edge's target along the dimension node"),
    "edge_weight": (("edge",), "1", "weight of the edge, as it was simulated"),
}


def described(name: str, geometry: Geometry, among: Described = VARIABLES) -> dict[str, str]:
    _, units, long_name = among[name]
    return {"units": units, "long_name": long_name or geometry.long_names[name]}


def coordinates(settings: Settings) -> dict[str, Any]:
    rates = [float(events_per_step(chance) * 1000) / settings.tau for chance in settings.stimulus]
    values: dict[str, Any] = {name: getattr(settings, name) for name in settings.axes}
    values |= {"r": settings.rate or rates, "replica": settings.replicas}
    if settings.network:
        values["measured_bin"] = range(MEASURED_BINS)
    else:
        values["q"] = [settings.q_for(p) for p in settings.p]
    if settings.trace:
        values["step"] = range(settings.steps or 0)
    values |= {"time_bin": range(BINS), "segment": range(SEGMENTS)}
    if settings.raster_steps and settings.raster_cells:
        values["raster_step"] = range(*settings.raster_steps)
        for name in settings.geometry.raster_axes:
            values[name] = range(*settings.raster_cells)
    return values


def small_values(results: Results) -> dict[str, Any]:
    settings, done = results.settings, results.accepted()
    measured = results.summary.bin_count[:, BURN_IN_BINS:].sum(axis=1)
    alike = 1 if settings.is_endless else settings.point_count // len(settings.length)
    of_each_length = map(results.point, range(0, settings.point_count, alike))
    estimates = dict(zip(Estimate._fields, zip(*results.estimates(), strict=True), strict=True))
    if settings.start == "rest":
        del estimates["survivors"]
    return {
        **coordinates(settings),
        **estimates,
        **({"raster": results.raster} if results.raster.size else {}),
        "spike_count": np.where(done, measured, -1),
        "finished": done.astype(np.int8),
        **{name: getattr(results, name) for name in ("cells", "burn_in", "measured_steps")},
        "segment_cells": [np.diff(segment_edges(point)) for point in of_each_length],
        **({"extrapolated": results.extrapolated} if settings.precision else {}),
        **network_variables.small_values(results),
    }


def large_values(results: Results) -> dict[str, Rows]:
    """Makers of the large variables, a part at a time: whole, they would multiply the memory."""
    settings, done = results.settings, results.accepted()
    # As floats, because cells times steps may not fit in 64 bits.
    cells = results.cells * float(len(settings.replicas)) * results.finished_points()
    bins = results.summary.bin_count.reshape(settings.point_count, -1, BINS)

    def counted(part: np.ndarray, tasks: slice) -> np.ndarray:
        return np.where(done[tasks, None], part[tasks], np.nan if part.dtype == float else -1)

    def edges(points: slice) -> np.ndarray:
        return np.array([results.bin_edges(at) for at in range(points.start, points.stop)])

    def activity(points: slice) -> np.ndarray:
        updates = np.diff(edges(points)) * cells[points, None]
        return np.asarray(bins[points].sum(axis=1) / np.where(updates, updates, np.nan))

    tallies = results.summary._asdict() | results.observations
    return {
        **{name: partial(counted, part) for name, part in tallies.items() if part.ndim > 1},
        **network_variables.node_rates(results),
        "activity": activity,
        "bin_start": lambda points: edges(points)[:, :-1],
        "bin_steps": lambda points: np.diff(edges(points)),
    }
