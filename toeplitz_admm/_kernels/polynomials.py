"""Values and derivatives of the squared weight and of the squared dual polynomial.

Both are sums of sinusoids in the frequency, band-limited by the span of the positions. Interpolating an oversampled
table costs O(1) but is only accurate relative to the table's peak, so deep in a dip of the weight they are summed
from their factors.

There are always two frequency axes here. A family with one frequency has a single row, and varies along axis 1.
Derivatives are in units of the mesh's steps: entry [i, j] is differentiated i times on axis 0 and j times on axis 1.
"""

from math import factorial
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, kernel
from .lattice import atom_factor
from .loops import each, summed

STENCIL = 20  # With 16 nodes in a bin, Lagrange interpolation on this many errs by 1.3e-15 of the supremum.
_BEFORE = STENCIL // 2 - 1
_LAGRANGE = np.array([(-1) ** (j + 1) / (factorial(j) * factorial(STENCIL - 1 - j)) for j in range(STENCIL)])


class Mesh(NamedTuple):
    """The nodes of a table. Each pair has an entry per axis.

    Node (i, j) is at the frequency origin + (i, j) * steps. The `intervals` between nodes cover the region's box, of
    which only the part within `radius` of zero counts. A table stores `halo` more nodes beyond each edge, or wraps
    round: an index is combined bitwise with `masks`, which is the size less one if periodic and otherwise -1.
    `phase_steps` is the most that any sinusoid turns in a step, in radians.
    """

    dimension: int
    origin: tuple[float, float]
    steps: tuple[float, float]
    intervals: tuple[int, int]
    halo: tuple[int, int]
    shape: tuple[int, int]
    masks: tuple[int, int]
    phase_steps: tuple[float, float]
    radius: float


class Factors(NamedTuple):
    """The sum of eigenvalues[k] |basis[k]^H b|^2, plus outside |b - its projection on the basis|^2.

    b is the atom times `row_scale`, on the `rows` that lie at these `offsets` from the centre.
    """

    rows: ndarray
    offsets: ndarray
    row_scale: ndarray
    basis: ndarray
    eigenvalues: ndarray
    outside: float


class Errors(NamedTuple):
    """How far a computed value can be from the true one.

    A tabulated value errs by `table`, and its square root by `table_root` besides. The root of a summed value errs by
    `sum_root`. `quartic` bounds the part of the function that second differences of the table do not show.
    """

    table: float
    table_root: float
    sum_root: float
    quartic: float


class Quadratic(NamedTuple):
    """A quadratic form in the atom: its flattened table, and its factors unless they would be too large.

    `supremum` bounds it at all real frequencies, in the region or not.
    """

    mesh: Mesh
    table: ndarray
    factors: Factors
    has_factors: bool
    errors: Errors
    supremum: float


@in_place_kernel
def lagrange_weights(mesh: Mesh, first: float, second: float, weights: ndarray) -> None:
    """Set weights[axis, order] to the stencil for that derivative, at a point in units of the mesh."""
    for axis in range(2 - mesh.dimension, 2):
        place = second if axis == 1 else first
        offset = place - np.floor(place) + _BEFORE
        value = 1.0
        slope = 0.0
        curvature = 0.0
        for j in range(STENCIL):  # The product of the distances to earlier nodes.
            weights[axis, 0, j] = value
            weights[axis, 1, j] = slope
            weights[axis, 2, j] = curvature
            curvature = curvature * (offset - j) + 2 * slope
            slope = slope * (offset - j) + value
            value *= offset - j
        value = 1.0
        slope = 0.0
        curvature = 0.0
        for j in range(STENCIL - 1, -1, -1):  # Times that to later nodes, by Leibniz's rule.
            earlier = weights[axis, 0, j]
            earlier_slope = weights[axis, 1, j]
            second_order = weights[axis, 2, j] * value + 2 * earlier_slope * slope + earlier * curvature
            weights[axis, 0, j] = _LAGRANGE[j] * (earlier * value)
            weights[axis, 1, j] = _LAGRANGE[j] * (earlier_slope * value + earlier * slope)
            weights[axis, 2, j] = _LAGRANGE[j] * second_order
            curvature = curvature * (offset - j) + 2 * slope
            slope = slope * (offset - j) + value
            value *= offset - j


@in_place_kernel
def interpolate(mesh: Mesh, table: ndarray, first: float, second: float, weights: ndarray, out: ndarray) -> None:
    """Write the derivatives at a point, given its `lagrange_weights`. Beyond the table they are NaN."""
    is_plane = mesh.dimension == 2
    height = STENCIL if is_plane else 1
    top = int(np.floor(first)) + mesh.halo[0] - _BEFORE if is_plane else 0
    left = int(np.floor(second)) + mesh.halo[1] - _BEFORE
    fits = top >= 0 and left >= 0 and top + height <= mesh.shape[0] and left + STENCIL <= mesh.shape[1]
    is_covered = fits or mesh.masks[1] >= 0
    for i in range(3):
        for j in range(3):
            out[i, j] = 0.0 if is_covered else np.nan
    if not is_covered:
        return
    for i in each(height):
        start = ((top + i) & mesh.masks[0]) * mesh.shape[1]
        value = 0.0
        slope = 0.0
        curvature = 0.0
        for j in each(STENCIL):
            entry = table[start + ((left + j) & mesh.masks[1])]
            value += weights[1, 0, j] * entry
            slope += weights[1, 1, j] * entry
            curvature += weights[1, 2, j] * entry
        for order in range(3 if is_plane else 1):
            share = weights[0, order, i] if is_plane else 1.0
            out[order, 0] += summed(share * value)
            out[order, 1] += summed(share * slope)
            out[order, 2] += summed(share * curvature)


