"""The rows of a table as text, a batch at a time, from a text file or a workbook."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import IO, Any, NamedTuple

import numpy as np

from hpcghca.errors import InputError
from hpcghca.inputs import text, workbooks
from hpcghca.inputs.cells import Cell, visible
from hpcghca.inputs.text import SPACES, Lines, TextRow, delimiter_of, plain_text
from hpcghca.model.limits import MAX_EDGES
from hpcghca.networks.formats.members import Attempt, NotRead
from hpcghca.networks.listing import check_limits

_TUPLE = r"\((?:[^()\"]|\([^()\"]*\))*\)"
_TUPLES = re.compile(rf"({_TUPLE})([ \t,;|])({_TUPLE})")
_WITH_DICT = re.compile(r"(.*?)([ \t,;|])\{('.*|)\}\s*")
_VALUE = r"""'(?:[^'\\]|\\.)*'|"[^"]*"|\{[^{}]*\}|\[[^][]*\]|\([^()]*\)|[^,()]*"""
_ATTRIBUTE = re.compile(rf"'([^']*)': (?:np\.\w+\()?({_VALUE})")


class Dialect(NamedTuple):
    delimiter: str
    attributes: list[str] | None  # their names, if the lines end with dicts

    @property
    def heading(self) -> list[str]:
        return [] if self.attributes is None else ["source", "target", *self.attributes]

    def cells_of(self, lines: list[str]) -> list[list[str]]:
        if self.attributes is None:
            return text.cells_of(list(map(_quoted, lines)), self.delimiter)
        parts = [_WITH_DICT.fullmatch(line) for line in lines]
        ends = [_quoted(x[1] if x else line) for x, line in zip(parts, lines, strict=True)]
        rows = text.cells_of(ends, self.delimiter)
        for row, found in zip(rows, parts, strict=True):
            if found:
                values = dict(_ATTRIBUTE.findall(found[3]))
                row += [values.get(name, "").strip("'") for name in self.attributes]
        return rows


def _quoted(line: str) -> str:
    return _TUPLES.sub(r'"\1"\2"\3"', line, 1) if line.startswith("(") else line


def dialect_of(sample: list[str], parts: Callable[[], Iterator[text.Lines]]) -> Dialect | None:
    if sample and (found := _WITH_DICT.fullmatch(sample[0])):
        # An attribute may first show on the last line.
        names = (re.findall(r"(?:\{|, )'([^'\n]*)': ", part.whole) for part in parts())
        return Dialect(found[2], list(dict.fromkeys(name for part in names for name in part)))
    if sample and (found := _TUPLES.match(sample[0])):
        return Dialect(found[2], None)
    return None


SAMPLE_ROWS = 200
MARKUP = re.compile(r"\s*([{\[<*]|\w+>)")  # with which no table begins
COMMENT = text.comment_pattern("#", "%", "//")


class Batch(NamedTuple):
    places: Sequence[Any]  # the lines' numbers, or the rows' labels
    rows: Any  # lists of cells, or an array of them if all have one width; none is empty
    comments: Sequence[TextRow] = ()
    unit: str = "line"

    def place(self, at: int) -> str:
        return f"{self.unit} {self.places[at]}"

    def after(self, count: int) -> "Batch":
        return self._replace(places=self.places[count:], rows=self.rows[count:])


class Table(NamedTuple):
    batches: Iterator[Batch]
    delimiter: str = ""  # without one, cells may be of the special kinds in `inputs.cells`
    has_quoted_names: bool = False  # at the start of each line, as R writes those of its rows
    indent: int = 0  # of the first line alone; among spaces, that is all that shows of empty cells


def _filled(batch: Batch) -> Batch:
    if isinstance(batch.rows, np.ndarray) and all(map(str.strip, batch.rows[:, 0])):
        return batch
    kept = [at for at, row in enumerate(batch.rows) if "".join(row).strip()]
    places, rows = [batch.places[at] for at in kept], [list(batch.rows[at]) for at in kept]
    return batch._replace(places=places, rows=rows)


