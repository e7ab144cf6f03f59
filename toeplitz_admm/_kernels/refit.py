"""Least-squares lines of any family, by variable projection (Golub and Pereyra, with Kaufman's Jacobian).

All algebra is real. Each complex column counts as two, for the real and the imaginary part of its coefficient. The
columns are the T terms of the trend, the K atoms, and then the atoms' derivatives in each parameter in turn.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, inlined, kernel
from .gram import gram
from .lattice import Lattice, atom_factor, correlate, superpose, times_rate
from .loops import each
from .whitening import Whitener, whiten

DEPENDENT = 1e-13  # A column with less than this share of its energy outside the others' span is left out.
_REFINEMENTS = 4  # Each wins back the digits that the Gram matrix loses, and two are rarely needed.
_REFINED = 1e-7  # The share of the residual's energy that a further refinement would remove.
_LONGEST_MOVE = 0.4  # Bins. Beyond about half a bin an atom's tangent points the wrong way.
_LEAST_DAMPING = 1e-2
_DAMPING_STEP = 10.0
_MOST_REJECTIONS = 6
_STIFFNESS = 1e8  # Of the spring that holds a line on the rim, relative to the likelihood's curvature.


class Data(NamedTuple):
    """Padded values with their noise model and trend. `weighted` means times the noise's inverse covariance."""

    lattice: Lattice
    whitener: Whitener
    values: ndarray
    weighted_values: ndarray
    trend: ndarray  # Terms by rows.
    weighted_trend: ndarray  # Groups by terms by rows.
    trend_gram: ndarray  # Groups by terms by terms.
    is_real: bool


class Limits(NamedTuple):
    """Where lines may go, and the inverse of a bin on each axis."""

    lower: ndarray
    upper: ndarray
    radius: float
    spans: ndarray


@kernel
def sweep(matrix: ndarray, floors: ndarray) -> None:
    """Sweep a symmetric [[A, B], [B^T, C]] into [[-inv A, inv A B], [B^T inv A, C - B^T inv A B]] (Goodnight).

    A has a row per floor. A pivot at or below its floor is dropped, and its row and column become zero.
    """
    size = len(matrix)
    pivot_row = np.empty(size)
    for k in range(len(floors)):
        inverse = 1 / matrix[k, k] if matrix[k, k] > floors[k] else 0.0
        for j in each(size):
            pivot_row[j] = matrix[k, j]
        for i in each(size):
            factor = pivot_row[i] * inverse
            for j in each(matrix.shape[1]):  # Knowing that this is a whole row, LLVM makes a quicker loop.
                matrix[i, j] -= factor * pivot_row[j]
            matrix[i, k] = factor
        for j in each(size):
            matrix[k, j] = pivot_row[j] * inverse
        matrix[k, k] = -inverse


@inlined
def _sweep_normal_matrix(data: Data, coarse: ndarray, fine: ndarray, group: int, normal: ndarray) -> None:
    """Fill in one group's real Gram matrix, and sweep out the trend and the atoms."""
    count = len(coarse)
    terms = len(data.trend)
    products = gram(data.lattice, coarse, fine, data.whitener, group)
    for a in each(products.shape[1]):
        for b in each(products.shape[1]):
            _set_block(normal, terms + a, terms + b, products[0, a, b], products[1, a, b], data.is_real)
    for part in range(1 + len(data.lattice.units) if terms else 0):
        weighted = data.weighted_trend[group]
        if part > 0:
            weighted = times_rate(weighted, data.lattice, part - 1)
        crossed = correlate(coarse, fine, weighted)
        for t in range(terms):
            for k in range(count):
                column = terms + part * count + k
                entry = crossed[t, k]
                _set_block(normal, column, t, entry, entry.conjugate(), data.is_real)
                _set_block(normal, t, column, entry.conjugate(), entry.conjugate(), data.is_real)
    for t in range(terms):
        for u in range(terms):
            _set_block(normal, t, u, data.trend_gram[group, t, u], data.trend_gram[group, t, u], data.is_real)
    floors = np.empty(2 * (terms + count))
    for i in range(len(floors)):
        floors[i] = DEPENDENT * (normal[i, i] + normal[i ^ 1, i ^ 1])
    sweep(normal, floors)


@in_place_kernel
def _set_block(normal: ndarray, a: int, b: int, hermitian: complex, bilinear: complex, is_real: bool) -> None:
    """Write the inner products of x_a and i x_a with x_b and i x_b or, in real data, those of their real parts."""
    total = (hermitian + bilinear) / 2 if is_real else hermitian
    difference = (hermitian - bilinear) / 2 if is_real else hermitian
    normal[2 * a, 2 * b] = total.real
    normal[2 * a, 2 * b + 1] = -total.imag
    normal[2 * a + 1, 2 * b] = difference.imag
    normal[2 * a + 1, 2 * b + 1] = difference.real