@in_place_kernel
def error_of(value: float, absolute: float, root: float) -> float:
    """Return the error of a value that has this absolute error, and this error in its square root."""
    return absolute + root * (2 * np.sqrt(abs(value)) + root)


@kernel
def sum_factors(mesh: Mesh, factors: Factors, first: float, second: float, out: ndarray) -> None:
    """Write the derivatives at a point in units of the mesh, summed without cancellation."""
    dimension, size = factors.offsets.shape
    rank = len(factors.eigenvalues)
    units = np.empty(dimension, np.complex128)
    point = np.empty((1, dimension))  # Negated, which conjugates the atom, so that the basis need not be.
    point[0, 0] = -(mesh.origin[0] + first * mesh.steps[0])
    point[0, dimension - 1] = -(mesh.origin[1] + second * mesh.steps[1])
    for p in range(dimension):
        units[p] = 2j * np.pi
    atom = atom_factor(factors.offsets, units, point)
    count = 9 if dimension == 2 else 3
    parts = np.empty((count, size), np.complex128)  # Row 3 i + j is derivative [i, j].
    for m in each(size):
        parts[0, m] = factors.row_scale[m] * atom[0, m]
    for row in range(1, count):
        source = row - 1 if row < 3 else row - 3
        p = dimension - 1 if row < 3 else 0
        rate = -2 * np.pi * (mesh.steps[1] if row < 3 else mesh.steps[0])
        for m in each(size):
            turn = rate * factors.offsets[p, m]
            parts[row, m] = complex(-turn * parts[source, m].imag, turn * parts[source, m].real)
    for i in range(3):
        for j in range(3):
            out[i, j] = 0.0
    inside = np.empty((count, rank), np.complex128)
    if rank > 0:
        np.dot(parts, factors.basis.T, inside)
    for k in range(rank):
        _add_squares(inside, k, k + 1, factors.eigenvalues[k], out)
    if factors.outside == 0:
        return
    if rank > 0:
        for row in range(count):
            for k in range(rank):
                inside[row, k] = inside[row, k].conjugate()
        projection = np.empty((count, size), np.complex128)
        np.dot(inside, factors.basis, projection)
        for row in each(count):
            for m in each(size):
                parts[row, m] -= projection[row, m].conjugate()
    _add_squares(parts, np.int64(0), size, factors.outside, out)


@in_place_kernel
def _add_squares(parts: ndarray, start: int, stop: int, multiple: float, out: ndarray) -> None:
    """Add a multiple of the derivatives of |x|^2, by Leibniz's rule, over some columns of x's derivatives."""
    for a in range(len(parts)):
        for b in range(a + 1):
            i = a // 3 + b // 3
            j = a % 3 + b % 3
            if i > 2 or j > 2:
                continue
            terms = 1 if a == b else 2
            if a // 3 == 1 and b // 3 == 1:
                terms *= 2
            if a % 3 == 1 and b % 3 == 1:
                terms *= 2
            total = 0.0
            for m in each(start, stop):
                total += summed(parts[a, m].real * parts[b, m].real + parts[a, m].imag * parts[b, m].imag)
            out[i, j] += multiple * terms * total


@kernel
def evaluate(form: Quadratic, atoms: ndarray, accuracy: float) -> tuple[ndarray, ndarray]:
    """Return the derivatives at each atom and each value's error, by the cheaper route to this relative accuracy.

    An atom's matrix holds the value, then the gradient along its first row and column, then the Hessian.
    """
    mesh = form.mesh
    derivatives = np.empty((len(atoms), 1 + mesh.dimension, 1 + mesh.dimension))
    errors = np.empty(len(atoms))
    weights = np.empty((2, 3, STENCIL))
    local = np.empty((3, 3))
    last = mesh.dimension
    for k in range(len(atoms)):
        first = (atoms[k, 0] - mesh.origin[0]) / mesh.steps[0]
        second = (atoms[k, last - 1] - mesh.origin[1]) / mesh.steps[1]
        lagrange_weights(mesh, first, second, weights)
        interpolate(mesh, form.table, first, second, weights, local)
        errors[k] = error_of(local[0, 0], form.errors.table, form.errors.table_root)
        if form.has_factors and not errors[k] < accuracy * local[0, 0]:
            sum_factors(mesh, form.factors, first, second, local)
            errors[k] = error_of(local[0, 0], 0.0, form.errors.sum_root)
        derivatives[k, 0, 0] = local[0, 0]
        derivatives[k, 0, last] = derivatives[k, last, 0] = local[0, 1] / mesh.steps[1]
        derivatives[k, last, last] = local[0, 2] / (mesh.steps[1] * mesh.steps[1])
        if mesh.dimension == 2:
            derivatives[k, 0, 1] = derivatives[k, 1, 0] = local[1, 0] / mesh.steps[0]
            derivatives[k, 1, 1] = local[2, 0] / (mesh.steps[0] * mesh.steps[0])
            derivatives[k, 1, 2] = derivatives[k, 2, 1] = local[1, 1] / (mesh.steps[0] * mesh.steps[1])
    return derivatives, errors


@kernel
def evaluate_on_line(form: Quadratic, frequency: float, accuracy: float) -> tuple[float, float, float]:
    """Return the value, slope and curvature at one frequency on a line."""
    atom = np.empty((1, 1))
    atom[0, 0] = frequency
    derivatives = evaluate(form, atom, accuracy)[0]
    return derivatives[0, 0, 0], derivatives[0, 0, 1], derivatives[0, 1, 1]
