"""Known curves, written in randomly combined layouts as R, pandas, Prism and Excel save them."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

DOSES = np.array([0.3, 1, 3, 10, 30, 100, 300, 1000, 3000])
HALF_SATURATIONS = {"wt": 30, "ko": 200}
REPLICATES = 3
HEADINGS = {
    "dose": ["dose", "Concentration (nM)", "Conc", "Light intensity", "X", "Flash (photons)"],
    "log": ["log dose", "Dose (log nM)", "Dose\n(log nM)", "logConc", "Flash (log photons)"],
    "response": ["response", "Firing rate (Hz)", "Mean response", "Signal", "value"],
    "group": ["genotype", "Condition", "strain", "Line", "variable"],
    "sd": ["SD", "std", "Std. Deviation", "response sd"],
    "sem": ["SEM", "std error", "S.E.M.", "se", "Response error"],
}


def measurements(chance, conditions):
    noise = np.random.default_rng(chance.randrange(2**32))
    rows = [
        (name, dose, trial, round(100 / (1 + HALF_SATURATIONS[name] / dose) + noise.normal(), 2))
        for name in conditions
        for trial in range(1, REPLICATES + 1)
        for dose in DOSES
    ]
    return pd.DataFrame(rows, columns=["group", "dose", "Trial", "response"])


def _summary(chance, raw):
    grouped = raw.groupby(["group", "dose"], sort=False).response
    frame = grouped.agg(response="mean", sd="std", sem="sem", N="count").round(3).reset_index()
    frame[["sd", "sem"]] = 1.0, 0.577
    return frame.drop(columns=chance.choice([["sd", "N"], ["sem"], ["sd", "sem"], []]))


def _with_extras(chance, frame):
    """Columns that change no curve."""
    count = len(frame)
    extras = {
        "Notes": ["" if at % 4 else 'fine,\nsaid "she"' for at in range(count)],
        "Temperature": np.round(21 + np.sin(np.arange(count) * 2.4), 1),
        "Well": [f"{'ABCDEFGH'[at % 8]}{at // 8 + 1}" for at in range(count)],
        "Operator": ["kim"] * count,
        "Rig": ["left" if at % 2 else "right" for at in range(count)],
    }
    for name in chance.sample(sorted(extras), chance.choice([0, 0, 1, 2])):
        frame.insert(chance.randint(0, frame.shape[1]), name, extras[name])
    return frame


def _long(chance, raw):
    frame = chance.choice([raw, raw.drop(columns="Trial"), _summary(chance, raw)]).copy()
    names = {key: chance.choice(options) for key, options in HEADINGS.items()}
    if frame.group.nunique() == 1 and chance.random() < 0.7:
        frame = frame.drop(columns="group")
    if (scale := chance.choice(["plain", "plain", "log", "units"])) == "log":
        frame["dose"], names["dose"] = np.log10(frame.dose).round(6), names["log"]
    elif scale == "units":
        units = np.where(frame.dose < 1000, "nM", chance.choice(["uM", "µM"]))
        frame.insert(list(frame).index("dose") + 1, chance.choice(["Unit", "units", "u"]), units)
        frame["dose"] = np.where(frame.dose < 1000, frame.dose, frame.dose / 1000)
    if chance.random() < 0.3:
        frame = frame.sample(frac=1, random_state=chance.randrange(100))
    if chance.random() < 0.3:
        frame = frame[chance.sample(list(frame), frame.shape[1])]
    return _with_extras(chance, frame).rename(columns=names)


def _prism(chance, raw):
    """Conditions side by side, as replicates or as mean, SD and N."""
    columns, style = [("Dose", DOSES)], chance.choice(["blank", "numbered", "summary", "bare"])
    if style == "summary" and chance.random() < 0.5:
        columns.append(("Dose_ERROR", DOSES / 20))
    for name, own in raw.groupby("group", sort=False):
        values = own.response.to_numpy().reshape(REPLICATES, -1)
        if style in ("summary", "bare"):
            values = values.mean(axis=0).round(3), np.ones(len(DOSES)), np.full(len(DOSES), 3)
        headings = {
            "numbered": [f"{name}_{at + 1}" for at in range(REPLICATES)],
            "summary": [f"{name}_{x}" for x in ("MEAN", "SD", "N")],
        }
        columns += zip(headings.get(style, [name, "", ""]), values, strict=True)
    return pd.DataFrame(np.array([x for _, x in columns]).T, columns=[x for x, _ in columns])


def _as_r(chance, frame):
    plain = [re.sub(r"\W", ".", name) or "X" for name in frame]
    names = [f"{x}.{plain[:at].count(x)}" if x in plain[:at] else x for at, x in enumerate(plain)]
    frame = frame.set_axis(names, axis=1).replace("", "NA").replace(r'[\n"]', " ", regex=True)
    frame.index = [str(at + 1) for at in frame.index]
    separator, decimal = chance.choice([(",", "."), ("\t", "."), (" ", "."), (";", ",")])
    is_write_table = separator in "\t " or chance.random() < 0.2
    is_quoted = separator != "\t" or chance.random() < 0.5

    def cell(value):
        if isinstance(value, str):
            return f'"{value}"' if is_quoted else value
        return f"{value:g}".replace(".", decimal)

    rows = [names if is_write_table else ["", *names], *frame.itertuples()]
    Path("table.txt").write_text("".join(separator.join(map(cell, x)) + "\n" for x in rows))
    return "table.txt"


def _as_text(chance, frame):
    separator, decimal = chance.choice([(",", "."), ("\t", "."), (";", ",")])
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    text = frame.to_csv(
        sep=separator, decimal=decimal, index=chance.random() < 0.5, quoting=quoting
    )
    text = chance.choice(["", "", "Retina, second series\n\n", "# exported\n"]) + text
    encoding, newline = (
        chance.choice(["utf-8", "utf-8-sig", "utf-16"]),
        chance.choice(["\n", "\r\n"]),
    )
    Path("table.csv").write_text(text, encoding=encoding, newline=newline)
    return "table.csv"


def _as_workbook(chance, frame):
    groups = [name for name in frame if name in HEADINGS["group"]]
    doses = [name for name in frame if name in HEADINGS["dose"]]
    if is_merged := bool(groups and doses and chance.random() < 0.5):
        frame = frame.set_index(groups + doses)
    frame.to_excel("table.xlsx", index=is_merged, startrow=chance.choice([0, 2]), sheet_name="Data")
    book = openpyxl.load_workbook("table.xlsx")
    if chance.random() < 0.3:
        template = book.create_sheet("Template", 0)
        for row in (("dose", "response"), *zip(DOSES, DOSES**0.5, strict=True)):
            template.append(row)
        template.sheet_state, book.active = "hidden", 1
    book["Data"].row_dimensions[7].hidden = chance.random() < 0.3
    book.save("table.xlsx")
    return "table.xlsx"


def _from_groupby(chance, raw):
    raw = raw.rename(columns={"group": "genotype"})
    frame = chance.choice(
        [
            raw.groupby(["genotype", "dose"])[["response"]].agg(["mean", "count"]),
            raw.pivot_table("response", "dose", "genotype"),
            raw.pivot_table("response", "dose", ["genotype", "Trial"]).rename(
                columns=lambda trial: f"Trial {trial}", level=1
            ),
        ]
    )
    kind = chance.choice(["csv", "xlsx"])
    (frame.to_csv if kind == "csv" else frame.to_excel)(f"table.{kind}")
    return f"table.{kind}"


def saved(chance):
    """A file's name, and the measurements that it holds."""
    raw = measurements(chance, chance.choice([["wt"], ["wt", "ko"]]))
    if chance.random() < 0.1:
        return _from_groupby(chance, raw), raw
    frame = chance.choice([_long, _long, _prism])(chance, raw)
    return chance.choice([_as_r, _as_text, _as_workbook])(chance, frame), raw


def advised(refusal):
    """Each set of flags that a refusal names, as keywords."""
    for flags in re.findall("`(.*?)`", str(refusal)):
        words, wishes = shlex.split(flags), {}
        for flag, value in zip(words[::2], words[1::2], strict=True):
            wishes.setdefault(flag[2:].replace("-", "_"), []).append(value)
        yield {key: values[0] if len(values) == 1 else values for key, values in wishes.items()}
