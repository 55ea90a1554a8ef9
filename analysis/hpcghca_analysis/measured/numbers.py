"""Numbers in a table, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

from hpcghca.errors import InputError

_GROUP_MARKS = str.maketrans("", "", " '\u2019\u2009")


def _could_group_thousands(text: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+", text))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that the cells prove, or that the delimiter implies; None if neither."""
    proven = set()
    for text in cells:
        marks = re.findall("[.,]", text)
        if len(set(marks)) == 2 or (len(marks) == 1 and not _could_group_thousands(text, marks[0])):
            proven.add(marks[-1])
    if len(proven) == 1:
        return proven.pop()
    return "." if delimiter == "," and not proven else None


def read_number(text: str, mark: str | None, delimiter: str) -> float:
    plain = text
    if re.fullmatch(r"[+-]?\d{1,3}([ '\u2019\u2009]\d{3})+([.,]\d*)?", text):
        plain = text.translate(_GROUP_MARKS)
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
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", plain):
        raise InputError(f"{text!r} is not a number" if text else "the value is missing")
    value = float(plain)
    if value and not 1e-100 < math.fabs(value) < 1e100:
        raise InputError(f"{text} is outside the limits, 1e-100 to 1e100")
    return value
