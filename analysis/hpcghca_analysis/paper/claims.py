"""The paper's claims, held against our runs.

A claim's tolerance stands for the paper's own precision: "about 19 dB" allows 0.5 dB.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from hpcghca_analysis.media import compare
from hpcghca_analysis.paper.runs import Runs, curve
from hpcghca_analysis.response.ranges import grid_ranges, theory_range
from hpcghca_analysis.solvers import laws

SIGMAS = 3
WithError = tuple[float, float]


class Claim(NamedTuple):
    claim: str
    quantity: str
    value: float
    stderr: float
    expected: str
    verdict: str


def judge(claim: str, quantity: str, measured: WithError, low: float, high: float) -> Claim:
    """Whether the value lies in low..high. One too noisy to tell is undecided."""
    value, error = map(float, measured)
    reach = SIGMAS * error
    if value + reach < low or value - reach > high:
        verdict = "disagrees"
    elif low <= value <= high and (
        low <= value - reach <= value + reach <= high or reach <= high - low < math.inf
    ):
        verdict = "agrees"
    else:
        verdict = "undecided"
    expected = f"{low:g} to {high:g}"
    if math.isinf(high - low):
        expected = f"under {high:g}" if math.isinf(low) else f"over {low:g}"
    return Claim(claim, quantity, value, error, expected, verdict)


def _weak(simulated: xr.Dataset, below: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    usable = (simulated.stimulus <= below) & (simulated.stationary_rate_stderr > 0)
    points = simulated.isel(stimulus=usable.values)
    return (
        points.stimulus.values,
        points.stationary_rate.values,
        points.stationary_rate_stderr.values,
    )


def _exponent(simulated: xr.Dataset, below: float) -> WithError:
    stimulus, rate, error = _weak(simulated, below)
    if len(rate) < 3:
        return math.nan, math.nan
    line, covariance = np.polyfit(np.log(stimulus), np.log(rate), 1, w=rate / error, cov="unscaled")
    return line[0], math.sqrt(covariance[0, 0])


def _ratio(
    simulated: xr.Dataset, below: float, law: Callable[[np.ndarray], np.ndarray]
) -> WithError:
    stimulus, rate, error = _weak(simulated, below)
    if not len(rate):
        return math.nan, math.nan
    weights = (law(stimulus) / error) ** 2
    return np.average(rate / law(stimulus), weights=weights), weights.sum() ** -0.5


def _decibels(ranges: xr.Dataset, **chosen: float) -> WithError:
    found = curve(ranges, **chosen)
    return float(found.delta_lambda_db), float(found.delta_lambda_db_stderr)


def _doubling(runs: Runs) -> Iterator[Claim]:
    ranges = grid_ranges(runs.many_states)
    alone, coupled = (_decibels(ranges, states=100, p=p) for p in (0, 1))
    yield judge("uncoupled cells span 19 dB at large n", "dB at n=100", alone, 18.5, 19.5)
    ratio = coupled[0] / alone[0]
    error = ratio * math.hypot(alone[1] / alone[0], coupled[1] / coupled[0])
    yield judge("p=1 doubles that range", "ratio of the ranges at n=100", (ratio, error), 1.9, 2.1)


def _weak_stimuli(runs: Runs) -> Iterator[Claim]:
    sure, leaky = curve(runs.long_chain, states=3, p=1), curve(runs.near_one, states=3, p=0.9)
    slope = "slope of ln F"
    yield judge("the exponent is 1/2 at p=1", f"{slope}, λ≤1e-5", _exponent(sure, 1e-5), 0.48, 0.52)
    yield judge(
        "the exponent is 1 at p<1", f"{slope}, p=0.9, λ≤3e-5", _exponent(leaky, 3.2e-5), 0.98, 1.02
    )
    ratio = _ratio(sure, 1e-6, laws.square_root_law)
    yield judge("F ≈ √(2λ) at p=1", "F / law, λ≤1e-6", ratio, 0.98, 1.02)
    ratio = _ratio(leaky, 1e-5, lambda stimulus: laws.linear_law(stimulus, 0.9))
    yield judge("F ≈ λ(1+p)/(1-p) at p<1", "F / law, p=0.9, λ≤1e-5", ratio, 0.98, 1.02)
    for length in runs.short_chains.length.values.tolist():
        short, below = curve(runs.short_chains, length=length, states=3, p=1), 0.03 * 2 / length**2
        ratio = _ratio(short, below, partial(laws.finite_size_law, length=length))
        yield judge("F ≈ Lλ below λc = 2/L²", f"F / law, L={length}, λ≤0.03λc", ratio, 0.95, 1.05)


def _finite_size(runs: Runs) -> Iterator[Claim]:
    coarse, claim = grid_ranges(runs.sizes), "only L ≲ 20n affects the range"
    for states, precise in runs.losses.items():
        fine = grid_ranges(precise)
        longest = _decibels(fine, states=states, p=1)
        for ranges, factor, low, high in ((coarse, 5, 1, math.inf), (fine, 60, -0.5, 0.5)):
            short = _decibels(ranges, length=factor * states, states=states, p=1)
            loss = longest[0] - short[0], math.hypot(longest[1], short[1])
            yield judge(claim, f"dB lost at L={factor}n, n={states}", loss, low, high)


def _mean_field(runs: Runs) -> Iterator[Claim]:
    weakest = curve(compare(runs.near_one), states=3, p=0.9).sel(stimulus=1e-6, method="nearest")
    share = weakest.stationary_rate / weakest.mean_field
    error = weakest.stationary_rate_stderr / weakest.mean_field
    quantity = f"F / mean field, p=0.9, λ={float(weakest.stimulus):g}"
    yield judge(
        "the mean field has a false active state",
        quantity,
        (share.item(), error.item()),
        -math.inf,
        0.01,
    )


def _pair_errors(run: xr.Dataset) -> xr.Dataset:
    """The pair approximation's errors in per cent of the simulated rates that have errors."""
    table = compare(run).stack(point=("length", "states", "p", "stimulus"))
    table = table.isel(point=(table.stationary_rate_stderr > 0).values)
    rate = table.stationary_rate
    return xr.Dataset(
        {
            "excess": 100 * (table.pair / rate - 1),
            "error": 100 * table.stationary_rate_stderr / rate,
        }
    )


