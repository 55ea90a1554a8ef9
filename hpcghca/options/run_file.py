"""TOML run files."""

import difflib
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from hpcghca.errors import InputError
from hpcghca.networks.request import Facts
from hpcghca.options.text import UNREADABLE, read_lines


class Given(NamedTuple):
    value: Any
    origin: str  # how a message points the user to it


class Earlier(NamedTuple):
    """A value of --network that means the network of earlier work, which these results may hold."""

    facts: Facts
    files: tuple[Path, ...]


def option_name(key: str, known: Collection[str], origin: str) -> str:
    name = key.strip().lower().lstrip("-").replace("-", "_").replace("normalize", "normalise")
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"; did you mean {close[0].replace('_', '-')}?" if close else ""
        raise InputError(f"{origin}: unknown option {key!r}{hint}")
    return name


def read_run_file(path: Path, known: Collection[str]) -> dict[str, Given]:
    lines = read_lines(path)
    _blank_title(lines, known)
    # Python and spreadsheets spell these True and TRUE.
    text = re.sub(
        r"(?im)^([^=#\n]+=\s*)(true|false)\b", lambda m: m[1] + m[2].lower(), "\n".join(lines)
    )
    try:
        table = tomllib.loads(text + "\n")
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: {error}. Write each option once, as in p = [0.3, 0.6] or "
            'stimulus = "log:1e-4:1:5": numbers with a decimal point, other values in quotes'
        ) from None
    options: dict[str, Given] = {}
    for key, value in table.items():
        start = re.compile(rf"""[\s\["']*{re.escape(key)}[\s"']*[=\].]""")
        number = next((i for i, line in enumerate(lines, 1) if start.match(line)), None)
        origin = f"{path}, line {number}" if number else str(path)
        name = option_name(key, known, origin)
        if name in options:
            raise InputError(f"{origin}: {key} is given twice")
        if UNREADABLE in str(value):
            raise InputError(f"{origin}: the text is in an unknown code page; save it as UTF-8")
        options[name] = Given(value, f"{origin}: {key}")
    if not options:
        raise InputError(f"{path} holds no options")
    return options


def _blank_title(lines: list[str], known: Collection[str]) -> None:
    """Drop prose above the first option, unless it may be an option that lacks its `=`."""
    for index, line in enumerate(lines):
        words = re.findall(r"[\w-]+", line.lower())
        if not words or line.lstrip().startswith("#"):
            continue
        if re.match(r"""\s*(\[|["']?[\w-]+["']?\s*=)""", line):
            return
        if difflib.get_close_matches(words[0].lstrip("-").replace("-", "_"), known, cutoff=0.8):
            return
        lines[index] = ""
