"""Newton's method on T itself, to finish solves whose T has high rank or no clear rank.

There ADMM slows down and atoms are poor coordinates, but <cost, T> + tr Y^H (T + tau I)^-1 Y - mu log det T
is smooth and convex in the 2N - 1 numbers that make up T in the frame. On its central path the gap is N mu.
"""

import numpy as np
import scipy.linalg
from numpy import ndarray

from .._model.span import adjoint
from . import costs
from .admm import Admm
from .barrier_objective import Point, newton_system
from .exchange import offer_exact_fit
from .interpolation import restore_fit
from .progress import Progress
from .vandermonde import decompose

# A path that goes well takes under half as many. ADMM carries on from one that does not.
_MAX_STEPS = 80
# The first mu is this share of ADMM's error in tr T, the trace times the residual.
_FIRST_MU = 0.1
# A start nearer the cone's boundary than this relative error is slow to centre.
_LEAST_START_ERROR = 1e-6
# The factor on mu at each centred point. Long steps suit a path whose tangent is followed.
_MU_CUT = 0.05
# The path ends at this share of tol, which leaves the rest for the atoms that are dropped.
_FINAL_GAP = 0.1
# The last mu moves with the objective. Within this factor of it, the path has ended.
_FINAL_MU_MARGIN = 1.5

# Levels of the squared Newton decrement over mu. Under one, a full step stays inside the cone.
_CENTRED = 0.4
# The dual is feasible only very near the path, so the last point is centred this well if rounding allows.
_FINELY_CENTRED = 1e-5
# Under this the decrement falls quadratically, so one that fails to halve has reached rounding error.
_QUADRATIC_REGION = 0.02

# A full step is taken if it goes at most this share of the way to the cone's boundary.
_FULL_STEP_REACH = 0.97
# Otherwise the step goes this share of the way.
_DAMPED_STEP_REACH = 0.9
# Armijo's rule: the share of the decrease that the slope promises.
_SUFFICIENT_DECREASE = 0.05
# A Newton step that fails at 1/2000 of its length was computed from rounding error.
_MAX_HALVINGS = 12

# Eigenvalues of T within these multiples of mu are dropped in turn, since the barrier holds them near mu.
_BARRIER_MARGINS = (1e4, 1e3, 1e2, 10, 0)


def run_barrier(admm: Admm, progress: Progress) -> None:
    """Follow the central path from ADMM's iterate down to the tolerance, and offer what it reaches."""
    try:
        point, mu = _start(admm)
        point, mu = _follow_path(admm, progress, point, mu)
        _offer(admm, progress, point, mu)
    except np.linalg.LinAlgError:  # Rounding has ended the path. ADMM carries on.
        return


def _start(admm: Admm) -> tuple[Point, float]:
    """Return ADMM's T, made Toeplitz and lifted until its least eigenvalue is mu or more, and that mu."""
    matrix = admm.frame.nearest_toeplitz(admm.iterate.positive[: admm.n, : admm.n])
    size = matrix.trace() or 1 / admm.cold_rho
    mu = _FIRST_MU * max(admm.residual, _LEAST_START_ERROR) * size
    lift = max(0.0, -np.linalg.eigvalsh(matrix)[0]) + mu
    return Point(admm, matrix + lift * np.eye(admm.n)), mu


def _follow_path(admm: Admm, progress: Progress, point: Point, mu: float) -> tuple[Point, float]:
    last_decrement = np.inf
    for _ in range(min(_MAX_STEPS, progress.steps_left)):
        if not progress.effort.affords(costs.barrier_step(progress.problem)):
            break
        progress.newton_steps += 1
        system = newton_system(admm, point, mu)
        direction, slope = system.step(mu)
        decrement = -slope / mu
        final_mu = _FINAL_GAP * progress.settings.tol * abs(point.value) / admm.n
        at_end = mu <= _FINAL_MU_MARGIN * final_mu
        done = at_end and _is_finely_centred(decrement, last_decrement)
        last_decrement = decrement
        if not at_end and decrement < _CENTRED:
            mu = max(_MU_CUT * mu, final_mu)
            last_decrement = np.inf
            direction, slope = system.step(mu)  # With the old mu in the Hessian, this follows the path's tangent.
        moved = _line_search(admm, point, mu, direction, slope)
        if moved is None:
            break
        point = moved
        if done:
            break
    return point, mu


def _is_finely_centred(decrement: float, last_decrement: float) -> bool:
    at_rounding_error = last_decrement < _QUADRATIC_REGION and decrement > last_decrement / 2
    return decrement < _FINELY_CENTRED or at_rounding_error


def _line_search(admm: Admm, point: Point, mu: float, direction: ndarray, slope: float) -> Point | None:
    change = admm.frame.toeplitz(direction[: admm.n], direction[admm.n :])
    # The share of the way to the cone's boundary that a full step would go.
    reach = -scipy.linalg.eigh(change, point.matrix, eigvals_only=True, check_finite=False)[0]
    length = 1.0 if reach < _FULL_STEP_REACH else _DAMPED_STEP_REACH / reach
    for _ in range(_MAX_HALVINGS):
        trial = Point(admm, point.matrix + length * change)
        decrease = point.value - trial.value + mu * (trial.log_det - point.log_det)
        promised = -slope * length
        # A short step is safe untested, which matters once its decrease is lost in the value's rounding.
        if promised < mu or decrease >= _SUFFICIENT_DECREASE * promised:
            return trial
        length /= 2
    return None


def _offer(admm: Admm, progress: Progress, point: Point, mu: float) -> None:
    """Offer the fewest atoms that certify."""
    values, vectors = np.linalg.eigh(point.matrix)
    values = values[::-1]
    vectors = vectors[:, ::-1]
    dual = admm.data.to_samples(point.dual)
    block = point.matrix @ progress.problem.samples.by_channel(adjoint(point.synthesis) @ point.dual)
    for rank in sorted({np.count_nonzero(values > margin * mu) for margin in _BARRIER_MARGINS}):
        progress.effort.work += costs.decomposition(admm.n, int(rank))
        frequencies, amplitudes = decompose(admm.frame, vectors[:, :rank], np.sqrt(values[:rank]), block)
        progress.offer("barrier", frequencies, restore_fit(progress.problem, frequencies, amplitudes), dual)
        if progress.problem.is_exact and not progress.solved:
            offer_exact_fit(progress, frequencies, amplitudes, dual)
        if progress.finished:
            return
