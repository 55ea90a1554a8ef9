"""The rows of an .xlsx workbook's sheets, with all that would not show in their values."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

from defusedxml import ElementTree

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.inputs.cells import Cell, Merged, Uncomputed, cell_of

MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # with which workbooks begin; the second is old Excel's
TELLING_ZEROS = 3  # one or two formulas may well come to 0
LAST_COLUMN = 2**14
_SHARED_PARTS = r"(?!.*sheets/).*\.(xml|rels)$"  # which are read for any sheet
_LINK = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
SAVE_PLAINLY = "save .xls, .xlsb, .ods, Strict Open XML and locked workbooks as plain .xlsx or CSV"

FilledRows = dict[
    int, list[Cell]
]  # those that are filled, by number from 1, up to their last value


class Worksheet(NamedTuple):
    rows: FilledRows
    hidden_rows: set[int]
    hidden_columns: set[int]  # from 0

    def padded_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        width = max(map(len, self.rows.values()), default=0)
        return ((at, row + [""] * (width - len(row))) for at, row in self.rows.items())


class Workbook:
    """An .xlsx file. `check_size` gets the unpacked bytes of each part before it is read.

    openpyxl gives the values, a sheet at a time. In that mode it does not tell what is hidden,
    merged or a formula, so those marks come from the sheet's XML.
    """

    def __init__(self, file: IO[bytes], name: str, check_size: Callable[[int], None]) -> None:
        import openpyxl  # it takes a while, and few inputs need it

        self._name, self._check_size = name, check_size
        with self._reading():
            archive = self._archive = zipfile.ZipFile(file)
            shared = (x for x in archive.infolist() if re.match(_SHARED_PARTS, x.filename))
            check_size(sum(part.file_size for part in shared))
            self._book = openpyxl.load_workbook(file, True, data_only=True, keep_links=False)
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            paths = {x.get("Id"): str(PurePosixPath("/xl", x.get("Target")))[1:] for x in links}
            settings = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            self._parts = {
                x.get("name"): paths[x.attrib[_LINK]] for x in settings.find("{*}sheets")
            }
        self._awaits_computing = _is_set(settings.find("{*}calcPr"), "fullCalcOnLoad")
        self.hidden = [x.title for x in self._book.worksheets if x.sheet_state != "visible"]
        self.titles = sorted((x.title for x in self._book.worksheets), key=self.hidden.__contains__)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which we skip
                yield
        except (HpcghcaError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no error class of its own for bad files
            cause = " ".join(str(error).split())[:200]
            problem = f"{self._name} is not a readable .xlsx workbook ({cause})"
            raise InputError(f"{problem}; {SAVE_PLAINLY}") from None

    def size(self, title: str) -> int:
        with self._reading():
            return self._archive.getinfo(self._parts[title]).file_size

    def filled_rows(self, title: str) -> Iterator[tuple[int, list[Cell]]]:
        """Each with its number from 1, and its cells up to the last value."""
        with self._reading():
            (sheet := self._book[title]).reset_dimensions()  # which writers often state wrongly
            for number, values in enumerate(sheet.values, 1):
                cells = [_cell(value) for value in values]
                while cells and cells[-1] == "":
                    cells.pop()
                if cells:
                    yield number, cells

    def sheet(self, title: str, check_row: Callable[[int, int], None]) -> Worksheet:
        """`check_row` gets each filled row's width, and the count of such rows."""
        self._check_size(self.size(title))
        rows, hidden_rows, hidden_columns = FilledRows(), set(), set[int]()
        for number, cells in self.filled_rows(title):
            check_row(len(cells), len(rows) + 1)
            rows[number] = cells
        formulas = defaultdict[int, dict[int, str | None]](dict)  # their values, by column and row
        with self._reading():
            for _, element in ElementTree.iterparse(self._archive.open(self._parts[title])):
                tag = element.tag.rpartition("}")[2]
                if tag == "c" and len(element) and element[0].tag.endswith("}f"):
                    column, row, *_ = _bounds(element.get("r"))
                    value = element.findtext("{*}v") or ("" if element.get("t") == "str" else None)
                    formulas[column][row] = value
                elif tag == "row":
                    if _is_set(element, "hidden"):
                        hidden_rows.add(int(element.get("r")))
                    element.clear()
                elif tag == "col" and _is_set(element, "hidden"):
                    end = min(int(element.get("max")), LAST_COLUMN)
                    hidden_columns.update(range(int(element.get("min")) - 1, end))
                elif tag == "mergeCell":
                    _mark_merged(rows, *_bounds(element.get("ref")))
        self._mark_uncomputed(rows, formulas)
        return Worksheet(dict(sorted(rows.items())), hidden_rows, hidden_columns)

    def _mark_uncomputed(self, rows: FilledRows, formulas: dict[int, dict[int, Any]]) -> None:
        """Some libraries store no value for a formula, and others 0, for Excel to compute."""
        zeros = [x for x, own in formulas.items() if set(own.values()) <= {"0", "0.0"}]
        are_all = len(zeros) == len(formulas) and sum(map(len, formulas.values())) >= TELLING_ZEROS
        for column, own in formulas.items():
            are_stand_ins = column in zeros and (self._awaits_computing or are_all)
            for row in (x for x, value in own.items() if value is None or are_stand_ins):
                _put(rows.setdefault(row, []), column, Uncomputed("="))


def _cell(value: Any) -> Cell:
    return "" if value is None or (isinstance(value, str) and not value.strip()) else cell_of(value)


def _is_set(element: Any, name: str) -> bool:
    return element is not None and element.get(name) in ("1", "true")


def _bounds(reference: str) -> tuple[int, int, int, int]:
    """The first column and row of cells like A1:B3, and the last, all from 1."""
    from openpyxl.utils import range_boundaries

    return range_boundaries(reference)


def _put(row: list[Cell], column: int, cell: Cell) -> None:
    row += [""] * (column - len(row))
    row[column - 1] = cell


def _mark_merged(rows: FilledRows, column: int, top: int, right: int, bottom: int) -> None:
    """Mark the merged cells below the first. To its right, a blank already continues a heading."""
    for value in (x for x in rows.get(top, [])[column - 1 : column] if x != ""):
        for row in filter(rows.__contains__, range(top + 1, min(bottom, next(reversed(rows))) + 1)):
            _put(rows[row], column, Merged(value))
