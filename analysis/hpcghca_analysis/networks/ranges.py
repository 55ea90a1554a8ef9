"""The theories at the points of a network's result, and its dynamic ranges beside theirs."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence, Sized
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from hpcghca.for_analysis.model import Facts, Point
from hpcghca.for_analysis.results import RATE
from hpcghca_analysis.networks.description import Lasting
from hpcghca_analysis.networks.disorder import needed_for, noise_of
from hpcghca_analysis.networks.stored import Networks, along_keep, facts_at
from hpcghca_analysis.response import ranges
from hpcghca_analysis.response.ranges import Range
from hpcghca_analysis.results.opening import axes_of, points_of, settings_of
from hpcghca_analysis.solvers.networks import MeanFields, solving_order
from hpcghca_analysis.solvers.patience import TooSlow, is_hurried, keep_time

THEORIES = {
    "mean_field": "firing rate in the mean field of each node",
    "non_backtracking": "the same, where no spike returns along its edge",
}
# Edges times points. Ten million take about a second, and `THRESHOLD_COST` times that by its rule.
MOST_WORK, MOST_WORK_IN_PASSING = 3e8, 6e7
THRESHOLD_COST, SET_UP_POINTS = 10, 20  # a large network is made or read again, which takes as long
SAMPLED_NODES = 20_000  # in all realisations; their scatter is then far below the theories' error


def _obstacle(each: Mapping[Facts, Sized], cost: int) -> str:
    if any(facts.has_negative_weights for facts in each):
        return "they do not take negative weights"
    if (
        work := cost * sum(facts.edges * len(places) for facts, places in each.items())
    ) > MOST_WORK:
        limit = f"the limit is {MOST_WORK / cost:.0e}"
        return f"edges times points come to {work / cost:.2g}, and {limit}; choose fewer points"
    if is_hurried() and work + SET_UP_POINTS * sum(x.edges for x in each) > MOST_WORK_IN_PASSING:
        raise TooSlow
    return ""


def theories(result: xr.Dataset, networks: Networks) -> xr.Dataset:
    """The theories' rates over the axes of `open_points`; NaN, with a warning, where they fail.

    They are the means over a point's first realisations.
    """
    axes, points = axes_of(result), points_of(result)
    each = defaultdict[Facts, dict[int, float]](dict)  # the share of a network in each point
    for at, point in enumerate(points):
        sample = facts_at(point)[: math.ceil(SAMPLED_NODES / point.length)]
        for facts, count in Counter(sample).items():
            each[facts][at] = count / len(sample)
    rates, has_failed = np.zeros((len(THEORIES), len(points))), False
    if obstacle := _obstacle(each, THRESHOLD_COST if settings_of(result).threshold else 1):
        warnings.warn(f"the theories are left out: {obstacle}", stacklevel=2)
    for facts, places in each.items():
        keep_time()
        if obstacle or not (network := networks.of(facts)):
            rates[:, list(places)] = np.nan
            continue
        fields = MeanFields(network)
        for at in sorted(places, key=lambda at: solving_order(points[at])):
            own = np.array([fields.plain(points[at]), fields.non_backtracking(points[at])])
            rates[:, at] += own * places[at]
            has_failed |= bool(np.isnan(own).any())
    if has_failed:
        warnings.warn("a theory is nan where it did not converge", stacklevel=2)
    shape = [result.sizes[name] for name in axes]
    variables = {
        name: (axes, values.reshape(shape), {"units": RATE, "long_name": long_name})
        for (name, long_name), values in zip(THEORIES.items(), rates, strict=True)
    }
    return xr.Dataset(variables, {name: result[name] for name in axes})


NUDGE = 0.01  # of the noise, so that a range follows it linearly


def _simulated(result: xr.Dataset, networks: Networks, stated: float | None) -> xr.Dataset:
    @lru_cache(maxsize=1)
    def lasting(facts: Facts) -> Lasting | None:
        return Lasting(network) if (network := networks.of(facts)) else None

    def may_sustain(point: Point) -> bool:
        each = map(lasting, facts_at(point))
        return point.geometry.may_sustain(point) and any(
            not x or x.is_possible(point) for x in each
        )

    def of_curve(curve: xr.Dataset, point: Point) -> Range:
        floor = ranges.known_floor(stated, stated is None and may_sustain(point))
        found = ranges.simulated_range(curve, point, floor)
        is_shared = point.geometry.is_redrawn and math.isfinite(found.delta_lambda_db)
        return _over_networks(found, curve, point, floor) if is_shared else found

    return ranges.curve_ranges(result, of_curve)


def _over_networks(found: Range, curve: xr.Dataset, point: Point, floor: float | None) -> Range:
    """The range with the errors of a curve whose points all move with their realisations."""
    rate, error = curve.stationary_rate, curve.stationary_rate_stderr
    exact = ranges.simulated_range(curve.assign(stationary_rate_stderr=0 * error), point, floor)
    moved = [
        ranges.simulated_range(curve.assign(stationary_rate=rate + NUDGE * shift), point, floor)
        for shift in noise_of(curve, "stationary_rate")
    ]
    errors: dict[str, Any] = {}
    for name in ("delta_lambda_db", "delta_r_db"):
        shifts = ((getattr(x, name) - getattr(found, name)) / NUDGE for x in moved)
        errors[f"{name}_stderr"] = math.hypot(getattr(exact, f"{name}_stderr"), *shifts)
    return found._replace(**errors) if all(map(math.isfinite, errors.values())) else found


def _solved(result: xr.Dataset, networks: Networks) -> list[xr.Dataset]:
    grid = result[["stationary_rate"]].reindex(stimulus=np.union1d(result.stimulus, 0))
    rates = theories(grid, networks)

    def of_curve(curve: xr.Dataset, point: Point) -> Range:
        if np.isnan(floor := float(curve.stationary_rate[0])):
            return Range(note="the theory was not solved", spontaneous_rate=floor)
        return ranges.range_above(floor, curve, point.shortest_cycle)._replace(
            spontaneous_rate=floor
        )

    return [
        ranges.curve_ranges(grid.assign(stationary_rate=x, stationary_rate_stderr=0 * x), of_curve)
        for x in rates.data_vars.values()
    ]


def network_ranges(
    result: xr.Dataset, networks: Networks, stated: float | None, theory: bool
) -> xr.Dataset:
    """The ranges of the simulation and of the theories, along `source`."""
    parts = [_simulated(result, networks, stated), *(_solved(result, networks) if theory else ())]
    return xr.concat(parts, xr.DataArray(["simulation", *THEORIES][: len(parts)], dims="source"))


def _curves(whole: xr.Dataset) -> xr.Dataset:
    return ranges.open_curves(whole, needed_for(whole, "stationary_rate"))


def simulated_ranges(whole: xr.Dataset, stated: float | None) -> xr.Dataset:
    return _simulated(_curves(whole), Networks(whole), stated)


def ranges_beside_theories(
    results: Sequence[xr.Dataset], stated: float | None, theory: bool
) -> list[xr.Dataset]:
    parts = [network_ranges(_curves(x), Networks(x), stated, theory) for x in results]
    table = along_keep(parts, results).drop_vars("cautions")  # the notes name them
    return [table.transpose("source", ..., "keep")]
