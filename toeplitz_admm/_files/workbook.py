"""Excel workbooks. A sheet is spelled out as text, so that one set of rules finds every table."""

import datetime
import warnings
from itertools import islice
from typing import Any

from .errors import FileError, listed, optional_library, quoted, reading_as
from .recording import Channels, ReadOptions
from .selection import check_size
from .source import Source
from .text.cells import is_value
from .text.channels import take_table
from .text.decoding import normalised
from .text.rows import Page, Row
from .text.table import find_table

_ROWS_INSPECTED = 1000  # Enough to tell a sheet of data from one of notes.


def read_workbook(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Read one sheet of an .xlsx file, with the values that its formulas last had."""
    openpyxl = optional_library("openpyxl", "an Excel workbook")
    with reading_as("an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # These concern styles and extensions.
        book = openpyxl.load_workbook(source.stream, read_only=True, data_only=True)
        rows = _rows(_choose_sheet(book, options.sheet, notes))
    comments = [row for row in rows if row.cells and row.cells[0].startswith("# ")]
    commented = {row.line for row in comments}
    lines = ["\t".join(row.cells) for row in rows]
    page = Page([row for row in rows if row.line not in commented], comments, [*lines, ""])
    return take_table(find_table(page, options, notes), options, notes)


def _choose_sheet(book: Any, wanted: str | None, notes: list[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs state them wrongly.
    if wanted is None:
        wanted = max(sheets, key=lambda title: _count_values(sheets[title]))
        if others := [title for title in sheets if title != wanted]:
            notes.append(f"Read the fullest sheet, {quoted(wanted)}, and not {listed(others)}; --sheet overrides this.")
    if wanted not in sheets:
        raise FileError(f"has no sheet {quoted(wanted)}; give --sheet one of {listed(list(sheets))}")
    return sheets[wanted]


def _count_values(sheet: Any) -> int:
    rows = islice(sheet.iter_rows(values_only=True), _ROWS_INSPECTED)
    return sum(is_value(_spelled(value)) for values in rows for value in values)


def _rows(sheet: Any) -> list[Row]:
    rows = []
    width = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_spelled(value) for value in values]
        if any(cells):
            width = max(width, len(cells))
            check_size(number, width, "cut out a piece, or save it as .npy")
        rows.append(Row(number, cells))
    return [Row(number, cells + [""] * (width - len(cells)) if any(cells) else []) for number, cells in rows]


def _spelled(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.days} days {(datetime.datetime.min + value % datetime.timedelta(days=1)).time()}"
    return "" if value is None else normalised(str(value)).strip()
