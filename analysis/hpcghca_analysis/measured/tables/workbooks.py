"""The rows of one sheet of an .xlsx workbook, with all that would not show in its values."""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from hpcghca.errors import InputError, first_few
from hpcghca_analysis.measured.tables import sheets
from hpcghca_analysis.measured.tables.numbers import (
    Cell,
    Date,
    Merged,
    Uncomputed,
    looks_like_number,
)
from hpcghca_analysis.measured.tables.sheets import MAX_COLUMNS, MAX_FILLED_ROWS, Row, Sheet

MARK, OLD_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAX_UNPACKED_BYTES = 100_000_000
SEARCHED_ROWS = 200  # of a sheet, for its first number
FEWEST_TELLING_ZEROS = 3  # one or two formulas may well come to 0
SAVE_PLAINLY = "save it as plain .xlsx (Excel Workbook) or as CSV"
_DATES = datetime.date, datetime.time, datetime.timedelta

Values = dict[int, dict[int, Cell]]  # by row and column, both counted from 1


class Workbook:
    """An .xlsx file.

    openpyxl's own loader would read every sheet, or else hide what is hidden or merged.
    """

    def __init__(self, path: Path, raw: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader  # slow to import
        from openpyxl.styles.stylesheet import apply_stylesheet

        self._path = path
        with self._reading():
            self._refuse_other_kinds(zipfile.ZipFile(io.BytesIO(raw)))
            reader = self._reader = ExcelReader(io.BytesIO(raw), True, keep_links=False)
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            apply_stylesheet(reader.archive, reader.wb)
            found = [x for x in reader.parser.find_sheets() if "chartsheet" not in x[1].Type]
            settings = reader.archive.read(reader.parser.workbook_part_name)
        self._parts = {sheet.name: link.target for sheet, link in found}
        self._hidden = [sheet.name for sheet, _ in found if sheet.state not in (None, "visible")]
        self._awaits_computing = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        self.titles = sorted(self._parts, key=self._hidden.__contains__)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which we skip
                yield
        except InputError:
            raise
        except Exception as error:  # openpyxl has no error class of its own for bad files
            raise InputError(f"{self._path} is not a readable .xlsx workbook ({error})") from None

    def _refuse_other_kinds(self, archive: zipfile.ZipFile) -> None:
        names = archive.namelist()
        shared = [x for x in names if x.endswith((".xml", ".rels")) and "sheets/" not in x]
        self._check_size(archive, shared)
        links = archive.read("_rels/.rels") if "_rels/.rels" in names else b""
        for kind, is_it in {
            "a Strict Open XML (Strict OOXML) workbook": b"purl.oclc.org/ooxml" in links,
            "a binary workbook (.xlsb)": "xl/workbook.bin" in names,
            "an OpenDocument file": "content.xml" in names,
        }.items():
            if is_it:
                raise InputError(f"{self._path} is {kind}; {SAVE_PLAINLY}")

    def _check_size(self, archive: zipfile.ZipFile, names: list[str]) -> None:
        if sum(archive.getinfo(name).file_size for name in names) > MAX_UNPACKED_BYTES:
            raise InputError(f"{self._path} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")

    def sheet(self, wanted: str | None) -> Sheet:
        """The one that is named, or else the first visible one with numbers."""
        with self._reading():
            if wanted is None:
                titles = [x for x in self.titles if self._has_numbers(x)]
                chosen = [x for x in titles if x not in self._hidden]
            else:
                titles = chosen = [x for x in self.titles if x.casefold() == wanted.casefold()]
            if not chosen:
                which = "visible sheet of numbers" if wanted is None else f"sheet {wanted!r}"
                raise InputError(f"{self._path} has no {which}; it has {self._listed(self.titles)}")
            sheet = self._read(chosen[0])
        if others := self._listed([x for x in titles if x != chosen[0]]):
            return sheet._replace(cautions=(f"ignoring the sheets {others}; --sheet chooses one",))
        return sheet._replace(cautions=("this sheet is hidden",) * (chosen[0] in self._hidden))

    def _listed(self, titles: list[str]) -> str:
        return first_few([f"{x!r}{' (hidden)' * (x in self._hidden)}" for x in titles], 20)

    def _parser(self, title: str) -> Any:
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                is_formula = element.find(FORMULA_TAG) is not None
                return dict(super().parse_cell(element), is_formula=is_formula)

        reader = self._reader
        source, book = reader.archive.open(self._parts[title]), reader.wb
        return Parser(source, reader.shared_strings, True, book.epoch, book._date_formats)

    def _has_numbers(self, title: str) -> bool:
        if self._reader.archive.getinfo(self._parts[title]).file_size > MAX_UNPACKED_BYTES:
            return True  # it is refused, should it be needed
        top = islice(self._parser(title).parse(), SEARCHED_ROWS)
        return any(looks_like_number(_cell(cell)) for _, cells in top for cell in cells)

    def _read(self, title: str) -> Sheet:
        self._check_size(self._reader.archive, [self._parts[title]])
        name, parser = f"{self._path}, sheet {title!r}", self._parser(title)
        values: Values = {}
        formulas = defaultdict(list)
        for row, cells in parser.parse():
            if filled := {x["column"]: value for x in cells if (value := _cell(x)) != ""}:
                values[row] = filled
                if max(filled) > MAX_COLUMNS:
                    raise sheets.too_wide(name, f"row {row}")
                if len(values) > MAX_FILLED_ROWS:
                    raise sheets.too_long(name)
            for cell in (x for x in cells if x["is_formula"] and x["column"] in filled):
                formulas[cell["column"]].append(row)
        self._mark_stand_in_zeros(values, formulas)
        _mark_merged(values, parser.merged_cells.mergeCell if parser.merged_cells else [])
        hidden = {int(row) for row, x in parser.row_dimensions.items() if _is_hidden(x)}
        spans = [x for x in parser.column_dimensions.values() if _is_hidden(x)]
        columns = (range(int(x["min"]) - 1, min(int(x["max"]), MAX_COLUMNS)) for x in spans)

        width = max(map(max, values.values()), default=0)

        def rows() -> Iterator[Row]:
            for row, cells in values.items():
                if row > 1 and row - 1 not in values:
                    yield Row(f"row {row - 1}", [])
                whole = [cells.get(column, "") for column in range(1, width + 1)]
                yield Row(f"row {row}", whole, is_hidden=row in hidden)

        return Sheet(name, rows, hidden_columns=frozenset().union(*columns))

    def _mark_stand_in_zeros(self, values: Values, formulas: dict[int, list[int]]) -> None:
        """Some libraries store 0 for each formula, and ask Excel to compute them on opening."""
        zeros = {x: rows for x, rows in formulas.items() if all(values[y][x] == 0 for y in rows)}
        are_all = zeros == formulas and sum(map(len, zeros.values())) >= FEWEST_TELLING_ZEROS
        for column, rows in zeros.items() if self._awaits_computing or are_all else ():
            for row in rows:
                values[row][column] = Uncomputed("=")


def _cell(found: dict[str, Any]) -> Cell:
    value = found["value"]
    if found["is_formula"] and value is None and found["data_type"] == "n":
        return Uncomputed("=")
    return Date(value) if isinstance(value, _DATES) else sheets.as_cell(value)


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("hidden") in ("1", "true")


def _mark_merged(values: Values, ranges: list[Any]) -> None:
    """Mark the merged cells below the first. To its right, a blank already continues a heading."""
    last = max(values, default=0)
    for merged in ranges:
        column, top, _, bottom = merged.bounds
        if (value := values.get(top, {}).get(column)) is not None:
            for row in filter(values.__contains__, range(top + 1, min(bottom, last) + 1)):
                values[row][column] = Merged(value)
