"""Running the draws, and scoring their estimates."""

import contextlib
import io
import math
from typing import NamedTuple

import numpy as np

from calibration import draws
from calibration.running import simulate
from calibration.truths import REPLICAS, Truth, observables, truth
from hpcghca import InputError

CHEAP_SECONDS = 1.5  # by the draws' own cost
# With these cautions a rate is still printed as the stationary one, with an error that holds.
POWER_LAW_DRIFT, FINITE_SIZE, CUT_CYCLE, IMPRECISE, DOUBTFUL_ERRORS = 16, 32, 64, 128, 8192
VALID = POWER_LAW_DRIFT | FINITE_SIZE | CUT_CYCLE | IMPRECISE | DOUBTFUL_ERRORS


class Outcome(NamedTuple):
    options: dict
    rate: float
    error: float
    cautions: int
    steps: int
    observables: dict
    seconds: float  # by the draws' own cost


class Scored(NamedTuple):
    """The score is (estimate - truth) / error, with the truth's own error in the denominator."""

    outcome: Outcome
    score: float  # NaN without a truth, or where both are exact and agree
    other_scores: dict  # of a network's observables


def outcome(options, folder):
    result = simulate(options, folder)
    steps = (result.burn_in + result.measured_steps).item()
    found = (result[x].item() for x in ("stationary_rate", "stationary_rate_stderr", "cautions"))
    if "network" in options:
        cost = draws.network_step_seconds(options, result.activity.mean().item())
    else:
        cost = draws.step_seconds(
            options | {"length": result.cells.item() ** (1 / options["dimensions"])}
        )
    valid = {} if result.cautions & DOUBTFUL_ERRORS else observables(result)
    return Outcome(options, *found, steps, valid, cost * steps * options["replicas"])


def outcomes(number, folder):
    """No run is cut short. But a system whose first default run is costly, or gives no number,
    gets no further ones, and none with a precision, which would have no cap."""
    first, *others = draws.default_runs(number)
    yield (found := outcome(first, folder))
    is_cheap = found.seconds < CHEAP_SECONDS and not math.isnan(found.rate)
    for options in (*others, *draws.runs(number)):
        if is_cheap or "steps" in options:
            with contextlib.suppress(InputError):  # a precision that is out of reach
                yield outcome(options, folder)


def scored(number, folder, known=None, runs=None):
    """One system's runs, or these of them; and its truth, unless that is known."""
    with contextlib.redirect_stderr(io.StringIO()):
        found = (
            [outcome(x, folder) for x in runs] if runs is not None else [*outcomes(number, folder)]
        )
        if not known:
            valid = [x for x in found if not x.cautions & ~VALID]
            best = min((x.error / x.rate for x in valid if x.rate), default=1)
            steps = max((x.steps for x in valid), default=0)
            known = truth(draws.system(number), steps, best, folder) if valid else Truth()
    return [_scored(x, Truth(*known)) for x in found], known


def _scored(outcome, known):
    """Where two states outlast the truth's runs, a run must be right about both."""
    if REPLICAS * known.steps < outcome.steps:  # the run has seen more than the truth
        return Scored(outcome, math.nan, {})
    if known.other:
        ends = known._replace(other=None), Truth(*known.other)
        return max(
            (_scored(outcome, end) for end in ends), key=lambda x: max(map(abs, all_scores(x)))
        )
    truths = known.observables or {}
    others = {x: _score(*y, *truths[x]) for x, y in outcome.observables.items() if x in truths}
    return Scored(outcome, _score(outcome.rate, outcome.error, *known[:2]), others)


def all_scores(run):
    return np.nan_to_num([run.score, *run.other_scores.values()]).tolist()


def of_observable(runs, name):
    return [x._replace(score=x.other_scores[name]) for x in runs if name in x.other_scores]


def _score(value, its_error, true_value, error):
    deviation, both = value - true_value, math.hypot(its_error, error)
    if both == 0:
        return math.inf if abs(deviation) > 1e-12 else math.nan
    return deviation / both


def trusted(runs):
    """The runs whose rate is printed as valid, and has a score."""
    return [x for x in runs if not x.outcome.cautions & ~VALID and not math.isnan(x.score)]


def summary(runs):
    scores = np.array([x.score for x in trusted(runs)])
    return {
        "runs": len(runs),
        "with_number": round(float(np.mean([x.outcome.rate >= 0 for x in runs])), 3),
        "valid": sum(not x.outcome.cautions & ~VALID for x in runs),
        "scored": len(scores),
        "rms": round(math.sqrt(np.mean(scores**2)), 3),
        "mean": round(float(np.mean(scores)), 2),
        "beyond_4": int((abs(scores) > 4).sum()),
    }
