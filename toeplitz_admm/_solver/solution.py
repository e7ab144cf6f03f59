"""The answer to the convex problem, in the caller's units."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy import ndarray

from .._model.observations import Observations
from .._model.problem import Problem
from .certificate import Candidate
from .limits import is_toeplitz
from .progress import Progress
from .warm_start import WarmStart


class Status(StrEnum):
    """How a solve ended. Members compare equal to their strings.

    Attributes
    ----------
    SOLVED
        The relative duality gap is certified at or below ``tol``.
    MAX_ITER, MAX_TIME
        That limit was reached first. Without a ``max_time``, a limit on work stands in for it.
    STALLED
        The gap stopped improving, or double precision cannot certify ``tol``.
    """

    __module__ = "toeplitz_admm"

    SOLVED = "solved"
    MAX_ITER = "max_iter"
    MAX_TIME = "max_time"
    STALLED = "stalled"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """The convex problem's own answer, in the caller's scale and channels.

    Attributes
    ----------
    frequencies : ndarray of shape (K,), or (K, 2) in a plane
        The atoms, ascending: in [0, 1) cycles per sample on a grid, and otherwise in the band or region searched.
        Real data keeps both of each pair.
    amplitudes : ndarray of shape (K, L)
        Their complex amplitudes at sample 0.
    toeplitz : ndarray of shape (N,)
        First column of T. Empty unless the rows are evenly spaced along one axis.
    dual : ndarray of shape (N, L)
        V, zero on missing entries and feasible at every frequency, whatever the status. With error bars the
        misfit is scaled row by row, and V carries that scale, so that ``|a(f)^H V| <= w(f)`` still holds.
    objective : float
        The objective at these atoms.
    gap : float
        Certified relative duality gap between the atoms and V.
    status : Status
        ``"solved"`` only when ``gap <= tol``.
    unique : bool
        False when T has full rank, so that its range does not single out the atoms. On a line of evenly spaced rows
        other decompositions are then as good. Elsewhere they may be, and True does not rule out exact aliases.
    n_iter : int
        ADMM iterations run.
    history : ndarray of shape (checks, 2)
        The steps taken (ADMM iterations and Newton steps) and the gap, at each certificate.
    residuals : ndarray of shape (n_iter,)
        The relative length of each ADMM step. It shows progress and proves nothing.
    """

    __module__ = "toeplitz_admm"

    frequencies: ndarray
    amplitudes: ndarray
    toeplitz: ndarray
    dual: ndarray
    objective: float
    gap: float
    status: Status
    unique: bool
    n_iter: int
    history: ndarray
    residuals: ndarray
    _warm_start: WarmStart | None = field(default=None)

    @property
    def newton_steps(self) -> int:
        """Newton steps run, in atom space or to finish from ADMM's iterate."""
        return max(int(self.history.reshape(-1, 2)[:, 0].max(initial=0)) - self.n_iter, 0)

    @property
    def method(self) -> str:
        """What ran: ``"admm"`` if it ran at all, else ``"atoms"``, or ``"direct"`` if no step was needed."""
        return "admm" if self.n_iter else "atoms" if self.newton_steps else "direct"

    def __repr__(self) -> str:
        summary = f"{len(self.frequencies)} atoms, objective={self.objective:.6g}, gap={self.gap:.1e}"
        return f"<Solution {self.status}: {summary}>"

    def __getstate__(self) -> dict[str, Any]:
        # Solver state is only a head start. Leaving it out keeps private layouts out of stored files.
        return {name: value for name, value in vars(self).items() if name != "_warm_start"}


def wrap(frequencies: ndarray, rounding: float = 1e-15) -> ndarray:
    """Reduce frequencies to [0, 1). Those within `rounding` below zero become zero, not nearly one."""
    wrapped = frequencies % 1
    wrapped[wrapped > 1 - rounding] = 0.0
    return wrapped


def build_solution(progress: Progress, status: Status, start: WarmStart) -> Solution:
    """Express the best candidate in the caller's units."""
    problem = progress.problem
    best = progress.best
    samples = problem.samples
    weight = problem.weight
    frequencies = wrap(best.frequencies) if samples.family.is_periodic else best.frequencies
    order = frequencies.argsort() if frequencies.ndim == 1 else np.lexsort(frequencies.T[::-1])
    dual = best.dual if samples.root_precision is None else samples.root_precision * best.dual
    return Solution(
        frequencies=frequencies.take(order, 0),
        amplitudes=samples.expand(best.amplitudes.take(order, 0) * samples.scale),
        toeplitz=_toeplitz_column(problem, best) if is_toeplitz(samples) else np.empty(0, complex),
        dual=samples.expand(dual * weight.scale),
        objective=best.objective * samples.scale * _objective_unit(problem),
        gap=best.gap,
        status=status,
        unique=len(frequencies) < _order_of_t(samples),
        n_iter=progress.iterations,
        history=np.array(progress.history),
        residuals=np.concatenate(progress.residuals),
        _warm_start=start if progress.settings.resumable else None,
    )


def _toeplitz_column(problem: Problem, best: Candidate) -> ndarray:
    powers = best.sizes / best.weights
    column = problem.samples.family.superpose(best.atoms, powers[:, None])[:, 0]
    with np.errstate(over="ignore"):  # As real numbers, an overflow gives infinity and not NaN.
        return (column.view(float) * problem.samples.scale / problem.weight.scale).view(complex)


def _objective_unit(problem: Problem) -> float:
    if problem.tau:
        return problem.samples.scale
    if problem.faint_tau:
        return problem.samples.scale * problem.faint_tau
    return problem.weight.scale


def _order_of_t(samples: Observations) -> int:
    """Return the number of distinct positions. On a grid T covers the gaps too."""
    if samples.family.is_periodic:
        return samples.n
    positions = samples.family.positions[samples.mask.any(axis=1)]
    if samples.family.is_time_series:
        return 1 + int(np.count_nonzero(np.diff(positions[:, 0])))
    return len(np.unique(positions, axis=0))


def warm_start_from(solution: Solution | None, shape: tuple[int, ...]) -> WarmStart | None:
    """Return the solver state of an earlier solution, if it has one and the data's shape is the same."""
    return solution._warm_start if solution is not None and solution.dual.shape == shape else None
