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
TRACKING_ACCURACY = 0.1


class Iterate(NamedTuple):
    """The packed state and step, two dense work matrices, and the last step's length."""

    state: ndarray
    step: ndarray
    matrix: ndarray
    positive: ndarray
    length: ndarray


def new_iterate(order: int) -> Iterate:
    """Allocate an iterate at the origin."""
    size = order * (order + 1) // 2
    return Iterate(np.zeros(size), np.zeros(size), np.empty((order, order)), np.empty((order, order)), np.zeros(1))


@kernel
def run_iterations(
    iterate: Iterate,
    tracker: Tracker,
    averaging: Averaging,
    cost: ndarray,
    data: DataStep,
    history: History,
    rho: float,
    residuals: ndarray,
    target: float,
) -> int:
    """Iterate until `residuals` is full or one of them is within `target`. Return the count, or -1."""
    matrix, positive, length = iterate.matrix, iterate.positive, iterate.length
    for count in range(1, len(residuals) + 1):
        unpack(iterate.state, matrix)
        if not project_psd(matrix, positive, tracker, TRACKING_ACCURACY * length[0]):
            return -1
        primal_size = _reflect(matrix, positive)
        average_toeplitz(matrix, averaging)
        fit_data_block(matrix, data, rho)
        _descend_cost(matrix, cost, rho)
        pack_difference(matrix, positive, iterate.step)
        length[0] = np.sqrt(inner(iterate.step, iterate.step))
        if not np.isfinite(length[0]):
            return -1
        advance(iterate.state, iterate.step, length[0], history)
        # The state's size is the geometric mean of the primal point's and the scaled dual point's.
        residuals[count - 1] = length[0] / (np.sqrt(primal_size / rho) or 1 / rho)
        if residuals[count - 1] <= target:
            return count
    return len(residuals)


@kernel
def _reflect(matrix: ndarray, positive: ndarray) -> float:
    """Reflect the state through its positive part, and return that part's norm."""
    primal = 0.0
    for i in range(len(matrix)):
        primal += inner(positive[i], positive[i])
        for j in range(len(matrix)):
            matrix[i, j] = 2 * positive[i, j] - matrix[i, j]
    return np.sqrt(primal)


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
