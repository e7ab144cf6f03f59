"""Binary tables with named columns. They are spelled out as text, so that one set of rules finds every signal."""

import numpy as np

from .errors import FileError
from .limits import MAX_TEXT_LINES
from .names import is_time_name
from .recording import Channels, ReadOptions
from .selection import check_size
from .text.channels import take_table
from .text.layout import holds_values
from .text.rows import Row
from .text.table import Table


def take_records(
    fields: dict[str, np.ndarray], units: dict[str, str], settings: list[str], options: ReadOptions, notes: list[str]
) -> Channels:
    """Apply the options to the fields of a table, which have a value or a vector in each row."""
    if options.transpose:
        raise FileError("is a table, whose columns are known; leave out --transpose")
    columns = _columns(fields)
    length = max(map(len, columns.values()), default=0)
    columns = {name: values for name, values in columns.items() if len(values) == length}
    if not 0 < length <= MAX_TEXT_LINES:
        raise FileError(f"has a table of {length:,} rows; give it from 1 to {MAX_TEXT_LINES:,}, or save it as an array")
    check_size(length, len(columns), "save the needed columns alone")
    cells = [_spelled(values) for values in columns.values()]
    rows = [Row(number, list(row)) for number, row in enumerate(zip(*cells, strict=True), 1)]
    clock = next((index for index, name in enumerate(columns) if is_time_name(name)), None)
    if clock is not None and 0 < (lost := cells[clock].count("nan")) < length:  # As between a telescope's orbits.
        rows = [row for row in rows if row.cells[clock] != "nan"]
        notes.append(f"Rows without a time were left out: {lost}.")
    details = [["s" if values.dtype.kind == "m" else units.get(name, "")] for name, values in columns.items()]
    valued = [index for index, column in enumerate(cells) if holds_values(column)]
    return take_table(Table([*columns], details, valued, rows, "row", settings), options, notes)


def _columns(fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Give each element of a vector a column, unless the table's only row holds the whole series."""
    columns = {}
    for name, values in fields.items():
        values = np.atleast_1d(values.squeeze())
        if values.ndim == 1:
            columns[name] = values
        elif values.ndim == 2:
            columns |= {f"{name} {number}": part for number, part in enumerate(values.T, 1)}
    return columns


def _spelled(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    if values.dtype.kind == "M":
        return values.astype(str).tolist()
    items = values.tolist()  # Python prints a float with every digit.
    return [(item.decode(errors="replace") if isinstance(item, bytes) else str(item)).strip() for item in items]
