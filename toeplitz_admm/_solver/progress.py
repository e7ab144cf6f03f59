"""The best candidate so far, the limits on a solve, and its iteration table."""

import math
import time
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .._model.problem import Problem
from . import costs
from .certificate import Candidate, certify, check_problem_dual
from .dual_bound import DualCheck
from .settings import Settings

_NONE = np.empty(0)
_ROW = "{:<12}{:>10}{:>8}{:>7}{:>11}{:>11}{:>11}{:>9}"
_WEIGHT_ACCURACY_PER_TOL = 0.01
_LEAST_CHECK = 1e10  # Work. The last check of an overworked solve may take a second, so that it is still of use.
_ROUNDING_DOMINATES = 0.1  # Of the gap. With this much of it due to rounding, iterating gains little.


class Progress:
    """Certifies each candidate that a method offers and keeps the best."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        accuracy = _WEIGHT_ACCURACY_PER_TOL * settings.tol
        if accuracy < problem.weight.accuracy:
            problem = replace(problem, weight=replace(problem.weight, accuracy=accuracy))
        self.problem = problem
        self.settings = settings
        self.effort = settings.effort
        self.iterations = 0
        self.newton_steps = 0
        self.out_of_atoms = False
        self.history: list[tuple[int, float]] = []
        self.residuals = [_NONE]
        self._started = time.perf_counter()
        nothing = np.empty((0, problem.samples.values.shape[1]), complex)
        no_atoms = problem.samples.family.no_lines
        self.best = Candidate(no_atoms, _NONE, nothing, _NONE, nothing, 0.0, math.inf, math.inf, 0.0, 0.0)
        self.latest = self.best
        if settings.verbose:
            print(_ROW.format("stage", "iteration", "newton", "atoms", "residual", "rho", "gap", "seconds"))

    def offer(self, stage: str, frequencies: ndarray, amplitudes: ndarray, dual: ndarray) -> DualCheck:
        """Certify a candidate, and return where its dual breaks the constraint."""
        dual, check = self._checked(dual)
        self.latest = candidate = certify(self.problem, frequencies, amplitudes, dual, check.bound)
        is_better = (candidate.gap, candidate.estimated_gap) < (self.best.gap, self.best.estimated_gap)
        if is_better or not self.has_candidate:
            self.best = candidate
        self.history.append((self.iterations + self.newton_steps, candidate.gap))
        if self.settings.verbose:
            self._print(stage, len(frequencies), "", "", f"{candidate.gap:.2e}")
        return check

    def _checked(self, dual: ndarray) -> tuple[ndarray, DualCheck]:
        """Bound a dual. If there is no time for that, zero takes its place, which is feasible and proves nothing."""
        effort = self.effort
        work = costs.dual_table(self.problem)
        if not effort.has_time_for(work):
            return np.zeros_like(dual), DualCheck(1.0, self.problem.samples.family.no_lines, _NONE, 0.0)
        most_work = min(max(effort.most_work - effort.work, _LEAST_CHECK), effort.work_in_time)
        dual, check = check_problem_dual(self.problem, dual, self.settings.tol, most_work)
        effort.work += work + check.work
        return dual, check

    def offer_dual_of(self, other: Candidate) -> None:
        """Pair the best atoms with another candidate's dual, if that narrows their gap."""
        candidate = certify(self.problem, self.best.atoms, self.best.amplitudes, other.dual, 1.0)
        if candidate.gap < self.best.gap:
            self.best = candidate

    def offer_nothing(self) -> None:
        """Offer no atoms, with the dual that goes with them."""
        samples = self.problem.samples
        tau = self.problem.tau
        values = samples.values.astype(complex)
        dual = values / tau if tau and values.any() else np.zeros_like(values)
        self.offer("no atoms", samples.family.no_lines, values[:0], dual)

    def record_iterations(self, residuals: ndarray, rank: int, rho: float) -> None:
        """Count a burst of ADMM iterations."""
        self.iterations += len(residuals)
        self.residuals.append(residuals)
        if self.settings.verbose:
            self._print("admm", rank, f"{residuals[-1]:.2e}", f"{rho:.2e}", "")

    def _print(self, stage: str, atoms: int, *figures: str) -> None:
        seconds = f"{time.perf_counter() - self._started:.3f}"
        print(_ROW.format(stage, self.iterations, self.newton_steps, atoms, *figures, seconds), flush=True)

    @property
    def has_candidate(self) -> bool:
        """Whether any offer so far was finite."""
        return self.best.estimated_gap < math.inf

    @property
    def solved(self) -> bool:
        """Whether the best gap is within the tolerance."""
        return self.best.gap <= self.settings.tol

    @property
    def settled(self) -> bool:
        """Whether the gap is within the tolerance, or as small as double precision allows."""
        rounding_floor = max(self.settings.tol, _ROUNDING_DOMINATES * self.best.gap)
        return self.solved or self.best.rounding > rounding_floor

    @property
    def steps_left(self) -> int:
        """What remains of max_iter, which ADMM iterations and Newton steps share."""
        return self.settings.max_iter - self.iterations - self.newton_steps

    @property
    def finished(self) -> bool:
        """Whether every method should stop."""
        return self.settled or self.effort.is_spent
