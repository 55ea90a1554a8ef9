"""The features of the response to a pulse or a sine (docs/courses.md).

Each is found again on many curves that are drawn within the errors. Their scatter is its error, and
it has no number unless nearly all of them show it. Curves lie along the first axis.
"""

import math

import numpy as np
import xarray as xr

from hpcghca.for_analysis.model import Course
from hpcghca.for_analysis.results import RATE, TOO_SHORT, lacks
from hpcghca_analysis.results import opening
from hpcghca_analysis.results.opening import Source

DRAWS, SEED = 400, 1
LEAST_SHARE = 0.9  # of the draws
CLEAR = 4  # errors, from which a rise or a swing is there, and a level is not flat
LEVEL_SHARE = 0.02  # of the peak, by which two quarters may differ in any case
PAUSE_DECAYS = 3  # which leave 5 % of an exponential fall
FEWEST_BINS = 3  # in a time, if they are wider than a step
UNITS = dict.fromkeys(("latency", "decay_time", "lag"), "steps")
Features = dict[str, np.ndarray]
NOTES = {
    "latency": "the rate does not clearly rise, or does so within a few bins",
    "adapted_rate": "the rate does not level off within the pulse",
    "decay_time": "the rate does not fall far enough in the pause, or does so within a few bins",
    "amplitude": "the rate does not clearly follow the sine",
}


def _is_clear(values: np.ndarray) -> bool:
    """The first value is the measured one, and the others are drawn."""
    return bool(values[0] > CLEAR * values[1:].std())