def _batch(lines: Lines, delimiter: str, dialect: Dialect | None = None) -> Batch:
    texts, whole = lines.texts, lines.whole
    split = dialect.cells_of if dialect else partial(text.cells_of, delimiter=delimiter)
    if not (dialect or any(mark in whole for mark in ('"', "#", "%", "//"))) and whole.strip():
        with suppress(ValueError):  # for rows of several widths
            cells = np.loadtxt(texts, object, None, delimiter.strip(" ") or None, ndmin=2)
            if len(cells) == len(texts):
                return Batch(range(lines.first, lines.first + len(texts)), cells)
    has_breaks = '"' in whole and any(line.count('"') % 2 for line in texts)
    if not (has_breaks or any(mark in whole for mark in ("#", "%", "//"))):
        return Batch(range(lines.first, lines.first + len(texts)), split(texts))
    records = list(text.records(lines, delimiter, COMMENT))
    kept = [x for x in records if not x.comment_mark]
    if first := next((x.first for x in kept if x.has_open_quote), None):
        raise InputError(f"line {first}: a quote is not closed")
    texts = [x.text for x in kept]
    if delimiter == SPACES and " # " in whole:
        texts = [re.sub(r' # [^"]*$', "", line) for line in texts]
    return Batch([x.first for x in kept], split(texts), [x for x in records if x.comment_mark])


def _check_length(file: IO[bytes]) -> None:
    """Counting lines is quick, and only a file of this size can have too many."""
    if isinstance(file, io.BufferedReader) and file.seek(0, io.SEEK_END) > 4 * MAX_EDGES:
        file.seek(0)
        lines = 0
        while lines <= MAX_EDGES + SAMPLE_ROWS and (part := file.read(2**24)):
            lines += part.count(b"\n")
        check_limits(edges=lines - SAMPLE_ROWS)


def of_text(file: IO[bytes], attempt: Attempt) -> Table:
    _check_length(file)
    parts = partial(text.lines_in, file, "it", text.encoding_of(file))
    lines = (line for part in islice(parts(), SAMPLE_ROWS) for line in part.texts)
    sample = list(islice((x for x in lines if x.strip() and not COMMENT.match(x)), SAMPLE_ROWS))
    if sample and MARKUP.match(sample[0]) and not (attempt.request.form or attempt.request.columns):
        raise NotRead("it is no table")
    if dialect := dialect_of(sample, parts):
        batches = (_batch(part, dialect.delimiter, dialect) for part in parts())
        heading = [Batch([0], [dialect.heading])] if dialect.heading else []
        return Table(map(_filled, chain(heading, batches)), dialect.delimiter)
    delimiter = delimiter_of(sample)
    batches = (_batch(part, delimiter) for part in parts())
    first, *others = [len(x) - len(x.lstrip(" ")) for x in sample] or [0]
    indent = first if delimiter == SPACES and not any(others) else 0
    return Table(map(_filled, batches), delimiter, all(x.startswith('"') for x in sample), indent)


def typed_batch(places: Sequence[Any], rows: Iterable[Iterable[Cell]]) -> Batch:
    """Rows of one width. A number's text is the one that reads back as the same number."""
    texts = [x if isinstance(x, str) else repr(x) for x in chain.from_iterable(rows)]
    return _filled(Batch(places, np.array(texts, object).reshape(len(places), -1), unit="row"))


def sheet_table(sheet: workbooks.Worksheet) -> Table:
    def batches() -> Iterator[Batch]:
        rows = (x for x in sheet.padded_rows() if not re.match(r"#\s", str(x[1][0])))
        while part := list(islice(rows, SAMPLE_ROWS)):
            places, cells = zip(*part, strict=True)
            shown = (map(visible, row) for row in cells)
            plain = ([plain_text(x) if type(x) is str else x for x in row] for row in shown)
            yield typed_batch(places, plain)

    return Table(batches())
