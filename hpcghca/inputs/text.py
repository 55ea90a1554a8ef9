"""Text files as people save them: their lines, and the cells of those that hold a table."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from hpcghca.errors import InputError

MAX_BYTES = 10_000_000
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]  # of those that fit, the first is the likeliest
SAMPLE_BYTES = 2**20
NO_TEXT = "is not a text file in UTF-8, UTF-16 or Windows-1252"
# What word processors and spreadsheets put in place of plain characters.
_PLAIN = str.maketrans("\u00a0\u202f\u2212\u201c\u201d", '  -""', "\ufeff\u200b\x1a")
BATCH_LETTERS = 2**15  # few, so that a batch's rows stay in the cache
LONGEST_LINE = 2**26
MOST_QUOTED_LINES = 100  # by which a batch grows, to hold the end of a quote
SPACES = " "
DELIMITERS = "\t;,|" + SPACES


class Lines(NamedTuple):
    first: int  # the number of the first, from 1
    texts: list[str]
    whole: str  # all of them, to search in


class TextRow(NamedTuple):
    """A line, or several if a quoted cell holds line breaks."""

    first: int
    last: int
    comment_mark: str  # with the spaces after it
    text: str
    has_open_quote: bool = False


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    return raw


def plain_text(text: str) -> str:
    return text.replace("\x1a", "") if text.isascii() else text.translate(_PLAIN)  # for speed


def encoding_of(file: IO[bytes]) -> str:
    """The encoding of the file's first part that is not ASCII."""
    from charset_normalizer import from_bytes  # it takes a while, and few inputs need it

    file.seek(0)
    while (sample := file.read(SAMPLE_BYTES)) and sample.isascii():
        pass
    if not sample[-1:].isascii():  # a letter may be cut
        sample += file.readline(SAMPLE_BYTES)
    fitting = from_bytes(sample, cp_isolation=ENCODINGS, threshold=math.inf)
    return min((match.encoding for match in fitting), key=ENCODINGS.index, default=ENCODINGS[0])


class _Stream(io.TextIOWrapper):
    def close(self) -> None:
        """The file is not its own, and may be read again."""


def lines_in(file: IO[bytes], name: str, encoding: str = "") -> Iterator[Lines]:
    """All lines, a batch at a time. A batch ends within a quote only if that is very long."""
    encoding, first = encoding or encoding_of(file), 1
    file.seek(0)
    stream = _Stream(file, encoding)
    try:
        while text := stream.read(BATCH_LETTERS):
            text += (rest := stream.readline(LONGEST_LINE))
            for _ in range(MOST_QUOTED_LINES if text.count('"') % 2 else 0):
                text += (rest := stream.readline(LONGEST_LINE))
                if rest.count('"') % 2 or len(rest) in (0, LONGEST_LINE):
                    break
            if "\0" in text or len(rest) == LONGEST_LINE:
                raise UnicodeError
            text = plain_text(text)
            yield Lines(first, texts := text.removesuffix("\n").split("\n"), text)
            first += len(texts)
    except UnicodeError:
        later = f", from about line {first} on" if first > 1 else ""
        raise InputError(f"{name} {NO_TEXT}{later}") from None


def read_lines(path: Path, name: str) -> list[str]:
    """The lines of a small file, which messages call by this name."""
    return [line for part in lines_in(io.BytesIO(read_bytes(path)), name) for line in part.texts]


def comment_pattern(*marks: str) -> re.Pattern[str]:
    """A spreadsheet's errors, such as #N/A and #DIV/0!, are values."""
    return re.compile(rf"\s*(?!#N/A|#NV|#[A-Z/0]+[!?])({'|'.join(marks)})[#/ ]*")


def records(lines: Lines, delimiter: str, comment: re.Pattern[str]) -> Iterator[TextRow]:
    at, texts = 0, lines.texts
    while at < len(texts):
        mark = found[0] if (found := comment.match(texts[at])) else ""
        is_plain = mark or texts[at].count('"') % 2 == 0
        count = 1 if is_plain else _quoted_lines(texts, at, delimiter)
        first, text = lines.first + at, " ".join(texts[at : at + (count or 1)])[len(mark) :]
        yield TextRow(first, first + max(count - 1, 0), mark, text, has_open_quote=not count)
        at += count or 1


def _quoted_lines(texts: list[str], at: int, delimiter: str) -> int:
    """The number of lines in this record, or 0 if its quote never closes properly."""
    following = (text.rstrip(" ") for text in texts[at : at + MOST_QUOTED_LINES])
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        next(reader)
    except csv.Error:
        return 0
    return reader.line_num


def cells_of(texts: list[str], delimiter: str) -> list[list[str]]:
    """The cells of each record. They may have spaces around them."""
    if '"' not in "".join(texts):
        mark = None if delimiter == SPACES else delimiter
        return [text.split(mark) for text in texts]
    if delimiter == SPACES:
        texts = [text.strip().replace("\t", " ") for text in texts]
    try:
        rows = list(csv.reader(texts, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"it is not a table: {error}") from None
    # An open quote must not swallow the next record.
    return rows if len(rows) == len(texts) else [cells_of([x], delimiter)[0] for x in texts]


_DECIMAL_COMMA = re.compile(r"(?<!\S)[-+]?\d+,\d+([eE][-+]?\d+)?(?!\S)")
_TWO_NUMBERS = re.compile(r"\s*[\d.]+ +[\d.]+\s")


def delimiter_of(sample: list[str]) -> str:
    """The delimiter that gives most lines the same number of cells."""

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(map(len, cells_of(sample, delimiter)))
        except InputError:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    has_commas = any("," in _DECIMAL_COMMA.sub("", line) or " " not in line for line in sample[-9:])
    scores = {x: agreement(x) for x in DELIMITERS if x != "," or has_commas}
    # Spaces also stand in labels and titles, so they need a clear lead.
    scores[SPACES] //= 2
    if all(_TWO_NUMBERS.match(line) for line in sample[-9:]):
        del scores["\t"]
    return max(scores, key=lambda x: (scores[x], x == SPACES and not scores[x]))
