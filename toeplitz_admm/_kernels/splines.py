"""Quintic B-splines on evenly spaced knots. Places run from zero to one, and are held to that range."""

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, kernel

ORDER = 6  # Splines that overlap each place, and so the fewest coefficients.


@in_place_kernel
def _basis(place: float, size: int, basis: ndarray) -> int:
    """Fill in the splines that are not zero at a place, and return the index of the first."""
    intervals = size - ORDER + 1
    scaled = min(max(place, 0.0), 1.0) * intervals
    first = min(int(scaled), intervals - 1)
    for side in range(2):  # The last three splines are the first three, mirrored.
        u = 1 - (scaled - first) if side else scaled - first
        basis[0 if side else 5] = u * u * u * u * u / 120
        basis[1 if side else 4] = (1 + u * (5 + u * (10 + u * (10 + u * (5 - 5 * u))))) / 120
        basis[2 if side else 3] = (26 + u * (50 + u * (20 + u * (-20 + u * (-20 + 10 * u))))) / 120
    return first


@kernel
def spline_values(places: ndarray, coefficients: ndarray) -> ndarray:
    """Return a row of values for each row of real coefficients."""
    values = np.empty((len(coefficients), len(places)))
    basis = np.empty(ORDER)
    for m in range(len(places)):
        first = _basis(places[m], coefficients.shape[1], basis)
        for row in range(len(coefficients)):
            total = 0.0
            for j in range(ORDER):
                total += basis[j] * coefficients[row, first + j]
            values[row, m] = total
    return values


@kernel
def spline_products(places: ndarray, weights: ndarray, values: ndarray, size: int) -> tuple[ndarray, ndarray]:
    """Return the splines' Gram matrix under each row of weights, and their products with each row of values.

    Entry (i, d) of a Gram matrix is for splines i and i + d.
    """
    bands = np.zeros((len(weights), size, ORDER))
    products = np.zeros((len(values), size))
    basis = np.empty(ORDER)
    for m in range(len(places)):
        first = _basis(places[m], size, basis)
        for row in range(len(weights)):
            for j in range(ORDER):
                weighted = weights[row, m] * basis[j]
                for d in range(ORDER - j):
                    bands[row, first + j, d] += weighted * basis[j + d]
        for row in range(len(values)):
            for j in range(ORDER):
                products[row, first + j] += values[row, m] * basis[j]
    return bands, products
