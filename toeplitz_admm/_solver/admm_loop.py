"""The outer loop of ADMM: bursts of compiled iterations between certificates and changes of rho.

The figures called tuned gave the fewest iterations over exact, noisy, gappy and full-rank problems of 20 to 96
samples, at tolerances of 1e-3 and 1e-6.
"""

import math

from .._kernels.tracking import FULL_DECOMPOSITIONS, SWEEPS, TRACKED
from . import costs
from .admm import Admm
from .interpolation import restore_fit
from .progress import Progress
from .warm_start import Guess

# The most work in a burst, in units of the order cubed. It keeps a burst short enough for Ctrl-C and max_time.
_BURST_WORK = 3e8
_ITERATIONS_PER_PRINTED_ROW = 10

# A change of rho empties the Anderson history, which takes some ten iterations to be of use again. Tuned.
_REVIEW_PERIOD = 15
# Later reviews come after this share of the iterations so far, so that rho stays fixed for ever longer.
_REVIEW_GROWTH = 0.05
# rho is right when the dual residual is about this many times the primal one. Tuned.
_RESIDUAL_BALANCE = 1.4
# One step shows the balance only roughly, so rho changes by a factor between these, or not at all. Tuned.
_LEAST_RHO_CHANGE = 2.5
_GREATEST_RHO_CHANGE = 8.0
# A primal residual this small is the rounding error of the whitened data, which no rho removes.
_ROUNDING_RESIDUAL = 1e-12
# The state holds the primal point and the dual point over rho in the same numbers. As rho moves away from the cold
# one by some factor, one of the two takes on that many times this rounding error, which must stay within tol.
_STATE_ROUNDING = 1e-15
# rho may move by this factor even when tol is too small to allow it.
_LEAST_RHO_RANGE = 100.0
# Easy problems are done by this iteration. Slower progress may mean that tracking has lost an eigenvalue.
_TRUSTED_ITERATIONS = 50
# It has not, while the residual keeps under this share of itself from one review to the next.
_BRISK_RATE = 0.1

# At the first rho the gap is usually under twice the residual. A certificate costs several iterations, so the first
# waits until it is likely to hold.
_GAP_PER_RESIDUAL = 2.0
# With the amplitudes refitted, the penalty form's gap is of second order in the residual, unless tau is small. So such
# a certificate is first tried at the lesser of these multiples of tol and of its root, where few fail.
_REFIT_PER_TOL = 30.0
_REFIT_PER_ROOT_TOL = 0.1
# It also waits for the residual to fall to this share of the first, so that the frequencies are ADMM's own and not
# those of its start.
_LEAST_GAIN = 0.1
# After a failed certificate the next is aimed at this share of tol, taking the gap to fall with the residual.
_AIMED_GAP = 0.5
# A gap can be far off for a moment, so the target falls by at most this factor at a time.
_DEEPEST_TARGET_CUT = 0.1
# A warm run that soon converges on its start's atoms, with a gap of this many residuals, lacks an atom.
_MISSING_ATOM = 100.0
# On a plateau the residual keeps more than this share of itself from one review to the next.
_PLATEAU = 0.9
# One that has just begun shows as a primal residual this many times the dual one: only the dual point still moves.
_DRIFT = 10.0
# The weight magnifies rounding errors in the data, which at eps = 1e-14 hold the residual near 1e-7.
# Plateaus up to this level are therefore worth a certificate, whatever tol is.
_LOW_PLATEAU = 1e-5

# The residual or the gap has improved when it falls under this share of its record.
_IMPROVEMENT = 0.7
# A run has stalled after this many iterations, plus this multiple of those up to its last improvement.
# Plateaus last hundreds of iterations while an eigenvalue drifts towards zero.
_STALL_ITERATIONS = 1000
_STALL_MULTIPLE = 5

