"""Numbers in a table, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

from hpcghca.errors import InputError
from hpcghca.inputs.cells import Cell, Uncomputed, flaw_of

LIMIT = 1e100
_MISSING = re.compile(
    r"(?i)|[-.?\u2013\u2014]+|n[./ ]?[ad]\.?|nan|null|none|missing|#(n/a|nv|[a-z/0]+[!?])"
)
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,'\u2019\u2009 ]*([eE][+-]?\d+)?")
_GROUP_MARKS = str.maketrans("", "", " '\u2019\u2009")


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def looks_like_number(cell: Cell) -> bool:
    return (
        not isinstance(cell, str) or isinstance(cell, Uncomputed) or bool(_NUMBER.fullmatch(cell))
    )


def _could_group_thousands(text: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+", text))


def decimal_mark(cells: Iterable[Cell], delimiter: str) -> str | None:
    """The decimal mark that the cells prove, or that the delimiter implies; None if neither."""
    proven = set()
    for text in (
        cell for cell in cells if isinstance(cell, str) and _NUMBER.fullmatch(cell.strip())
    ):
        marks = re.findall("[.,]", text)
        if len(set(marks)) == 2 or (len(marks) == 1 and not _could_group_thousands(text, marks[0])):
            proven.add(marks[-1])
    if len(proven) == 1:
        return proven.pop()
    return "." if delimiter == "," and not proven else None


def read_number(cell: Cell, mark: str | None, delimiter: str) -> float:
    value = parse_number(cell, mark, delimiter) if isinstance(cell, str) else cell
    if value and not 1 / LIMIT < math.fabs(value) < LIMIT:
        raise InputError(f"{cell} is outside the limits, 1e-100 to 1e100")
    return value


def parse_number(text: str, mark: str | None, delimiter: str) -> float:
    plain = text.strip()
    if re.fullmatch(r"[+-]?\d{1,3}([ '\u2019\u2009]\d{3})+([.,]\d*)?", plain):
        plain = plain.translate(_GROUP_MARKS)
    if mark is None:
        for either in ".," if delimiter == ";" else ",":
            if _could_group_thousands(plain, either):
                raise InputError(f"{text!r} may be a fraction or thousands; write it as 1e3 or 1.5")
        plain = plain.replace(",", ".")
    else:
        other = "," if mark == "." else "."
        whole, point, fraction = plain.partition(mark)
        if _could_group_thousands(whole, other):
            plain = whole.replace(other, "") + point + fraction
        plain = plain.replace(mark, ".")
    plain = re.sub(r"[dD](?=[+-]\d+$)", "e", plain)  # as Fortran writes
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", plain):
        raise InputError(flaw_of(text))
    return float(plain)
