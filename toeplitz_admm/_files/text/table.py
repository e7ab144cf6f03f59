"""Tell the data rows from the titles, header and units above them."""

import re
from dataclasses import dataclass
from statistics import multimode

from ..errors import FileError, quoted
from ..selection import numbered_names
from .cells import is_missing, is_value
from .names import hints_at_time, is_time_name, is_unit
from .rows import Row, spread

NOT_DATA_REMEDY = "correct it, or start the line with # if it is not data"


@dataclass(frozen=True)
class Table:
    """Named columns of cells."""

    names: list[str]
    units: list[str]
    valued: list[int]  # The columns of numbers or dates, as opposed to text or nothing.
    rows: list[Row]  # From the first row of data to the last, with the blank ones between.
    row_word: str  # What a message calls a row.

    def cells(self, column: int) -> list[str]:
        """Return one column."""
        return [row.cells[column] for row in self.rows]

    def locate(self, row: int, *columns: int) -> str:
        """Name a row and its cells for a message."""
        line, cells = self.rows[row]
        return f"{self.row_word} {line} ({quoted(' '.join(cells[column] for column in columns))})"


def find_table(rows: list[Row], comments: list[Row], transpose: bool, notes: list[str]) -> Table:
    """Find the table among the rows of a file."""
    row_word = "line"
    if transpose or _is_row_vector(rows):
        rows, comments, row_word = _transposed(rows), [], "field"
    width, valued = _find_columns(rows)
    start = _first_data_row(rows, width, valued)
    above = [row for row in rows[:start] if any(row.cells)]
    commented = [row for row in comments if row.line < rows[start].line and not any(map(is_value, row.cells))]
    header = _find_header([row for row in above if not _is_rule(row)], width) or _find_header(commented, width)
    if titles := len(set(row.line for row in above) - set(row.line for row in header)):
        notes.append(f"Lines skipped above the data, which begin on {row_word} {rows[start].line}: {titles}.")
    while header and start and rows[start - 1].cells and not any(rows[start - 1].cells):
        start -= 1  # Empty cells right under the header are gaps.
    stop = max(index for index, row in enumerate(rows) if any(row.cells)) + 1
    _check_widths(rows[start:stop], width)
    names, units, *_ = [row.cells[:width] for row in header] + [[""] * width] * 2
    names = [name or number for name, number in zip(names, numbered_names(width), strict=True)]
    return Table(names, units, valued, rows[start:stop], row_word)


def _rows_with_values(rows: list[Row]) -> list[Row]:
    found = [row for row in spread([row for row in rows if any(row.cells)]) if any(map(is_value, row.cells))]
    found = found or [row for row in rows if any(map(is_value, row.cells))]
    if not found:
        raise FileError("has no rows of numbers; check that it holds data, or pass --delimiter or --encoding")
    return found


def _usual_length(rows: list[Row]) -> int:
    # The later half, because a short table may have more lines of metadata than of data.
    sample = _rows_with_values(rows)
    return max(multimode(len(row.cells) for row in sample[len(sample) // 2 :]))


def _is_row_vector(rows: list[Row]) -> bool:
    filled = [row for row in rows if any(row.cells)]
    if not filled or len(filled[-1].cells) < 3:
        return False
    return all(len(row.cells) == 1 and not is_value(row.cells[0]) for row in filled[:-1])


def _transposed(rows: list[Row]) -> list[Row]:
    width = _usual_length(rows)
    first = next(index for index, row in enumerate(rows) if len(row.cells) == width)
    rows = [row for row in rows[first:] if any(row.cells)]
    _check_widths(rows, width)
    return [Row(field + 1, [row.cells[field] for row in rows]) for field in range(width)]


def _find_columns(rows: list[Row]) -> tuple[int, list[int]]:
    """Return the number of columns, and those that hold values."""
    length = _usual_length(rows)
    body = [row for row in rows if len(row.cells) == length]
    filled = [[row.cells[column] for row in body if row.cells[column]] for column in range(length)]
    width = max(column for column in range(length) if filled[column]) + 1
    return width, [column for column in range(width) if _holds_values(filled[column])]


def _holds_values(cells: list[str]) -> bool:
    # The bar is low so that a column with many faulty cells is reported and not dropped as text.
    sample = [cell for cell in spread(cells) if not is_missing(cell)]
    return 4 * sum(map(is_value, sample)) >= len(sample) > 0


def _fits(row: Row, width: int) -> bool:
    return len(row.cells) >= width and not any(row.cells[width:])


def _is_rule(row: Row) -> bool:
    """Recognise an empty row, an underline, or dashes for 'no unit'."""
    return not "".join(row.cells).strip("-=+")


def _first_data_row(rows: list[Row], width: int, valued: list[int]) -> int:
    def is_data(row: Row) -> bool:
        cells = [row.cells[column] for column in valued] if _fits(row, width) and not _is_rule(row) else []
        return any(cells) and all(is_value(cell) or is_missing(cell) for cell in cells)

    start = next((i for i, row in enumerate(rows) if is_data(row) and not _is_numbered_header(row)), None)
    if start is None:
        line, cells = _rows_with_values(rows)[-1]
        raise FileError(f"line {line} ({quoted(' '.join(cells))}) is not a row of numbers; pass --delimiter")
    # Faulty first rows must be reported as such, not skipped as titles.
    while start and _is_faulty_data(rows[start - 1], width, valued):
        start -= 1
    return start


def _is_numbered_header(row: Row) -> bool:
    """Recognise the names 0, 1, 2... that pandas gives to unnamed columns."""
    names = row.cells[1:] if row.cells[0] == "" else row.cells
    certain = len(row.cells) > 2 or len(names) < len(row.cells)
    return row.line == 1 and certain and names == list(map(str, range(len(names))))


def _is_faulty_data(row: Row, width: int, valued: list[int]) -> bool:
    if _is_rule(row) or _is_numbered_header(row) or any(map(is_time_name, row.cells)):
        return False
    if not _fits(row, width):
        return all(is_value(cell) or is_missing(cell) for cell in row.cells) and len(row.cells) > 1
    cells = [row.cells[column] for column in valued]
    has_number = any(is_value(cell) or re.search(r"(?<![\w.])\d+[.,]\d+(?![\w.])", cell) for cell in cells)
    return is_value(cells[0]) or (has_number and all(re.search(r"\d", cell) for cell in cells))


def _find_header(above: list[Row], width: int) -> list[Row]:
    """Return the row of names, followed by the row of units if there is one."""
    if not above or not _fits(above[-1], width):
        return []
    if len(above) > 1 and _fits(above[-2], width) and not any(map(is_value, above[-2].cells)):
        upper, lower = above[-2].cells[:width], above[-1].cells[:width]
        time_is_upper = any(map(hints_at_time, upper)) and not any(map(is_time_name, lower))
        if all(upper[1:]) and (all(map(is_unit, lower)) or (time_is_upper and width > 1)):
            return above[-2:]
    return above[-1:]


def _check_widths(rows: list[Row], width: int) -> None:
    for row in rows:
        if any(row.cells) and not _fits(row, width):
            raise FileError(
                f"line {row.line} ({quoted(' '.join(row.cells))}) has {len(row.cells)} fields where "
                f"{width} are usual; pass --delimiter, {NOT_DATA_REMEDY}"
            )
