"""Choose the channels of a text table and put them on their grid."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import FileError, listed, quoted
from ..grid import fill_grid
from ..recording import Channels, Rate, ReadOptions
from ..selection import chosen_columns, chosen_range
from .cells import is_missing
from .decoding import read_lines
from .names import imaginary_counterparts, words_of
from .numbers import find_decimal, parse_column
from .rows import split_lines
from .table import Table, find_table
from .time_axis import TimeAxis, find_time_axis, holds_stamps, is_bookkeeping

_Column = tuple[str, np.ndarray]


def read_text(path: Path, options: ReadOptions, notes: list[str]) -> Channels:
    """Read a delimited text file."""
    rows, comments = split_lines(read_lines(path, options.encoding, notes), options)
    whole = find_table(rows, comments, options.transpose, notes)
    table = replace(whole, rows=[row for row in whole.rows if not all(map(is_missing, row.cells))])
    if not table.rows:
        raise FileError("has nothing but gaps; export it again")
    decimal = find_decimal(table, options.decimal, notes)
    axis = find_time_axis(table, decimal, options, notes)
    picked = chosen_columns(table.names, options) or _default_columns(table, decimal, axis, notes)
    columns = [(table.names[index], parse_column(table, index, decimal)) for index in picked]
    columns = _join_complex_parts(columns, notes)
    names, values = [name for name, _ in columns], np.column_stack([column for _, column in columns])
    if axis is not None:
        return Channels(fill_grid(values, axis.grid, options, notes), names, axis.rate)
    samples = _in_row_order(values, table, whole, notes)
    window = chosen_range(len(samples), options, notes)
    return Channels(samples[window.start : window.stop], names, Rate())


def _default_columns(table: Table, decimal: str, axis: TimeAxis | None, notes: list[str]) -> list[int]:
    others = [index for index in range(len(table.names)) if axis is None or index not in axis.columns]
    picked = [index for index in others if index in table.valued and not holds_stamps(table, index)]
    if axis is not None:
        picked = [index for index in picked if not is_bookkeeping(table, index, decimal, axis)] or picked[-1:]
    if not picked:
        seen = table.locate(0, *range(len(table.names)))
        raise FileError(f"has no column of samples at {seen}; check --delimiter, or pass --columns")
    if left_out := [table.names[index] for index in others if index not in picked]:
        notes.append(f"Left out as text, empty or counters: {listed(left_out)}; --columns overrides this.")
    return picked


def _join_complex_parts(columns: list[_Column], notes: list[str]) -> list[_Column]:
    index_by_words = {words_of(name): index for index, (name, _) in enumerate(columns)}
    joined = dict(enumerate(columns))
    for index, (name, real) in enumerate(columns):
        partners = (index_by_words.get(words) for words in imaginary_counterparts(name))
        partner = next((other for other in partners if other in joined), None)
        if partner is not None and index in joined:
            partner_name, imaginary = joined.pop(partner)
            joined[index] = (f"{name} + j {partner_name}", real + 1j * imaginary)
            notes.append(f"Columns {quoted(name)} and {quoted(partner_name)} form one complex channel.")
    return list(joined.values())


def _in_row_order(values: np.ndarray, table: Table, whole: Table, notes: list[str]) -> np.ndarray:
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
    samples = np.full((len(lines), values.shape[1]), np.nan, dtype=values.dtype)
    samples[np.isin(lines, [row.line for row in table.rows])] = values
    if empty := len(samples) - len(values):
        notes.append(f"Rows without a value became gaps: {empty}.")
    return samples
