"""Least-squares splines, whose normal equations are banded."""

import numpy as np
from numpy import ndarray
from scipy.linalg import cholesky_banded, lapack, solveh_banded

from ..._kernels.splines import ORDER, spline_products, spline_values

# Neighbouring coefficients are expected to differ by under three times the curve's size. That carries it across gaps.
_STIFFNESS = 0.1
_LEAST_STIFFNESS = 1e-13  # Of the largest weight, so that noiseless data leaves the equations regular.


def smoothed(places: ndarray, weights: ndarray, values: ndarray, size: int) -> tuple[ndarray, ndarray]:
    """Return a spline's coefficients and its values, for columns of real or complex values with these precisions."""
    parts = np.ascontiguousarray(values).view(float)
    bands, products = spline_products(places, weights[None].copy(), np.array(parts.T * weights, order="C"), size)
    coefficients = _solved(bands[0].T, products.T, float(np.abs(parts).max()), 1)
    fitted = spline_values(places, np.array(coefficients.T, order="C")).T
    return np.ascontiguousarray(coefficients).view(values.dtype), np.ascontiguousarray(fitted).view(values.dtype)


def envelope_coefficients(places: ndarray, weights: ndarray, values: ndarray, carrier: ndarray, size: int) -> ndarray:
    """Return the complex spline that, times the carrier, best fits the values. Real ones are its real part."""
    if np.iscomplexobj(values):
        return smoothed(places, weights, values * carrier.conj()[:, None], size)[0]
    factors = np.array([carrier.real, -carrier.imag])
    weighted = factors * weights
    terms = (values.T[:, None] * weighted).reshape(-1, len(places))
    squares = np.array([weighted[0] * factors[0], weighted[0] * factors[1], weighted[1] * factors[1]])
    bands, products = spline_products(places, squares, np.ascontiguousarray(terms), size)
    # The unknowns are each coefficient's real and imaginary part in turn.
    lower = np.zeros((2 * ORDER, 2 * size))
    lower[0::2, 0::2] = bands[0].T
    lower[1::2, 0::2] = bands[1].T
    lower[0::2, 1::2] = bands[2].T
    lower[1:-1:2, 1::2] = bands[1].T[1:]
    right = products.reshape(-1, 2, size).T.reshape(2 * size, -1)
    solution = _solved(lower, right, float(np.abs(values).max()), 2)
    return solution[0::2] + 1j * solution[1::2]


def disturbances(lower: ndarray, largest: float, count: int) -> ndarray:
    """Return seeded draws of the coefficients' errors as columns, given the bands of their Gram matrix."""
    factor = cholesky_banded(_stiffened(lower, largest, 1), lower=True, check_finite=False)
    draws = np.random.default_rng(0).standard_normal((lower.shape[1], count))
    return np.ascontiguousarray(lapack.dtbtrs(factor, draws, uplo="L", trans="T")[0])


def _solved(lower: ndarray, right: ndarray, largest: float, stride: int) -> ndarray:
    return solveh_banded(_stiffened(lower, largest, stride), right, lower=True, check_finite=False)


def _stiffened(lower: ndarray, largest: float, stride: int) -> ndarray:
    """Penalise the differences of unknowns `stride` apart, and slightly their level, for a curve of this size."""
    lower = lower.copy()
    stiffness = max(_STIFFNESS / (largest * largest or 1), _LEAST_STIFFNESS * lower[0].max())
    lower[0, stride:] += stiffness
    lower[0, :-stride] += stiffness
    lower[stride, :-stride] -= stiffness
    lower[0] += stiffness / lower.shape[1]  # At the Nyquist frequency, real data does not show the imaginary part.
    lower[0] *= 1 + _LEAST_STIFFNESS
    return lower
