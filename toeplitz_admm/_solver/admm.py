"""The state of an ADMM run, and what can be read from it."""

import math

import numpy as np
from numpy import ndarray

from .._kernels.anderson import new_history
from .._kernels.iteration import new_iterate, rescale_state, run_iterations, split_step
from .._kernels.reductions import norms_of_rows
from .._kernels.resume import resume
from .._kernels.ridge import shrunk_fit
from .._kernels.toeplitz import new_frame
from .._kernels.tracking import ON_SIDE, SIDE, TRACKED, new_tracker
from .._kernels.vandermonde import decompose
from .._model.problem import Problem
from .limits import cone_order
from .warm_start import Guess
from .whitened_data import whitened_data

# Nearly degenerate problems converge many times faster with a long Anderson history. It is read at every
# iteration, so it is as long as fits in a few megabytes of cache, within these bounds.
_HISTORY_ENTRIES = 200_000
_SHORTEST_HISTORY = 10
_LONGEST_HISTORY = 64
# The steps of a tiny cone span few directions, and a history longer than this per row only holds stale ones. Tuned.
_HISTORY_PER_ROW = 2

# The dual's eigenvalues are near 1/2, so the best rho is of the order of one over the primal point's. A cold start
# takes their size from the data block. In the penalty form that is mostly noise, so a warm one takes it from its atoms.
# The factor and the two figures below are tuned, on the problems that admm_loop.py describes.
_RHO_TIMES_SIZE = 2.4
# T wants a larger rho than X, whose own is rho times the fourth power of the channel scale.
_COLD_CHANNEL_SCALE = 0.8
# Small eigenvalues of T raise rho by orders of magnitude. With this power, X's follows only as its square root.
_CHANNEL_SCALE_POWER = -1 / 8
# At a solution an atom's mass w |s| is at most about the data block's typical size. A start beyond this multiple of it
# is slower than none.
_MOST_MASS = 5.0
_NO_AMPLITUDES = np.empty((0, 0), complex)


class Admm:
    """ADMM on one problem, advanced in bursts so that Python can check, adapt and be interrupted."""

    def __init__(self, problem: Problem, lead: Guess | ndarray | None = None) -> None:
        samples = problem.samples
        self.problem = problem
        self.n = samples.n
        self.order = cone_order(samples)
        self.frame = new_frame(problem.weight.form, self.n, problem.weight.accuracy)
        self.data = whitened_data(problem, self.frame)
        # The root mean square singular value of the smallest whitened block that fits the samples.
        self._typical_size = self.data.block_norm / math.sqrt(min(samples.values.shape))
        self.cold_rho = _RHO_TIMES_SIZE / self._typical_size
        self.start(lead)

    def start(self, lead: Guess | ndarray | None) -> None:
        """Begin a run: from a guess, in the penalty form from frequencies alone, or cold."""
        self.iterate = new_iterate(self.order)
        self.tracker = new_tracker(self.order)
        size = len(self.iterate.state)
        memory = min(max(_HISTORY_ENTRIES // size, _SHORTEST_HISTORY), _LONGEST_HISTORY, _HISTORY_PER_ROW * self.order)
        self.history = new_history(size, memory)
        # The last step's length relative to the state. It schedules checks and proves nothing.
        self.residual = math.inf
        if lead is None or not self._resume(lead):
            self._use_rho(self.cold_rho)
        self.first_rho = self.rho
        self.first_rank = self.rank

    def _resume(self, lead: Guess | ndarray) -> bool:
        """Move the state to a lead, or return False if that is far off."""
        problem = self.problem
        if isinstance(lead, Guess):
            frequencies = lead.frequencies.flatten()
            amplitudes, dual = (np.ascontiguousarray(part, complex) for part in lead[1:])
            masses = norms_of_rows(amplitudes) * problem.weight(frequencies)
        else:
            frequencies = lead.flatten()
            amplitudes, masses, dual = self._shrunk_fit(frequencies, _NO_AMPLITUDES)
        listed = masses.tolist()
        mean_mass = sum(listed) / len(listed)
        if not (min(listed) > 0 and mean_mass < _MOST_MASS * self._typical_size):
            return False
        self._use_rho(_RHO_TIMES_SIZE / mean_mass if problem.tau else self.cold_rho)
        start = (frequencies, amplitudes, masses, np.ascontiguousarray(problem.samples.scaled(dual)))
        return resume(self.iterate, self.tracker, self.frame, start, self.rho, self.channel_scale)

    def _shrunk_fit(self, frequencies: ndarray, near: ndarray) -> tuple[ndarray, ndarray, ndarray]:
        samples = self.problem.samples
        weight = self.problem.weight
        values = np.ascontiguousarray(samples.values, complex)
        scale = samples.whitener.scale
        return shrunk_fit(weight.form, weight.accuracy, frequencies, near, values, scale, self.problem.tau)

    def _use_rho(self, rho: float) -> None:
        self.rho = rho
        # The factor on the cone's rows and columns that belong to channels.
        self.channel_scale = _COLD_CHANNEL_SCALE * (rho / self.cold_rho) ** _CHANNEL_SCALE_POWER
        self.data_step = self.data.at_step_size(0.5 / (rho * self.channel_scale**2))

    @property
    def rank(self) -> int:
        """The rank of the last primal point."""
        on_side = int(self.tracker.counts[ON_SIDE])
        return on_side if self.tracker.counts[SIDE] > 0 else self.order - on_side

    def run(self, limit: int, target: float) -> ndarray | None:
        """Iterate up to `limit` times, or until `residual` is within `target`.

        Return the residual of each iteration, or None if the iterate is no longer finite.
        """
        residuals = np.empty(limit)
        state = (self.iterate, self.tracker, self.frame, self.data_step, self.history)
        count = run_iterations(*state, self.rho, self.channel_scale, residuals, target)
        if count < 0:
            return None
        self.residual = float(residuals[count - 1])
        return residuals[:count]

    def distrust_tracking(self) -> None:
        """Make the next projection a full eigendecomposition."""
        self.tracker.counts[TRACKED] = 0

    def infeasibilities(self) -> tuple[float, float]:
        """Split the last step's length into the primal and the dual residual."""
        return split_step(self.history.last_step, self.iterate.matrix, self.frame)

    def set_rho(self, rho: float) -> None:
        """Change rho, keeping the primal and dual points."""
        old_rho = self.rho
        old_scale = self.channel_scale
        self._use_rho(rho)
        rescale_state(self.iterate, self.tracker, self.n, rho / old_rho, self.channel_scale / old_scale)
        self.history.counts[:] = 0

    def guess(self, negligible: float, refits: bool) -> Guess:
        """Return the iterate's atoms and dual, without the eigenvalues of T under this fraction of the largest.

        If it `refits`, the penalty form's amplitudes and dual are those that are best for T's frequencies.
        """
        frequencies, amplitudes = decompose(
            self.iterate.positive, self.tracker, self.frame, self.channel_scale, negligible
        )
        if not (refits and len(frequencies)):
            return Guess(frequencies, amplitudes, self.data.dual())
        amplitudes, _, dual = self._shrunk_fit(frequencies, amplitudes)
        return Guess(frequencies, amplitudes, dual)
