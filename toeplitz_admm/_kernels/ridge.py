"""The penalty form's amplitudes and dual at fixed frequencies, by ridge regression."""

import math

import numpy as np
from numpy import ndarray

from .blas import dot, multiply
from .compiler import kernel
from .linalg import least_squares
from .loops import each
from .polynomials import Quadratic, evaluate_on_line
from .sinusoids import sinusoids
from .toeplitz import DEPENDENT_ATOMS


@kernel
def shrunk_fit(
    weight: Quadratic, accuracy: float, frequencies: ndarray, near: ndarray, values: ndarray, scale: ndarray, tau: float
) -> tuple[ndarray, ndarray, ndarray]:
    """Return the amplitudes s, their masses w |s|, and V, which is their residual over tau.

    The penalty acts as a ridge of tau w / |s|. A first fit takes |s| from the amplitudes `near`, or if there are none
    from the whole data, and supplies it to a second. `scale` has the rows' factors for each group of channels.
    """
    n, channels = values.shape
    count = len(frequencies)
    width = channels // len(scale)
    atoms = sinusoids(frequencies, n)
    weights = np.empty(count)
    masses = np.empty(count)
    for k in range(count):
        weights[k] = math.sqrt(evaluate_on_line(weight, frequencies[k], accuracy)[0])
        masses[k] = weights[k] * _norm(near[k : k + 1] if len(near) else values)
    amplitudes = np.empty((count, channels), np.complex128)
    dual = np.empty((n, channels), np.complex128)
    rows = np.zeros((2 * count, n + count), np.complex128)  # Each atom and i times it, so that coefficients are real.
    for _ in range(2):
        for k in range(count):
            rows[2 * k, n + k] = weights[k] * math.sqrt(tau / masses[k])
            rows[2 * k + 1, n + k] = 1j * rows[2 * k, n + k]
        for group in range(len(scale)):
            residual = np.zeros((width, n + count), np.complex128)
            for i in each(n):
                for k in each(count):
                    rows[2 * k, i] = scale[group, i] * atoms[k, i]
                    rows[2 * k + 1, i] = 1j * rows[2 * k, i]
                for c in each(width):
                    residual[c, i] = values[i, group * width + c]
            coefficients = least_squares(rows.view(np.float64), residual.view(np.float64), DEPENDENT_ATOMS)
            multiply(coefficients, rows.view(np.float64), residual.view(np.float64), -1.0, 1.0)
            for c in each(width):
                for k in each(count):
                    amplitudes[k, group * width + c] = complex(coefficients[c, 2 * k], coefficients[c, 2 * k + 1])
                for i in each(n):
                    dual[i, group * width + c] = residual[c, i] * (1 / tau)
        for k in range(count):
            masses[k] = weights[k] * _norm(amplitudes[k : k + 1])
    return amplitudes, masses, dual


@kernel
def _norm(matrix: ndarray) -> float:
    parts = matrix.view(np.float64)
    return math.sqrt(dot(parts, parts))