def _peak(rates: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The mean over the 1, 2, 4, … bins whose mean, less a few of its errors, is the highest.

    The highest single bin of a noisy plateau would lie too high. So the more such windows come
    before one, the more errors it loses. An overshoot comes early, and is not averaged away.
    """
    sums, steps = np.pad((rates * widths).cumsum(axis=1), ((0, 0), (1, 0))), np.cumsum([0, *widths])
    spans = [2**bits for bits in range(len(widths).bit_length())]
    means = np.hstack([(sums[:, x:] - sums[:, :-x]) / (steps[x:] - steps[:-x]) for x in spans])
    earlier = np.hstack([np.arange(len(steps) - x) / x for x in spans])
    losses = np.sqrt(1 + 4 * np.log1p(earlier)) * means[1:].std(axis=0)
    # A drawn curve holds the noise twice.
    best = np.append((means[0] - losses).argmax(), (means[1:] - 2**0.5 * losses).argmax(axis=1))
    return np.asarray(means[np.arange(len(means)), best])


def _level(rates: np.ndarray, widths: np.ndarray, peak: float) -> np.ndarray:
    """The mean over the last quarter, if the quarter before has the same."""
    middle, last_quarter = np.searchsorted(
        widths.cumsum() - widths, widths.sum() * np.array([0.5, 0.75])
    )
    if not middle < last_quarter < len(widths):
        return np.full(len(rates), math.nan)
    before, last = (
        np.average(rates[:, own], axis=1, weights=widths[own])
        for own in (slice(middle, last_quarter), slice(last_quarter, None))
    )
    change = last - before
    is_flat = abs(change[0]) <= max(LEVEL_SHARE * peak, CLEAR * change[1:].std())
    return last if is_flat else last * math.nan


def _crossing(excess: np.ndarray, times: np.ndarray) -> np.ndarray:
    """When a curve that begins below 0 reaches it, between two of its times.

    Noise may cross and return. So it is the crossing that leaves the least of the curve on the
    wrong side, before the curve's highest point.
    """
    is_rising = np.arange(excess.shape[1]) <= excess.argmax(axis=1)[:, None]
    areas = np.where(is_rising, (excess * np.diff(times, prepend=times[0])).cumsum(axis=1), np.inf)
    at, rows = np.minimum(areas.argmin(axis=1), len(times) - 2), np.arange(len(excess))
    low, high = excess[rows, at], excess[rows, at + 1]
    is_crossed = (low <= 0) & (high > 0)
    share = np.where(is_crossed, -low, math.nan) / np.where(is_crossed, high - low, 1)
    return np.asarray(times[at] + share * np.diff(times)[at])


def _within_bins(times: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """These times, with the error of interpolating between bins; NaN if they are too wide."""
    width = np.diff(edges)[np.clip(np.searchsorted(edges, times[0]) - 1, 0, len(edges) - 2)]
    if width == 1:
        return times
    if not times[0] >= FEWEST_BINS * width:
        return times * math.nan
    signs = np.append(0, np.resize([1, -1], len(times) - 1))
    return np.asarray(times + signs * width**2 / (8 * times[0]))


def _of_pulse(rates: np.ndarray, course: Course) -> Features:
    """The spikes of phase φ are there at the time φ + 1."""
    edges, on = course.bin_edges, int(course.level_edges[1])
    widths, lit, times = (
        np.diff(edges),
        int(np.searchsorted(edges, on)),
        (edges[:-1] + edges[1:] + 1) / 2,
    )
    peak = _peak(rates, widths)
    adapted = _level(rates[:, :lit], widths[:lit], peak[0])
    resting = _level(rates[:, lit:], widths[lit:], peak[0])
    before = rates[:, -1] if np.isnan(resting[0]) else resting
    at_end = rates[:, lit - 1] if np.isnan(adapted[0]) else adapted
    rise = np.column_stack([before, rates]) - ((before + peak) / 2)[:, None]
    fall = (before + (at_end - before) / math.e)[:, None] - np.column_stack(
        [at_end, rates[:, lit:]]
    )
    latency, decay = (
        _crossing(rise, np.append(0, times)),
        _crossing(fall, np.append(0, times[lit:] - on)),
    )
    latency, decay = _within_bins(latency, edges), _within_bins(decay, edges[lit:] - on)
    # In a shorter pause, the time would tell more of the pause than of the cells.
    has_decayed = _is_clear(at_end - before) and PAUSE_DECAYS * decay[0] <= course.period - on
    return {
        "latency": latency * (1 if _is_clear(peak - before) else math.nan),
        "peak_rate": peak,
        "adapted_rate": adapted,
        "decay_time": decay * (1 if has_decayed else math.nan),
    }


def _of_sine(rates: np.ndarray, course: Course) -> Features:
    """A·sin(2π(φ - lag)/P) is the curve's first harmonic."""
    edges, period = course.bin_edges, course.period
    widths, turns = np.diff(edges), (edges[:-1] + edges[1:] - 1) / (2 * period)
    blur = np.sinc(widths / period) / np.sinc(1 / period)  # of a sine, by the mean over a bin
    swings = rates - np.average(rates, axis=1, weights=widths)[:, None]
    harmonic = swings @ (2j * widths / (period * blur) * np.exp(-2j * np.pi * turns))
    known = 1 if abs(harmonic[0]) > CLEAR * harmonic[1:].std() / math.sqrt(2) else math.nan
    angles = np.angle(harmonic[0]) + np.angle(harmonic * harmonic[0].conjugate())
    return {"amplitude": known * abs(harmonic), "lag": -known * angles * period / (2 * np.pi)}


def _features(curve: xr.Dataset, course: Course) -> dict[str, float | str]:
    shifts = curve.phase_shift.transpose("shift", "phase").values
    is_known = np.isfinite(shifts).all() and curve.phase_rate_stderr.notnull().all()
    weights = np.random.default_rng(SEED).standard_normal((DRAWS, len(shifts)))
    # They get exactly unit covariance, so that the draws add no noise to a linear feature's error.
    weights = np.linalg.qr(weights - weights.mean(axis=0))[0] * math.sqrt(DRAWS)
    rates = np.nan_to_num(curve.phase_rate.values + np.pad(weights @ shifts, ((1, 0), (0, 0))))
    if course.kind:
        found = (_of_pulse if course.kind == "pulse" else _of_sine)(rates, course)
    else:
        found = {"peak_rate": _peak(rates, np.diff(course.bin_edges))}
    row, notes = dict[str, float | str](), list[str]()
    for name, values in found.items():
        has_it = is_known and np.isfinite(values[0]) and np.isfinite(values).mean() >= LEAST_SHARE
        row[name] = values[0] if has_it else math.nan
        row[f"{name}_stderr"] = float(np.nanstd(values[1:])) if has_it else math.nan
        notes += [NOTES[name]] if name in NOTES and not has_it else []
    if not is_known or curve.cautions & TOO_SHORT:
        notes = [f"the point is unfinished or has not settled; {opening.way_to_run_on(curve)}"]
    return row | {"note": "; ".join(notes)}


def dynamics(source: Source) -> xr.Dataset:
    """Find how fast and how strongly the rate follows a pulse or a sine.

    Args:
        source: A result of a run with `course`, as a file or an open dataset.

    Returns:
        For a pulse `latency`, `peak_rate`, `adapted_rate` and `decay_time`; for a sine `amplitude`
        and `lag`; for any other course `peak_rate`. Each has its `_stderr`, and times are in steps.
        A feature that the curve lacks is NaN, with a `note`.

    Example:
        >>> from hpcghca import run
        >>> flash = run(p=0, stimulus=0.1, course="pulse:40:40", quiet=True)
        >>> round(dynamics(flash).peak_rate.item(), 2)
        0.1
    """
    course = opening.course_of(whole := opening.open_result(source))
    result = opening.open_points(
        whole, ["phase_rate", "phase_rate_stderr", "phase_shift", "cautions"]
    )
    if result.sizes.get("phase") != len(course.bin_edges) - 1:
        raise lacks(["a part of the dimension phase"])
    axes = opening.axes_of(result)
    rows = [_features(curve, course) for curve in opening.parts_of(result, axes)]
    found = xr.Dataset(coords=result.cautions.coords, attrs=result.attrs)
    for name in rows[0]:
        units = {} if name == "note" else {"units": UNITS.get(name.removesuffix("_stderr"), RATE)}
        found[name] = axes, np.reshape([row[name] for row in rows], result.cautions.shape), units
    return found.assign(cautions=result.cautions)
