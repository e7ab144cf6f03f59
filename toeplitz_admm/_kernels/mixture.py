"""The penalty form as a function of a few atoms' powers and frequencies.

With T = sum p b b^H the amplitudes drop out, and the objective over tau is half of sum p w^2 + tr Y^H (T + tau I)^-1 Y.
Here b is an atom times the scale of each row, and the dual is V = (T + tau I)^-1 Y. No N x N array is formed.

Data has a row per channel. Newton's variables are the K powers, then for each axis the K products of power and move,
in which T is linear to first order. `weights` holds the derivatives of w^2 as `polynomials.evaluate` gives them.
"""

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, inlined, kernel
from .inverses import invert_complex
from .lattice import Lattice, correlate, superpose, times_rate
from .loops import each
from .native import INTEGER

_REFINEMENTS = 2  # The dual is the residual over tau, so the residual is refined once.
_LEAST_RIDGE = 1e-15  # Of the Gram matrix's diagonal: it keeps the matrix regular when atoms coincide.
_LEAST_RATIO = 1e-30  # Keeps the secant factor finite for an atom that the dual misses altogether.


@kernel
def fit_mixture(
    coarse: ndarray,
    fine: ndarray,
    grams: ndarray,
    weights: ndarray,
    scale: ndarray,
    target: ndarray,
    tau: float,
    powers: ndarray,
    updates: int,
) -> tuple[ndarray, ndarray, ndarray, ndarray, float, float]:
    """Fit the amplitudes. Then, `updates` times, set each power to |s| / w, which is best for them, and fit again.

    Return the powers, the ridge inverses, the amplitudes, the dual, its squared norm and the objective over tau.
    """
    while True:
        inverses = _ridge_inverses(grams, tau, powers)
        amplitudes, sizes, dual, energy = _fit_amplitudes(coarse, fine, inverses, scale, target, tau, powers)
        cost = 0.0
        best = np.empty(len(powers))
        for k in range(len(powers)):
            cost += powers[k] * weights[k, 0, 0] + sizes[k] * (sizes[k] / powers[k])
            best[k] = sizes[k] / np.sqrt(weights[k, 0, 0]) if sizes[k] > 0 else powers[k]
        if updates == 0:
            return powers, inverses, amplitudes, dual, energy, (cost + tau * energy) / 2
        powers = best
        updates -= 1


@inlined
def _ridge_inverses(grams: ndarray, tau: float, powers: ndarray) -> ndarray:
    """Return (B^H B + tau / powers)^-1 for each group, from Gram matrices that hold derivatives too."""
    count = len(powers)
    inverses = np.empty((len(grams), count, count), np.complex128)
    matrix = np.empty((count, count), np.complex128)
    work = np.empty(1 + count, INTEGER)
    for group in range(len(grams)):
        for j in range(count):
            for k in each(count):
                matrix[j, k] = grams[group, j, k]
                inverses[group, j, k] = 0.0
            matrix[j, j] += tau / powers[j] + _LEAST_RIDGE * grams[group, j, j].real
            inverses[group, j, j] = 1.0
        if count > 0:
            invert_complex(matrix, inverses[group], work)
    return inverses


