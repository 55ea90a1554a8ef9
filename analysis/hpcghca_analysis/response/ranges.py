"""Dynamic ranges: the decibels of stimulus from 10 % to 90 % of the way from F₀ to F_max.

F_max is 1/n, unless recovery is slow or some cells are not stimulated. The spontaneous rate F₀
of a chain is 0.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial, polynomial
from numpy.typing import ArrayLike

from hpcghca.for_analysis.model import CHAIN, Grid, Point
from hpcghca.for_analysis.results import TOO_SHORT, UNSETTLED, Caution, names
from hpcghca_analysis.response.spontaneous import Spontaneous, cautions_of, spontaneous
from hpcghca_analysis.results.opening import (
    axes_of,
    grid_of,
    model_of,
    open_points,
    parts_of,
    points_of,
    way_to_finish,
    way_to_run_on,
)
from hpcghca_analysis.solvers.approximations import mean_field, mean_field_stimulus, pair
from hpcghca_analysis.solvers.laws import RING_LAW_END, ring_law
from hpcghca_analysis.solvers.parameters import q_for_each, read_geometry, root_on_log_scale
from hpcghca_analysis.solvers.patience import keep_time

SHARES = (0.1, 0.9)
LEAST_POINTS = 3  # with fewer, the error of interpolation is unknown
# Stimuli count as one in an interpolation if ln λ differs by less than this, or than this share of
# the widest gap nearby. A curve through both would magnify their noise.
LEAST_GAP, GAP_SHARE = 0.2, 0.25
HELPFUL = "cautions", "firing_rate", "activity_std", "activity_autocorrelation"
DECIBELS = 10 / math.log(10)


class Range(NamedTuple):
    delta_lambda_db: float = math.nan
    delta_lambda_db_stderr: float = math.nan
    delta_r_db: float = math.nan
    delta_r_db_stderr: float = math.nan
    lambda_10: float = math.nan
    lambda_90: float = math.nan
    note: str = ""
    spontaneous_rate: float = 0.0
    cautions: int = 0  # of the points between which its ends lie


def _levels(cycle: float, floor: float) -> np.ndarray:
    return floor + np.array(SHARES) * (1 / cycle - floor)


def _between(ends: list[float], log_errors: tuple[float, ...] = (0, 0), note: str = "") -> Range:
    rates = [-math.log1p(-end) for end in ends]
    # d ln r / d ln λ carries each error over.
    rate_errors = [e * x / (1 - x) / r for e, x, r in zip(log_errors, ends, rates, strict=True)]
    return Range(
        DECIBELS * math.log(ends[1] / ends[0]),
        DECIBELS * math.hypot(*log_errors),
        DECIBELS * math.log(rates[1] / rates[0]),
        DECIBELS * math.hypot(*rate_errors),
        ends[0],
        ends[1],
        note,
    )


def pair_range(states: int, p: float, q: float | None = None, geometry: Grid = CHAIN) -> Range:
    return _range_of(lambda stimulus: pair(stimulus, states, p, q, geometry), states)


def ring_law_range(states: int, length: float) -> Range:
    """Beyond the law's range, the upper end is the pair approximation's, which needs no length."""
    low, high = _range_of(lambda stimulus: ring_law(stimulus, states, length), states)[4:6]
    return _between([low, high if high <= RING_LAW_END else pair_range(states, 1).lambda_90])


def _range_of(rate: Callable[[ArrayLike], np.ndarray], states: int) -> Range:
    keep_time()
    floor = float(rate(0))
    levels = _levels(states, floor)
    ends = root_on_log_scale(lambda x, level: rate(x) - level, levels, (-60, 0), 1e-13)
    return _between(ends.tolist())._replace(spontaneous_rate=floor)


def mean_field_range(
    states: int, p: float, q: float | None = None, geometry: Grid = CHAIN
) -> Range:
    """The mean field's range. A chain's is counted from 0, since its F₀ is an artefact."""
    floor = float(mean_field(0, states, p, q, geometry)) if geometry.can_sustain else 0.0
    levels = _levels(states, floor)
    ends = mean_field_stimulus(levels, states, p, q, dimensions=geometry.dimensions).tolist()
    if ends[0] <= 0:
        return Range(note="undefined: F stays above 10 % of F_max without any stimulus")
    return _between(ends)._replace(spontaneous_rate=floor)


def _group_starts(x: np.ndarray, least_gap: float) -> list[int]:
    """The first of each group of places that count as one, and then their number."""
    starts = [0]
    while starts[-1] < len(x):
        starts.append(int(np.searchsorted(x, x[starts[-1]] + least_gap)))
    return starts


def _crossing(
    x: np.ndarray, y: np.ndarray, errors: np.ndarray, level: float
) -> tuple[float, float, slice]:
    """Where y(x) passes the level, the error from noise and interpolation, and the two points."""
    upper = int(np.flatnonzero((y[:-1] <= level) & (y[1:] >= level))[0]) + 1
    widest = np.diff(x[max(0, upper - 4) : upper + 4]).max()
    starts = _group_starts(x, max(LEAST_GAP, GAP_SHARE * widest))
    if len(starts) <= LEAST_POINTS:
        starts = _group_starts(x, LEAST_GAP)
    groups, above = len(starts) - 1, max(1, bisect_right(starts, upper) - 1)

    def through(first: int, count: int) -> tuple[float, float]:
        """The crossing of a polynomial that is fitted to so many groups, and its noise."""
        count = min(count, groups)
        first = max(0, min(first, groups - count))
        near = slice(starts[first], starts[first + count])
        solver = np.linalg.pinv(polynomial.polyvander(x[near] - x[upper], count - 1))
        curve = Polynomial(solver @ (y[near] - level))
        roots = curve.trim(1e-12).roots()
        root = min(roots, key=lambda at: abs(at - (x[upper - 1] - x[upper]) / 2), default=0.0).real
        noise = np.linalg.norm(polynomial.polyval(root, solver) * errors[near])
        return x[upper] + root, float(noise) / max(float(abs(curve.deriv()(root))), 1e-9)

    best, noise = through(above - 2, 4)
    # With neighbours on one side only, a parabola shares the cubic's bias; a line does not.
    order = 3 if 1 < above < groups - 1 else 2
    bend = max(abs(through(first, order)[0] - best) for first in (above + 1 - order, above - 1))
    return best, math.hypot(bend, noise), slice(upper - 1, upper + 1)


def _cycle_at_saturation(curve: xr.Dataset, point: Point) -> tuple[float, float]:
    """1/F_max and its error. It is measured where even λ = 1 does not fire every resting cell."""
    gains = point.geometry.gains, point.course.gains if point.course else [1]
    if all(min(x) > 0 for x in gains) and not point.geometry.has_vetoes(point):
        return point.shortest_cycle, 0.0
    top = curve.isel(stimulus=-1)
    rate, error = float(top.stationary_rate), float(top.stationary_rate_stderr)
    is_known = top.stimulus == 1 and rate > 0 and math.isfinite(error)
    return (1 / rate, error / rate**2) if is_known else (math.nan, 0.0)


def simulated_range(curve: xr.Dataset, point: Point, floor: float | None) -> Range:
    """The range from the stationary rates of one response curve, above this F₀ if it is known."""
    found = _simulated_range(curve, point, floor)
    if not (advice := way_to_finish(curve)) or advice in found.note:
        return found
    # What else it lacks may come with those points.
    kept = found.note if math.isfinite(found.delta_lambda_db) else ""
    return found._replace(note=". ".join(filter(None, (kept, advice))))


def _simulated_range(curve: xr.Dataset, point: Point, floor: float | None) -> Range:
    own = spontaneous(curve, point) if floor is None else Spontaneous(floor)
    if math.isnan(own.rate):
        return Range(note=own.note, spontaneous_rate=own.rate)
    cycle, cycle_error = _cycle_at_saturation(curve, point)
    if math.isnan(cycle):
        cure = "add the stimulus 1 with --extend, since its settled rate is F_max here"
        return Range(note=f"F_max is unknown or 0; {cure}", spontaneous_rate=own.rate)
    found, floors = (
        range_above(own.rate, curve, cycle),
        (max(0.0, own.rate - own.error), own.rate + own.error),
    )
    doubts = [[(x, cycle) for x in floors]] if own.error else []
    doubts += [[(own.rate, cycle + cycle_error)]] if cycle_error else []
    for ends in doubts if math.isfinite(found.delta_lambda_db) else ():
        moved = [range_above(floor, curve, top) for floor, top in ends]
        for name in ("delta_lambda_db", "delta_r_db"):
            shift = np.max([abs(getattr(x, name) - getattr(found, name)) for x in moved])
            error: Any = {f"{name}_stderr": math.hypot(getattr(found, f"{name}_stderr"), shift)}
            found = found._replace(**error)
        if math.isnan(found.delta_lambda_db_stderr):
            found = Range(note="F0 is too uncertain; add weaker stimuli, or give --spontaneous")
    note = ". ".join(filter(None, (found.note, own.note)))
    return found._replace(note=note, spontaneous_rate=own.rate)


def range_above(floor: float, curve: xr.Dataset, cycle: float) -> Range:
    """The range through the points whose errors hold. F_max is 1 over the cycle."""

    def chance_gain(rate: np.ndarray) -> np.ndarray:
        """A resting cell's added chance to fire. It is near a power of λ, so its log is smooth."""
        return rate / (1 - (cycle - 1) * rate) - floor / (1 - (cycle - 1) * floor)

    if not floor < 1 / cycle:
        return Range(note="the spontaneous rate is as high as F_max")
    stimulus, rate = curve.stimulus.values, curve.stationary_rate.values
    # In a window that cuts a cycle, F may pass 1/(n-1), where that chance has no meaning.
    inside = (stimulus > 0) & (rate > floor) & (rate * (cycle - 1) < 1)
    error, flags = curve.stationary_rate_stderr.values[inside], cautions_of(curve)[inside]
    x, y, rate = np.log(stimulus[inside]), np.log(chance_gain(rate[inside])), rate[inside]
    y_errors = error / (1 - (cycle - 1) * rate) ** 2 / chance_gain(rate)
    levels = np.log(chance_gain(_levels(cycle, floor)))
    usable = np.isfinite(error) & (flags & Caution.NO_ERROR == 0)
    longer = way_to_run_on(curve)
    is_short = np.any(np.isnan(curve.stationary_rate.values) & (cautions_of(curve) & TOO_SHORT > 0))
    if not is_short and (missing := _unbracketed(y, levels)):
        sides = {"weaker": (y > levels[0]).all(), "stronger": (y < levels[1]).all()}
        cure = f"add {' and '.join(filter(sides.get, sides)) or 'more'} stimuli with --extend"
        return Range(note=f"the sweep does not bracket {missing} of F_max; {cure}")
    if missing := _unbracketed(y[usable], levels):
        return Range(note=f"the points near {missing} of F_max have no error that holds; {longer}")
    if len(_group_starts(x[usable], LEAST_GAP)) <= LEAST_POINTS:
        return Range(note=f"an error needs {LEAST_POINTS} distinct stimuli; add more with --extend")
    x, y, y_errors, flags = (each[usable] for each in (x, y, y_errors, flags))
    places, errors, near = zip(*(_crossing(x, y, y_errors, at) for at in levels), strict=True)
    flagged, notes = int(np.bitwise_or.reduce(np.hstack([flags[own] for own in near]))), []
    if doubts := flagged & UNSETTLED:
        cure = f"; {longer}" if doubts & TOO_SHORT else ""
        notes.append(f"it rests on points with the cautions {names(doubts)}{cure}")
    if flagged & Caution.FINITE_SIZE:
        notes.append("it rests on points with the caution finite_size, and grows with the size")
    note, doubts = ". ".join(notes), flagged & (UNSETTLED | Caution.FINITE_SIZE)
    found = _between([min(math.exp(place), 1 - 1e-15) for place in places], errors, note)
    return found._replace(cautions=int(doubts))


