"""Choosing eps for noiseless data: go down until the answer is certified and stable."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from .._model.observations import Observations, rounding_level
from .._model.problem import Problem
from .._model.weight import Covariance
from .._solver.driver import certify_frequencies, solve_problem
from .._solver.effort import Effort
from .._solver.outcome import Outcome
from .._solver.settings import Settings
from .._solver.solution import Solution, Status
from .._solver.warm_start import WarmStart

# About a second. Lines that already reproduce the data are worth more than a dense solution that takes longer.
_WORK_BESIDE_EXACT_LINES = 5e9
# Ladders of sqrt(eps). Each starts this far below an axis of the covariance, which then has a deep dip.
_BELOW_AXIS = 30
_CERTIFYING_RATIO = 4.0  # A certificate alone is cheap, so its rungs are close.
_SOLVING_RATIO = 10.0
_LOWEST_CERTIFIED = 1e-15  # Of the largest axis, which has no digits below it.
_LOWEST_SOLVED = 1e4  # Times the data's rounding, which a deeper dip would magnify into the solution.
_SETTLED_WEIGHT = 10  # This far below every axis of a full covariance, the weight changes by under 1%.
# Two solutions agree within these: bins between atoms, or the share of T's diagonal if its atoms are not unique.
_SAME_ATOMS = 1e-6
_SAME_TOEPLITZ = 1e-3
_PRECISION_MESSAGE = (
    "Double precision has run out: these lines fit the data to rounding, but they are too close together or too "
    "unequal for any eps to certify them (the gap is {gap:.1e}). Treat their separation and amplitudes as uncertain. "
    "Lines crowded at zero frequency are a trend: set detrend."
)


def descend_eps(
    samples: Observations, covariance: Covariance, settings: Settings, start: WarmStart | None, exact: ndarray | None
) -> tuple[float, Outcome]:
    """Return sqrt(eps) and its outcome. `exact` holds frequencies known to reproduce the data, if any."""
    if exact is None or not len(exact):
        return _solve_until_stable(samples, covariance, settings, start)
    root_eps, outcome = _certify_known_lines(samples, covariance, replace(settings, verbose=False), exact)
    if outcome.solution.status == Status.SOLVED:
        again = settings.method == "admm" or settings.verbose
        return root_eps, solve_problem(outcome.problem, settings, start, exact) if again else outcome
    theorem_applies = len(covariance.axes) >= len(exact) and samples.is_complete  # Only rounding can defeat it.
    if not theorem_applies:
        brief = replace(settings, effort=Effort(settings.effort.deadline, _WORK_BESIDE_EXACT_LINES))
        descended = _solve_until_stable(samples, covariance, brief, start)
        if descended[1].status == Status.SOLVED:
            return descended
    return root_eps, outcome._replace(shortfall=_PRECISION_MESSAGE.format(gap=outcome.solution.gap))


def _ladder(covariance: Covariance, top: float, bottom: float, ratio: float) -> ndarray:
    """Return falling values from `top` down to `bottom`, which is relative to the largest axis."""
    bottom *= covariance.deviations[0]
    return top / ratio ** np.arange(1 + max(0, int(np.log(top / bottom) / np.log(ratio)))) if top > 0 else np.ones(1)


def _certify_known_lines(
    samples: Observations, covariance: Covariance, settings: Settings, exact: ndarray
) -> tuple[float, Outcome]:
    """Try the interpolating certificate at falling eps. Once it holds, a smaller eps gives the same lines."""
    smallest = covariance.deviations[: len(exact)][-1]
    tried = []
    for root_eps in _ladder(covariance, smallest / _BELOW_AXIS, _LOWEST_CERTIFIED, _CERTIFYING_RATIO):
        outcome = certify_frequencies(Problem(samples, covariance.weight(root_eps)), settings, exact)
        tried.append((float(root_eps), outcome))
        if outcome.solution.status != Status.STALLED:
            break
    return min(tried, key=lambda pair: pair[1].solution.gap)


def _solve_until_stable(
    samples: Observations, covariance: Covariance, settings: Settings, start: WarmStart | None
) -> tuple[float, Outcome]:
    """Solve at falling eps, each from the last, until two answers agree or the weight stops changing."""
    last: tuple[float, Outcome] | None = None
    top = covariance.deviations[0] / _BELOW_AXIS
    is_full = len(covariance.axes) == len(covariance.rows)
    for root_eps in _ladder(covariance, top, _LOWEST_SOLVED * rounding_level(samples.n), _SOLVING_RATIO):
        problem = Problem(samples, covariance.weight(root_eps))
        outcome = solve_problem(problem, settings.resuming(), start)
        solution = outcome.solution
        start = outcome.start
        if solution.status != Status.SOLVED:
            return last or (float(root_eps), outcome)
        stable = last is not None and _agree(last[1].solution, solution)
        last = (float(root_eps), outcome)
        if stable or (is_full and root_eps < covariance.deviations[-1] / _SETTLED_WEIGHT):
            break
    assert last is not None
    return last


def _agree(first: Solution, second: Solution) -> bool:
    if first.amplitudes.shape != second.amplitudes.shape:
        return False
    if not first.unique:
        shapes = [solution.toeplitz / solution.toeplitz[0].real for solution in (first, second)]
        return bool(np.abs(shapes[0] - shapes[1]).max() < _SAME_TOEPLITZ)
    return bool(np.all(np.abs(first.frequencies - second.frequencies) * len(first.dual) < _SAME_ATOMS))
