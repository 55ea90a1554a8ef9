"""The rows of a text file or a sheet, a batch at a time, with the numbers of their lines."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any, NamedTuple

from hpcghca.errors import InputError
from hpcghca.model.limits import MAX_EDGES
from hpcghca.networks.listing import check_limits, check_room
from hpcghca.networks.reading import weights
from hpcghca.parameters.network import Request
from hpcghca.parameters.text import encoding_of, plain_text

BATCH_LETTERS = 2**15  # few, so that a batch's rows stay in the cache
LONGEST_LINE = 2**26
SAMPLE_ROWS = 200
SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
_COMMENT = re.compile(r"\s*(#(?!DIV/0!|N/A|REF!|VALUE!|NAME\?|NUM!)|%|//)")
_DECIMAL_COMMA = re.compile(r"(?<!\S)[-+]?\d+,\d+([eE][-+]?\d+)?(?!\S)")
_TWO_NUMBERS = re.compile(r"\s*[\d.]+ +[\d.]+\s")
_ATTRIBUTES = re.compile(r"(\S+?)[\s,;](\S+?)[\s,;]\{(.*)\}\s*")  # as networkx writes edge lists
_ATTRIBUTE = re.compile(r"'([^']*)': (?:np\.\w+\()?([^,)]*)")
Lines = tuple[Sequence[int], list[str]]  # with their numbers


class Batch(NamedTuple):
    lines: Sequence[int]
    rows: list[list[str]]


class Table(NamedTuple):
    """A table's rows, without its comments and its empty rows."""

    batches: Iterator[Batch]
    request: Request
    place: str = ""  # within the file


def _filled(batch: Batch) -> Batch:
    if all(row and row[0].strip() for row in batch.rows):
        return batch
    kept = [at for at, row in enumerate(batch.rows) if "".join(row).strip()]
    return Batch([batch.lines[at] for at in kept], [batch.rows[at] for at in kept])


def _lines(file: IO[bytes], heed: Callable[[], None]) -> Iterator[Lines]:
    encoding, first, has_begun = encoding_of(file.read(4096)), 1, False
    file.seek(0)
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    stream = io.TextIOWrapper(file, encoding, errors)
    while text := stream.read(BATCH_LETTERS):
        heed()
        text += (rest := stream.readline(LONGEST_LINE))
        if "\0" in text or len(rest) == LONGEST_LINE:
            raise InputError(f"it is no table of text from line {first} on")
        lines = plain_text(text).removesuffix("\n").split("\n")
        numbers: Sequence[int] = range(first, first := first + len(lines))
        if any(mark in text for mark in ("#", "%", "//")):
            kept = []
            for at, line in enumerate(lines):
                if not _COMMENT.match(line):
                    kept.append(at)
                    has_begun |= bool(line.strip())
                elif has_begun and re.match(r"\s*[#%]\w+[\s,;|]", line):
                    raise InputError(
                        f"line {numbers[at]} could be a comment or begin with a label; put a space "
                        "after the mark of a comment, or the label in double quotes"
                    )
            numbers, lines = [numbers[at] for at in kept], [lines[at] for at in kept]
        has_begun |= any(lines)
        yield numbers, lines