# An eigenvalue of T gives no atom if, over the largest, it is under all three of these.
_NEGLIGIBLE_SHARE_OF_TOL = 1e-3  # Hundreds of them then leave the gap within tol.
_NEGLIGIBLE_RESIDUALS = 10.0  # The iterate's own error is as large.
_NEGLIGIBLE_EIGENVALUE = 1e-9  # A weak line survives a loose tol.
# Or if it is under this, which is rounding error.
_ERASED_EIGENVALUE = 1e-14


class AdmmLoop:
    """Runs ADMM until its certified gap meets the tolerance. It can pause for polishing and go on."""

    def __init__(self, admm: Admm, progress: Progress) -> None:
        self.admm = admm
        self.progress = progress
        self.stalled = False
        self.broken = False
        self._aim()
        self._first_residual = math.inf
        self._next_review = _REVIEW_PERIOD
        self._reviewed_residual = 1.0  # That of a cold start.
        self._next_plateau_check = 0
        self._records = (math.inf, math.inf)  # Of the residual and of the gap.
        self._last_improvement = 0

    def _aim(self) -> None:
        """Set the residuals at which to certify: the iterate itself, at the first rho, and its refit."""
        tol = self.progress.settings.tol
        self._plain_target = tol / _GAP_PER_RESIDUAL
        self._refit_target = 0.0
        if self.progress.problem.tau:
            self._refit_target = min(_REFIT_PER_TOL * tol, _REFIT_PER_ROOT_TOL * math.sqrt(tol))

    def _start_cold(self) -> None:
        """Give up a start that lacks an atom. Its dual is far from one that admits it, so a cold start is quicker."""
        self.admm.start(None)
        self._aim()

    def run_until(self, last_iteration: int) -> None:
        """Iterate until finished or stalled, or until this many iterations have run in all."""
        progress = self.progress
        while progress.iterations < last_iteration and not self.stalled:
            self._run_burst(min(last_iteration, self._next_review) - progress.iterations)
            if self.broken:
                return
            if self.admm.residual <= self._target:
                self._certify_and_lower_target()
            if progress.iterations >= self._next_review and not progress.finished:
                self._review()
            if progress.finished:
                return

    def guess(self, refits: bool = False) -> Guess:
        """Return the iterate's frequencies, with its own amplitudes and dual or with refitted ones."""
        negligible = min(
            _NEGLIGIBLE_SHARE_OF_TOL * self.progress.settings.tol,
            _NEGLIGIBLE_RESIDUALS * self.admm.residual,
            _NEGLIGIBLE_EIGENVALUE,
        )
        guess = self.admm.guess(max(negligible, _ERASED_EIGENVALUE), refits)
        self.progress.effort.work += costs.decomposition(self.admm.n, len(guess.frequencies))
        return guess

    def offer(self, refits: bool = False) -> float:
        """Certify the iterate, and return its gap."""
        frequencies, amplitudes, dual = self.guess(refits)
        self.progress.offer("admm", frequencies, restore_fit(self.progress.problem, frequencies, amplitudes), dual)
        return self.progress.history[-1][1]

    @property
    def _target(self) -> float:
        """The residual at which the next certificate is tried. The gap per residual grows about as the root of rho."""
        return max(self._plain_target / math.sqrt(max(self.admm.rho / self.admm.first_rho, 1.0)), self._refit_target)

    def _run_burst(self, limit: int) -> None:
        admm = self.admm
        limit = min(limit, max(1, int(_BURST_WORK / admm.order**3)))
        if self.progress.settings.verbose:
            limit = min(limit, _ITERATIONS_PER_PRINTED_ROW)
        counts = admm.tracker.counts.tolist()
        residuals = admm.run(limit, self._target)
        if residuals is None:
            self.stalled = True
            self.broken = True
            return
        if not self.progress.iterations:
            self._first_residual = float(residuals[0])
            self._refit_target = min(self._refit_target, _LEAST_GAIN * self._first_residual)
        self.progress.record_iterations(residuals, admm.rank, admm.rho)
        self._charge(len(residuals), counts)

    def _charge(self, iterations: int, counts_before: list[int]) -> None:
        counts = self.admm.tracker.counts.tolist()
        full = counts[FULL_DECOMPOSITIONS] - counts_before[FULL_DECOMPOSITIONS]
        swept = (counts[SWEEPS] - counts_before[SWEEPS]) * counts[TRACKED]
        self.progress.effort.work += costs.admm_iterations(self.admm.order, iterations, full, swept)

    def _certify_and_lower_target(self) -> None:
        residual = self.admm.residual
        target = self._target
        refits = self._refit_target == target > 0
        gap = self.offer(refits)
        if self.progress.solved or target == 0:
            return
        cut = _AIMED_GAP * self.progress.settings.tol / gap
        has_kept_start = 0 < self.admm.first_rank == self.admm.rank and self.progress.iterations <= _REVIEW_PERIOD
        if refits:
            self._refit_target = math.sqrt(cut) * residual
        elif has_kept_start and gap > _MISSING_ATOM * residual:
            self._start_cold()
        else:
            self._plain_target *= max(cut, _DEEPEST_TARGET_CUT) * residual / target
            self._refit_target = 0.0

    def _review(self) -> None:
        done = self.progress.iterations
        self._next_review += max(_REVIEW_PERIOD, int(_REVIEW_GROWTH * done))
        residual = self.admm.residual
        if self.admm.rank > self.admm.first_rank > 0 and residual > self._first_residual:
            self._start_cold()  # A new atom has left it worse off than at its first step.
            return
        rate = residual / self._reviewed_residual if residual < self._reviewed_residual else 1.0
        self._reviewed_residual = residual
        primal, dual = self.admm.infeasibilities()
        if rate > _PLATEAU or primal > _DRIFT * dual:
            self._certify_on_plateau()
        if self.progress.finished:
            return
        if done > _TRUSTED_ITERATIONS and rate > _BRISK_RATE:
            self.admm.distrust_tracking()
        is_nearly_done = rate * residual <= self._target  # By the next review, at this rate.
        is_rounding_error = residual < _ROUNDING_RESIDUAL and primal > dual
        if not is_nearly_done and not is_rounding_error:
            self._balance_residuals(primal, dual)
        self._watch_for_stall()

    def _certify_on_plateau(self) -> None:
        """Rounding, or an eigenvalue too small to matter, can hold the residual above target when the gap is met."""
        progress = self.progress
        plausible = max(progress.settings.tol, _LOW_PLATEAU)
        if self.admm.residual <= plausible and progress.iterations >= self._next_plateau_check:
            self.offer()
            self._next_plateau_check = 2 * progress.iterations

    def _balance_residuals(self, primal: float, dual: float) -> None:
        """Raise rho if the primal residual lags, and lower it if the dual one does."""
        admm = self.admm
        if primal == 0 or dual == 0:
            return
        change = _clip_factor(_RESIDUAL_BALANCE * primal / dual, _GREATEST_RHO_CHANGE)
        rho_range = max(self.progress.settings.tol / _STATE_ROUNDING, _LEAST_RHO_RANGE)
        rho = admm.cold_rho * _clip_factor(change * admm.rho / admm.cold_rho, rho_range)
        if max(rho / admm.rho, admm.rho / rho) >= _LEAST_RHO_CHANGE:
            admm.set_rho(rho)

    def _watch_for_stall(self) -> None:
        done = self.progress.iterations
        residual, gap = self.admm.residual, self.progress.best.gap
        if residual < _IMPROVEMENT * self._records[0] or gap < _IMPROVEMENT * self._records[1]:
            self._records = (min(residual, self._records[0]), min(gap, self._records[1]))
            self._last_improvement = done
        self.stalled = done > _STALL_ITERATIONS + _STALL_MULTIPLE * self._last_improvement


def _clip_factor(factor: float, limit: float) -> float:
    """Hold a factor between 1 / limit and limit."""
    return min(max(factor, 1 / limit), limit)