def _largest(claim: str, errors: xr.Dataset, low: float, high: float) -> Claim:
    if not errors.excess.size:
        return judge(claim, "its error in %", (math.nan, math.nan), low, high)
    # The largest that is certain, so that one noisy point does not decide.
    at = errors.isel(point=int((abs(errors.excess) - SIGMAS * errors.error).values.argmax()))
    quantity = f"its error in %, n={int(at.states)}, p={float(at.p):g}, λ={float(at.stimulus):g}"
    return judge(claim, quantity, (at.excess.item(), at.error.item()), low, high)


def _pair(runs: Runs) -> Iterator[Claim]:
    sure = _pair_errors(runs.linear.sel(p=[1]))
    yield _largest("the pair approximation is excellent at p=1", sure, -1, 1)
    between = [runs.linear.sel(states=[states], p=[0.3, 0.6]) for states in (3, 10)]
    for run in (*between, runs.near_one.sel(p=[0.9], stimulus=[0.01])):
        yield _largest("it underestimates F for 0<p<1", _pair_errors(run), -math.inf, 0)

    simulated = curve(grid_ranges(runs.coupling), states=10)
    gap = (
        theory_range(10, simulated.p).delta_lambda_db.sel(source="pair", states=10)
        - simulated.delta_lambda_db
    )
    at = int(abs(gap).fillna(0).values.argmax())
    measured = gap[at].item(), simulated.delta_lambda_db_stderr[at].item()
    quantity = f"its largest error in dB, n=10, p={float(gap.p[at]):g}"
    yield judge("it reproduces the range against p", quantity, measured, -1, 1)


def _retina(runs: Runs) -> Iterator[Claim]:
    found = curve(grid_ranges(runs.retina), states=10, p=1)
    value, error = float(found.delta_r_db), float(found.delta_r_db_stderr)
    # We do not have the measured points, only the paper's 23 dB for them.
    yield Claim(
        "L=20 matches the wild-type retina",
        "dB in r at n=10, p=1",
        value,
        error,
        "23 measured",
        "not tested",
    )


def claims(runs: Runs) -> list[Claim]:
    topics = _doubling, _weak_stimuli, _finite_size, _mean_field, _pair, _retina
    return [claim for topic in topics for claim in topic(runs)]
