"""The step that ties the data block of the cone to the samples."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import kernel


class DataStep(NamedTuple):
    """The observed rows of the synthesis matrix in their singular basis, per group of channels.

    An empty `rotation` stands for the identity. `tau[0]` is fixed, or solved for when `eta` is positive.
    `dual` receives the dual variable, in the basis of `target`.
    """

    rotation: ndarray
    gains: ndarray
    target: ndarray
    eta: float
    tau: ndarray
    dual: ndarray
    block: ndarray
    moved: ndarray
    energy: ndarray


@kernel
def fit_data_block(matrix: ndarray, step: DataStep, rho: float) -> None:
    """Apply the proximal map of the fidelity to the rows below the Toeplitz block.

    Each complex channel is two real rows.
    """
    groups, n, width = step.block.shape
    rotated = step.rotation.size > 0
    for g in range(groups):
        block, misfit = step.block[g], step.dual[g]
        for c in range(width):
            row = n + 2 * (g * width + c)
            for i in range(n):
                block[i, c] = complex(matrix[row, i], matrix[row + 1, i])
        if rotated:
            np.dot(step.rotation[g], block, misfit)
        seen = misfit if rotated else block
        for i in range(len(misfit)):
            energy = 0.0
            for c in range(width):
                misfit[i, c] = step.target[g, i, c] - step.gains[g, i] * seen[i, c]
                energy += misfit[i, c].real ** 2 + misfit[i, c].imag ** 2
            step.energy[g, i] = energy
    if step.eta > 0:
        step.tau[0] = ball_multiplier(step.energy, step.gains, step.eta, rho)
    for g in range(groups):
        _move_block(matrix, step, g, rho)


@kernel
def _move_block(matrix: ndarray, step: DataStep, g: int, rho: float) -> None:
    n, width = step.block.shape[1:]
    dual, moved, change = step.dual[g], step.moved, step.block[g]
    for i in range(len(dual)):
        gain = step.gains[g, i]
        shrink = 1 / (step.tau[0] + gain**2 / (2 * rho)) if gain > 0 else 0.0
        for c in range(width):
            dual[i, c] *= shrink
            moved[i, c] = np.conj(dual[i, c]) * (gain / (2 * rho))  # Conjugated, as dot has no adjoint.
    if step.rotation.size > 0:
        np.dot(step.rotation[g].T, moved, change)
    else:
        change = moved
    for c in range(width):
        row = n + 2 * (g * width + c)
        for i in range(n):
            matrix[row, i] += change[i, c].real
            matrix[row + 1, i] -= change[i, c].imag


@kernel
def ball_multiplier(energy: ndarray, gains: ndarray, eta: float, rho: float) -> float:
    """Solve the secular equation misfit = eta. Newton on 1/misfit rises monotonically in 1/tau."""
    inverse_tau = 0.0
    for _ in range(100):
        squared = slope = 0.0
        for g in range(gains.shape[0]):
            for i in range(gains.shape[1]):
                rate = gains[g, i] ** 2 / (2 * rho)
                shrink = 1 / (1 + inverse_tau * rate)
                squared += energy[g, i] * shrink**2
                slope += energy[g, i] * shrink**3 * rate
        excess = np.sqrt(squared) / eta - 1
        if not excess > 1e-14:
            break
        inverse_tau += excess * squared / slope
    return 1 / inverse_tau
