"""Tables and quantities, for people or as CSV."""

import csv
import io
import re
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
