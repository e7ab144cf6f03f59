"""The atom-space method: optimise a few atoms, add those where the dual constraint fails, and repeat.

The ball and exact forms become sequences of penalty problems, by a search on tau and by the method of
multipliers.
"""

import math
from enum import Enum, auto

import numpy as np
from numpy import ndarray

from .._kernels.descent import stands_apart
from .._model.mesh import confined
from . import costs
from .dual_bound import DualCheck
from .interpolation import fit_exactly, interpolating_dual, restore_fit
from .limits import atom_limit
from .newton import Mixture, Penalty, improve, new_mixture, new_penalty
from .progress import Progress

_SPANS_PER_EXACT_FIT = 3  # An attempt ends when a step fails to halve the misfit, which is usually the second.
_STEPS_PER_ROUND = 12
_ROUGHEST_ACCURACY = 0.01
_ACCURACY_PER_VIOLATION = 0.1  # Optimising the present atoms much further than the missing ones allow is wasted.
_TIGHTENING = 0.1  # For each round without progress, since Newton's method is then converging slowly.
_PATIENCE = 25  # Rounds without progress.
_FUTILE_ROUNDS = 4  # Of those, this many suffice if they neither add an atom nor change the multipliers.
_PROGRESS = 0.9
_FEWEST_NEW_ATOMS = 8  # A round may add this many, or double the atoms.
_NEW_ATOM_DISTANCE = 0.03  # In the units of `stands_apart`. A nearer peak is one that a present atom will move to.
_SPLIT_DISTANCE = 0.003  # Unless no atom moves: one on a saddle has to split. This is just too far to merge again.
_NEARLY_FEASIBLE = 0.05
_MISFIT_DOMINATES = 3  # When the gap is this many times the dual's violation, the misfit is the larger error.
_NEARLY_FULL = 0.9  # Of the atom limit.
_CLEAR_VIOLATION = 0.01
_TAU_SHRINKAGE = 0.2
_LEAST_MISFIT = 1e-7  # Of the data. Under it the dual, which is the misfit over tau, would keep too few digits.
_TIGHTEST_BRACKET = 1.01
_LONGEST_TAU_STEP = 5.0


class Ending(Enum):
    """Why atom space stopped."""

    FINISHED = auto()
    OUTGROWN = auto()  # It reached a limit on steps, work or atoms.
    STALLED = auto()


def offer_exact_fit(progress: Progress, frequencies: ndarray, amplitudes: ndarray, dual: ndarray) -> bool:
    """Offer nearby atoms that reproduce the data, with their interpolating dual. Return whether any exist."""
    samples = progress.problem.samples
    weight = progress.problem.weight
    if not 0 < len(frequencies) < samples.per_channel:
        return False
    work = _SPANS_PER_EXACT_FIT * costs.span(progress.problem, len(frequencies))
    if not progress.effort.affords(work) and progress.has_candidate:
        return False
    fitted = fit_exactly(samples, frequencies, amplitudes)
    if fitted is None:
        return False
    atoms, amplitudes = fitted
    progress.offer("interpolate", atoms.frequencies, amplitudes, interpolating_dual(samples, weight, *fitted, dual))
    return True


def run_exchange(progress: Progress, mixture: Mixture, most_work: float, is_complete: bool = False) -> Ending:
    """Run until solved, or to the end of the round that uses up `most_work`.

    If the mixture `is_complete`, so that no atom is likely to be missing, it is optimised fully before the first check.
    """
    problem = progress.problem
    tol = progress.settings.tol
    most_work += progress.effort.work
    search = _TauSearch(problem.eta)
    records = _Records()
    violation = 0.0 if is_complete else 1.0
    while not records.have_stalled:
        # Any amplitudes that must meet the data are restored before the round's certificate.
        work = 0.0 if problem.tau else costs.span(problem, len(mixture.powers))
        if not progress.effort.affords(work) and progress.has_candidate:
            return Ending.FINISHED
        accuracy = min(_ACCURACY_PER_VIOLATION * max(violation, tol), _ROUGHEST_ACCURACY)
        accuracy *= _TIGHTENING**records.idle_rounds
        mixture = _optimise(progress, mixture, accuracy)
        check, gap = _offer(progress, mixture)
        violation = check.bound - 1
        if progress.finished:
            return Ending.FINISHED
        count = len(mixture.powers)
        limit = atom_limit(problem.samples)
        if _NEARLY_FULL * limit < count < problem.samples.n and violation > _CLEAR_VIOLATION:
            progress.out_of_atoms = True
            return Ending.OUTGROWN
        if progress.steps_left <= 0 or progress.effort.work > most_work:
            return Ending.OUTGROWN
        penalty = mixture.penalty
        if not problem.tau and violation < min(_NEARLY_FEASIBLE, gap / _MISFIT_DOMINATES):
            penalty = _next_multipliers(mixture, search)
        distance = _SPLIT_DISTANCE if records.futile_rounds else _NEW_ATOM_DISTANCE
        atoms, powers = _with_peaks(mixture, check, limit, distance)
        is_unchanged = len(powers) == count and penalty is mixture.penalty
        records.note(progress.best.estimated_gap, violation, is_unchanged)
        if not is_unchanged:
            mixture = new_mixture(penalty, atoms, powers)
    return Ending.STALLED


