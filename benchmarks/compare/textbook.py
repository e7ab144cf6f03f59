"""ADMM as the literature states it: no whitening, no acceleration, and a full eigendecomposition each time."""

from functools import partial

import numpy as np
import scipy.linalg

from ..measure import timed
from .answer import Answer, observed_rows, weight_matrix

TOLERANCE = 1e-6
MAX_ITERATIONS = 5000


def prepare(instance):
    """Return a function that solves the instance."""
    cost = scipy.linalg.block_diag(weight_matrix(instance), np.eye(instance.Y.shape[1])) / 2
    project = partial(_project_structure, Y=instance.Y, seen=observed_rows(instance), radius=instance.eta or 0.0)

    def run():
        seconds, (objective, status) = timed(_iterate, cost, project)
        return Answer(seconds, objective, status)

    return run


def _iterate(cost, project):
    """Minimise <cost, M> for M = [[T, Z], [Z^H, X]] in both the data's set and the PSD cone."""
    positive, multiplier = np.zeros((2, *cost.shape), complex)
    rho, norm = 1.0, np.linalg.norm
    for iteration in range(MAX_ITERATIONS):
        structured = project(positive - (cost + multiplier) / rho)
        previous, positive = positive, _project_psd(structured + multiplier / rho)
        multiplier += rho * (structured - positive)
        primal = norm(structured - positive) / norm(structured)
        dual = rho * norm(positive - previous) / norm(cost)
        if max(primal, dual) < TOLERANCE:
            return np.vdot(cost, structured).real, "converged"
        if iteration % 10 == 0:  # The usual residual balancing.
            rho *= 2 if primal > 10 * dual else 0.5 if dual > 10 * primal else 1
    return np.vdot(cost, structured).real, "max_iter"


def _project_psd(matrix):
    values, vectors = np.linalg.eigh(matrix)
    factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
    return factor @ factor.conj().T


def _project_structure(matrix, Y, seen, radius):
    n = len(Y)
    matrix[:n, :n] = scipy.linalg.toeplitz(_diagonal_means(matrix[:n, :n]))
    Z = matrix[:n, n:]
    misfit = Z[seen] - Y[seen]
    Z[seen] = Y[seen] + misfit * min(1, radius / (np.linalg.norm(misfit) or 1))
    matrix[n:, :n] = Z.conj().T
    return matrix


def _diagonal_means(block):
    n = len(block)
    # Read with rows one entry longer, the padded transpose has a diagonal in each column.
    padded = np.zeros((n + 1, 2 * n), complex)
    padded[:n, :n] = block.T
    return padded.ravel()[: n * (2 * n + 1)].reshape(n, -1)[:, :n].sum(axis=0) / np.arange(n, 0, -1)
