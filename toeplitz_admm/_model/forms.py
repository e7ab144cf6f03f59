"""The squared weight and the squared dual polynomial as tabulated quadratic forms, with bounds on their errors."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy import ndarray

from .._kernels.polynomials import Errors, Factors, Mesh, Quadratic, evaluate
from .._kernels.region import sides
from .._kernels.short_tables import summed_table
from .families import Family
from .mesh import as_atoms, is_mirrored, mesh_of, tabulated_domain
from .spectra import BATCH_ENTRIES, periodic_power, phase_error, tabulated_power

TABLE_ERROR = 4e-15  # On each axis, relative to the supremum: an FFT's rounding and the interpolation's truncation.
# Everett's formula at the middle of a step: the shares of the 4th and 6th differences, and of the 8th derivative.
_EVERETT = (3 / 128, 5 / 1024, 35 / 32768)
_LONGEST_SUMMED = 64  # Rows. Up to here, summing a table costs less than the calls to an FFT.


def new_factors(
    family: Family, rows: ndarray, row_scale: ndarray | None, basis: ndarray, eigenvalues: ndarray, outside: float
) -> Factors:
    """Return factors in the types that the kernels take. With an `outside`, the basis must be orthonormal."""
    offsets = family.lattice.offsets
    return Factors(
        np.ascontiguousarray(rows, np.int64),
        offsets if len(rows) == offsets.shape[1] else offsets.take(rows, axis=1),
        family.ones[: len(rows)] if row_scale is None else np.ascontiguousarray(row_scale, float),
        np.ascontiguousarray(basis, complex),
        np.ascontiguousarray(eigenvalues, float),
        float(outside),
    )


def tabulate(family: Family, factors: Factors) -> Quadratic:
    """Return the form that has these factors. No eigenvalue may exceed `outside`, unless that is zero."""
    if family.is_periodic and family.dimension == 1 and family.n_rows <= _LONGEST_SUMMED and len(factors.basis):
        mesh = mesh_of(family)
        table, constant, largest = summed_table(factors, mesh.shape[1])
        supremum = constant or _above_nodes(mesh, largest)
        return Quadratic(mesh, table, factors, True, _periodic_errors(mesh, supremum), supremum)
    return tabulate_vectors(family, factors, _scaled_batches(factors), len(factors.basis), has_factors=True)


def _scaled_batches(factors: Factors) -> Iterator[ndarray]:
    lengths = np.sqrt(np.abs(factors.eigenvalues - factors.outside))[:, None]
    size = max(1, BATCH_ENTRIES // (len(factors.rows) + int(factors.rows[-1])))
    for first in range(0, len(lengths), size):
        yield factors.basis[first : first + size] * (lengths[first : first + size] * factors.row_scale)


def tabulate_vectors(
    family: Family, factors: Factors, batches: Iterable[ndarray], count: int, has_factors: bool
) -> Quadratic:
    """Return the sum of |v^H a|^2 over `count` vectors, or if there is an `outside`, outside |b|^2 less that sum."""
    mesh = mesh_of(family)
    constant = factors.outside * float(factors.row_scale @ factors.row_scale)
    if count == 0:
        table = np.full(math.prod(mesh.shape), constant)
        return Quadratic(mesh, table, factors, True, Errors(TABLE_ERROR * constant, 0.0, 0.0, 0.0), constant)
    if family.is_periodic:
        table = periodic_power(family, factors.rows, batches)
        supremum = constant or _above_nodes(mesh, float(table.max()))
        errors = _periodic_errors(mesh, supremum)
    else:
        power = tabulated_power(family, factors.offsets, batches, count)
        table = power.table
        supremum = constant or power.supremum
        absolute = mesh.dimension * TABLE_ERROR * max(supremum, power.supremum)
        # An error in the atom's entries changes |b|^2, while the constant stays.
        absolute += power.term_error * (2 * constant if power.is_squared else power.supremum)
        root = power.term_error * math.sqrt(supremum) if power.is_squared else 0.0
        errors = Errors(absolute, root, phase_error(family) * math.sqrt(supremum), _quartic(mesh, table, supremum))
    if constant:
        np.subtract(constant, table, out=table)
    return Quadratic(mesh, table, factors, has_factors, errors, supremum)


def _above_nodes(mesh: Mesh, largest: float) -> float:
    """Bound a periodic form's supremum from its largest value at the nodes, by Bernstein's inequality."""
    return largest / (1 - math.hypot(*mesh.phase_steps) ** 2 / 8)


def _periodic_errors(mesh: Mesh, supremum: float) -> Errors:
    return Errors(mesh.dimension * TABLE_ERROR * supremum, 0.0, 0.0, _quartic_by_bernstein(mesh) * supremum)


def _quartic_by_bernstein(mesh: Mesh) -> float:
    """Return the remainder of Everett's formula after second differences, over the supremum.

    In a plane the formula on one axis magnifies the other's remainder by at most 5/4, and leaves a mixed difference.
    """
    down, across = mesh.phase_steps
    return _EVERETT[0] * (across**4 + 5 / 4 * down**4) + (down * across / 8) ** 2


def _quartic(mesh: Mesh, table: ndarray, supremum: float) -> float:
    """Return that remainder off a grid. There the supremum can be far above the table, so two more terms are used."""
    if mesh.dimension == 2:
        return _quartic_by_bernstein(mesh) * supremum
    fourth = np.convolve(table, [1.0, -4.0, 6.0, -4.0, 1.0], "valid")
    sixth = np.convolve(fourth, [1.0, -2.0, 1.0], "valid")
    sizes = [max(differences.max(), -differences.min()) for differences in (fourth, sixth)]
    return float(np.dot(_EVERETT, [*sizes, mesh.phase_steps[1] ** 8 * supremum]))


def dual_form(family: Family, dual: ndarray) -> Quadratic:
    """Return the polynomial |a^H V|^2."""
    rows = family.all_rows
    if np.count_nonzero(dual[:, 0]) < len(dual) and (is_used := dual.any(axis=1)).any():
        rows = rows[is_used]
        dual = dual[rows]
    vectors = np.asarray(np.linalg.qr(dual.T, mode="r")) if dual.shape[1] > len(dual) else dual.T
    return tabulate(family, new_factors(family, rows, None, vectors, family.ones[: len(vectors)], 0.0))


def derivatives_at(family: Family, form: Quadratic, frequencies: ndarray, accuracy: float) -> tuple[ndarray, ndarray]:
    """Return what `evaluate` does, with the form taken as even if the region has a mirror image."""
    atoms = as_atoms(family, frequencies)
    if not is_mirrored(family):
        return evaluate(form, atoms, accuracy)
    signs = sides(tabulated_domain(family), atoms)
    derivatives, errors = evaluate(form, signs * atoms, accuracy)
    derivatives[:, 0, 1:] *= signs
    derivatives[:, 1:, 0] *= signs
    return derivatives, errors
