"""A table's source, opened once, so that it can be read in several ways."""

from functools import cache
from typing import TypeAlias

import pandas as pd

from hpcghca.errors import InputError
from hpcghca.files import FileName, user_path
from hpcghca.parameters.text import read_bytes
from hpcghca_analysis.measured.tables import frames, workbooks
from hpcghca_analysis.measured.tables.header import find_table, table_at
from hpcghca_analysis.measured.tables.naming import Wishes
from hpcghca_analysis.measured.tables.table import Table
from hpcghca_analysis.measured.tables.text_files import text_sheets

Measured: TypeAlias = FileName | pd.DataFrame


class Source:
    def __init__(self, measured: Measured) -> None:
        self.sheet_titles: list[str] = []
        self._is_frame = isinstance(measured, pd.DataFrame)
        if isinstance(measured, pd.DataFrame):
            self._name, self._sheets = frames.NAME, [frames.frame_sheet(measured)]
            return
        path = user_path(measured)
        self._name, self._sheets, raw = str(path), [], read_bytes(path)
        if raw.startswith(workbooks.OLD_MARK):
            raise InputError(f"{path} is an old or locked workbook; {workbooks.SAVE_PLAINLY}")
        if raw.startswith(workbooks.MARK):
            book = workbooks.Workbook(path, raw)
            self.sheet_titles, self._worksheet = book.titles, cache(book.sheet)
        else:
            self._sheets = text_sheets(path, raw)

    def table(self, wishes: Wishes) -> Table:
        if self._sheets and wishes.sheet is not None:
            raise InputError(f"--sheet: {self._name} is not a workbook")
        if self._is_frame:
            return table_at(self._sheets[0], 0)
        return find_table(self._sheets or [self._worksheet(wishes.sheet)], wishes.heads_intensity)
