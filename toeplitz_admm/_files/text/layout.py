"""Find which columns hold data, and which rows are data."""

import re
from statistics import multimode
from typing import NamedTuple

from ..errors import FileError, quoted
from ..names import is_time_name
from .cells import is_gap, is_value
from .rows import Row, spread

_LEAST_VALUE_SHARE = 0.25  # Low, so that a column with many faulty cells is reported and not dropped as text.
_LABELLED_SHARE = 0.75  # Of settings with a label of their own. A few repeat one, or go on from the line above.
OPENING_ROWS = 100  # Settings printed beside the data end within this many rows.


class Layout(NamedTuple):
    """The shape of a row of data."""

    width: int
    valued: list[int]  # The columns of numbers or dates, as opposed to text, settings or nothing.

    def fits(self, row: Row) -> bool:
        """Tell whether a row has every column, followed by nothing but perhaps a remark."""
        return len(row.cells) >= self.width and not is_value(next(filter(None, row.cells[self.width :]), ""))

    def is_data(self, row: Row) -> bool:
        """Tell whether a row has nothing but values and gaps where they belong."""
        if not self.fits(row) or is_rule(row) or is_numbered_header(row):
            return False
        cells = [row.cells[column] for column in self.valued]
        return any(cells) and all(is_value(cell) or is_gap(cell) for cell in cells)

    def is_faulty_data(self, row: Row) -> bool:
        """Tell a damaged row, which must be reported, from a title or a header, which may be skipped."""
        if is_rule(row) or is_numbered_header(row) or any(map(is_time_name, row.cells)):
            return False
        if not self.fits(row):
            return all(is_value(cell) or is_gap(cell) for cell in row.cells) and len(row.cells) > 1
        cells = [row.cells[column] for column in self.valued]
        has_number = any(is_value(cell) or re.search(r"(?<![\w.])\d+[.,]\d+(?![\w.])", cell) for cell in cells)
        is_setting = any(re.search(r"[^\W\d]{2}.*[:=]", cell) for cell in row.cells)
        return is_value(cells[0]) or (has_number and not is_setting and all(re.search(r"\d", cell) for cell in cells))


def is_rule(row: Row) -> bool:
    """Recognise an empty row, an underline, or dashes for 'no unit'."""
    return not "".join(row.cells).strip("-=+")


def is_numbered_header(row: Row) -> bool:
    """Recognise the names 0, 1, 2... that pandas gives to unnamed columns."""
    if row.line != 1 or not row.cells:
        return False
    names = row.cells[1:] if row.cells[0] == "" else row.cells
    certain = len(row.cells) > 2 or len(names) < len(row.cells)
    return certain and names == list(map(str, range(len(names))))


def usual_length(rows: list[Row]) -> int:
    """Return the number of cells in a row of data."""
    return max(multimode(len(row.cells) for row in _later_half(_rows_with_values(rows))))


def find_layout(rows: list[Row]) -> Layout:
    """Judge the columns by the later rows, which no title or header reaches, and then by all rows like them."""
    length = usual_length(rows)
    late = [row for row in _later_half(_rows_with_values(rows)) if len(row.cells) == length]
    core = _layout_of(late, length)._replace(width=length)
    full = [row for row in rows if len(row.cells) == length]
    first = next((index for index, row in enumerate(full) if core.is_data(row)), 0)
    layout = _layout_of(full[first:], length)
    return layout if layout.valued else core


def first_data_row(rows: list[Row], layout: Layout) -> int:
    """Return the index of the row where the data begin."""
    start = next((index for index in range(len(rows)) if _opens_data(rows, index, layout)), None)
    if start is None:
        line, cells = _rows_with_values(rows)[-1]
        raise FileError(f"line {line} ({quoted(' '.join(cells))}) is not a row of numbers; pass --delimiter")
    while start and layout.is_faulty_data(rows[start - 1]) and not layout.is_data(rows[start - 1]):
        start -= 1
    return start


def _opens_data(rows: list[Row], index: int, layout: Layout) -> bool:
    """Tell the first row of data from a setting such as 'Samples,160,160', which has a header below it."""
    if not layout.is_data(rows[index]):
        return False
    cells = rows[index].cells
    is_labelled = bool(cells[0]) and not (is_value(cells[0]) or is_gap(cells[0]))
    is_partial = not all(cells[column] for column in layout.valued)
    if layout.width == 1 or not (is_labelled or is_partial):
        return True
    if is_labelled and 1 in layout.valued and _has_lone_label(rows, index):
        return False
    below = (row for row in rows[index + 1 : index + OPENING_ROWS] if layout.fits(row))
    return not any(_is_all_words(row, layout) and _is_in_first_half(row, rows) for row in below)


def _has_lone_label(rows: list[Row], index: int) -> bool:
    """Tell whether the later rows all open alike, and otherwise than this one."""
    openings = {row.cells[0] for row in _later_half(_rows_with_values(rows))}
    return len(openings) == 1 and rows[index].cells[0] not in openings and index < len(rows) // 2


def _is_all_words(row: Row, layout: Layout) -> bool:
    cells = [row.cells[column] for column in layout.valued]
    return not any(is_value(cell) or is_gap(cell) for cell in cells) and all(re.search(r"[^\W\d]", c) for c in cells)


def _is_in_first_half(row: Row, rows: list[Row]) -> bool:
    return row.line - rows[0].line < rows[-1].line - row.line


def _rows_with_values(rows: list[Row]) -> list[Row]:
    found = [row for row in spread([row for row in rows if any(row.cells)]) if any(map(is_value, row.cells))]
    found = found or [row for row in rows if any(map(is_value, row.cells))]
    if not found:
        raise FileError("has no rows of numbers; check that it holds data, or pass --delimiter or --encoding")
    return found


def _later_half(rows: list[Row]) -> list[Row]:
    return rows[len(rows) // 2 :]


def _layout_of(body: list[Row], length: int) -> Layout:
    filled = [[row.cells[column] for row in body if row.cells[column]] for column in range(length)]
    width = max(column for column in range(length) if filled[column]) + 1
    valued = [column for column in range(width) if holds_values(filled[column])]
    return Layout(width, [column for column in valued if not _holds_settings(body, column, filled)])


def holds_values(cells: list[str]) -> bool:
    """Tell whether a column holds numbers or dates."""
    sample = [cell for cell in spread(cells) if not is_gap(cell)] or [cell for cell in cells if not is_gap(cell)]
    return bool(sample) and sum(map(is_value, sample)) >= _LEAST_VALUE_SHARE * len(sample)


def _holds_settings(body: list[Row], column: int, filled: list[list[str]]) -> bool:
    """Recognise the values of a short list of settings beside the data: each has its own label on its left."""
    labels = filled[column - 1] if column else []
    if not 0 < len(labels) < min(len(body), OPENING_ROWS) or any(map(is_value, labels)):
        return False
    labelled = {row.cells[column - 1] for row in body if row.cells[column]} - {""}
    return len(labelled) >= _LABELLED_SHARE * len(filled[column])
