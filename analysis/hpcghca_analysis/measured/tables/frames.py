"""The rows of a DataFrame."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hpcghca_analysis.measured.tables.sheets import Row, Sheet, as_cell, checked_row

NAME = "the DataFrame"


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A data frame as a sheet, whose first rows are the levels of the columns' labels."""
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def heading(label: Any) -> str:
        """The heading as it was in the file: pandas renames blank and repeated ones."""
        text = re.sub(r"^Unnamed: \d+\w*$", "", " ".join(str(label).split()))
        stem = re.sub(r"(?<=\D)\.\d+$", "", text)
        return stem if stem in frame.columns else text

    def rows() -> Iterator[Row]:
        for level in range(frame.columns.nlevels):
            labels = frame.columns.get_level_values(level)
            yield checked_row(NAME, "headings", list(map(heading, labels)))
        for label, *values in frame.itertuples(name=None):
            yield checked_row(NAME, f"row {label}", list(map(as_cell, values)))

    return Sheet(NAME, rows)
