"""The ADMM iteration, in Douglas-Rachford form, on the real cone [[T, b Z], [b Z^T, b^2 X]].

Its whole state is one symmetric matrix, the primal point minus the dual point over rho.
The channel scale b leaves the problem as it is, and gives X a step size of its own.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .anderson import History, advance
from .blas import dot
from .compiler import in_place_kernel
from .fidelity import DataStep, fit_data_block
from .loops import each
from .psd import project_psd
from .toeplitz import Frame, average_toeplitz
from .tracking import HAS_BASIS, ON_SIDE, SIDE, TRACKED, Tracker

# The error allowed in a projection, over the last step's length. Errors then shrink as fast as the steps do.
TRACKING_ACCURACY = 0.25
_ROOT_TWO = math.sqrt(2.0)


class Iterate(NamedTuple):
    """The packed state and step, two dense work matrices, and the last step's length."""

    state: ndarray
    step: ndarray
    matrix: ndarray
    positive: ndarray
    length: ndarray


def new_iterate(order: int) -> Iterate:
    """Allocate an iterate at the origin, where a projection needs no accuracy."""
    size = order * (order + 1) // 2
    return Iterate(
        state=np.zeros(size),
        step=np.zeros(size),
        matrix=np.empty((order, order)),
        positive=np.zeros((order, order)),
        length=np.full(1, np.inf),
    )


@in_place_kernel
def run_iterations(
    iterate: Iterate,
    tracker: Tracker,
    frame: Frame,
    data: DataStep,
    history: History,
    rho: float,
    channel_scale: float,
    residuals: ndarray,
    target: float,
) -> int:
    """Iterate until `residuals` is full or one of them is within `target`. Return the count, or -1."""
    matrix = iterate.matrix
    positive = iterate.positive
    for index in range(len(residuals)):
        unpack(iterate.state, matrix)
        if not project_psd(matrix, positive, tracker, TRACKING_ACCURACY * iterate.length[0]):
            return -1
        _reflect(matrix, positive)
        # Step down the objective, which is half of <cost, T> + tr X, within the constraints.
        average_toeplitz(matrix, frame, 0.5 / rho)
        fit_data_block(matrix, data, rho, channel_scale)
        for i in range(len(frame.nodes), len(matrix)):
            matrix[i, i] -= 0.5 / (rho * channel_scale * channel_scale)
        pack_difference(matrix, positive, iterate.step)
        length = math.sqrt(dot(iterate.step, iterate.step))
        if not math.isfinite(length):
            return -1
        iterate.length[0] = length
        advance(iterate.state, iterate.step, length, history)
        residuals[index] = length / _state_size(positive, tracker, rho, channel_scale)
        if residuals[index] <= target:
            return index + 1
    return len(residuals)


@in_place_kernel
def _reflect(matrix: ndarray, positive: ndarray) -> None:
    """Reflect the state's lower triangle through its positive part."""
    for i in range(len(matrix)):
        for j in each(i + 1):
            matrix[i, j] = 2 * positive[i, j] - matrix[i, j]


@in_place_kernel
def _state_size(positive: ndarray, tracker: Tracker, rho: float, channel_scale: float) -> float:
    """Return the geometric mean of the sizes of the primal point and of the dual point over rho."""
    dual_size = 1 / (rho * channel_scale * channel_scale)
    eigenvalues = tracker.values[: tracker.counts[ON_SIDE]]
    primal_size = math.sqrt(dot(eigenvalues, eigenvalues) if tracker.counts[SIDE] > 0 else dot(positive, positive))
    return math.sqrt(primal_size * dual_size) if primal_size > 0 else dual_size


@in_place_kernel
def split_step(step: ndarray, matrix: ndarray, frame: Frame) -> tuple[float, float]:
    """Split a packed step's length into the primal and the dual residual, with `matrix` as scratch space.

    The primal one lies across the constraints: in the data block, and in T off the Toeplitz matrices.
    """
    n = len(frame.nodes)
    unpack(step, matrix)
    average_toeplitz(matrix, frame, 0.0)
    primal = dual = 0.0
    for i in range(len(matrix)):
        dual += matrix[i, i] * matrix[i, i]
        for j in range(i):  # The upper triangle still holds the step itself.
            along = 0.0 if j < n <= i else matrix[i, j]
            primal += 2 * (matrix[j, i] - along) * (matrix[j, i] - along)
            dual += 2 * along * along
    return math.sqrt(primal), math.sqrt(dual)


@in_place_kernel
def rescale_state(iterate: Iterate, tracker: Tracker, n: int, rho_change: float, scale_change: float) -> None:
    """Keep the primal and dual points, as rho and the channel scale are multiplied by these factors."""
    matrix = iterate.matrix
    positive = iterate.positive
    unpack(iterate.state, matrix)
    project_psd(matrix, positive, tracker, TRACKING_ACCURACY * iterate.length[0])
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            change = (scale_change if i >= n else 1.0) * (scale_change if j >= n else 1.0)
            matrix[i, j] = (positive[i, j] - matrix[i, j]) / (rho_change * change)
            positive[i, j] *= change
    pack_difference(positive, matrix, iterate.state)
    if tracker.counts[HAS_BASIS]:  # Its eigenvalues are now wrong by the change in rho.
        tracker.counts[TRACKED] = 0


@in_place_kernel
def pack_difference(first: ndarray, second: ndarray, packed: ndarray) -> None:
    """Pack the lower triangle of first - second, scaled to keep the Frobenius norm."""
    for i in range(len(first)):
        row = packed[i * (i + 1) // 2 :]
        for j in each(i):
            row[j] = _ROOT_TWO * (first[i, j] - second[i, j])
        row[i] = first[i, i] - second[i, i]


@in_place_kernel
def unpack(packed: ndarray, matrix: ndarray) -> None:
    """Expand a packed triangle into a full symmetric matrix."""
    for i in range(len(matrix)):
        row = packed[i * (i + 1) // 2 :]
        for j in each(i):
            matrix[i, j] = matrix[j, i] = row[j] * (1 / _ROOT_TWO)
        matrix[i, i] = row[i]
