"""Atoms of any family, and their products with data.

An atom is exp(sum_p units[p] * position[p] * parameter[p]), where a unit is 2 pi i for a frequency and -1 for a decay
rate. Each position is a coarse one plus a fine one, so an atom is the outer product of two short factors, and no
array of rows by atoms is formed. Positions with no such structure have a single coarse one, at zero.

Data here has a row per channel, padded with zeros to fill the lattice.
"""

from math import factorial
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .loops import each

# On an eighth of a turn, the first term left out of either Taylor series is under 1e-17.
_SINE = tuple((-1) ** k / factorial(2 * k + 1) for k in range(8, -1, -1))
_COSINE = tuple((-1) ** k / factorial(2 * k) for k in range(8, -1, -1))
# A frequency's leading bits times an integer position below 2^27 is exact, so whole turns drop out unrounded.
LEADING_BITS = 2.0**26


class Lattice(NamedTuple):
    """Positions, with a row per parameter of an atom. Data row i * len(fine) + j lies at coarse[i] + fine[j].

    Derivatives are taken about `centre`, which keeps them nearly orthogonal to their atoms. `offsets` holds each
    data row's position from it.
    """

    coarse: ndarray
    fine: ndarray
    units: ndarray
    centre: ndarray
    offsets: ndarray


@kernel
def atom_factor(positions: ndarray, units: ndarray, parameters: ndarray) -> ndarray:
    """Return the atoms at these positions, one per row of parameters."""
    size = positions.shape[1]
    factor = np.empty((len(parameters), size), np.complex128)
    turns = np.empty(size)
    for k in range(len(parameters)):
        for i in each(size):
            turns[i] = 0.0
        for p in range(len(units)):
            if units[p].imag != 0:
                leading = np.rint(parameters[k, p] * LEADING_BITS) / LEADING_BITS
                trailing = parameters[k, p] - leading
                for i in each(size):
                    whole = leading * positions[p, i]
                    turns[i] += (whole - np.rint(whole)) + trailing * positions[p, i]
        for i in each(size):  # Polynomials vectorise, which calls to sin and cos do not.
            quarter = np.pi / 2 * (turns[i] - np.rint(turns[i]))
            sine = 0.0
            cosine = 0.0
            for term in range(len(_SINE)):
                sine = sine * (quarter * quarter) + _SINE[term]
                cosine = cosine * (quarter * quarter) + _COSINE[term]
            half_sine = 2 * quarter * sine * cosine
            half_cosine = 1 - 2 * (quarter * sine) * (quarter * sine)
            factor[k, i] = complex(1 - 2 * half_sine * half_sine, 2 * half_sine * half_cosine)
        for p in range(len(units)):
            if units[p].imag == 0:
                for i in each(size):
                    factor[k, i] *= np.exp(units[p].real * parameters[k, p] * positions[p, i])
    return factor


@kernel
def atom_factors(coarse: ndarray, fine: ndarray, units: ndarray, parameters: ndarray) -> tuple[ndarray, ndarray]:
    """Return the atoms at a lattice's coarse positions and at its fine ones."""
    return atom_factor(coarse, units, parameters), atom_factor(fine, units, parameters)


@kernel
def superpose(coarse: ndarray, fine: ndarray, amplitudes: ndarray) -> ndarray:
    """Return the sum of the atoms in each channel, given their factors and a row of amplitudes per channel."""
    count, blocks = coarse.shape
    channels = len(amplitudes)
    scaled = np.empty((channels * blocks, count), np.complex128)
    for c in each(channels):
        for i in each(blocks):
            for k in each(count):
                scaled[c * blocks + i, k] = amplitudes[c, k] * coarse[k, i]
    total = np.zeros((channels * blocks, fine.shape[1]), np.complex128)
    if count > 0:
        np.dot(scaled, fine, total)
    return total.reshape(channels, blocks * fine.shape[1])


@kernel
def correlate(coarse: ndarray, fine: ndarray, values: ndarray) -> ndarray:
    """Return each atom's inner product with each channel: a row per channel and a column per atom."""
    count, blocks = coarse.shape
    channels = len(values)
    width = fine.shape[1]
    products = np.zeros((channels, count), np.complex128)
    if count == 0 or channels == 0:
        return products
    conjugate = np.empty((count, width), np.complex128)
    for k in each(count):
        for j in each(width):
            conjugate[k, j] = fine[k, j].conjugate()
    partial = np.empty((channels * blocks, count), np.complex128)
    np.dot(values.reshape(channels * blocks, width), conjugate.T, partial)
    for c in each(channels):
        for i in range(blocks):
            for k in each(count):
                products[c, k] += partial[c * blocks + i, k] * coarse[k, i].conjugate()
    return products


@kernel
def times_rate(values: ndarray, lattice: Lattice, parameter: int) -> ndarray:
    """Return the values whose correlation with an atom is that of `values` with its derivative in a parameter."""
    unit = lattice.units[parameter].conjugate()
    offsets = lattice.offsets[parameter]
    scaled = np.empty(values.shape, np.complex128)
    for c in each(len(values)):
        for m in each(len(offsets)):
            scaled[c, m] = values[c, m] * (unit * offsets[m])
    return scaled
