"""TOML run files."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hpcghca.errors import InputError
from hpcghca.inputs.declaration import Parameter
from hpcghca.inputs.options import PARAMETERS, option_name
from hpcghca.inputs.text import read_lines


class Given(NamedTuple):
    value: Any
    origin: str  # how a message points the user to it


def read_run_file(path: Path, known: Mapping[str, Parameter]) -> dict[str, Given]:
    lines = read_lines(path, str(path))
    _blank_title(lines)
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
        options[name] = Given(value, f"{origin}: {key}")
    if not options:
        raise InputError(f"{path} holds no options")
    return options


def _blank_title(lines: list[str]) -> None:
    """Drop prose above the first option, unless it may be an option that lacks its `=`."""
    for index, line in enumerate(lines):
        words = re.findall(r"[\w-]+", line.lower())
        if not words or line.lstrip().startswith("#"):
            continue
        if re.match(r"""\s*(\[|["']?[\w-]+["']?\s*=)""", line):
            return
        first = words[0].lstrip("-").replace("-", "_")
        if difflib.get_close_matches(first, PARAMETERS, cutoff=0.8):
            return
        lines[index] = ""