@inlined
def _project(data: Data, lines: ndarray) -> tuple[ndarray, ndarray, ndarray, ndarray, float, ndarray]:
    """Fit the amplitudes and the trend to given lines.

    Return the swept matrices, the coefficients, the residual, the whitened residual, its energy, and half of the
    energy's downhill slope in each parameter.
    """
    lattice = data.lattice
    coarse = atom_factor(lattice.coarse, lattice.units, lines)
    fine = atom_factor(lattice.fine, lattice.units, lines)
    count, dimension = lines.shape
    channels = len(data.values)
    terms = len(data.trend)
    size = 2 * (terms + count * (1 + dimension))
    swept = np.empty((len(data.whitener.scale), size, size))
    for group in range(len(swept)):
        _sweep_normal_matrix(data, coarse, fine, group, swept[group])

    unit = np.ones((terms, 1), np.complex128)
    amplitudes = np.zeros((channels, count), np.complex128)
    trend = np.zeros((channels, terms), np.complex128)
    coefficients = np.zeros((channels, 2 * (terms + count)))
    residual = white = weighted = data.weighted_values
    energy = 0.0
    for refinement in range(_REFINEMENTS):
        change, removable = _correction(swept, correlate(unit, data.trend, weighted), correlate(coarse, fine, weighted))
        if refinement > 0 and removable <= _REFINED * energy:
            break
        for c in range(channels):
            for i in range(coefficients.shape[1]):
                coefficients[c, i] += change[c, i]
            for t in range(terms):
                trend[c, t] = complex(coefficients[c, 2 * t], coefficients[c, 2 * t + 1])
            for k in range(count):
                amplitudes[c, k] = complex(coefficients[c, 2 * (terms + k)], coefficients[c, 2 * (terms + k) + 1])
        residual = superpose(coarse, fine, amplitudes)
        _subtract_from(data.values, residual, data.is_real)
        if terms > 0:
            remainder = superpose(unit, data.trend, trend)
            _subtract_from(residual, remainder, data.is_real)
            residual = remainder
        white, weighted, energy = whiten(data.whitener, residual)

    slope = np.zeros(dimension * count)
    for p in range(dimension):
        products = correlate(coarse, fine, times_rate(weighted, lattice, p))
        for c in range(channels):
            for k in range(count):
                slope[p * count + k] += (amplitudes[c, k].conjugate() * products[c, k]).real
    return swept, coefficients, residual, white, energy, slope


@in_place_kernel
def _subtract_from(values: ndarray, model: ndarray, is_real: bool) -> None:
    for c in each(len(values)):
        for m in each(values.shape[1]):
            model[c, m] = values[c, m] - (complex(model[c, m].real, 0.0) if is_real else model[c, m])


