"""The rows of an .xlsx workbook's sheets, with all that would not show in their values."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any, NamedTuple

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.inputs.cells import Cell, Merged, Uncomputed, cell_of

MARK, OLD_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
FEWEST_TELLING_ZEROS = 3  # one or two formulas may well come to 0
LAST_COLUMN = 2**14
SAVE_PLAINLY = "save it as plain .xlsx (Excel Workbook) or as CSV"

FilledRows = dict[
    int, list[Cell]
]  # those that are filled, by number from 1, up to their last value


class Worksheet(NamedTuple):
    rows: FilledRows
    hidden_rows: frozenset[int]
    hidden_columns: frozenset[int]  # from 0

    def padded_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        width = max(map(len, self.rows.values()), default=0)
        return ((at, row + [""] * (width - len(row))) for at, row in self.rows.items())


class Workbook:
    """An .xlsx file. `check_size` gets the unpacked bytes of each part before it is read.

    openpyxl's own loader would read every sheet, or else hide what is hidden or merged.
    """

    def __init__(self, file: IO[bytes], name: str, check_size: Callable[[int], None]) -> None:
        from openpyxl.reader.excel import ExcelReader  # slow to import
        from openpyxl.styles.stylesheet import apply_stylesheet

        self._name, self._check_size = name, check_size
        with self._reading():
            self._refuse_other_kinds(zipfile.ZipFile(file))
            reader = self._reader = ExcelReader(file, True, keep_links=False)
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            apply_stylesheet(reader.archive, reader.wb)
            found = [x for x in reader.parser.find_sheets() if "chartsheet" not in x[1].Type]
            settings = reader.archive.read(reader.parser.workbook_part_name)
        self._parts = {sheet.name: link.target for sheet, link in found}
        self._awaits_computing = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        self.hidden = [sheet.name for sheet, _ in found if sheet.state not in (None, "visible")]
        self.titles = sorted(self._parts, key=self.hidden.__contains__)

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
            raise InputError(f"{self._name} is not a readable .xlsx workbook ({cause})") from None

    def _refuse_other_kinds(self, archive: zipfile.ZipFile) -> None:
        names = archive.namelist()
        shared = [x for x in names if x.endswith((".xml", ".rels")) and "sheets/" not in x]
        self._check_size(sum(archive.getinfo(name).file_size for name in shared))
        links = archive.read("_rels/.rels") if "_rels/.rels" in names else b""
        for kind, is_it in {
            "a Strict Open XML (Strict OOXML) workbook": b"purl.oclc.org/ooxml" in links,
            "a binary workbook (.xlsb)": "xl/workbook.bin" in names,
            "an OpenDocument file": "content.xml" in names,
        }.items():
            if is_it:
                raise InputError(f"{self._name} is {kind}; {SAVE_PLAINLY}")

    def size(self, title: str) -> int:
        with self._reading():
            return int(self._reader.archive.getinfo(self._parts[title]).file_size)

    def top(self, title: str, rows: int | None = None) -> Iterator[Cell]:
        """The filled cells of the first rows."""
        with self._reading():
            for _, cells in islice(self._parser(title).parse(), rows):
                yield from (cell for cell in map(_cell, cells) if cell != "")

    def sheet(self, title: str, check_row: Callable[[int, int, int], None]) -> Worksheet:
        """`check_row` gets each filled row's number and width, and the count of such rows."""
        self._check_size(self.size(title))
        with self._reading():
            parser, rows, formulas = self._parser(title), FilledRows(), defaultdict(list)
            for at, cells in parser.parse():
                if filled := {x["column"] - 1: value for x in cells if (value := _cell(x)) != ""}:
                    check_row(at, width := max(filled) + 1, len(rows) + 1)
                    rows[at] = [filled.get(column, "") for column in range(width)]
                for cell in (x for x in cells if x["is_formula"] and x["column"] - 1 in filled):
                    formulas[cell["column"] - 1].append(at)
            self._mark_stand_in_zeros(rows, formulas)
            _mark_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else [])
            hidden = (int(at) for at, x in parser.row_dimensions.items() if _is_hidden(x))
            spans = [x for x in parser.column_dimensions.values() if _is_hidden(x)]
            columns = (range(int(x["min"]) - 1, min(int(x["max"]), LAST_COLUMN)) for x in spans)
            return Worksheet(rows, frozenset(hidden), frozenset().union(*columns))

    def _parser(self, title: str) -> Any:
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                is_formula = element.find(FORMULA_TAG) is not None
                return dict(super().parse_cell(element), is_formula=is_formula)

        reader = self._reader
        source, book = reader.archive.open(self._parts[title]), reader.wb
        return Parser(source, reader.shared_strings, True, book.epoch, book._date_formats)

    def _mark_stand_in_zeros(self, rows: FilledRows, formulas: dict[int, list[int]]) -> None:
        """Some libraries store 0 for each formula, and ask Excel to compute them on opening."""
        zeros = {x: own for x, own in formulas.items() if all(rows[y][x] == 0 for y in own)}
        are_all = zeros == formulas and sum(map(len, zeros.values())) >= FEWEST_TELLING_ZEROS
        for column, own in zeros.items() if self._awaits_computing or are_all else ():
            for at in own:
                rows[at][column] = Uncomputed("=")


def _cell(found: dict[str, Any]) -> Cell:
    if (value := found["value"]) is None:
        return Uncomputed("=") if found["is_formula"] and found["data_type"] == "n" else ""
    return "" if isinstance(value, str) and not value.strip() else cell_of(value)


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("hidden") in ("1", "true")


def _mark_merged(rows: FilledRows, ranges: list[Any]) -> None:
    """Mark the merged cells below the first. To its right, a blank already continues a heading."""
    last = max(rows, default=0)
    for merged in ranges:
        column, top, _, bottom = merged.bounds
        for value in (x for x in rows.get(top, [])[column - 1 : column] if x != ""):
            for at in filter(rows.__contains__, range(top + 1, min(bottom, last) + 1)):
                rows[at] += [""] * (column - len(rows[at]))
                rows[at][column - 1] = Merged(value)
