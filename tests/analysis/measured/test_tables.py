"""Measured tables, as people and laboratories save them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hpcghca_analysis as analysis
from hpcghca_analysis.measured.tables.curves import read_curves
from hpcghca_analysis.measured.tables.sources import FitOptions
from programs import DATA, analyse

pytestmark = pytest.mark.quick
TABLES = DATA / "tables"
ROWS = ["0,0.1,0.5,WT", "0.5,2.25,0.5,WT", "0.5,2.5,0.5,KO", "12,7,0.25,WT", "1500,9.5,0.5,KO"]
HEADER = "intensity,response,error,condition"
CLEAN = "\n".join([HEADER, *ROWS, ""])


def reading(content, **wishes):
    Path("data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_curves("data.csv", FitOptions(**wishes))


def read(content):
    return [(c.condition.upper(), *(x.tolist() for x in c[1:])) for c in reading(content).curves]


def responses(found):
    return {curve.condition: curve.response.tolist() for curve in found.curves}


def test_the_clean_file():
    assert read(CLEAN) == [
        ("KO", [0.5, 1500], [2.5, 9.5], [0.5, 0.5]),
        ("WT", [0, 0.5, 12], [0.1, 2.25, 7], [0.5, 0.5, 0.25]),
    ]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-32")),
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
        (CLEAN.replace("2.25", "high"), "line 3: response: 'high' is not a number"),
        (CLEAN.replace("2.25,0.5", "2.25,"), "line 3: error: the value is missing.*--error none"),
        (CLEAN.replace("12,", ","), "line 5: intensity: the value is missing"),
        ("dose a b\n1 2 3\n2 4\n", "line 3: a value is missing, but which"),
        ("Conc,Control,High dose\n1,2,3\n", "'High dose' and 'Conc' could each be the intensity"),
        ("Dose,Animal,Signal\n1,1,3\n1,2,4\n", "no heading names the response"),
        ("log dose,response\n1000,2\n", "line 2.*--log-intensity none"),
        (b"PK\x03\x04 and no more", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "as plain .xlsx or CSV"),
        (CLEAN.replace("12,", "-12,"), "line 5: intensity: -12 is negative.*a logarithm"),
        (CLEAN.replace("0.25", "0"), "line 5: error"),
        ("intensity;response\n1,500;3\n", "line 2: intensity: '1,500' may be a fraction"),
        ("dose,stimulus,response\n1,2,3\n", "line 1: 'dose' and 'stimulus'"),
        ("\n".join(ROWS), "no heading names the intensity.*--intensity"),
        (CLEAN.replace("12,", "#DIV/0!,"), "line 5: intensity"),
        ("condition,intensity,response\n#1,2,3\na,1,2\n", "line 2.*a condition or a comment"),
        (HEADER, "0 rows"),
    ],
)
def test_unclear_tables_name_the_line(content, cause):
    with pytest.raises(analysis.InputError, match=cause):
        read(content)


OWN = {"intensity": "dilution", "response": "dF/F", "condition": "Cell,Odour"}
USUAL, BLOCKED = (0.8, 20, 50), (1.2, 200, 50)


def as_workbook(frame):
    frame.to_excel("data.xlsx", index=False)
    return "data.xlsx"


@pytest.mark.parametrize(
    ("name", "wishes", "truth", "caution"),
    [
        ("log_in_heading", {}, {"all": (9, USUAL)}, "intensity is 10^x"),
        ("decibels", {}, {"all": (9, USUAL)}, "intensity is 10^(x/10)"),
        ("side_by_side", {}, {"all": (27, USUAL)}, "column 3, column 4, without headings"),
        ("conditions_across", {}, {"Blocked": (18, BLOCKED), "Control": (18, USUAL)}, "replicates"),
        (
            "own_headings",
            OWN,
            {"A / mint": (18, USUAL), "A / rose": (18, BLOCKED), "B / mint": (18, USUAL)},
            "rows that differ in 'Trial' are pooled",
        ),
        ("units_row_and_gaps", {}, {"Männchen": (7, USUAL)}, "skipped: 2"),
        ("mean_sd_n", {}, {"all": (9, USUAL)}, ""),
    ],
)
def test_laboratory_tables_give_their_true_curves(name, wishes, truth, caution):
    path, marks = TABLES / f"{name}.csv", {"sep": ";", "decimal": ","} if "units" in name else {}
    frame = pd.read_csv(path, encoding="cp1252", **marks)
    for source in (path, frame, as_workbook(frame.rename(columns=lambda x: x * (":" not in x)))):
        found = read_curves(source, FitOptions(**wishes))
        assert [curve.condition for curve in found.curves] == list(truth)
        for curve, (points, parameters) in zip(found.curves, truth.values(), strict=True):
            hill = analysis.fit_hill(*curve[1:])
            values = hill.hill_exponent.value, hill.half_saturation.value, hill.maximum.value
            assert (len(curve.intensity), *values) == pytest.approx((points, *parameters), rel=1e-4)
        assert caution in "".join(found.cautions) if caution else not found.cautions


@pytest.mark.parametrize(
    ("heading", "flag", "intensity"),
    [
        *(
            (x, None, 100)
            for x in ("logDose", "LOGCONC", "Dose (lg nM)", "log(dose)", "log₁₀ Conc")
        ),
        *((x, None, 2) for x in ("Dose (pM)", "Analog stimulus", "LGN stimulus", "Dose pA")),
        *((x, None, 0.01) for x in ("pDose", "-log dose [M]", "pconc")),
        *((x, None, 10**0.2) for x in ("Intensity (dB SPL)", "intensity_db", "Stimulus decibels")),
        ("lnDose", None, np.e**2),
        ("log2 dose", None, 4),
        ("Dose,Response\nlog M", None, 100),
        ("logDose", "e", np.e**2),
        ("logDose", "none", 2),
        ("Dose", 10, 100),
        ("Dose", "dB", 10**0.2),
    ],
)
def test_logarithms(heading, flag, intensity):
    found = reading(f"{heading},Response\n2,1\n", log_intensity=flag)
    assert found.curves[0].intensity == pytest.approx([intensity])
    assert bool(found.cautions) == (flag is None and intensity != 2)


ONE, TWO = {"all": [1, 2, 3, 4]}, {"A": [1, 2], "B": [3, 4]}


@pytest.mark.parametrize(
    ("header", "wishes", "expected"),
    [
        ("Dose,Response,Response,Response,Response", {}, ONE),
        ("Dose,Response,Response 2,Response 3,Response 4", {}, ONE),
        ("Conc,Rep1,Rep2,Rep3,Rep4", {}, ONE),
        ("Conc,A,A,B,B", {}, TWO),
        ("Conc,A_1,A_2,B_1,B_2", {}, TWO),
        ("Conc,A,,B,\nnM,Hz,Hz,Hz,Hz", {}, TWO),
        ("Conc,A,,B,\n,Trial 1,Trial 2,Trial 1,Trial 2", {}, TWO),
        (",A,,B,\nConc,Y1,Y2,Y1,Y2", {}, TWO),
        ("Conc,A,,A,\n,25 C,,37 C,", {}, {"A 25 C": [1, 2], "A 37 C": [3, 4]}),
        (
            "Dose,pH 6,pH 7,Treatment,37",
            {},
            {"pH 6": [1], "pH 7": [2], "Treatment": [3], "37": [4]},
        ),
        ("x,a,b,c,d", {"intensity": "X", "response": "a,b,c,d", "condition": "none"}, ONE),
        ("x,A,,B,", {"intensity": 1, "response": ["A", "B"]}, TWO),
        ("", {"intensity": 1, "response": 3}, {"all": [2]}),
    ],
)
def test_replicates_and_conditions_across(header, wishes, expected):
    assert responses(reading(f"{header}\n9,1,2,3,4\n", **wishes)) == expected


@pytest.mark.parametrize(
    ("table", "wishes", "errors"),
    [
        ("Dose,Mean,SD,N\n1,5,3,9", {}, [1]),
        ("Dose,Mean,SD,SEM,N\n1,5,3,2,9", {}, [2]),
        ("Dose,Mean,Spread,Flies\n1,5,3,9", {"error": "Spread,Flies"}, [1]),
        ("Dose,A,,,B,,\n,Mean,SD,N,Mean,SD,N\n1,5,3,9,6,8,16", {}, [1, 2]),
        ("Dose,A mean,B mean,A SEM,B SEM\n1,5,6,1,2", {}, [1, 2]),
        ("Dose,A,SD,B,SD,n\n1,5,3,6,6,9", {}, [1, 2]),
        ("Dose,A,B,u,v\n1,5,6,1,2", {"error": ["u", "v"]}, [1, 2]),
    ],
)
def test_errors_go_with_their_responses(table, wishes, errors):
    curves = reading(table, **wishes).curves
    assert [(x.response.item(), x.error.item()) for x in curves] == list(enumerate(errors, 5))


@pytest.mark.parametrize(
    ("content", "caution"),
    [
        ("Dose,Response,,\n1,2,,4", "ignoring the columns column 4"),
        (",Dose,Response\n0,1,2", "ignoring the columns column 1"),
        ("Dose,Response,Sex\n1,2,f\n2,3,f\n1,4,m\n2,5,m", "differ in 'Sex' are pooled"),
        ("Dose,Response\n1,2\nDose,Response\n1,3", "the headings come again in line 3"),
        ("Dose,Response,SD\n1,2,3", "no N goes with it"),
        ("Dose,log response\n1,2", "seems a logarithm"),
        (CLEAN.replace("0.25,WT", "0.25,wt"), "'WT', 'wt' are pooled"),
        (CLEAN.replace("2.25", "#N/A").replace(",7,", ",,"), "skipped: 2, in line 3, line 5"),
    ],
)
def test_nothing_is_left_out_or_pooled_in_silence(content, caution):
    assert caution in "".join(reading(content).cautions)


def test_the_command_names_columns_when_it_refuses_and_when_it_fits():
    Path("own.csv").write_bytes((TABLES / "own_headings.csv").read_bytes())
    (line,) = analyse("fit own.csv", status=2).stderr.splitlines()
    assert "1 'Cell', 2 'Trial', 3 'Odour', 4 'Dilution', 5 'dF/F'. These flags would" in line
    assert "`--intensity Dilution --condition Odour`" in line
    done = analyse("fit own.csv --intensity 4 --response dF/F --condition Cell --condition Odour")
    assert "intensity: 'Dilution'; response: 'dF/F'; condition: 'Cell', 'Odour'" in done.stderr
    assert "warning: own.csv: ignoring the columns 'Trial'" in done.stderr
    assert "A / rose" in done.stdout


@pytest.mark.parametrize("code", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("label", ["Bär", "µM", "é", "ñ ½", "±5 °C"])
def test_labels_keep_their_spelling(label, code):
    curves = reading(CLEAN.replace("KO", label).encode(code)).curves
    assert {curve.condition for curve in curves} == {label, "WT"}


def test_a_workbook_s_sheets():
    book = openpyxl.Workbook()
    book.active.append(["Only notes"])
    for title, response in (("Monday", 1.234), ("Tuesday", "2,5")):
        sheet = book.create_sheet(title)
        for row in (["A title"], [], [None, "Dose", "Response"], [None, 1, response]):
            sheet.append(row)
    book.save("book.xlsx")
    first = read_curves("book.xlsx", FitOptions())
    assert responses(first) == {"all": [1.234]}
    assert "ignoring the sheets 'Tuesday'" in first.cautions[0]
    assert responses(read_curves("book.xlsx", FitOptions(sheet="tuesday"))) == {"all": [2.5]}
    with pytest.raises(analysis.InputError, match="it has 'Sheet', 'Monday', 'Tuesday'"):
        read_curves("book.xlsx", FitOptions(sheet="Friday"))


def test_frames_from_groupby_and_pivot():
    raw = pd.DataFrame({"dose": [1, 1, 1, 1], "group": list("AABB"), "response": [1, 3, 4, 8.0]})
    pivot = raw.pivot_table("response", "dose", "group")
    assert responses(read_curves(pivot, FitOptions())) == {"A": [2], "B": [6]}
    summary = raw.groupby(["group", "dose"]).agg(["mean", "std", "count"])
    curves = read_curves(summary, FitOptions()).curves
    assert [x.response.item() for x in curves] == [2, 6]
    assert [x.error.item() for x in curves] == pytest.approx([1, 2])