def _unbracketed(y: np.ndarray, levels: np.ndarray) -> str:
    return " and ".join(
        f"{100 * share:.0f} %"
        for share, level in zip(SHARES, levels, strict=True)
        if not ((y[:-1] <= level) & (y[1:] >= level)).any()
    )


def _as_dataset(ranges: list[Range], axes: dict[str, ArrayLike]) -> xr.Dataset:
    shape = [np.size(values) for values in axes.values()]
    columns = zip(Range._fields, zip(*ranges, strict=True), strict=True)
    variables = {
        name: (list(axes), np.reshape(values, shape), {"units": "dB" if "_db" in name else "1"})
        for name, values in columns
    }
    return xr.Dataset(variables, axes)


def theory_range(
    states: ArrayLike, p: ArrayLike, q: ArrayLike | None = None, *, dimensions: int = 1
) -> xr.Dataset:
    """Find the dynamic ranges δ_λ and δ_r of the mean-field and pair approximations.

    Args:
        states: One or more numbers n of a cell's states.
        p: One or more probabilities of transmission from one spiking neighbour.
        q: The same from two neighbours, on a chain; by default 1 - (1-p)².
        dimensions: 1 for a chain, 2 for a square lattice, or 3 for a cubic one.

    Returns:
        The ranges in dB over (source, states, p). One that is undefined is NaN, with a `note`.

    Example:
        >>> round(theory_range(states=3, p=1).delta_lambda_db.sel(source="pair").item())
        29
    """
    ns, ps = np.atleast_1d(states), np.atleast_1d(p) * 1.0
    geometry = read_geometry(dimensions)
    qs = q_for_each(ps, q, geometry)
    sources = {"mean_field": mean_field_range, "pair": pair_range}
    ranges = [
        solve(n, one, both, geometry)
        for solve in sources.values()
        for n in ns
        for one, both in zip(ps, qs, strict=True)
    ]
    axes: dict[str, Any] = {"source": list(sources), "states": ns, "p": ps}
    return _as_dataset(ranges, axes).drop_vars("cautions").assign_coords(q=("p", qs))


