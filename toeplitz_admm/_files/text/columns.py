"""A table's columns as numbers, for judging what they hold."""

import re

import numpy as np

from ..grid import looks_like_time
from ..names import hints_at_time, is_axis_name, is_counter_name
from ..units import seconds_per_unit
from .cells import STAMP, is_missing, is_number
from .numbers import parse_cells
from .rows import spread
from .table import Table


class Columns:
    """Converts each column once, and lets faulty cells pass until the column is chosen."""

    def __init__(self, table: Table, decimal: str) -> None:
        self.table = table
        self.decimal = decimal
        self._settings = "\n".join(table.settings)
        self._numbers: dict[int, np.ndarray] = {}

    def numbers(self, column: int) -> np.ndarray:
        """Return a column, with NaN for whatever is not a finite number."""
        if column not in self._numbers:
            values = np.full(len(self.table.rows), np.nan)
            if self.holds_numbers(column):
                values = parse_cells(self.table.cells(column), self.decimal)
            self._numbers[column] = np.where(np.isinf(values), np.nan, values)
        return self._numbers[column]

    def holds_numbers(self, column: int) -> bool:
        """Tell whether a column holds mostly plain numbers."""
        return column in self.table.valued and not self.holds_dates(column)

    def holds_dates(self, column: int) -> bool:
        """Tell whether a column holds mostly dates or clock times."""
        cells = [row.cells[column] for row in spread(self.table.rows) if not is_missing(row.cells[column])]
        dates = [cell for cell in cells if STAMP.fullmatch(cell) and not is_number(cell)]
        return column in self.table.valued and 2 * len(dates) > len(cells)

    def varies(self, column: int) -> bool:
        """Tell whether a column has different cells."""
        first = self.table.rows[0].cells[column]
        return any(row.cells[column] != first for row in self.table.rows)

    def advances(self, column: int) -> bool:
        """Tell whether a column moves one way, like a clock or a counter."""
        return looks_like_time(self.numbers(column).real)

    def seconds_per_unit(self, column: int) -> float | None:
        """Return the length of the unit in a column's name or below it."""
        details = [cell if cell.startswith(("(", "[")) else f"({cell})" for cell in self.table.details[column] if cell]
        name = self.table.names[column]
        # astropy's ECSV declares the units in comments.
        declared = re.findall(rf"{{name: {re.escape(name)}, unit: ([^,}}]+)", self._settings)
        labels = [*details, *(f"({unit})" for unit in declared), name]
        return next(filter(None, map(seconds_per_unit, labels)), None)

    def is_labelled_as_time(self, column: int) -> bool:
        """Tell whether the header suggests that a column is the time, though it may mean something else."""
        name = self.table.names[column]
        has_unit = self.seconds_per_unit(column) is not None and not is_counter_name(name)
        return hints_at_time(name) or has_unit or (column == 0 and is_axis_name(name))
