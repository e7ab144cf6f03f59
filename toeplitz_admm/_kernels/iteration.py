"""The ADMM iteration, in Douglas-Rachford form, on the real cone [[T, Z], [Z^T, X]].

Its whole state is one symmetric matrix, the primal point minus the dual point over rho.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .anderson import History, advance
from .compiler import kernel
from .fidelity import DataStep, fit_data_block
from .linalg import inner
from .psd import Tracker, project_psd
from .toeplitz import Averaging, average_toeplitz

_ROOT_TWO = np.sqrt(2.0)
_TRACKING_ACCURACY = 0.1
STEP_LENGTH, PRIMAL_SIZE = range(2)


class Iterate(NamedTuple):
    """The packed state and step, two dense work matrices, and norms from the last iteration."""

    state: ndarray
    step: ndarray
    matrix: ndarray
    positive: ndarray
    norms: ndarray


def new_iterate(order: int) -> Iterate:
    """Allocate an iterate at the origin."""
    size = order * (order + 1) // 2
    return Iterate(np.zeros(size), np.zeros(size), np.empty((order, order)), np.empty((order, order)), np.zeros(2))


@kernel
def run_iterations(
    iterate: Iterate,
    tracker: Tracker,
    averaging: Averaging,
    cost: ndarray,
    data: DataStep,
    history: History,
    rho: float,
    lengths: ndarray,
    target: float,
) -> int:
    """Iterate until `lengths` is full of step lengths or one is within `target`. Return the count, or -1."""
    matrix, positive, norms = iterate.matrix, iterate.positive, iterate.norms
    for count in range(1, len(lengths) + 1):
        unpack(iterate.state, matrix)
        if not project_psd(matrix, positive, tracker, _TRACKING_ACCURACY * norms[STEP_LENGTH]):
            return -1
        _reflect(matrix, positive, norms)
        average_toeplitz(matrix, averaging)
        fit_data_block(matrix, data, rho)
        _descend_cost(matrix, cost, rho)
        pack_difference(matrix, positive, iterate.step)
        norms[STEP_LENGTH] = lengths[count - 1] = np.sqrt(inner(iterate.step, iterate.step))
        if not np.isfinite(norms[STEP_LENGTH]):
            return -1
        advance(iterate.state, iterate.step, norms[STEP_LENGTH], history)
        if norms[STEP_LENGTH] <= target:
            return count
    return len(lengths)


@kernel
def _reflect(matrix: ndarray, positive: ndarray, norms: ndarray) -> None:
    primal = 0.0
    for i in range(len(matrix)):
        primal += inner(positive[i], positive[i])
        for j in range(len(matrix)):
            matrix[i, j] = 2 * positive[i, j] - matrix[i, j]
    norms[PRIMAL_SIZE] = np.sqrt(primal)


@kernel
def _descend_cost(matrix: ndarray, cost: ndarray, rho: float) -> None:
    """Step down the objective, half of <cost, T> + tr X. The cost is Toeplitz, so T stays so."""
    rate = 0.5 / rho
    for i in range(len(cost)):
        for j in range(i + 1):
            matrix[i, j] -= rate * cost[i, j]
    for i in range(len(cost), len(matrix)):
        matrix[i, i] -= rate


@kernel
def pack_difference(first: ndarray, second: ndarray, packed: ndarray) -> None:
    """Pack the lower triangle of first - second, scaled to keep the Frobenius norm."""
    for i in range(len(first)):
        row = packed[i * (i + 1) // 2 :]
        for j in range(i):
            row[j] = _ROOT_TWO * (first[i, j] - second[i, j])
        row[i] = first[i, i] - second[i, i]


@kernel
def unpack(packed: ndarray, matrix: ndarray) -> None:
    """Expand a packed triangle into a full symmetric matrix."""
    for i in range(len(matrix)):
        row = packed[i * (i + 1) // 2 :]
        for j in range(i):
            matrix[i, j] = matrix[j, i] = row[j] * (1 / _ROOT_TWO)
        matrix[i, i] = row[i]