@kernel
def _correction(swept: ndarray, with_trend: ndarray, with_atoms: ndarray) -> tuple[ndarray, float]:
    """Solve the normal equations. Also return the energy that the solution removes."""
    channels, terms = with_trend.shape
    products = np.empty(2 * (terms + with_atoms.shape[1]))
    change = np.zeros((channels, len(products)))
    removable = 0.0
    for c in range(channels):
        for i in range(len(products) // 2):
            product = with_trend[c, i] if i < terms else with_atoms[c, i - terms]
            products[2 * i] = product.real
            products[2 * i + 1] = product.imag
        negated_inverse = swept[c * len(swept) // channels]
        for i in range(len(products)):
            for j in each(len(products)):
                change[c, j] -= products[i] * negated_inverse[i, j]
        for i in range(len(products)):
            removable += products[i] * change[c, i]
    return change, removable


@in_place_kernel
def add_information(swept: ndarray, moments: ndarray, count: int, information: ndarray) -> None:
    """Add one group's Gauss-Newton matrix of the parameters, given the second moments of its real coefficients."""
    first_slope = len(moments)
    first_atom = first_slope - 2 * count
    for a in each(len(information)):
        for b in each(len(information)):
            for u in range(2):
                for v in range(2):
                    moment = moments[first_atom + 2 * (a % count) + u, first_atom + 2 * (b % count) + v]
                    information[a, b] += moment * swept[first_slope + 2 * a + u, first_slope + 2 * b + v]


@kernel
def _information(swept: ndarray, coefficients: ndarray, count: int) -> ndarray:
    size = coefficients.shape[1]
    information = np.zeros(((swept.shape[1] - size) // 2, (swept.shape[1] - size) // 2))
    per_group = len(coefficients) // len(swept)
    for group in range(len(swept)):
        moments = np.zeros((size, size))
        for c in range(group * per_group, (group + 1) * per_group):
            for i in each(size):
                for j in each(size):
                    moments[i, j] += coefficients[c, i] * coefficients[c, j]
        add_information(swept[group], moments, count, information)
    return information


@kernel
def _damped_step(
    lines: ndarray, held: ndarray, limits: Limits, units: ndarray, information: ndarray, slope: ndarray, damping: float
) -> tuple[ndarray, float]:
    """Return the lines after a Levenberg-Marquardt step within the limits, and the energy it promises to remove."""
    count, dimension = lines.shape
    size = len(slope)
    system = np.zeros((size + 1, size + 1))
    floors = np.empty(size)
    for a in range(size):
        for b in range(size):
            system[a, b] = information[a, b]
        system[a, a] *= 1 + damping
        system[a, size] = system[size, a] = slope[a]
        p, k = divmod(a, count)
        is_blocked = lines[k, p] >= limits.upper[p] if slope[a] > 0 else lines[k, p] <= limits.lower[p]
        floors[a] = np.inf if held[k, p] or is_blocked else DEPENDENT * abs(information[a, a])
    for k in range(count):
        outward = 0.0
        for p in range(dimension):
            outward += lines[k, p] * slope[p * count + k]
        if outward > 0 and _length(lines[k]) >= limits.radius * (1 - DEPENDENT):
            for p in range(dimension):
                for q in range(dimension):
                    system[p * count + k, q * count + k] += _STIFFNESS * information[k, k] * lines[k, p] * lines[k, q]
    sweep(system, floors)

    moved = np.empty(lines.shape)
    for k in range(count):
        width = 1.0  # Bins. A decay broadens a line, and its tangent then holds further.
        for p in range(dimension):
            if units[p].imag == 0:
                width += abs(lines[k, p]) * limits.spans[p]
        for p in range(dimension):
            reach = _LONGEST_MOVE * width / limits.spans[p]
            moved[k, p] = lines[k, p] + min(max(system[p * count + k, size], -reach), reach)
            if not held[k, p]:
                moved[k, p] = min(max(moved[k, p], limits.lower[p]), limits.upper[p])
        beyond = max(_length(moved[k]) / limits.radius, 1.0)
        for p in range(dimension):
            moved[k, p] /= beyond
    return moved, -system[size, size]


@in_place_kernel
def _length(line: ndarray) -> float:
    squared = 0.0
    for value in line:
        squared += value * value
    return np.sqrt(squared)


@kernel
def _energies_removed(swept: ndarray, coefficients: ndarray, count: int) -> tuple[ndarray, ndarray]:
    """Return the energy that each line removes, with the others' parameters held (Wald's statistic), and its size."""
    removed = np.zeros(count)
    sizes = np.zeros(count)
    for c in range(len(coefficients)):
        matrix = swept[c * len(swept) // len(coefficients)]
        for k in range(count):
            i = coefficients.shape[1] - 2 * (count - k)
            sizes[k] += coefficients[c, i] * coefficients[c, i] + coefficients[c, i + 1] * coefficients[c, i + 1]
            variance = -matrix[i, i]
            regression = -matrix[i, i + 1] / variance if variance > 0 else 0.0
            own_variance = -matrix[i + 1, i + 1] + regression * matrix[i, i + 1]
            own = coefficients[c, i + 1] - regression * coefficients[c, i]
            if variance > 0:
                removed[k] += coefficients[c, i] * coefficients[c, i] / variance
            if own_variance > 0:
                removed[k] += own * own / own_variance
    for k in range(count):
        sizes[k] = np.sqrt(sizes[k])
    return removed, sizes


@kernel
def refit(
    data: Data, lines: ndarray, held: ndarray, limits: Limits, most_steps: int, negligible: float, floor: float
) -> tuple[ndarray, ndarray, ndarray, ndarray, ndarray, float, ndarray, ndarray, ndarray, int]:
    """Move the lines until a step removes under a `negligible` share of the energy, or the energy is at `floor`.

    Return the lines, the swept matrices, the coefficients, the residual, the whitened residual, its energy, the
    energy that each line removes, the norm of its amplitudes, the Gauss-Newton matrix, and the number of steps tried.
    """
    moved = lines
    energy = np.inf
    damping = 0.0
    steps = rejections = 0
    while True:
        trial = _project(data, moved)  # In one place, since each would be compiled anew.
        improvement = energy - trial[4]
        if steps == 0 or improvement > 0:
            lines = moved
            swept, coefficients, residual, white, energy, slope = trial
            information = _information(swept, coefficients, len(lines))
            damping /= _DAMPING_STEP
            rejections = 0
            if improvement <= negligible * energy and steps > 0:
                break
        else:
            damping = max(_DAMPING_STEP * damping, _LEAST_DAMPING)
            rejections += 1
        if not (steps < most_steps and rejections < _MOST_REJECTIONS and energy > floor):
            break
        moved, promised = _damped_step(lines, held, limits, data.lattice.units, information, slope, damping)
        if not promised > negligible * energy:
            break
        steps += 1
    removed, sizes = _energies_removed(swept, coefficients, len(lines))
    return lines, swept, coefficients, residual, white, energy, removed, sizes, information, steps
