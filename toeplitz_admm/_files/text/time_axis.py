"""Find the time stamps of a table and the rate that they give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import quoted
from ..grid import Grid, fit_grid, looks_like_time
from ..recording import Rate, ReadOptions
from ..selection import chosen_columns, chosen_time_column
from .cells import STAMP, is_missing, is_number
from .dates import DAY, fit_dates, packed_format, parse_moment
from .names import hints_at_time, is_index_name, is_time_name, seconds_per_unit, words_of
from .numbers import parse_cells, parse_column
from .rows import spread
from .table import Table

_CALENDAR_FIELDS = {"year": "{}", "month": "-{}", "day": "-{}", "hour": " {}:00"}


class TimeAxis(NamedTuple):
    """The grid of a table and the columns that it came from."""

    columns: list[int]
    grid: Grid
    rate: Rate


def find_time_axis(table: Table, decimal: str, options: ReadOptions, notes: list[str]) -> TimeAxis | None:
    """Return the time axis of a table without blank rows, or None if it has no stamps."""
    column = chosen_time_column(table.names, options)
    if options.time_column is None:
        column = _detect_column(table, decimal, options)
    if column is None:
        return None
    columns, stamps = _join_stamps(table, column)
    name = " + ".join(table.names[index] for index in columns)
    label = name if name == f"column {column + 1}" else quoted(name)
    source = f"time {label}" if label == name else f"time column {label}"

    def locate(row: int) -> str:
        return table.locate(row, *columns)

    named_as_date = not {"date", "month"}.isdisjoint(words_of(name))
    date_format = options.date_format or packed_format(stamps, named_as_date)
    if date_format or len(columns) > 1 or column not in table.valued or holds_stamps(table, column):
        grid = fit_dates(stamps, date_format, locate, notes)
        daily = grid.rate * DAY <= 1 + 1e-9
        rate = Rate(grid.rate * DAY, source, "cycles per day") if daily else Rate(grid.rate, source, "Hz")
        return TimeAxis(columns, grid, rate)
    grid = fit_grid(parse_column(table, column, decimal).real, locate)
    if seconds := seconds_per_unit(f"{name} {table.units[column]}"):
        return TimeAxis(columns, grid, Rate(grid.rate / seconds, source, "Hz"))
    return TimeAxis(columns, grid, Rate(grid.rate, source, f"cycles per unit of {label}"))


def holds_stamps(table: Table, column: int) -> bool:
    """Tell whether a column holds mostly dates or clock times."""
    cells = [row.cells[column] for row in spread(table.rows) if not is_missing(row.cells[column])]
    return 2 * sum(bool(STAMP.fullmatch(cell)) and not is_number(cell) for cell in cells) > len(cells)


def is_bookkeeping(table: Table, column: int, decimal: str, axis: TimeAxis) -> bool:
    """Tell whether a numeric column beside the time axis only counts rows or repeats the time."""
    name = table.names[column]
    if not (hints_at_time(name) or is_index_name(name) or column < axis.columns[0]):
        return False
    values = _numbers_or_nan(table, column, decimal)
    steps = np.abs(np.diff(values))
    counts = (steps == 1).all() or (steps == np.abs(np.diff(axis.grid.positions))).all()
    return bool(counts) or is_time_name(name) or (hints_at_time(name) and looks_like_time(values))


def _detect_column(table: Table, decimal: str, options: ReadOptions) -> int | None:
    chosen = chosen_columns(table.names, options)
    free = [column for column in range(len(table.names)) if column not in chosen]
    varying = [column for column in free if _varies(table.cells(column))]

    def is_dated(column: int) -> bool:
        if options.date_format:
            return parse_moment(table.rows[0].cells[column], options.date_format) is not None
        return holds_stamps(table, column)

    def advances(column: int) -> bool:
        return len(table.valued) > 1 and looks_like_time(_numbers_or_nan(table, column, decimal))

    # The strongest evidence first.
    tests: tuple[Callable[[int], bool], ...] = (
        is_dated,
        lambda column: is_time_name(table.names[column]),
        lambda column: column in _calendar_columns(table),
        lambda column: hints_at_time(table.names[column]) and advances(column),
        lambda column: column == 1 and _starts_with_counter(table) and advances(column),
        lambda column: column in table.valued[:1] and advances(column),
    )
    stuck = next((column for column in free if is_time_name(table.names[column])), None)
    return next((column for test in tests for column in varying if test(column)), stuck)


def _starts_with_counter(table: Table) -> bool:
    first = [row.cells[0] for row in table.rows[:3]]
    return len(table.valued) > 2 and first in (["0", "1", "2"], ["1", "2", "3"])


def _varies(cells: list[str]) -> bool:
    return any(cell != cells[0] for cell in cells)


def _numbers_or_nan(table: Table, column: int, decimal: str) -> np.ndarray:
    values = parse_cells(table.cells(column), decimal).real
    return np.where(np.isinf(values), np.nan, values)


def _calendar_columns(table: Table) -> list[int]:
    """Return the columns named year, month and so on, if there are at least those two."""
    names, columns = [name.casefold() for name in table.names], []
    for field in _CALENDAR_FIELDS:
        if field not in names:
            break
        columns.append(names.index(field))
    return columns if len(columns) > 1 else []


def _join_stamps(table: Table, column: int) -> tuple[list[int], list[str]]:
    """Return the columns that share a stamp with this one, and the whole stamps."""
    if column in (columns := _calendar_columns(table)):
        template = "".join(list(_CALENDAR_FIELDS.values())[: len(columns)])
        return columns, [template.format(*(row.cells[index] for index in columns)) for row in table.rows]
    first = table.rows[0].cells
    for neighbour in (index for index in (column + 1, column - 1) if 0 <= index < len(table.names)):
        for day, clock in ((column, neighbour), (neighbour, column)):
            match = STAMP.fullmatch(f"{first[day]} {first[clock]}")
            if match and match["date"] == first[day] and match["clock"]:
                return [day, clock], [f"{row.cells[day]} {row.cells[clock]}" for row in table.rows]
    return [column], table.cells(column)