def _optimise(progress: Progress, mixture: Mixture, accuracy: float) -> Mixture:
    good_enough = 0.0 if progress.history else accuracy  # After a check has failed, only a step can help.
    for _ in range(min(_STEPS_PER_ROUND, progress.steps_left)):
        count = len(mixture.powers)
        if not count or not progress.effort.affords(costs.newton_step(progress.problem, count)):
            break
        mixture, error = improve(mixture, progress, good_enough)
        progress.newton_steps += 1
        if error * error < accuracy:  # Convergence is quadratic, so the step just taken left about that.
            break
    return mixture


def _offer(progress: Progress, mixture: Mixture) -> tuple[DualCheck, float]:
    """Certify a mixture. Return where its dual breaks the constraint, and its gap."""
    problem = progress.problem
    amplitudes, dual = mixture.columns()
    check = progress.offer("atoms", mixture.atoms, restore_fit(problem, mixture.atoms, amplitudes), dual)
    offered = progress.latest
    if problem.is_exact and check.bound - 1 < _NEARLY_FEASIBLE and not progress.finished:
        offer_exact_fit(progress, mixture.atoms, amplitudes, dual)
        progress.offer_dual_of(offered)  # Tiny atoms that keep the dual feasible need not be in the answer.
    return check, offered.estimated_gap


def _with_peaks(mixture: Mixture, check: DualCheck, limit: int, distance: float) -> tuple[ndarray, ndarray]:
    """Add the highest peaks that no present atom is about to reach, each with a safely small power."""
    penalty = mixture.penalty
    count = len(mixture.powers)
    samples = penalty.problem.samples
    most = max(0, min(max(_FEWEST_NEW_ATOMS, count), limit - count))
    peaks = confined(samples.family, check.peaks[: count + most])
    is_apart = stands_apart(penalty.domain, mixture.atoms, mixture.atom_set.weights, peaks, distance)
    new = is_apart.nonzero()[0][:most]
    # That of a lone atom on every row, which is the least that any needs.
    powers = penalty.tau * (check.heights[new] - 1) / samples.n
    return np.concatenate([mixture.atoms, peaks[new]]), np.concatenate([mixture.powers, powers])


def _next_multipliers(mixture: Mixture, search: "_TauSearch") -> Penalty:
    penalty = mixture.penalty
    problem = penalty.problem
    tau = penalty.tau
    misfit = tau * mixture.dual_size
    if problem.eta:
        return penalty._replace(tau=search.next_tau(tau, misfit))
    if misfit > _LEAST_MISFIT * problem.samples.norm:
        tau *= _TAU_SHRINKAGE
    return new_penalty(problem, problem.samples.values + tau * mixture.columns()[1], tau)


class _Records:
    """Counts the rounds since the gap or the dual's violation last fell clearly below its record."""

    def __init__(self) -> None:
        self.gap = math.inf
        self.violation = math.inf
        self.idle_rounds = 0
        self.futile_rounds = 0

    @property
    def have_stalled(self) -> bool:
        return self.idle_rounds >= _PATIENCE or self.futile_rounds >= _FUTILE_ROUNDS

    def note(self, gap: float, violation: float, is_unchanged: bool) -> None:
        has_improved = gap < _PROGRESS * self.gap or violation < _PROGRESS * self.violation
        self.idle_rounds = 0 if has_improved else self.idle_rounds + 1
        self.futile_rounds = self.futile_rounds + 1 if is_unchanged and not has_improved else 0
        self.gap = min(self.gap, gap)
        self.violation = min(self.violation, violation)


class _TauSearch:
    """Finds the tau whose misfit is eta, by secants: the squared misfit is nearly affine in tau squared."""

    def __init__(self, eta: float) -> None:
        self.eta = eta
        self.last_tau = 0.0
        self.last_misfit = 0.0
        self.low = 0.0
        self.high = math.inf

    def next_tau(self, tau: float, misfit: float) -> float:
        self._bracket(tau, misfit)
        square = tau**2 + (self.eta**2 - misfit**2) / self._slope(tau, misfit)
        guess = min(max(math.sqrt(max(square, 0.0)), tau / _LONGEST_TAU_STEP), tau * _LONGEST_TAU_STEP)
        self.last_tau = tau
        self.last_misfit = misfit
        return guess if self.low <= guess <= self.high else math.sqrt(self.low * self.high)

    def _bracket(self, tau: float, misfit: float) -> None:
        if misfit < self.eta:
            self.low = tau
        else:
            self.high = tau
        if self.high < _TIGHTEST_BRACKET * self.low:  # The ends come from inexact solves, so it may be wrong.
            self.low = 0.0
            self.high = math.inf

    def _slope(self, tau: float, misfit: float) -> float:
        """Return the secant's slope, or that of the line through zero if the secant is not a plausible one."""
        steepest = (misfit / tau) ** 2
        if tau == self.last_tau:
            return steepest
        secant = (misfit**2 - self.last_misfit**2) / (tau**2 - self.last_tau**2)
        return secant if 0 < secant <= steepest else steepest
