"""The SDP as a user would write it in CVXPY, solved with default settings."""

import warnings

import cvxpy as cp
import numpy as np

from .answer import Answer, observed_rows, weight_matrix


def prepare(instance, solver):
    """Build the model, and return a function that solves it."""
    model = _model(instance)
    model.get_problem_data(solver)  # CVXPY keeps this translation, which is not the solver's work.

    def run():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # The status says so.
            model.solve(solver, warm_start=False)
        statistics = model.solver_stats
        return Answer(statistics.solve_time, model.value, model.status)

    return run


def _model(instance):
    n, n_channels = instance.Y.shape
    block = cp.Variable((n + n_channels, n + n_channels), hermitian=True)
    T, Z, X = block[:n, :n], block[:n, n:], block[n:, n:]
    rows = np.flatnonzero(observed_rows(instance))
    misfit = Z[rows] - instance.Y[rows]
    fits = cp.norm(misfit, "fro") <= instance.eta if instance.eta else misfit == 0
    objective = cp.real(cp.trace(X) + cp.sum(cp.multiply(weight_matrix(instance).conj(), T))) / 2
    return cp.Problem(cp.Minimize(objective), [block >> 0, T[1:, 1:] == T[:-1, :-1], fits])
