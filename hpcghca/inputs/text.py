"""Text files as people save them: their lines, and the cells of those that hold a table."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import IO, Any, NamedTuple

from hpcghca.errors import InputError

MAX_BYTES = 10_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and spreadsheets put in place of plain characters.
_PLAIN = str.maketrans("\u00a0\u202f\u2212\u201c\u201d", '  -""', "\ufeff\u200b\x1a")
LINE_END = re.compile(r"\r*\n|\r")
UNREADABLE = "\ufffd"
# From the stand-ins for bytes that are not UTF-8. Five bytes have a meaning only in Latin-1.
_WINDOWS_1252 = {
    0xDC00 + x: bytes([x]).decode("cp1252", "ignore") or chr(x) for x in range(128, 256)
}


def read_lines(path: Path) -> list[str]:
    return lines_of(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    return raw


def lines_of(raw: bytes, path: Path) -> list[str]:
    """The file's lines. Unknown bytes become UNREADABLE."""
    text = raw.decode(encoding_of(raw), "replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return LINE_END.split(plain_text(text))


def plain_text(text: str) -> str:
    """The stand-ins for bytes that are not UTF-8 are read as Windows-1252."""
    if text.isascii():  # which is far quicker
        return text.replace("\x1a", "")
    return text.translate(_WINDOWS_1252).translate(_PLAIN)


def encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows by the zero half of each Latin letter.
    for half, encoding in ((raw[1::2], "utf-16-le"), (raw[::2], "utf-16-be")):
        if 2 * half.count(0) > len(half):
            return encoding
    return "utf-8"


BATCH_LETTERS = 2**15  # few, so that a batch's rows stay in the cache
LONGEST_LINE = 2**26
MOST_QUOTED_LINES = 100  # by which a batch grows, to hold the end of a quote
FEWEST_EVEN_ROWS = 100  # in a batch; longer lines gain nothing
SPACES = " "
DELIMITERS = "\t;,|" + SPACES
_GUESSED = re.compile("[\udc80-\udcff\ufffd]")


class Lines(NamedTuple):
    first: int  # the number of the first, from 1
    texts: list[str]
    whole: str  # all of them, to search in
    code_page_is_guessed: bool = False


class TextRow(NamedTuple):
    """A line, or several if a quoted cell holds line breaks."""

    first: int
    last: int
    comment_mark: str  # with the spaces after it
    text: str
    has_open_quote: bool = False


def lines_in(
    file: IO[bytes], name: str, heed: Callable[[], None] = lambda: None
) -> Iterator[Lines]:
    """Bytes that are not UTF-8 are read as Windows-1252. The file stays open."""
    file.seek(0)
    encoding, first = encoding_of(file.read(4096)), 1
    file.seek(0)
    stream = _Stream(file, encoding, "surrogateescape" if encoding == "utf-8" else "replace", "")
    while text := stream.read(BATCH_LETTERS):
        heed()
        text += (rest := stream.readline(LONGEST_LINE))
        for _ in range(MOST_QUOTED_LINES * (text.count('"') % 2)):
            text += (rest := stream.readline(LONGEST_LINE))
            if rest.count('"') % 2 or len(rest) in (0, LONGEST_LINE):
                break
        if "\0" in text or len(rest) == LONGEST_LINE:
            raise InputError(f"{name} is not a text file" + f" from line {first} on" * (first > 1))
        is_guessed, text = not text.isascii() and bool(_GUESSED.search(text)), plain_text(text)
        if "\r" in text:
            text = text.replace("\r\n", "\n") if "\r\r" not in text else text
            text = LINE_END.sub("\n", text) if "\r" in text else text
        yield Lines(first, texts := text.removesuffix("\n").split("\n"), text, is_guessed)
        first += len(texts)


class _Stream(io.TextIOWrapper):
    def close(self) -> None:
        """The file is not its own, and may be read again."""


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


class EvenRows(Sequence[list[str]]):
    """Rows of one width in one list, since a list for each would double the time."""

    def __init__(self, cells: list[str], width: int) -> None:
        self.cells, self.width = cells, width

    @classmethod
    def of(cls, lines: Lines, delimiter: str) -> "EvenRows | None":
        """None unless the lines are plain enough."""
        whole = lines.whole.removesuffix("\n")
        if len(lines.texts) < FEWEST_EVEN_ROWS or '"' in whole:
            return None
        if len(counts := set(map(str.count, lines.texts, repeat(delimiter)))) > 1:
            return None
        cells = whole.replace("\n", delimiter).split(delimiter)
        is_plain = delimiter != SPACES or cells == whole.split()
        return cls(cells, counts.pop() + 1) if is_plain else None

    def __len__(self) -> int:
        return len(self.cells) // self.width

    def __getitem__(self, at: Any) -> Any:
        first = range(len(self))[at] * self.width
        return self.cells[first : first + self.width]

    def __iter__(self) -> Iterator[list[str]]:
        return (self.cells[at : at + self.width] for at in range(0, len(self.cells), self.width))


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
