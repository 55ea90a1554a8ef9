"""Fits of synthetic curves, and the reader of users' tables."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import hpcghca_analysis as analysis
from hpcghca_analysis.measured.table import read_curves
from programs import analyse, csv_rows

INTENSITIES = np.geomspace(0.01, 1e4, 15)
ROWS = ["0,0.1,0.5,WT", "0.5,2.25,0.5,WT", "0.5,2.5,0.5,KO", "12,7,0.25,WT", "1500,9.5,0.5,KO"]
HEADER = "intensity,response,error,condition"
CLEAN = "\n".join([HEADER, *ROWS, ""])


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
        ([1, 2, 3, 4], [4, 3, 2, 1], "does not rise"),
        ([1, 2, 3, 4], [1, 1, 1, 1], "does not rise"),
    ],
)
def test_curves_that_cannot_be_fitted(x, y, cause):
    write_curve(x, y)
    assert cause in analyse("fit data.csv", status=2).stderr


def read(content):
    Path("data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [
        (c.condition.upper(), *(x.tolist() for x in c[1:])) for c in read_curves(Path("data.csv"))
    ]


def test_the_clean_file():
    assert read(CLEAN) == [
        ("KO", [0.5, 1500], [2.5, 9.5], [0.5, 0.5]),
        ("WT", [0, 0.5, 12], [0.1, 2.25, 7], [0.5, 0.5, 0.25]),
    ]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le")),
        CLEAN.replace("intensity", "intensity (µW)").encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
        CLEAN.replace("1500", '"1,500"'),
        "Response against intensity, 3 mice\n\n" + CLEAN,
        "2026-01-05 retina\n" + CLEAN,
        "Intensity and response\n2026-01-05\n" + CLEAN,
        "# intensity and response\n"
        + CLEAN.replace("\n12", "\n# odd, response, intensity\n\n,,,\n12"),
        "# " + CLEAN,
        CLEAN.replace("\n", " # fine\n"),
        CLEAN.upper(),
        CLEAN.replace("0.25,WT", "0.25,wt"),
        "\n".join([HEADER, *reversed(ROWS)]),
        CLEAN.replace(HEADER, "Light intensity (Rh*/rod/s),Firing rate [Hz],S.E.M.,Genotype"),
    ],
)
def test_tables_as_people_save_them(content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("2.25", "2,25"), "line 3: more values"),
        (CLEAN.replace("2.25", "n/a"), "line 3: response: 'n/a' is not a number"),
        (CLEAN.replace("2.25", "nan"), "line 3: response"),
        (CLEAN.replace("2.25", ""), "line 3: response: the value is missing"),
        (CLEAN.replace("12,", "-12,"), "line 5: intensity: -12 is negative"),
        (CLEAN.replace("0.25", "0"), "line 5: error"),
        (CLEAN.replace("KO", "é").encode("cp1252"), "line 4: condition.*UTF-8"),
        ("intensity;response\n1,500;3\n", "line 2: intensity: '1,500' may be a fraction"),
        ("dose,stimulus,response\n1,2,3\n", "line 1: 'dose' and 'stimulus'"),
        ("log intensity,response\n1,2\n", "line 1.*logarithm"),
        ("\n".join(ROWS), "no line names"),
        (CLEAN.replace("12,", "#DIV/0!,"), "line 5: intensity"),
        ("condition,intensity,response\n#1,2,3\n", "line 2.*a condition or a comment"),
        (HEADER, "0 rows"),
    ],
)
def test_unclear_tables_name_the_line(content, cause):
    with pytest.raises(analysis.InputError, match=cause):
        read(content)
