"""The solver on its own: one stated convex problem in, a certified solution out."""

import numpy as np
from numpy.typing import ArrayLike

from .._model.observations import prepare_observations
from .._model.problem import Problem
from .._solver.driver import solve_problem
from .._solver.limits import check_admm_shape, check_size
from .._solver.notices import warn_of_solve
from .._solver.settings import DEFAULT_MAX_ITER, DEFAULT_TOL
from .._solver.solution import Solution, warm_start_from
from .._threads import single_threaded_blas
from .validation import check_data, check_fidelity, check_settings, stated_weight


def solve(
    Y: ArrayLike,
    eps: float = np.inf,
    *,
    weight: ArrayLike | None = None,
    eta: float | None = None,
    tau: float | None = None,
    method: str = "auto",
    tol: float = DEFAULT_TOL,
    max_iter: int = DEFAULT_MAX_ITER,
    max_time: float | None = None,
    start: Solution | None = None,
    verbose: bool = False,
) -> Solution:
    """Minimise the weighted atomic norm, with no automatic choices, smoothing or statistics.

    Parameters
    ----------
    Y : array_like of shape (N,) or (N, L)
        Samples down, channels across. NaN or a mask marks gaps.
    eps : float
        The weight is ``inv(I + Y Y^H / (L eps))``. Infinity gives the plain atomic norm.
    weight : array_like of shape (N, N), optional
        A positive semidefinite W to use in its place.
    eta, tau : float, optional
        The radius of the ball form, or the penalty of the penalty form. With neither, the fit is exact.
    method, tol, max_iter, max_time, verbose
        As in `ToeplitzADMM`.
    start : Solution, optional
        The result of an earlier `solve` on data of the same shape, to start from.

    Returns
    -------
    Solution
        Any status but ``"solved"`` also raises a `ConvergenceWarning`.
    """
    settings = check_settings(method, tol, max_iter, max_time, verbose, resumable=True)
    eta, tau = check_fidelity(eta, tau)
    data = check_data(Y)
    if start is not None and not (isinstance(start, Solution) and start.dual.shape == data.shape):
        raise ValueError(f"start must be the Solution of a problem of shape {data.shape}, or None.")
    with single_threaded_blas:
        if method == "admm":
            check_admm_shape(data)
        samples = prepare_observations(data)
        check_size(samples, method)
        problem = Problem.from_caller_units(samples, stated_weight(samples, eps, weight), eta, tau)
        outcome = solve_problem(problem, settings, warm_start_from(start, data.shape))
    warn_of_solve(outcome)
    return outcome.solution