@inlined
def _fit_amplitudes(
    coarse: ndarray, fine: ndarray, inverses: ndarray, scale: ndarray, target: ndarray, tau: float, powers: ndarray
) -> tuple[ndarray, ndarray, ndarray, float]:
    """Return the best amplitudes, each atom's norm of them, the dual, and the dual's squared norm."""
    channels, size = target.shape
    count = len(powers)
    per_group = channels // len(scale)
    amplitudes = np.zeros((channels, count), np.complex128)
    change = np.empty((channels, count), np.complex128)
    residual = np.empty((channels, size), np.complex128)
    for c in range(channels):
        for m in each(size):
            residual[c, m] = target[c, m]
    for _ in range(_REFINEMENTS):
        products = correlate(coarse, fine, scale_rows(scale, residual))
        for c in range(channels):
            for k in range(count):
                products[c, k] -= tau / powers[k] * amplitudes[c, k]
            for j in each(count):
                total = 0j
                for k in range(count):
                    total += inverses[c // per_group, j, k] * products[c, k]
                change[c, j] = total
                amplitudes[c, j] += total
        fitted = superpose(coarse, fine, change)
        for c in range(channels):
            group = c // per_group
            for m in each(size):
                residual[c, m] -= scale[group, m] * fitted[c, m]
    energy = 0.0
    sizes = np.zeros(count)
    for c in range(channels):
        for m in range(size):
            residual[c, m] *= 1 / tau
            energy += residual[c, m].real * residual[c, m].real + residual[c, m].imag * residual[c, m].imag
        for k in range(count):
            sizes[k] += amplitudes[c, k].real * amplitudes[c, k].real + amplitudes[c, k].imag * amplitudes[c, k].imag
    for k in range(count):
        sizes[k] = np.sqrt(sizes[k])
    return amplitudes, sizes, residual, energy


@kernel
def scale_rows(scale: ndarray, values: ndarray) -> ndarray:
    """Return each channel times the scale of its group."""
    per_group = len(values) // len(scale)
    scaled = np.empty(values.shape, np.complex128)
    for c in range(len(values)):
        group = c // per_group
        for m in each(values.shape[1]):
            scaled[c, m] = scale[group, m] * values[c, m]
    return scaled


@kernel
def newton_matrix(
    lattice: Lattice,
    coarse: ndarray,
    fine: ndarray,
    grams: ndarray,
    weights: ndarray,
    inverses: ndarray,
    scaled_dual: ndarray,
    amplitudes: ndarray,
    tau: float,
    powers: ndarray,
) -> tuple[ndarray, ndarray]:
    """Return the part of the Hessian that couples the atoms, and the derivatives of |q|^2 at each, for q = b^H V."""
    parts, squared = _dual_derivatives(lattice, coarse, fine, scaled_dual, amplitudes, powers)
    hessian = _gauss_newton_matrix(grams, inverses, parts, tau, powers)
    _apply_secant(hessian, squared, weights)
    return hessian, squared


@inlined
def _dual_derivatives(
    lattice: Lattice, coarse: ndarray, fine: ndarray, scaled_dual: ndarray, amplitudes: ndarray, powers: ndarray
) -> tuple[ndarray, ndarray]:
    """Return q and its slopes, in the order of Newton's variables, and the derivatives of |q|^2."""
    channels, count = amplitudes.shape
    dimension = len(lattice.units)
    parts = np.empty((channels, (1 + dimension) * count), np.complex128)
    squared = np.zeros((count, 1 + dimension, 1 + dimension))
    for c in range(channels):
        for k in range(count):
            value = amplitudes[c, k] * (1 / powers[k])  # Unlike a sum over the rows, this does not cancel.
            parts[c, k] = value
            squared[k, 0, 0] += (value.conjugate() * value).real
    for p in range(1, 1 + dimension):
        once = times_rate(scaled_dual, lattice, p - 1)
        slopes = correlate(coarse, fine, once)
        for c in range(channels):
            for k in range(count):
                parts[c, p * count + k] = slopes[c, k]
                squared[k, 0, p] += 2 * (parts[c, k].conjugate() * slopes[c, k]).real
        for r in range(1, 1 + p):
            curvatures = correlate(coarse, fine, times_rate(once, lattice, r - 1))
            for c in range(channels):
                for k in range(count):
                    half = (
                        parts[c, k].conjugate() * curvatures[c, k] + parts[c, r * count + k].conjugate() * slopes[c, k]
                    )
                    squared[k, r, p] += 2 * half.real
    return parts, squared


@inlined
def _gauss_newton_matrix(grams: ndarray, inverses: ndarray, parts: ndarray, tau: float, powers: ndarray) -> ndarray:
    """Return Re tr (dT V)^H (T + tau I)^-1 (dT V), as a matrix in Newton's variables.

    A power changes T V by b q, and a move by b' q + b q'.
    """
    count = len(powers)
    order = parts.shape[1]
    per_group = len(parts) // len(grams)
    hessian = np.zeros((order, order))
    top = np.empty((count, order), np.complex128)
    left = np.empty((order, count), np.complex128)
    solved = np.empty((count, order), np.complex128)
    through = np.empty((order, order), np.complex128)
    conjugates = np.empty((order, per_group), np.complex128)
    pairs = np.empty((order, order), np.complex128)
    for group in range(len(grams)):
        for a in each(order):
            for k in each(count):
                top[k, a] = grams[group, k, a]
                left[a, k] = grams[group, a, k]
            for c in range(per_group):
                conjugates[a, c] = parts[group * per_group + c, a].conjugate()
        np.dot(conjugates, parts[group * per_group : (group + 1) * per_group], pairs)
        # Products of atoms and their slopes through (T + tau I)^-1, by Woodbury's identity in forms that do not cancel.
        np.dot(inverses[group], top, solved)
        np.dot(left, solved, through)
        for a in range(order):
            for b in range(order):
                if a < count:
                    through[a, b] = solved[a, b] * (1 / powers[a])
                elif b < count:
                    through[a, b] = through[b, a].conjugate()
                else:
                    through[a, b] = (grams[group, a, b] - through[a, b]) * (1 / tau)
        for a in range(order):
            j = a % count
            for first in range(0, order, count):
                for k in range(count):
                    b = first + k
                    total = through[a, b] * pairs[j, k]
                    if a >= count:
                        total += through[j, b] * pairs[a, k]
                    if b >= count:
                        total += through[a, k] * pairs[j, b]
                    if a >= count and b >= count:
                        total += through[j, k] * pairs[a, b]
                    hessian[a, b] += total.real
    return hessian


@in_place_kernel
def _apply_secant(hessian: ndarray, squared: ndarray, weights: ndarray) -> None:
    """Turn Newton's method on |q|^2 = w^2 into that on 1/|q| = 1/w, which is exact for a lone atom."""
    for k in range(len(squared)):
        ratio = np.sqrt(squared[k, 0, 0] / weights[k, 0, 0]) + _LEAST_RATIO
        factor = np.sqrt((1 + ratio) / 2) / ratio
        for a in each(len(hessian)):
            hessian[k, a] *= factor
            hessian[a, k] *= factor
