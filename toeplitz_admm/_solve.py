"""The solver on its own: one stated convex problem in, a certified solution out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._problem.problem import Problem
from ._problem.samples import Samples, prepare_samples
from ._problem.weight import Weight, sample_covariance, uniform_weight
from ._solver.driver import solve_problem
from ._solver.limits import check_size
from ._solver.outcome import Outcome
from ._solver.settings import DEFAULT_MAX_ITER, DEFAULT_TOL
from ._solver.solution import Solution
from ._solver.warm_start import WarmStart
from ._threads import single_threaded_blas
from ._validation import check_data, check_fidelity, check_number, check_settings, check_weight
from ._warnings import ConvergenceWarning, ResolutionWarning, warn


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
        samples = prepare_samples(data)
        check_size(samples, method)
        problem = Problem.from_caller_units(samples, stated_weight(samples, eps, weight), eta, tau)
        outcome = solve_problem(problem, settings.started(), warm_start_from(start, data.shape))
    warn_of_solve(outcome)
    return outcome.solution


def stated_weight(samples: Samples, eps: Any, weight: Any) -> Weight:
    """Return the caller's weight if there is one, else the paper's for this eps."""
    if weight is not None:
        return check_weight(weight, samples.n)
    if check_number("eps", eps, infinite=True) == np.inf:
        return uniform_weight(samples.n)
    return sample_covariance(samples).weight(float(eps) ** 0.5 / samples.scale)


def warm_start_from(solution: Solution | None, shape: tuple[int, ...]) -> WarmStart | None:
    """Return the solver state of an earlier solution, if it has one and the data's shape is the same."""
    return solution._warm_start if solution is not None and solution.dual.shape == shape else None


def warn_of_solve(outcome: Outcome, sample_rate: float = 1.0) -> None:
    """Warn if a solution is uncertified or not unique."""
    if outcome.shortfall:
        warn(outcome.shortfall, ConvergenceWarning)
    _warn_of_aliases(outcome.problem.samples, sample_rate)
    if not outcome.solution.unique:
        warn(
            "The lines are not resolved: T has full rank, so its decomposition is not unique and the atoms are one "
            "choice among many. Use a smaller eps for close lines, or allow for noise.",
            ResolutionWarning,
        )


def _warn_of_aliases(samples: Samples, sample_rate: float) -> None:
    if samples.is_complete:
        return
    groups, rows = np.nonzero(samples.mask.T)
    stride = int(np.gcd.reduce(np.diff(rows)[np.diff(groups) == 0], initial=0))
    if stride == 0:
        warn(
            "No channel has two observed samples, so the frequencies are ambiguous. Observe more rows.",
            ResolutionWarning,
        )
    elif stride > 1:
        warn(
            f"The observed rows are all multiples of {stride} apart, so frequencies {sample_rate / stride:.6g} apart "
            "are ambiguous (aliased). Observe a row off that pattern, or drop the gaps and lower the sample rate.",
            ResolutionWarning,
        )
