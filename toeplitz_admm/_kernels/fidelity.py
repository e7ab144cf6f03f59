"""The step that ties the data block of the cone to the samples.

In the singular basis of the observed rows the block Z gives the samples diag(s) R Z. With the misfit
E = target - diag(s) R Z, the proximal map at step size h is

    V = E / (tau + h s^2),    Z += h R^H diag(s) V

and it leaves a misfit of tau V. The exact form has tau = 0, and the ball the tau that makes that misfit eta.

With every row observed, one block Z0 gives the samples exactly. Then the exact and penalty forms need no singular
basis: with G the Gram matrix of the frame, the map is Z = Z0 - (I + h G / tau)^-1 (Z0 - Z).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .blas import multiply, multiply_rows
from .compiler import in_place_kernel
from .linalg import PLAIN, TRANSPOSED, divide_by_triangle
from .loops import each

# Newton's method takes under ten steps. The limit only ends a loop that rounding keeps from its tolerance.
_MAX_SECULAR_STEPS = 100
# Relative. It is some fifty machine epsilons, the rounding of a long sum.
_SECULAR_TOLERANCE = 1e-14


class DataStep(NamedTuple):
    """The observed rows of the synthesis matrix in their singular basis, per group of channels.

    A complex number is two real rows, here as in the cone.
    """

    rotation: ndarray  # Re R, above Im R unless R is real. It is empty if the target is Z0.
    factor: ndarray  # Then this is the Cholesky factor of I + h G / tau, or empty in the exact form.
    singular_values: ndarray
    target: ndarray
    eta: float
    tau: ndarray  # One number: fixed, or solved for when eta is positive.
    dual: ndarray  # Receives V, in the target's basis.
    rotated: ndarray
    energy: ndarray  # Of each row of the misfit.


@in_place_kernel
def fit_data_block(matrix: ndarray, step: DataStep, rho: float, scale: float) -> None:
    """Apply the proximal map of the fidelity to the rows below the Toeplitz block, which hold scale * Z^T."""
    groups, _, width = step.target.shape
    rows = matrix[len(matrix) - 2 * groups * width :]
    block_rho = rho * scale * scale
    rate = 0.5 / block_rho  # The block occurs twice in the symmetric matrix.
    if step.rotation.size == 0:
        _pull_block(rows, step, rate, scale)
        return
    for group in range(groups):
        _measure_misfit(rows[2 * group * width : 2 * (group + 1) * width], step, group, scale)
    if step.eta > 0:
        step.tau[0] = ball_multiplier(step.energy, step.singular_values, step.eta, block_rho)
    for group in range(groups):
        _move_block(rows[2 * group * width :], step, group, rate, scale)


@in_place_kernel
def _pull_block(rows: ndarray, step: DataStep, rate: float, scale: float) -> None:
    """Move the rows towards Z0, or onto it. The dual is that move over the step size."""
    _, n, width = step.target.shape
    shortfall = step.rotated  # It stays zero in the exact form.
    if step.factor.size > 0:
        for channel in range(width):
            for i in each(n):
                shortfall[2 * channel, i] = scale * step.target[0, i, channel].real - rows[2 * channel, i]
                shortfall[2 * channel + 1, i] = scale * step.target[0, i, channel].imag - rows[2 * channel + 1, i]
        divide_by_triangle(shortfall, step.factor, np.int64(TRANSPOSED))
        divide_by_triangle(shortfall, step.factor, np.int64(PLAIN))
    for channel in range(width):
        for i in each(n):
            kept = complex(shortfall[2 * channel, i], shortfall[2 * channel + 1, i])
            moved = scale * step.target[0, i, channel] - kept
            move = moved - complex(rows[2 * channel, i], rows[2 * channel + 1, i])
            step.dual[0, i, channel] = move * (1 / (rate * scale))
            rows[2 * channel, i] = moved.real
            rows[2 * channel + 1, i] = moved.imag


@in_place_kernel
def _measure_misfit(rows: ndarray, step: DataStep, group: int, scale: float) -> None:
    """Write one group's misfit to `dual`, and its energy to `energy`."""
    _, rank, width = step.target.shape
    rotated = step.rotated
    multiply_rows(rows, step.rotation[group], rotated)
    for i in range(rank):
        energy = 0.0
        for channel in range(width):
            block = complex(rotated[2 * channel, i], rotated[2 * channel + 1, i])
            if rotated.shape[1] > rank:
                block += complex(-rotated[2 * channel + 1, rank + i], rotated[2 * channel, rank + i])
            misfit = step.target[group, i, channel] - (step.singular_values[group, i] / scale) * block
            step.dual[group, i, channel] = misfit
            energy += misfit.real * misfit.real + misfit.imag * misfit.imag
        step.energy[group, i] = energy


@in_place_kernel
def _move_block(rows: ndarray, step: DataStep, group: int, rate: float, scale: float) -> None:
    """Turn one group's misfit into its dual, and move its rows along that."""
    _, rank, width = step.target.shape
    rotated = step.rotated
    for i in range(rank):
        singular = step.singular_values[group, i]
        shrinkage = 1 / (step.tau[0] + rate * singular * singular) if singular > 0 else 0.0
        for channel in range(width):
            dual = shrinkage * step.dual[group, i, channel]
            step.dual[group, i, channel] = dual
            rotated[2 * channel, i] = singular * dual.real
            rotated[2 * channel + 1, i] = singular * dual.imag
            if rotated.shape[1] > rank:
                rotated[2 * channel, rank + i] = singular * dual.imag
                rotated[2 * channel + 1, rank + i] = -singular * dual.real
    multiply(rotated, step.rotation[group], rows, rate * scale, 1.0)


@in_place_kernel
def ball_multiplier(energy: ndarray, singular_values: ndarray, eta: float, rho: float) -> float:
    """Solve the secular equation sum(energy / (1 + s^2 / (2 rho tau))^2) = eta^2 for tau.

    As for a trust region, Newton's method on the reciprocal of the misfit rises monotonically in 1 / tau.
    """
    inverse_tau = 0.0
    for _ in range(_MAX_SECULAR_STEPS):
        squared_misfit = 0.0
        slope = 0.0
        for group in range(energy.shape[0]):
            for i in range(energy.shape[1]):
                curvature = singular_values[group, i] * singular_values[group, i] / (2 * rho)
                shrinkage = 1 / (1 + inverse_tau * curvature)
                remaining = energy[group, i] * shrinkage * shrinkage
                squared_misfit += remaining
                slope += remaining * shrinkage * curvature
        excess = math.sqrt(squared_misfit) / eta - 1
        if excess <= _SECULAR_TOLERANCE:
            break
        inverse_tau += excess * squared_misfit / slope
    return 1 / inverse_tau
