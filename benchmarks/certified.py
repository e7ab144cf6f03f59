"""Calls into the library that fail unless the answer is certified, so that no wrong answer is ever timed."""

import warnings

from toeplitz_admm import ResolutionWarning, ToeplitzADMM, solve


def require_solved(solution):
    if solution.status != "solved":
        raise AssertionError(f"A benchmark's solve was not certified: {solution!r}")
    return solution


def certified_solve(instance, method="auto", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResolutionWarning)  # Some problems have a full-rank T by design.
        solution = solve(instance.Y, instance.eps, eta=instance.eta, tau=instance.tau, method=method, **options)
    return require_solved(solution)


def certified_fit(Y, **parameters):
    fit = ToeplitzADMM(**parameters).fit(Y)
    require_solved(fit.solution_)
    return fit


def certified_fits(fits):
    for fit in fits:
        require_solved(fit.solution_)
    return fits
