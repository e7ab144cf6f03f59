"""Find the time stamps of a table."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import FileError, quoted
from ..names import is_barycentric_name, is_counter_name, is_frequency_name, is_julian_name, is_time_name
from ..recording import ReadOptions
from ..selection import chosen_columns, chosen_group_column, chosen_sigma_columns, chosen_time_column
from ..stamps import Stamps
from ..stated_rate import find_stated_unit
from .columns import Columns
from .dates import fits_format, packed_format, read_dates
from .pairs import polar_pairs
from .split_stamps import SplitStamps, find_calendar, join_stamps

_FULL_COUNTERS = [2**bits - 1 for bits in (4, 6, 7, 8, 16)]


class TimeAxis(NamedTuple):
    """The stamps of a table and the columns that they came from."""

    columns: list[int]
    stamps: Stamps


def find_time_axis(columns: Columns, options: ReadOptions, notes: list[str]) -> TimeAxis | None:
    """Return the time axis of a table without blank rows, or None if it has no stamps."""
    table = columns.table
    if options.time_column is None:
        split = _detect_stamps(columns, options)
    else:
        chosen = chosen_time_column(table.names, options)
        split = None if chosen is None else join_stamps(columns, chosen)
    if split is None:
        return None
    if options.group_column is None:
        _check_one_series(columns, split)
    column = split.columns[0]
    name = " + ".join(table.names[index] for index in split.columns)
    label = name if name == f"column {column + 1}" else quoted(name)
    source = f"time {label}" if label == name else f"time column {label}"

    def locate(row: int) -> str:
        return table.locate(row, *split.columns)

    if options.date_format or _is_dated(columns, split) or column not in table.valued:
        times, seconds = read_dates(split.cells, split.seconds, options.date_format or split.date_format, locate, notes)
        return TimeAxis(split.columns, Stamps(times, locate, source, "Hz", seconds, dated=True))
    stamps = Stamps(columns.numbers(column).real, locate, source, f"cycles per unit of {label}")
    return TimeAxis(split.columns, stamps._replace(seconds=_seconds_per_unit(columns, column)))


def _check_one_series(columns: Columns, split: SplitStamps) -> None:
    """Refuse a long table, whose rows take turns between sensors, before it can pass for a coarse clock."""
    if not split.has_repeats():
        return
    stamps = list(zip(split.cells, split.seconds.tolist(), strict=True))
    longest_turn = max(Counter(stamps).values())
    if longest_turn in (1, len(stamps)):
        return
    for column, name in enumerate(columns.table.names):
        labels = columns.table.cells(column)
        if len(set(labels)) == longest_turn and len(set(zip(stamps, labels, strict=True))) == len(labels):
            raise FileError(
                f"holds several series with the same stamps, told apart by {quoted(name)}; "
                "keep the rows of one, give each series a column of its own, or name it in --group-column"
            )


def _is_dated(columns: Columns, split: SplitStamps) -> bool:
    return bool(split.date_format) or columns.holds_dates(split.columns[0])


def _seconds_per_unit(columns: Columns, column: int) -> float | None:
    if seconds := columns.seconds_per_unit(column):
        return seconds
    counts_rows = is_counter_name(columns.table.names[column]) or not (columns.numbers(column).real % 1).any()
    # Only seconds are believed: a scope may state the unit of its screen, while it writes seconds all the same.
    return 1.0 if not counts_rows and find_stated_unit(columns.table.settings) == 1 else None


def _detect_stamps(columns: Columns, options: ReadOptions) -> SplitStamps | None:
    """Return the stamps with the strongest evidence, unless a second clock is finer or has a known unit."""
    table = columns.table
    group = chosen_group_column(table.names, options)
    taken = {*chosen_columns(table.names, options), *chosen_sigma_columns(table.names, options), group}
    free = [column for column in range(len(table.names)) if column not in taken]
    varying = [column for column in free if columns.varies(column)]
    varying.sort(key=lambda column: not is_barycentric_name(table.names[column]))
    stuck = next((column for column in free if column in table.valued and is_time_name(table.names[column])), None)
    best = next((column for test in _evidence(columns, options) for column in varying if test(column)), stuck)
    if best is None:
        return None
    split = join_stamps(columns, best)
    clocks = [column for column in varying if column not in split.columns and _is_numeric_clock(columns, column)]
    clocks.sort(key=lambda column: columns.seconds_per_unit(column) is None)
    has_unit = options.date_format or _is_dated(columns, split) or columns.seconds_per_unit(best)
    for column in clocks:
        other = join_stamps(columns, column)
        is_finer = split.has_repeats() and not other.has_repeats()
        if is_finer or (not has_unit and columns.seconds_per_unit(column) and not other.has_repeats()):
            return other
    return split


def _is_numeric_clock(columns: Columns, column: int) -> bool:
    return len(columns.table.valued) > 1 and columns.is_labelled_as_time(column) and columns.advances(column)


def _evidence(columns: Columns, options: ReadOptions) -> tuple[Callable[[int], bool], ...]:
    """Return tests for a time column, the strongest first."""
    table = columns.table
    calendar = find_calendar(columns)
    phases = polar_pairs(table, table.valued).values()  # Unwrapped, they advance like a clock.
    leading = next(filter(columns.varies, table.valued), None)

    def is_dated(column: int) -> bool:
        if options.date_format:
            return fits_format(table.rows[0].cells[column], options.date_format)
        return columns.holds_dates(column) or (column == leading and bool(packed_format(table.cells(column), False)))

    def wraps(column: int) -> bool:
        """Recognise a packet counter of a few bits, which is no clock."""
        values = columns.numbers(column).real
        turns = np.flatnonzero(np.diff(values) < 0)
        return len(turns) > 0 and bool(np.isin(values[turns], _FULL_COUNTERS).all() and not values[turns + 1].any())

    def advances(column: int) -> bool:
        is_free = column != table.valued[-1] and column not in phases
        return len(table.valued) > 1 and is_free and columns.advances(column) and not wraps(column)

    def is_sweep(column: int) -> bool:
        """Recognise an axis of frequencies, even as text such as '10 Hz', which is then reported and not dropped."""
        has_other = any(other != column for other in table.valued)
        return (
            has_other
            and is_frequency_name(table.names[column])
            and (column not in table.valued or columns.advances(column))
        )

    first = [row.cells[0] for row in table.rows[:3]]
    starts_with_counter = len(table.valued) > 2 and first in (["0", "1", "2"], ["1", "2", "3"])
    return (
        is_dated,
        lambda column: calendar is not None and column in calendar.columns,
        lambda column: is_time_name(table.names[column]),
        lambda column: _is_numeric_clock(columns, column),
        lambda column: column in table.valued and is_julian_name(table.names[column]),  # In any order.
        lambda column: column == 1 and starts_with_counter and advances(column),
        lambda column: column == leading and advances(column),
        is_sweep,
    )