def _split(numbers: Sequence[int], lines: list[str], delimiter: str) -> Batch:
    if '"' not in "".join(lines):
        mark = None if delimiter == SPACES else delimiter
        return Batch(numbers, [line.split(mark) for line in lines])
    if delimiter == SPACES:
        lines = [line.strip().replace("\t", " ") for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    found = Batch([], [])
    for row in reader:
        if reader.line_num > len(found.rows) + 1:
            raise InputError(f"line {numbers[len(found.rows)]}: a quote is not closed on its line")
        found.rows.append(row)
    return Batch(numbers, found.rows)


def _delimiter(sample: list[str]) -> str:
    """The delimiter that gives most lines the same number of cells."""

    def agreement(delimiter: str) -> int:
        try:
            rows = _split(range(len(sample)), sample, delimiter).rows
        except InputError:
            rows = [line.split(delimiter) for line in sample]
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    has_commas = any("," in _DECIMAL_COMMA.sub("", line) or " " not in line for line in sample[-9:])
    scores = {x: agreement(x) for x in DELIMITERS if x != "," or has_commas}
    # Spaces also stand in labels and titles, so they need a clear lead.
    scores[SPACES] //= 2
    if all(_TWO_NUMBERS.match(line) for line in sample[-9:]):
        del scores["\t"]
    return max(scores, key=lambda x: (scores[x], x == SPACES and not scores[x]))


def _with_attributes(parts: Iterator[Lines]) -> Iterator[Batch]:
    names: list[str] | None = None
    for numbers, lines in parts:
        rows = []
        for line in lines:
            found = _ATTRIBUTES.fullmatch(line)
            values = dict(_ATTRIBUTE.findall(found[3])) if found else {}
            if found and names is None:
                names = list(values)
                yield Batch([0], [["source", "target", *names]])
            known = [values.pop(name, "") for name in names or ()]
            rows.append([found[1], found[2], *known, *values.values()] if found else line.split())
        yield Batch(numbers, rows)


def _check_length(file: IO[bytes]) -> None:
    """Counting lines is quick, and only a file of this size can have too many."""
    if isinstance(file, io.BufferedReader) and file.seek(0, io.SEEK_END) > 4 * MAX_EDGES:
        file.seek(0)
        lines = 0
        while lines <= MAX_EDGES + SAMPLE_ROWS and (part := file.read(2**24)):
            lines += part.count(b"\n")
        check_limits(edges=lines - SAMPLE_ROWS)
    file.seek(0)


def of_text(file: IO[bytes], request: Request, heed: Callable[[], None]) -> Table:
    _check_length(file)
    parts, first, sample = _lines(file, heed), list[Lines](), list[str]()
    while len(sample) < SAMPLE_ROWS and len(first) < SAMPLE_ROWS and (part := next(parts, None)):
        first.append(part)
        sample += filter(str.strip, part[1])
    parts, delimiter = chain(first, parts), _delimiter(sample[:SAMPLE_ROWS])
    if sample and _ATTRIBUTES.fullmatch(sample[0]):
        return Table(map(_filled, _with_attributes(parts)), request)
    return Table((_filled(_split(*part, delimiter)) for part in parts), request)


def _as_text(value: Any) -> str:
    return "" if value is None else plain_text(str(value))


def _sheet_rows(sheet: Any, heed: Callable[[], None]) -> Iterator[Batch]:
    """A sheet leaves out a row's last cells if they are empty."""
    sheet.reset_dimensions()  # other programs state them wrongly
    rows, width = enumerate(sheet.iter_rows(values_only=True), 1), 0
    while part := list(islice(rows, SAMPLE_ROWS)):
        heed()
        cells = [[_as_text(value) for value in row] for _, row in part]
        for row in cells:
            while row and not row[-1].strip():
                row.pop()
        cells = [[] if row and re.match(r"#\s", row[0]) else row for row in cells]
        width = width or max(map(len, cells))
        yield _filled(
            Batch([line for line, _ in part], [x + [""] * (width - len(x)) for x in cells])
        )


def of_workbook(file: IO[bytes], request: Request, heed: Callable[[], None]) -> Table:
    import openpyxl  # it takes a while, and few inputs need it

    check_room(sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    names = [x.title for x in book.worksheets if any(y.rows for y in _sheet_rows(x, heed))]
    if request.sheet:
        names = [weights.named(request.sheet, names, "--sheet", "sheet")]
    if len(names) != 1:
        raise InputError(f"name the sheet that holds it with --sheet: {weights.listed(names)}")
    return Table(_sheet_rows(book[names[0]], heed), request, f" in the sheet {names[0]!r}")
