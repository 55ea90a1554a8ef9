"""The reader of --course: a pulse, a sine, or a list of gains."""

import os
import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import InputError, naming
from hpcghca.inputs import text
from hpcghca.inputs.numbers import decimal_mark, is_missing, parse_number
from hpcghca.inputs.values import integer, real
from hpcghca.model.course import Course
from hpcghca.model.limits import MAX_GAIN, MAX_LISTED_GAINS, MAX_PERIOD
from hpcghca.system.files import user_path

USAGE = "pulse:ON:OFF, sine:PERIOD:DEPTH, or a file with a gain for each step"
_COMMENT = text.comment_pattern("#", "%")


def read_course(value: Any) -> Course:
    if isinstance(value, Course):
        return value
    if not isinstance(value, str | bytes | os.PathLike):
        return _of_gains(value)
    if os.path.lexists(path := user_path(os.fsdecode(value))):
        with naming(str(path)):
            return _of_gains(_gains_in(path), str(path))
    return named_course(os.fsdecode(value))


def named_course(name: str) -> Course:
    kind, *numbers = (part.strip() for part in name.lower().split(":"))
    if kind not in ("pulse", "sine") or len(numbers) != 2:
        raise InputError(f"there is no file {name!r}, and a course is {USAGE}")
    if kind == "sine":
        with naming("PERIOD"):
            period = integer(numbers[0], 3, MAX_PERIOD)
        with naming("DEPTH"):
            return Course.sine(period, real(numbers[1], 0, 1))
    with naming("ON"):
        on = integer(numbers[0], 1, MAX_PERIOD - 1)
    with naming("OFF"):
        return Course.pulse(on, integer(numbers[1], 1, MAX_PERIOD - on))


def _of_gains(given: Any, file: str | None = None) -> Course:
    try:
        gains = np.atleast_1d(np.squeeze(np.array(given, float))) + 0.0
    except (TypeError, ValueError):
        raise InputError(f"a course is an array of gains, or {USAGE}") from None
    if gains.ndim > 1 or not 0 < len(gains) <= MAX_LISTED_GAINS:
        raise InputError(
            f"a course has one row of 1 to {MAX_LISTED_GAINS:,} gains, not {gains.shape}"
        )
    if len(bad := np.flatnonzero(~((gains >= 0) & (gains <= MAX_GAIN)))):
        raise InputError(f"the gain at phase {bad[0]} is {gains[bad[0]]}, not 0 to {MAX_GAIN:g}")
    if not gains.any():
        raise InputError("all gains are 0; for no stimulus, pass --stimulus 0")
    return Course.of_gains(gains, file)


def _is_title(row: list[str]) -> bool:
    """What may be a faulty gain, or head a column of times, is none."""
    words = " ".join(row).strip()
    return not (is_missing(words) or re.search(r"(?i)\d|^([-+]?inf\w*|t|time|step|phase)$", words))


def _gains_in(path: Path) -> list[float]:
    """One column, one row, or the column that is headed `gain`. Titles above it are skipped."""
    numbered = enumerate(text.read_lines(path, "it"), 1)
    lines = {at: x for at, x in numbered if x.strip(text.DELIMITERS) and not _COMMENT.match(x)}
    delimiter = text.delimiter_of(
        [x for x in lines.values() if re.match(r'[\s"]*[-+.\d]', x)][-200:]
    )
    cells = text.cells_of([x.rstrip(text.DELIMITERS) for x in lines.values()], delimiter)
    rows = {at: [x.strip() for x in row] for at, row in zip(lines, cells, strict=True)}
    words = {at: [x.lower() for x in row] for at, row in rows.items()}
    if heading := next((at for at, row in words.items() if "gain" in row), 0):
        column = words[heading].index("gain")
        rows = {at: row[column : column + 1] or [""] for at, row in rows.items() if at > heading}
    else:
        rows = dict(dropwhile(lambda row: _is_title(row[1]), rows.items()))
    if len(rows) > 1 and (wide := [at for at, row in rows.items() if row[1:]]):
        raise InputError(
            f"line {wide[0]} has several cells; write one gain on each line, with a decimal point, "
            "or head its column `gain`"
        )
    mark, gains = decimal_mark((x for row in rows.values() for x in row), delimiter), list[float]()
    for at, row in rows.items():
        with naming(f"line {at}"):
            gains += (parse_number(cell, mark, delimiter) for cell in row)
    return gains
