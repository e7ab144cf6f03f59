"""Turn a table of text into channels."""

from dataclasses import replace

import numpy as np

from ..error_bars import checked_sigma
from ..errors import FileError
from ..gaps import mark_gaps
from ..groups import checked_groups
from ..matrix import note_steady_channels
from ..placement import Placement, place_rows
from ..recording import Channels, Rate, ReadOptions
from ..selection import chosen_range
from ..source import Source
from ..stated_rate import find_stated_rate
from .cells import is_missing
from .columns import Columns
from .decoding import read_lines
from .numbers import find_decimal, parse_column
from .pairs import join_parts
from .roles import assign_roles
from .rows import Row, split_lines
from .table import Table, find_table
from .time_axis import find_time_axis


def read_text(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Read a delimited text file."""
    page = split_lines(read_lines(source, options.encoding, notes), options)
    return take_table(find_table(page, options, notes), options, notes)


def take_table(whole: Table, options: ReadOptions, notes: list[str]) -> Channels:
    """Apply the options to a table."""
    table = replace(whole, rows=[row for row in whole.rows if _has_values(row)])
    if not table.rows:
        raise FileError("has nothing but gaps; export it again")
    options = _with_first_row_names(options, table)
    columns = Columns(table, find_decimal(table, options.decimal, notes))
    axis = find_time_axis(columns, options, notes)
    has_unit = axis is not None and axis.stamps.seconds is not None
    stated = find_stated_rate(table.settings, "header's", [] if has_unit else notes)
    if axis is None:
        placement = _in_row_order(table, whole, stated or Rate(), options, notes)
    else:
        placement = place_rows(axis.stamps, stated, options, notes)
    roles = assign_roles(columns, axis, placement.times is not None, options, notes)

    def take(picked: list[int], notes: list[str]) -> np.ndarray:
        values = np.column_stack([parse_column(table, column, columns.decimal) for column in picked])
        return mark_gaps(placement.arrange(values[placement.rows]), options, notes)

    names, samples = join_parts(table, roles.channels, take(roles.channels, notes), notes)
    if not options.columns:
        note_steady_channels(samples, names, notes)
    sigma = None
    if roles.errors and (options.sigma_column or len(names) == len(roles.channels)):
        error_names = [table.names[column] for column in roles.errors]
        sigma = checked_sigma(take(roles.errors, []), error_names, samples, options, notes)
    elif roles.errors:
        notes.append("Error bars of the parts of a complex channel were not used; --sigma-column takes one for both.")
    groups = None
    if roles.group is not None:
        cells = np.array(["" if is_missing(cell) else cell for cell in table.cells(roles.group)])
        labels = placement.arrange(cells[placement.rows, None])[:, 0]
        groups = checked_groups(labels, table.names[roles.group], samples)
    return Channels(samples, names, placement.rate, placement.times, sigma, groups)


def _has_values(row: Row) -> bool:
    return not all(map(is_missing, row.cells))


def _with_first_row_names(options: ReadOptions, table: Table) -> ReadOptions:
    """Let the flags name a column by a lower row of its header too."""

    def name_of(wanted: str) -> str:
        owners = [name for name, details in zip(table.names, table.details, strict=True) if wanted in details]
        return owners[0] if len(owners) == 1 and wanted not in table.names and not wanted.isdecimal() else wanted

    return replace(
        options,
        columns=options.columns and [name_of(wanted) for wanted in options.columns],
        time_column=options.time_column and name_of(options.time_column),
    )


def _in_row_order(table: Table, whole: Table, rate: Rate, options: ReadOptions, notes: list[str]) -> Placement:
    """Make each row a sample. With no stamps to go by, a wrong call on an empty row would shift the rest."""
    blank = [row.line for row in whole.rows if not row.cells]
    lines = np.array([row.line for row in whole.rows if row.cells])
    evenly_spaced = len(blank) >= len(lines) - 1 and len(set(np.diff(lines))) == 1
    if blank and len(whole.names) == 1 and not evenly_spaced:
        raise FileError(
            f"line {blank[0]} is blank, which in a single column may be a gap or mere spacing; "
            "write NaN there for a gap, or delete the line"
        )
    if blank:
        notes.append(f"Blank lines were skipped, not read as gaps: {len(blank)}, from line {blank[0]} on.")
    positions = np.flatnonzero([_has_values(row) for row in whole.rows if row.cells])
    if empty := len(lines) - len(positions):
        notes.append(f"Rows without a value became gaps: {empty}.")
    window = chosen_range(len(lines), options, notes)
    rows = np.flatnonzero((positions >= window.start) & (positions < window.stop))
    return Placement(rows, positions[rows] - window.start, len(window), rate)
