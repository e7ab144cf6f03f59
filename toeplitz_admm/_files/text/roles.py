"""Tell the channels of a table from its clocks, counters, flags, coordinates and error bars."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..error_bars import are_bare_error_bars, find_error_columns
from ..errors import FileError, listed, quoted
from ..grid import FEWEST_FOR_A_TREND
from ..names import (
    is_circumstance_name,
    is_counter_name,
    is_instrument_name,
    is_julian_name,
    is_label_name,
    is_plain_error_name,
    is_time_name,
    spells_out_error,
    words_of,
)
from ..recording import ReadOptions
from ..selection import chosen_columns, chosen_group_column, chosen_sigma_columns, is_none, numbered_names
from .calendar_fields import is_calendar_field
from .columns import Columns
from .pairs import polar_pairs
from .time_axis import TimeAxis

_COUNTING_SHARE = 0.9  # Of equal steps in a counter, which may skip or wrap round.
_RARE_SHARE = 0.1  # Of rows in which a flag without a telling name is raised. A logic signal is high more often.
_MOST_FLAG_LEVELS = 4
_MOST_INSTRUMENTS = 12  # Unnamed whole numbers with more levels are a signal.
_LINEAR = 0.05  # Share of a step by which a second clock, such as the decimal year, may leave a straight line.
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCKS = "times or counters"
_TEXT = "text or empty"
_CODES = "flags or codes"
_NO_BARS = "having no error bars"
_CIRCUMSTANCES = "coordinates or conditions"


class Roles(NamedTuple):
    """The columns to fit, their error bars (none, one for all, or one for each), and the labels of the rows."""

    channels: list[int]
    errors: list[int]
    group: int | None


def assign_roles(
    columns: Columns, axis: TimeAxis | None, uneven: bool, options: ReadOptions, notes: list[str]
) -> Roles:
    """Return the columns that the options choose, or else those that hold signals."""
    names = columns.table.names
    errors = chosen_sigma_columns(names, options)
    group = chosen_group_column(names, options)
    taken = {*errors, group, *(axis.columns if axis else ())}
    free = [column for column in range(len(names)) if column not in taken]
    chosen = chosen_columns(names, options)
    reasons = _reasons_to_leave_out(columns, [column for column in free if column not in chosen], axis, options)
    candidates = [column for column in free if columns.holds_numbers(column) and column not in chosen]
    measured = sorted({*chosen, *(column for column in candidates if reasons.get(column) not in (_CLOCKS, _CODES))})
    owners = {}
    if errors and not chosen and all(spells_out_error(names[column]) for column in errors):
        named = find_error_columns(names, errors, measured, columns.numbers)
        if len(named) == len(errors):  # To choose 'flux_err' is to choose 'flux'.
            reasons |= {column: _NO_BARS for column in measured if column not in named.values()}
            errors = sorted(errors, key=named.__getitem__)
    if options.sigma_column is None:
        owners = find_error_columns(names, candidates, measured, columns.numbers)
        if axis and not chosen and _is_bare_light_curve(columns, axis, uneven, candidates, reasons):
            owners = {2: 1}
            reasons |= {column: _CODES for column in candidates[2:] if _has_few_codes(columns.numbers(column))}
            notes.append("With no header, the columns were taken as time, value and error.")
    reasons = {column: reason for column, reason in reasons.items() if column not in owners}
    bars = {channel: column for column, channel in owners.items()}
    channels = chosen or _signals(columns, [column for column in free if column not in owners], reasons, axis, notes)
    if group is None:
        _note_mixed_series(columns, [c for c in reasons if reasons[c] != _CLOCKS and c not in channels], notes)
    if not chosen and not bars.keys().isdisjoint(channels):
        channels = _with_error_bars(names, channels, bars, _CIRCUMSTANCES in reasons.values(), notes)
    if all(channel in bars for channel in channels):
        return Roles(channels, [bars[channel] for channel in channels], group)
    if unused := [names[column] for column in owners if owners[column] in channels or not chosen]:
        notes.append(f"The error bars in {listed(unused)} were not used, as some channels have none; see --columns.")
    return Roles(channels, errors, group)


def _is_bare_light_curve(
    columns: Columns, axis: TimeAxis, uneven: bool, numeric: list[int], reasons: dict[int, str]
) -> bool:
    names = columns.table.names
    if names != numbered_names(len(names)) or numeric[:2] != [1, 2] or 1 in reasons:
        return False
    return are_bare_error_bars(axis.stamps.values, columns.numbers(1), columns.numbers(2), uneven)


def _has_few_codes(values: np.ndarray) -> bool:
    return not (values.real % 1).any() and len(np.unique(values)) <= _MOST_INSTRUMENTS


def _with_error_bars(
    names: list[str], channels: list[int], bars: dict[int, int], is_survey: bool, notes: list[str]
) -> list[int]:
    """Return the measurement among other numbers: the one column that has error bars, unless all have."""
    measured = [channel for channel in channels if channel in bars]
    others = [names[channel] for channel in channels if channel not in bars]
    if not others and (len(measured) == 1 or not is_survey):  # A survey's measurements differ in kind.
        return channels
    # A plain 'sigma' may belong to any column before it, and without a header nothing says what the others are.
    is_doubtful = is_plain_error_name(names[bars[measured[0]]]) and measured[0] != channels[0]
    if len(measured) > 1 or is_doubtful or names == numbered_names(len(names)):
        raise FileError(
            f"has error bars for {listed([names[channel] for channel in measured])}, among other columns; "
            "choose the measurement with --columns"
        )
    notes.append(f"Left out as {_NO_BARS}: {listed(others)}; --columns overrides this.")
    return measured


def _reasons_to_leave_out(
    columns: Columns, free: list[int], axis: TimeAxis | None, options: ReadOptions
) -> dict[int, str]:
    numeric = [column for column in free if columns.holds_numbers(column)]
    reasons = {column: _CLOCKS if columns.holds_dates(column) else _TEXT for column in free if column not in numeric}
    if not is_none(options.time_column or ""):
        # A pure delay has a constant magnitude, and a phase that advances like a clock.
        paired = {column for pair in polar_pairs(columns.table, numeric).items() for column in pair}
        reasons |= {c: reason for c in numeric if c not in paired and (reason := _why_no_signal(columns, c, axis))}
    return reasons


def _signals(
    columns: Columns, free: list[int], reasons: dict[int, str], axis: TimeAxis | None, notes: list[str]
) -> list[int]:
    table = columns.table
    candidates = [column for column in free if columns.holds_numbers(column)]
    if not candidates:
        seen = table.locate(0, *range(len(table.names)))
        raise FileError(f"has no column of samples at {seen}; check --delimiter, or pass --columns")
    channels = [column for column in candidates if column not in reasons]
    # Something has to be fitted, and a clock is the least likely.
    channels = channels or [column for column in candidates if reasons[column] == _CIRCUMSTANCES]
    channels = channels or [column for column in candidates if reasons[column] != _CLOCKS] or candidates[-1:]
    reasons = {column: reason for column, reason in reasons.items() if column not in channels}
    for reason in dict.fromkeys(reasons.values()):
        left_out = listed([table.names[column] for column in sorted(reasons) if reasons[column] == reason])
        notes.append(f"Left out as {reason}: {left_out}; --columns overrides this.")
    if [table.names[column][:3].casefold() for column in channels[: len(_MONTHS)]] == _MONTHS:
        notes.append("Each month was fitted as a channel of its own; for one series, put each month on its own row.")
    if axis is not None:
        _check_one_clock(columns, axis, [column for column in candidates if reasons.get(column) == _CLOCKS], channels)
    return channels


def _note_mixed_series(columns: Columns, labels: list[int], notes: list[str]) -> None:
    """Point out a column of instruments: by its name, or as its few labels keep changing or follow bare numbers."""
    names = columns.table.names
    for column in labels:
        cells = columns.table.cells(column)
        levels = sorted(set(cells))
        changes = sum(before != after for before, after in pairwise(cells))
        takes_turns = len(levels) <= _MOST_FLAG_LEVELS and FEWEST_FOR_A_TREND <= len(cells) < 2 * changes
        is_bare = names == numbered_names(len(names)) and column > 2 and len(levels) <= _MOST_INSTRUMENTS
        if len(levels) > 1 and (takes_turns or is_bare or is_instrument_name(names[column])):
            flag = f"--group-column {column + 1 if is_bare else quoted(names[column])}"
            notes.append(
                f"Rows with {listed(levels)} in {quoted(names[column])} were fitted together; {flag} gives each "
                "its own offset and noise, or split them if they differ in kind."
            )


def _why_no_signal(columns: Columns, column: int, axis: TimeAxis | None) -> str | None:
    name = columns.table.names[column]
    values = columns.numbers(column)
    if np.iscomplexobj(values):
        return None
    readings = values[~np.isnan(values)]
    if is_time_name(name) or is_julian_name(name) or _keeps_time(columns, column, axis):
        return _CLOCKS
    if axis is not None and axis.stamps.dated and is_calendar_field(name, values, columns.table.names):
        return "calendar fields"
    if is_label_name(name) and not (readings % 1).any():
        return _CODES
    if is_circumstance_name(name) and "Nov" not in map(str.title, columns.table.names):  # Or 'Dec' is a month.
        return _CIRCUMSTANCES
    if len(values) < FEWEST_FOR_A_TREND:
        return None
    levels, counts = np.unique(readings, return_counts=True)
    if len(levels) <= 1:
        return "constant"
    is_code = len(levels) <= _MOST_FLAG_LEVELS and not (levels % 1).any()
    return _CODES if is_code and counts.max() > (1 - _RARE_SHARE) * len(readings) else None


def _keeps_time(columns: Columns, column: int, axis: TimeAxis | None) -> bool:
    """Recognise a counter or a second clock. A short column needs a telling name or place as well."""
    values = columns.numbers(column).real
    named_as_counter = is_counter_name(columns.table.names[column])
    if (columns.is_labelled_as_time(column) or named_as_counter) and columns.advances(column):
        return True
    if axis is not None and columns.table.names[column] == columns.table.names[axis.columns[0]]:
        return columns.advances(column)
    leads = axis is not None and column < axis.columns[0]
    if len(values) < 2 or (len(values) < FEWEST_FOR_A_TREND and not (leads or named_as_counter)):
        return False
    if np.mean(np.diff(values) == 1) >= _COUNTING_SHARE:
        return True
    if axis is not None and _is_linear_in(values, axis.stamps.values):  # However the rows are ordered.
        return True
    return columns.advances(column) and _is_linear_in(values, np.arange(len(values), dtype=float))


def _is_linear_in(values: np.ndarray, clock: np.ndarray) -> bool:
    known = np.isfinite(values) & np.isfinite(clock)
    values = values[known]
    clock = clock[known]
    if len(values) < 3 or values[-1] == values[0] or clock[-1] == clock[0]:
        return False
    progress = (values - values[0]) / (values[-1] - values[0])
    return bool(np.abs(progress - (clock - clock[0]) / (clock[-1] - clock[0])).max() < _LINEAR / len(values))


def _check_one_clock(columns: Columns, axis: TimeAxis, clocks: list[int], channels: list[int]) -> None:
    """Refuse a table in which each channel has its own time column, if those disagree."""
    names = columns.table.names
    times = axis.stamps.values
    if axis.stamps.dated or len(times) < 2:
        return
    for clock in clocks:
        is_twin = _letters(names[clock]) == _letters(names[axis.columns[0]])
        if is_twin and channels[0] < clock < channels[-1]:
            offsets = np.abs(columns.numbers(clock).real - times)
            if (offsets > np.abs(np.diff(times, append=times[-2]))).any():
                raise FileError(
                    f"column {clock + 1} ({quoted(names[clock])}) has other times than the {axis.stamps.source}; "
                    "fit one group of channels at a time, with --time-column and --columns"
                )


def _letters(name: str) -> list[str]:
    return [word for word in words_of(name) if not word.isdigit()]
