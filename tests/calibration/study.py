"""Running the draws, and scoring their estimates."""

import contextlib
import io
import math
from typing import NamedTuple

import numpy as np

import hpcghca
from calibration import draws
from calibration.truths import simulate, truth

MAX_TIME = "0.3s"  # for a run with a precision, whose cost cannot be drawn


class Outcome(NamedTuple):
    options: dict
    rate: float
    error: float
    cautions: int
    steps: int


class Scored(NamedTuple):
    """The score is (estimate - truth) / error, with the truth's own error in the denominator."""

    outcome: Outcome
    score: float  # NaN without a truth, or where both are exact and agree


def outcomes(runs, folder):
    """Those that are refused, or take too long, are left out."""
    for options in runs:
        limit = {"max_time": MAX_TIME} if "precision" in options else {}
        with contextlib.suppress(hpcghca.InputError, hpcghca.Stopped):
            result = simulate(options | limit, folder)
            found = result.stationary_rate, result.stationary_rate_stderr, result.cautions
            yield Outcome(
                options, *(x.item() for x in (*found, result.burn_in + result.measured_steps))
            )


def scored(number, runs, folder, known=None):
    """One system's runs, and its truth, unless that is known."""
    with contextlib.redirect_stderr(io.StringIO()):
        found = list(outcomes(runs, folder))
        if found and not known:
            best = min(x.options.get("precision", 1) for x in found)
            known = truth(draws.system(number), max(x.steps for x in found), best, folder)
    return [Scored(x, _score(x, *known[:2])) for x in found], known


def _score(outcome, rate, error):
    deviation, both = outcome.rate - rate, math.hypot(outcome.error, error)
    if both == 0:
        return math.inf if abs(deviation) > 1e-12 else math.nan
    return deviation / both


def trusted(runs):
    """The runs that have no caution, and a score."""
    return [x for x in runs if not x.outcome.cautions and not math.isnan(x.score)]


def summary(runs):
    scores = np.array([x.score for x in trusted(runs)])
    return {
        "runs": len(runs),
        "no_caution": round(float(np.mean([not x.outcome.cautions for x in runs])), 3),
        "scored": len(scores),
        "rms": round(math.sqrt(np.mean(scores**2)), 3),
        "median_size": round(float(np.median(abs(scores))), 3),
        "beyond_4": int((abs(scores) > 4).sum()),
    }