def open_curves(whole: xr.Dataset, more: Sequence[str] = ()) -> xr.Dataset:
    helpful = [name for name in HELPFUL if name in whole]
    return open_points(whole, ["stationary_rate", "stationary_rate_stderr", *helpful, *more])


def curve_ranges(result: xr.Dataset, of_curve: Callable[[xr.Dataset, Point], Range]) -> xr.Dataset:
    """The range of each curve, over the axes of `open_curves` but for the stimulus."""
    axes = {name: result[name].values for name in axes_of(result, "stimulus")}
    ranges = list(map(of_curve, parts_of(result, list(axes)), points_of(result.isel(stimulus=0))))
    return _as_dataset(ranges, dict(axes))


def known_floor(stated: float | None, may_sustain: bool) -> float | None:
    return 0.0 if stated is None and not may_sustain else stated


def grid_ranges(whole: xr.Dataset, stated: float | None = None) -> xr.Dataset:
    """The ranges of a chain's or a lattice's result, above the stated F₀ if there is one."""

    def of_curve(curve: xr.Dataset, point: Point) -> Range:
        return simulated_range(curve, point, known_floor(stated, point.geometry.may_sustain(point)))

    found = curve_ranges(result := open_curves(whole), of_curve)
    found = found.assign_coords(q=("p", np.atleast_1d(result.q)))
    return found.assign_attrs(dimensions=grid_of(result).dimensions)


def theory_table(states: ArrayLike, p: ArrayLike, **model: Any) -> xr.Dataset:
    """The theories' ranges as they are printed: those of an endless length."""
    table = theory_range(states, p, **model).expand_dims(length=[math.inf], axis=1)
    can_sustain = read_geometry(model["dimensions"]).can_sustain
    return table if can_sustain else table.drop_vars("spontaneous_rate")


def grid_ranges_beside_theories(
    results: Sequence[xr.Dataset], stated: float | None, theory: bool
) -> list[xr.Dataset]:
    found = grid_ranges(results[0], stated).drop_vars("cautions").expand_dims(source=["simulation"])
    tables = [found if grid_of(results[0]).can_sustain else found.drop_vars("spontaneous_rate")]
    return [*tables, theory_table(found.states, found.p, **model_of(found))] if theory else tables
