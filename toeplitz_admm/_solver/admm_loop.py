"""The outer loop of ADMM: bursts of compiled iterations between certificates and changes of rho."""

import numpy as np

from .admm import Admm
from .interpolation import restore_fit
from .progress import Progress
from .warm_start import Guess

_REVIEW_PERIOD = 25
_BURST_WORK = 3e8  # In units of the order cubed. It keeps a burst short enough for Ctrl-C and max_time.


class AdmmLoop:
    """Runs ADMM until its certified gap meets the tolerance. It can pause for polishing and go on."""

    def __init__(self, admm: Admm, progress: Progress) -> None:
        self.admm, self.progress = admm, progress
        self.stalled = self.broken = False
        self._target = progress.settings.tol / 5
        self._next_review = _REVIEW_PERIOD
        self._records, self._last_gain = np.full(2, np.inf), 0

    def run_until(self, last_iteration: int) -> None:
        """Iterate until finished or stalled, or until this many iterations have run in all."""
        admm, progress = self.admm, self.progress
        burst = min(max(1, int(_BURST_WORK / admm.order**3)), 10 if progress.settings.verbose else 1000)
        while progress.iterations < last_iteration and not self.stalled:
            due = min(last_iteration, self._next_review) - progress.iterations
            residuals = admm.run(min(burst, due), self._target)
            if residuals is None:
                self.stalled = self.broken = True
                return
            progress.record_iterations(residuals, len(admm.eigenvalues), admm.rho)
            reviewing = progress.iterations >= self._next_review
            if admm.residual <= self._target or (
                reviewing and progress.iterations > _REVIEW_PERIOD and admm.residual < 1e-4
            ):
                gap = self.offer()
                self._target = min(self._target, admm.residual * np.clip(progress.settings.tol / gap / 2, 0.03, 0.5))
            if progress.finished:
                return
            if reviewing:
                self._review()

    def guess(self) -> Guess:
        """Return the iterate's frequencies, amplitudes and dual."""
        negligible = max(min(self.progress.settings.tol / 1000, 1e-9, 10 * self.admm.residual), 1e-14)
        frequencies, amplitudes = self.admm.atoms(negligible)
        return frequencies, amplitudes, self.admm.data.to_samples(self.admm.data.step.dual)

    def offer(self) -> float:
        """Certify the iterate, and return its gap."""
        frequencies, amplitudes, dual = self.guess()
        self.progress.offer("admm", frequencies, restore_fit(self.progress.problem, frequencies, amplitudes), dual)
        return max(self.progress.history[-1][1], 1e-300)

    def _review(self) -> None:
        admm, done = self.admm, self.progress.iterations
        self._next_review += max(_REVIEW_PERIOD, done // 5)
        if done > 2 * _REVIEW_PERIOD:
            admm.distrust_tracking()  # Slow progress may mean that it has lost a positive eigenvalue.
        change = admm.balanced_rho() / admm.rho
        if not 0.5 < change < 2 and admm.residual > 100 * self._target:
            admm.set_rho(admm.rho * float(np.clip(change, 0.25, 4)))
        measures = np.array([admm.residual, self.progress.best.gap])
        if (measures < 0.7 * self._records).any():
            self._records, self._last_gain = np.minimum(measures, self._records), done
        self.stalled = done > 1000 + 5 * self._last_gain
