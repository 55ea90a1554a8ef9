"""Readers of single option values. Each takes text, or what a run file or Python gives."""

import math
import os
import re
from collections.abc import Callable, Iterable
from datetime import timedelta
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, TypeVar

from hpcghca.errors import InputError
from hpcghca.model.start import ACTIVE, REST, SATURATED
from hpcghca.system.files import user_path

MAX_LIST = 100_000
SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400}
NEEDS_NETWORK = (
    "needs --network. A chain is --network ring:L, and the lattices are square:L and cube:L"
)
Number = TypeVar("Number", int, float)


def plain(value: Any) -> Any:
    """Arrays of numpy, pandas and xarray as lists, and a list of one item as that item."""
    if isinstance(value, str | bool):
        return value
    import numpy as np

    dimensions = None if isinstance(value, np.generic) else getattr(value, "ndim", None)
    if dimensions == 0:
        return np.asarray(value)[()]
    if dimensions is None and not isinstance(value, list | tuple):
        return value
    items = [plain(item) for item in (np.asarray(value) if (dimensions or 1) > 1 else value)]
    return items[0] if len(items) == 1 else items


def _decimal(value: Any) -> Decimal:
    text = str(plain(value)).strip()
    try:
        exact = Decimal(text)
    except InvalidOperation:
        raise InputError(f"{text!r} is not a number") from None
    if not exact.is_finite():
        raise InputError(f"{text!r} is not a finite number")
    return exact


def _within(value: Any, low: float, high: float) -> Decimal:
    exact = _decimal(value)
    if not Decimal(repr(low)) <= exact <= Decimal(repr(high)):  # the float 1e-9 is above 1e-9
        limits = " to ".join(f"{x:,}" if x % 10 or x < 1e6 else f"{x:.0e}" for x in (low, high))
        raise InputError(f"{str(value).strip()} is outside {limits.replace('e+', 'e')}")
    return exact


def real(value: Any, low: float, high: float) -> float:
    return float(_within(value, low, high)) + 0.0  # -0.0 would have a stream of its own


def share(value: Any, low: float, high: float) -> float:
    """A number like 1e-3, or 0.1%."""
    text = str(value).strip()
    exact = _decimal(text.removesuffix("%"))
    if text.endswith("%") and 0 < exact <= 100:
        exact /= 100
    if not low <= float(exact) <= high:
        raise InputError(f"{text} is outside {low:g} to {high:g}; for per cent, write 1%")
    return float(exact)


def integer(value: Any, low: int, high: int) -> int:
    exact = _within(value, low, high)
    if exact != exact.to_integral_value():
        raise InputError(f"{str(value).strip()} is not a whole number")
    return int(exact)


def number_list(
    value: Any, read: Callable[[Any, Any, Any], Number], low: float, high: float
) -> tuple[Number, ...]:
    """A LIST, in rising order and without repeats."""
    numbers: set[Number] = set()
    for item in _items(plain(value)):
        if ":" in item:
            spaced = _spaced(item, low, high)
            numbers.update(read(round(x) if read is integer else x, low, high) for x in spaced)
        else:
            numbers.add(read(item, low, high))
        if len(numbers) > MAX_LIST:
            raise InputError(f"more than {MAX_LIST:,} values")
    if not numbers:
        raise InputError("the list is empty")
    return tuple(sorted(numbers))


def word_list(value: Any, read: Callable[[str], str]) -> tuple[str, ...]:
    """A LIST of words, in alphabetical order and without repeats."""
    parts = value if isinstance(value, list | tuple) else [value]
    if words := {read(item) for part in parts for item in str(part).split(",")}:
        return tuple(sorted(words))
    raise InputError("the list is empty")


def word_or_words(value: Any) -> tuple[str, ...]:
    """Names, which may hold commas."""
    value = plain(value)
    return tuple(map(str, value if isinstance(value, list) else [value]))


def _items(value: Any) -> list[str]:
    if isinstance(value, Iterable) and not isinstance(value, str | dict):
        return [item for part in value for item in _items(part)]
    text = str(value)
    if re.fullmatch(r"\s*[\d.][\d.e+-]*(\s+[\d.][\d.e+-]*)+\s*", text):
        raise InputError(
            f"{text!r} is not a number; join values with commas: {','.join(text.split())}"
        )
    if ";" in text:
        return text.replace(",", ".").split(";")
    if re.search(r",0\d", text):
        raise InputError(f"in {text!r} a comma separates values: write numbers as 0.01 or 1000")
    return text.split(",")


