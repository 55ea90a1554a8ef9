"""Fits of synthetic curves."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import hpcghca_analysis as analysis
from programs import analyse, csv_rows

INTENSITIES = np.geomspace(0.01, 1e4, 15)


def hill(x, exponent=0.6, half=8.0, top=40.0):
    return top * x**exponent / (half**exponent + x**exponent)


def write_curve(x, y, condition="a"):
    lines = [f'{a},{b},"{condition}"' for a, b in zip(x, y, strict=True)]
    Path("data.csv").write_text("\n".join(["intensity,response,condition", *lines]))


@pytest.mark.parametrize("stated", [True, False])
def test_intervals_cover_the_truth_as_often_as_they_claim(stated):
    noise, trials = np.random.default_rng(1), 300
    truth = {
        "hill_exponent": 0.6,
        "half_saturation": 8,
        "dynamic_range_db": 10 * np.log10(81) / 0.6,
    }
    covered = dict.fromkeys(truth, 0)
    sigma = 0.3 + 0.03 * hill(INTENSITIES) if stated else 1.0
    for _ in range(trials):
        response = noise.normal(hill(INTENSITIES), sigma)
        found = analysis.fit_hill(INTENSITIES, response, sigma if stated else None)._asdict()
        for name, value in truth.items():
            covered[name] += found[name].low <= value <= found[name].high
    low, high = stats.binom.interval(0.9999, trials, 0.95)
    assert all(low <= count <= high for count in covered.values()), covered


@pytest.mark.parametrize(("states", "p"), [(3, 0.9), (10, 1.0), (10, 0.5)])
def test_the_model_fit_recovers_its_own_curve(states, p):
    rates = analysis.theory(states, p, -np.expm1(-INTENSITIES / 2000)).pair.values.ravel()
    write_curve(INTENSITIES, 50 * states * rates)
    found = analysis.fit("data.csv").squeeze()
    fitted = [
        found[f"model_{name}"].item() for name in ("states", "p", "intensity_scale", "maximum")
    ]
    assert fitted == pytest.approx([states, p, 2000, 50], rel=1e-3)


def test_a_baseline_is_noticed_and_fitted():
    x = np.r_[0, INTENSITIES]
    write_curve(x, hill(x) + 10)
    assert "--baseline" in analyse("fit data.csv").stdout
    (row,) = csv_rows("fit data.csv --baseline")
    assert [float(row[name]) for name in ("hill_exponent", "baseline")] == pytest.approx([0.6, 10])


def test_labels_stay_text():
    write_curve(INTENSITIES, hill(INTENSITIES), condition=r"=1+$\bad$, x")
    (row,) = csv_rows("fit data.csv -o fit.svg")
    assert row["condition"] == r"'=1+$\bad$, x"
    assert "bad" in Path("fit.svg").read_text()


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        ([0, 1, 2, 3, 3], [0, 1, 2, 3, 3], "at least 4 different intensities"),
        ([1, 2, 3, 4, 5, 6], [1, -1, 2, 1, -2, 1], "does not rise or fall steadily"),
        ([1, 2, 3, 4], [1, 1, 1, 1], "does not rise"),
    ],
)
def test_curves_that_cannot_be_fitted(x, y, cause):
    write_curve(x, y)
    assert cause in analyse("fit data.csv", status=2).stderr


def model_curve(states, p):
    return 50 * states * analysis.theory(states, p, -np.expm1(-INTENSITIES / 2000)).pair.squeeze()


def fitted(response, x=INTENSITIES, **columns):
    return analysis.fit(pd.DataFrame({"dose": x, "response": response, **columns})).squeeze()


@pytest.mark.parametrize("columns", [{}, {"error": 0.5}])
def test_the_interval_of_p_covers_the_truth(columns):
    noise, trials, truth = np.random.default_rng(2), 12, model_curve(3, 0.9)
    fits = [fitted(noise.normal(truth, 0.5), **columns) for _ in range(trials)]
    covered = sum(bool(x.model_p_low <= 0.9 <= x.model_p_high) for x in fits)
    assert covered >= stats.binom.ppf(1e-4, trials, 0.95)
    assert not any("cannot describe" in x.model_note.item() for x in fits)


def test_the_interval_of_p_ends_where_chi_squared_has_risen_by_3_84():
    truth = model_curve(3, 0.9).values
    frame = pd.DataFrame({"dose": INTENSITIES, "response": truth, "error": 0.2})
    found = analysis.fit(frame, states=3).squeeze()
    for p in (found.model_p_low.item(), found.model_p_high.item()):

        def residuals(x, p=p):
            rates = analysis.theory(3, p, -np.expm1(-INTENSITIES / x[0])).pair.values.ravel()
            return (x[1] * rates - truth) / 0.2

        least = 2 * optimize.least_squares(residuals, [2000, 150]).cost
        assert least == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.02)  # an end is a bisection's


def test_the_model_fit_says_when_p_means_nothing():
    noise = np.random.default_rng(3)
    steep = fitted(noise.normal(hill(INTENSITIES, exponent=3), 0.3))
    assert steep.model_p == 0
    assert "steeper than any chain" in steep.model_note.item()
    vague = fitted(noise.normal(model_curve(3, 0.5), 3), error=3)
    assert vague.model_note == "the data do not fix p"
    assert fitted(model_curve(10, 0.9)).model_note == ""
    assert "cannot" not in fitted(hill(INTENSITIES, exponent=0.8), error=2).model_note.item()
