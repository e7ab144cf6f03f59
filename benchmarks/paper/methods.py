"""The paper's problem, and the estimators that the experiments compare on it."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from toeplitz_admm import FitWarning, ToeplitzADMM
from toeplitz_admm.simulate import steering_matrix

N_SAMPLES, N_LINES, EPS = 20, 2, 1e-3


class Estimate(NamedTuple):
    """Frequencies, strongest first, and the status of the convex solve if there was one."""

    frequencies: np.ndarray
    status: str | None = None


def line_pair(bins_apart, first=0.3):
    return np.array([first, first + bins_apart / N_SAMPLES])


def paper_estimator(eps, **form):
    """Return the method as the paper states it, with none of the library's automatic choices."""
    return ToeplitzADMM(eps, noise_std=0, smoothing=False, refine=False, **form)


def quietly(fit, data):
    """Fit without warnings. Unresolved lines are what the experiments measure, and statuses are counted."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        return fit(data)


def estimate_of(fit):
    order = np.argsort(-np.linalg.norm(fit.amplitudes_, axis=1))
    return Estimate(fit.frequencies_[order], str(fit.solution_.status))


def weighted(Y, eps=EPS, **form):
    return estimate_of(quietly(paper_estimator(eps, **form).fit, Y))


def unweighted(Y, **form):
    return weighted(Y, np.inf, **form)


def automatic(Y):
    return estimate_of(quietly(ToeplitzADMM().fit, Y))


def classical(method, Y, **options):
    """Run a baseline, told the number of lines. It raises when it cannot find that many."""
    try:
        return Estimate(method(Y, N_LINES, **options))
    except ValueError:
        return Estimate(np.empty(0))


def maximum_likelihood(Y, start):
    """Descend to the least-squares frequencies nearest `start`, apart from the library's own refinement."""

    def misfit(frequencies):
        atoms = steering_matrix(frequencies, len(Y))
        return (Y - atoms @ np.linalg.lstsq(atoms, Y, rcond=None)[0]).ravel().view(float)

    return Estimate(least_squares(misfit, start, method="lm", x_scale=1 / len(Y), ftol=1e-12).x % 1)
