"""Tables that invite a wrong curve, and data that speak against their fit."""

import io
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from scipy import stats

import hpcghca_analysis as analysis
from hpcghca_analysis.measured.report import fit_curves
from hpcghca_analysis.measured.tables import sources, table
from hpcghca_analysis.measured.tables.curves import read_curves
from hpcghca_analysis.measured.tables.sources import FitOptions
from programs import DATA, analyse, csv_rows
from saved_tables import DOSES, advised

RESPONSES = np.array([-0.8, 1.5, 10.1, 21.6, 49.8, 73.5, 92.6, 97.4, 101])
USUAL = {"hill_exponent": 0.989, "half_saturation": 34.1, "dynamic_range_db": 19.29}
SHIFTED = np.round(100 / (1 + 300 / DOSES), 1)


def fit(source, **options):
    """The fits, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = analysis.fit(source, states=3, **options)
    return found, " ".join(str(each.message) for each in caught)


def assert_values(found, expected):
    assert {name: found[name].item() for name in expected} == pytest.approx(expected, rel=1e-3)


def as_csv(**columns):
    pd.DataFrame(columns).to_csv("data.csv", index=False)
    return "data.csv"


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("r_write_table.tsv", {}, USUAL),
        ("r_write_table.tsv", {"intensity": "dose", "response": "response"}, USUAL),
        ("r_dots_flash.csv", {"intensity": 1}, {"dynamic_range_db": 18.92}),
        ("r_dots_error.csv", {}, {"dynamic_range_db": 18.60}),
        ("prism_xerror.tsv", {}, USUAL),
        ("log_vehicle_zero.csv", {}, {"dynamic_range_db": 19.32}),
        ("counts_rising_n.csv", {}, {"dynamic_range_db": 19.75}),
        ("unit_column.csv", {}, USUAL),
        ("two_line_heading.csv", {}, USUAL | {"half_saturation": 341}),
        ("wide_other_sheet.xlsx", {"sheet": "Data"}, USUAL),
        ("hidden_sheet.xlsx", {}, USUAL),
        ("falling.csv", {"baseline": True}, {"hill_exponent": 0.944, "half_saturation": 33.0}),
        ("inward.csv", {}, USUAL | {"maximum": -1017}),
    ],
)
def test_the_right_curve(name, options, expected):
    found, _ = fit(DATA / "tables" / name, **options)
    assert_values(found, expected)
    assert found.maximum_low < found.maximum < found.maximum_high
    assert np.isnan(found.model_p.item()) == ("falls" in found.note.item()) == ("fall" in name)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("formula_zero.xlsx", "row 2: response: a formula has no computed value"),
        ("formula_empty.xlsx", "row 2: response: a formula has no computed value"),
        ("date_first.xlsx", "row 2: intensity: 2026-03-01 00:00:00 is a date"),
    ],
)
def test_cells_that_hold_no_measurement(name, cause):
    (line,) = analyse(f"fit {DATA / 'tables' / name}", status=2).stderr.splitlines()
    assert cause in line


def test_merged_conditions():
    found, said = fit(DATA / "tables" / "merged_rows.xlsx")
    ranges = found.dynamic_range_db.to_series().to_dict()
    assert ranges == pytest.approx({"wt": 19.29, "ko": 19.09}, abs=0.005)
    assert "merged cells of 'genotype'" in said


@pytest.mark.parametrize(
    ("name", "flat", "count"), [("shared_vehicle", "DMSO", 3), ("one_inactive", "B", 2)]
)
def test_a_group_without_a_curve_does_not_stop_the_others(name, flat, count):
    rows = csv_rows(f"fit {DATA / 'tables' / name}.csv --states 3 -o fit.svg")
    assert len(rows) == count
    for row in rows:
        has_none = row["condition"] == flat
        assert (row["dynamic_range_db"] == "nan") == row["note"].startswith("no curve") == has_none
    assert f"{flat}: no curve" in Path("fit.svg").read_text()


def test_a_hook_is_noted():
    note = fit(DATA / "tables" / "hook.csv")[0].note.item()
    assert "the replicates reject" in note
    assert "falls again beyond 300" in note


@pytest.mark.parametrize(
    ("dose", "response", "note"),
    [
        (range(1, 10), RESPONSES, "look like row numbers"),
        (np.log10(DOSES) + 1, RESPONSES, "look like logarithms"),
        (DOSES, np.r_[RESPONSES[:-2], 70, 40], "falls again beyond 300"),
        (DOSES, np.where(DOSES == 10, 60, RESPONSES), "line 5 decides the result"),
    ],
)
def test_the_data_speak_against_the_fit(dose, response, note):
    assert note in fit(as_csv(dose=dose, response=response))[0].note.item()


def test_a_stated_scale_is_not_doubted():
    path = as_csv(dose=range(1, 10), response=RESPONSES)
    assert "look like" not in fit(path, log_intensity="none")[0].note.item()


def test_good_data_are_seldom_doubted():
    noise, trials, doses = np.random.default_rng(1), 40, np.tile(DOSES, 3)
    doubted = 0
    for _ in range(trials):
        path = as_csv(dose=doses, response=noise.normal(100 / (1 + 30 / doses), 4))
        doubted += bool(fit_curves(read_curves(path, FitOptions()), [3], False)[0].notes)
    assert doubted <= stats.binom.ppf(1 - 1e-4, trials, 0.01)


TWICE = {"dose": np.tile(DOSES, 2), "response": np.r_[RESPONSES, SHIFTED]}
TESTED = np.repeat([200, 400, 1000], 3)
COUNTS = np.round(TESTED * (RESPONSES + 1) / 102)


@pytest.mark.parametrize(
    ("columns", "cause", "cure", "curves"),
    [
        (TWICE | {"Light": np.repeat(["dim", "bright"], 9)}, "differ in 'Light'", "condition", 2),
        (TWICE | {"Age": np.repeat([3, 12], 9)}, "differ in 'Age'", "condition", 2),
        ({"dose": DOSES, "Larvae": TESTED, "Dead": COUNTS}, "among 'Larvae'", "total", 1),
        ({"dose": DOSES, "response": COUNTS, "N": TESTED}, "among 'N'", "total", 1),
        ({"dose": DOSES, "Dead": COUNTS, "Alive": TESTED - COUNTS}, "sum varies", "total", 1),
        ({"dose": DOSES, "sd": DOSES / 20, "response": RESPONSES}, "intensity's err", "ignore", 1),
        ({"Signal": RESPONSES, "dose": DOSES, "Spread": SHIFTED}, "also be 'Sig", "response", 1),
        (
            {"dose": DOSES, "response": RESPONSES, "": 0.5 + SHIFTED / 50},
            "another size",
            "error",
            1,
        ),
        ({"conc": np.log10(DOSES), "response": RESPONSES}, "negative", "log_intensity", 1),
    ],
)
def test_a_doubt_is_refused_with_flags_that_work(columns, cause, cure, curves):
    with pytest.raises(analysis.InputError, match=cause) as refusal:
        fit(as_csv(**columns))
    ways = list(advised(refusal.value))
    found = [fit("data.csv", **options)[0] for options in ways]
    assert cure in ways[0]
    assert found[0].dynamic_range_db.values == pytest.approx([19.3] * curves, rel=0.1)


def test_a_column_that_cannot_change_the_curve_is_only_mentioned():
    both = np.r_[RESPONSES + 0.4 * np.sin(DOSES), RESPONSES - 0.4 * np.sin(DOSES)]
    found, said = fit(as_csv(**TWICE | {"response": both, "Light": np.repeat(["dim", "lit"], 9)}))
    assert_values(found, USUAL)
    assert "rows that differ in 'Light' are pooled" in said


@pytest.mark.parametrize(
    ("columns", "conditions"),
    [
        ({"Control": RESPONSES, "Max": SHIFTED}, ["Control", "Max"]),
        ({"Signal": RESPONSES, "Min": RESPONSES - 2, "Max": RESPONSES + 2}, ["all"]),
        ({"Mouse": RESPONSES, "Rat": SHIFTED}, ["Mouse", "Rat"]),
        ({"A": RESPONSES, "SD": 1, "B": SHIFTED}, ["A", "B"]),
        ({"Response": RESPONSES, "Unit": list("ABCDEFGHI")}, ["all"]),
        ({"Response": RESPONSES, "Volume": 2 * DOSES}, ["all"]),
    ],
)
def test_tables_that_only_resemble_doubtful_ones(columns, conditions):
    curves = read_curves(as_csv(Dose=DOSES, **columns), FitOptions()).curves
    assert [curve.condition for curve in curves] == conditions
    np.testing.assert_array_equal(curves[0].response, RESPONSES)


def test_blocks_under_labels_are_not_pooled():
    blocks = (
        "".join(f"{x},{y}\n" for x, y in zip(DOSES, z, strict=True)) for z in (RESPONSES, SHIFTED)
    )
    Path("data.csv").write_text("dose,response\n" + "Blocked,\n".join(blocks))
    with pytest.raises(analysis.InputError, match="line 11: this text begins a block"):
        fit("data.csv")


def test_units_that_cannot_be_converted():
    path = as_csv(dose=DOSES, unit=["nM"] * 7 + ["ng/ml"] * 2, response=RESPONSES)
    with pytest.raises(analysis.InputError, match=r"'nM', 'ng/ml'.*cannot be converted[^`]*$"):
        fit(path)


def test_a_line_break_in_a_quoted_cell_begins_no_row():
    found, said = fit(as_csv(dose=DOSES, response=RESPONSES, notes=["see\n5,90,x", *[""] * 8]))
    assert_values(found, USUAL | {"points": 9})
    assert "lines 2 to 3" in said


def workbook(responses=RESPONSES):
    book = openpyxl.Workbook()
    for row in (("dose", "response"), *zip(DOSES, responses, strict=True)):
        book.active.append(row)
    return book


def test_hidden_rows():
    book = workbook()
    book.active.row_dimensions[5].hidden = True
    book.save("book.xlsx")
    assert "hidden, but are used: row 5" in fit("book.xlsx")[1]
    book.active["B5"] = 80
    book.save("book.xlsx")
    with pytest.raises(analysis.InputError, match="`--hidden skip` or `--hidden keep`"):
        fit("book.xlsx")
    assert [fit("book.xlsx", hidden=x)[0].points.item() for x in ("skip", "keep")] == [8, 9]


def test_a_workbook_is_read_no_further_than_its_values(monkeypatch):
    book = workbook()
    book.active["XFD1048576"].font = Font(bold=True)
    book.save("book.xlsx")
    rows = sources.TableSource("book.xlsx").table(FitOptions()).sheet.rows
    assert [len(row.cells) for row in rows] == [2] * 10
    monkeypatch.setattr(table, "MAX_ROWS", 5)
    with pytest.raises(analysis.InputError, match="limit of 5 rows"):
        fit("book.xlsx")


def test_strict_workbooks_are_named():
    workbook().save(plain := io.BytesIO())
    usual = b"http://schemas.openxmlformats.org/officeDocument/2006"
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile("book.xlsx", "w") as strict:
        for name in source.namelist():
            content = source.read(name).replace(usual, b"http://purl.oclc.org/ooxml/officeDocument")
            strict.writestr(name, content)
    assert "Strict Open XML" in analyse("fit book.xlsx", status=2).stderr
