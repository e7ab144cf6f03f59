"""Ending a solve: a last clean-up of the atoms, the status, and the reason for any shortfall."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.problem import Problem
from .certificate import Candidate, certify
from .interpolation import fit_exactly, restore_fit
from .progress import Progress
from .solution import Solution, Status, build_solution
from .warm_start import WarmStart

_NEGLIGIBLE_SHARES = (100, 1, 0)  # Of tol times the norm: atoms under these are dropped, trying the boldest first.
_ROUNDING_SHARE = 0.1  # Of tol. With this much of it gone to rounding, a stall is put down to precision.
_TIGHTEST_TOL = 1e-13
_LEAST_RESOLVED_EIGENVALUE = 1e-20  # Of W. Below it the weight at an atom has under six digits.


class _Deferred:
    """Builds the solution when it is first asked for, which on a path of solves is seldom."""

    def __init__(self, progress: Progress, status: Status, start: WarmStart) -> None:
        self._arguments = (progress, status, start)
        self._solution: Solution | None = None

    def __call__(self) -> Solution:
        if self._solution is None:
            self._solution = build_solution(*self._arguments)
        return self._solution


class Outcome(NamedTuple):
    """A solve in normalised units, why it fell short if it did, and the start that it gives the next solve."""

    problem: Problem
    candidate: Candidate
    status: Status
    shortfall: str | None
    start: WarmStart
    deferred: _Deferred

    @property
    def solution(self) -> Solution:
        """The solve in the caller's units."""
        return self.deferred()


def conclude(progress: Progress) -> Outcome:
    """Turn the best candidate into the outcome."""
    if not progress.has_candidate:
        progress.offer_nothing()
    if progress.solved:
        _tidy_atoms(progress)
    status = _status(progress)
    start = WarmStart(progress.problem, progress.best)
    deferred = _Deferred(progress, status, start)
    return Outcome(progress.problem, progress.best, status, _shortfall(progress, status), start, deferred)


def _tidy_atoms(progress: Progress) -> None:
    """Remove atoms and misfit that only reflect the tolerance, if the same dual still certifies the rest."""
    best = progress.best
    tol = progress.settings.tol
    refits = progress.problem.is_exact and progress.settings.method != "admm"
    costs = (best.weights * best.sizes).tolist()
    for share in _NEGLIGIBLE_SHARES:
        least = share * tol * sum(costs)
        kept = [cost >= least for cost in costs]
        if all(kept) and not (refits and best.excess):
            return
        candidate = _certify_part(progress, np.array(kept, bool), refits)
        if candidate is not None and candidate.gap <= tol:
            progress.best = candidate
            return


def _certify_part(progress: Progress, kept: ndarray, refits: bool) -> Candidate | None:
    problem = progress.problem
    best = progress.best
    atoms = best.atoms[kept]
    amplitudes = best.amplitudes[kept]
    if refits and kept.any():
        if (fitted := fit_exactly(problem.samples, atoms, amplitudes)) is None:
            return None
        atoms = fitted[0].atoms
        amplitudes = fitted[1]
    return certify(problem, atoms, restore_fit(problem, atoms, amplitudes), best.dual, 1.0)


def _status(progress: Progress) -> Status:
    if progress.solved:
        return Status.SOLVED
    if progress.effort.is_spent:
        return Status.MAX_TIME
    return Status.STALLED if progress.steps_left > 0 else Status.MAX_ITER


def _shortfall(progress: Progress, status: Status) -> str | None:
    if status == Status.SOLVED:
        return None
    best = progress.best
    tol = progress.settings.tol
    if status == Status.MAX_TIME and progress.effort.is_overworked:
        cause = (
            f"it reached its limit on work, with {len(best.atoms)} atoms. Allow for more noise, or set max_time to "
            "the seconds that it may take"
        )
    elif status != Status.STALLED:
        cause = f"it reached {status}. Raise {status} or tol"
    elif best.excess and not progress.problem.samples.family.is_periodic:
        cause = "it found no lines in the band that fit the data so closely. Widen the band, or allow for noise"
    elif is_out_of_precision(progress):
        cause = "double precision has run out. Use a larger eps or tol"
    elif progress.out_of_atoms:
        cause = "it needs more atoms than atom space holds. Allow for noise with a larger noise_std, eta or tau"
    else:
        cause = "it stopped improving. Try a larger eps or tol, or allow for noise"
    return f"The solve certified a gap of {best.gap:.1e}, above tol={tol:.1e}: {cause}. The best answer is kept."


def is_out_of_precision(progress: Progress) -> bool:
    """Whether rounding would explain a gap above tol."""
    tol = progress.settings.tol
    smallest = progress.problem.weight.form.factors.eigenvalues.min(initial=1)
    return (
        progress.best.rounding > _ROUNDING_SHARE * tol or tol < _TIGHTEST_TOL or smallest < _LEAST_RESOLVED_EIGENVALUE
    )
