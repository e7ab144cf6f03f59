"""An array's samples, each over its receiver's gain."""

from typing import NamedTuple

from numpy import ndarray

from ..._inference.balance import Balance, balanced
from ..._inference.options import Options
from ..._inference.search import Search
from .base import Result, View


class Gains(NamedTuple):
    """The view of a balanced array."""

    balance: Balance

    def parameters(self, lines: ndarray) -> ndarray:
        """Return the same lines."""
        return lines

    def restored(self, result: Result) -> Result:
        """Add the gains, and widen each line's errors as those of the nearest of the balance's own lines are."""
        lines = result.lines
        if len(self.balance.lines):
            nearest = result.family.distances(lines.parameters, self.balance.lines).argmin(axis=1)
            lines = lines._replace(parameter_std=lines.parameter_std * self.balance.inflation[nearest])
        return result._replace(lines=lines, gains=self.balance.gains)


def with_gains(search: Search, options: Options) -> tuple[Search, list[View]]:
    """Return the search to report, and its view if the receivers differ."""
    balance = balanced(search, options)
    return (search, []) if balance is None else (balance.search, [Gains(balance)])
