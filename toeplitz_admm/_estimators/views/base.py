"""A fit's results, and the interface by which a view maps them back."""

from typing import Any, NamedTuple, Protocol

from numpy import ndarray

from ..._inference.estimate import Estimate
from ..._inference.uncertainty import Lines
from ..._model.families import Family
from ..._solver.solution import Solution


class Result(NamedTuple):
    """What a fit found, in the units of `family` and the caller's scale."""

    family: Family
    lines: Lines
    trend: ndarray
    outliers: ndarray
    solution: Solution | None
    noise_gain: float = 1.0  # A noise level of the searched samples times this is one of these.
    zoom: dict[str, Any] | None = None  # The decimated record that was searched, if any.
    gains: ndarray | None = None
    offsets: ndarray | None = None  # Of each group after the first, from the trend.


def result_of(estimate: Estimate) -> Result:
    """Return the results of the samples that were searched."""
    solution = None if estimate.solved is None else estimate.solved.outcome.solution
    prepared = estimate.prepared
    result = Result(prepared.model.family, estimate.lines, estimate.trend, prepared.outliers, solution)
    if (groups := prepared.sampled.groups) is None:
        return result
    terms = len(estimate.trend) - groups.max()
    return result._replace(trend=estimate.trend[:terms], offsets=estimate.trend[terms:])


class View(Protocol):
    """A transform of the samples. Several may be nested."""

    def parameters(self, lines: ndarray) -> ndarray:
        """Return the parameters of lines, as they are outside the view."""

    def restored(self, result: Result) -> Result:
        """Return the results, as they are outside the view."""