def _spaced(item: str, low: float, high: float) -> list[float]:
    import numpy as np

    kind, *parts = (part.strip() for part in item.lower().split(":"))
    if kind not in ("log", "lin") or len(parts) != 3:
        raise InputError(f"{item!r} is neither log:FIRST:LAST:COUNT nor lin:FIRST:LAST:COUNT")
    count = integer(parts[2], 1, MAX_LIST)
    if kind == "log":
        _refuse_exponents(parts, low, high)
    first, last = real(parts[0], low, high), real(parts[1], low, high)
    if kind == "log" and min(first, last) <= 0:
        raise InputError(f"the ends of {item!r} must be above 0")
    spaced = (np.geomspace if kind == "log" else np.linspace)(first, last, count)
    # Rounded, so that 1e-3 in a range is the same point as 1e-3 typed, on every machine.
    return [x if x in (first, last) else float(f"{x:.12g}") for x in spaced.tolist()]


def _refuse_exponents(parts: list[str], low: float, high: float) -> None:
    """Users of numpy's logspace give the ends' logarithms."""
    ends = [float(_decimal(part)) for part in parts[:2]]
    if all(end > 0 and low <= end <= high for end in ends):
        return
    if all(abs(end) < 300 and low <= 10**end <= high for end in ends):
        meant = ":".join(f"1e{end:g}" if end % 1 == 0 else f"{10**end:.6g}" for end in ends)
        raise InputError(
            "the ends of a log range are values above 0, not exponents; "
            f"did you mean log:{meant}:{parts[2]}?"
        )


def duration(value: Any) -> float:
    """The seconds in 90s, 15m, 2h or 1d; or in SLURM's MM:SS, HH:MM:SS and D-HH[:MM[:SS]]."""
    text = f"{value.total_seconds():f}s" if isinstance(value, timedelta) else str(value)
    text = text.strip().lower()
    if text in ("never", "unlimited", "infinite"):
        return math.inf
    if match := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([smhd])", text):
        seconds = float(match[1]) * SECONDS_IN[match[2]]
    elif re.fullmatch(r"(\d{1,6}-\d{1,6}|\d{1,6}(?=:))(:[0-5]?\d){0,2}", text):
        parts = re.split("[-:]", text)
        units = "dhms" if "-" in text else "hms"[-len(parts) :]
        seconds = sum(int(x) * SECONDS_IN[unit] for x, unit in zip(parts, units, strict=False))
    else:
        raise InputError(f"{text!r} is not a duration like 90s, 15m, 2h, MM:SS or [D-]HH:MM:SS")
    if seconds <= 0:
        raise InputError("the duration must be above 0")
    return seconds


def window(value: Any) -> tuple[int, int]:
    """The window FIRST:END, in which END is left out."""
    parts = list(value) if isinstance(value, list | tuple) else str(value).split(":")
    if len(parts) != 2:
        raise InputError(f"{value!r} is not of the form FIRST:END")
    first, end = (integer(part, 0, 10**15) for part in parts)
    if first >= end:
        raise InputError(f"{first}:{end} is empty")
    return first, end


def choice(value: Any, *choices: str) -> str:
    word = str(value).strip().lower()
    if word not in choices:
        raise InputError(f"{str(value)!r} is neither {' nor '.join(choices)}")
    return word


def switch(value: Any) -> bool:
    return choice(value, "true", "false") == "true"


def network_start(value: str) -> str:
    """A start by its name, or by its shares S:R in one spelling."""
    word = value.strip().lower()
    if word in (REST, ACTIVE, SATURATED):
        return word
    if word.count(":") != 1:
        raise InputError(
            f"{value!r} is neither rest, active nor saturated, nor the shares of spiking and of "
            "refractory nodes, as in 0.1:0.45"
        )
    shares = [real(part, 0, 1) for part in word.split(":")]
    if sum(shares) > 1 + 1e-12:
        raise InputError(f"the shares {word} of spiking and refractory nodes add up to more than 1")
    return ":".join(repr(x).removesuffix(".0") for x in shares) if any(shares) else REST


def grid_start(value: str) -> str:
    if ":" in value or value.strip().lower() == SATURATED:
        raise InputError(f"{value.strip()} {NEEDS_NETWORK}")
    return choice(value, REST, ACTIVE)


WHAT_IT_IS = "a result is one netCDF file"
_TABLE = "`hpcghca-analysis compare FILE --format csv` makes a table of it"
_PICTURE = "`hpcghca-analysis plot FILE -o IMAGE` draws it"
_OTHER_KINDS = {
    **dict.fromkeys(
        (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".json", ".npy", ".npz", ".mat"), _TABLE
    ),
    **dict.fromkeys((".png", ".pdf", ".svg", ".jpg", ".gif"), _PICTURE),
}


def result_path(name: object) -> Path:
    path = user_path(name)
    if (isinstance(name, str) and name.endswith("/")) or os.path.isdir(path):  # noqa: PTH112
        raise InputError(
            f"{path} is a folder, not a plain file; {WHAT_IT_IS}, as in {path / 'run.nc'}"
        )
    return path


def misleading_name(path: Path) -> str:
    """A warning, if the name promises another kind of file."""
    advice = _OTHER_KINDS.get(path.suffix.lower())
    if not advice:
        return ""
    return f"{path} will not be a {path.suffix} file: {WHAT_IT_IS}, best named .nc. {advice}"
