"""Tables and quantities, for people or as CSV."""

import csv
import io
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]


def for_people(column: str, value: Any, missing: str = "nan") -> str:
    if isinstance(value, float):
        digits = (
            2 if column.endswith("stderr") else 7 if column.endswith(("rate", "_rate_hz")) else 6
        )
        return missing if value != value else f"{value:.{digits}g}"
    return "".join(c if c.isprintable() else " " for c in str(value))


def as_text(rows: Sequence[Row], missing: str = "nan") -> str:
    columns = []
    for name in rows[0]:
        cells = [name, *(for_people(name, row[name], missing) for row in rows)]
        align = str.ljust if isinstance(rows[0][name], str) else str.rjust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def as_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, rows[0]))
    writer.writerows(map(_inert, row.values()) for row in rows)
    return text.getvalue().removesuffix("\n")


def _inert(value: Any) -> Any:
    """Keep spreadsheets from running text as a formula, and from starting a row within it."""
    if not isinstance(value, str):
        return value
    text = re.sub("\r\n?", "\n", value)  # which the writer quotes, unlike a carriage return
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\n")) else text


def show_bytes(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= size:
            return f"{count / size:.4g} {unit}"
    return f"{count / 1e3:.3g} kB"


def show_duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"


WIDTH = 120
SHORT_NAME = 24  # letters


def short_names(names: Sequence[str], most: int = SHORT_NAME) -> list[str]:
    """Long names lose what all share at their ends, and then their middles, but stay distinct."""
    distinct = [*dict.fromkeys(names)]
    if max(map(len, distinct)) <= most:
        return list(names)
    words = [re.findall(r"[^\W_]+|.", name, re.DOTALL) for name in distinct]
    if distinct[1:]:
        for _ in ("from the front", "from the back"):
            while all(own[1:] and own[0] == words[0][0] for own in words):
                words = [own[1:] for own in words]
            words = [own[::-1] for own in words]
    rests = ["".join(own) for own in words]
    cut = [x if len(x) <= most else f"{x[: most // 2 - 1]}…{x[-(most // 2) :]}" for x in rests]
    if len(set(cut)) < len(cut):
        cut = [f"{at}: {x}" for at, x in enumerate(cut, 1)]
    return [*map(dict(zip(distinct, cut, strict=True)).__getitem__, names)]


def narrowed(rows: Sequence[Row], axes: Sequence[str], spare: Sequence[Sequence[str]] = ()) -> str:
    """The table within the width, if it can be had by shedding what says least. It names that."""

    def is_wide() -> bool:
        return max(map(len, as_text(rows).splitlines())) > WIDTH

    def without(names: Sequence[str]) -> list[Row]:
        return [{name: x for name, x in row.items() if name not in names} for row in rows]

    shared, left_out = dict[str, Any](), list[str]()
    if is_wide():
        single = (x for x in axes if x in ("length", "states", "q") or rows[1:])
        shared = {x: rows[0][x] for x in single if len({row[x] for row in rows}) == 1}
        rows = without([*shared])
    if is_wide() and "network" in rows[0]:
        names = short_names([row["network"] for row in rows])
        rows = [{**row, "network": name} for row, name in zip(rows, names, strict=True)]
    for columns in (x for x in spare if is_wide()):
        rows, left_out = without(columns), [*left_out, columns[0]]
    said = ", ".join(f"{name} {for_people(name, x)}" for name, x in shared.items())
    notes = [f"All rows have {said}."] if shared else []
    notes += [f"The file also has what did not fit: {', '.join(left_out)}."] if left_out else []
    return "\n".join([as_text(rows), *textwrap.wrap(" ".join(notes), WIDTH)])
