"""A small part of the random calibration. tests/studies/random_calibration.py is the whole."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from calibration import draws, study
from programs import DATA

FALSE_ALARM = 1e-3
TRUTHS = json.loads((DATA / "calibration_truths.json").read_text())
# A steep system finds its threshold by short runs, so it is stored: another stream would move it.
THRESHOLDS = json.loads((DATA / "calibration_thresholds.json").read_text())


@pytest.mark.parametrize("first", [500_000, 500_040, 1_200_000, 2_100_000])
def test_runs_without_a_caution_lie_within_their_errors(first, tmp_path):
    runs = []
    for number in range(first, first + 40):
        stored = {"threshold": THRESHOLDS[str(number)]} if str(number) in THRESHOLDS else {}
        plain = [options | stored for options in draws.runs(number) if "steps" in options]
        runs += study.scored(number, tmp_path, TRUTHS[str(number)], plain)[0]
    scores = np.array([run.score for run in study.trusted(runs)])
    assert len(scores) > len(runs) / 4
    low, high = stats.chi2.ppf([FALSE_ALARM, 1 - FALSE_ALARM], len(scores)) / len(scores)
    assert 0.85 * math.sqrt(low) < math.sqrt(np.mean(scores**2)) < 1.1 * math.sqrt(high)
    assert (abs(scores) > 4).sum() <= stats.binom.isf(FALSE_ALARM, len(scores), 0.002)


@pytest.mark.parametrize("system", [3_600_013, 1_600_026])
def test_the_error_covers_the_other_patterns_into_which_spikes_may_lock(system, tmp_path):
    options = draws.system(system) | {"replicas": 1}
    runs = [study.outcome(options | {"seed": x}, tmp_path) for x in range(12)]
    rates, errors = np.transpose([(x.rate, x.error) for x in runs])
    assert (abs(rates - rates.mean()) < 4 * errors).all()
