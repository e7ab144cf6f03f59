"""The weight w(f), kept as a factor: forming W would lose the small numbers that matter."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy import ndarray

from .._kernels.gram import gram
from .._kernels.lattice import superpose
from .._kernels.polynomials import Quadratic
from .families import Family, grid_family
from .forms import TABLE_ERROR, derivatives_at, new_factors, tabulate, tabulate_vectors
from .lazy import lazy_property
from .mesh import as_atoms, is_mirrored
from .observations import Observations, principal_axes, rounding_level, row_norms
from .spectra import BATCH_ENTRIES, phase_error, transform_error

_DEEPEST_DIP = 1e-30  # The square of the rounding error of an atom.
_TINY = 1e-300
_HUGE = 1e100  # Its square is still finite.
_ORTHOGONAL_RANGE = 1e-3  # Columns within this ratio of each other stay orthogonal to rounding when normalised.
_FLOOR_PER_ROUNDING = 0.01  # Of `rounding_level`: about the error of a matrix's eigenvalues, relative to the largest.
_MOST_BASIS_ENTRIES = 1 << 16  # Summing a larger basis at each point of each dip would cost more than the solve.
_ERRORS_PER_TOL = 16  # Four errors of the weight reach the gap, and together they may use a quarter of it.


class LineFactor(NamedTuple):
    """W = I - X X^H, where the columns of X are the scaled atoms' sums with the rows of `amplitudes`."""

    atoms: ndarray
    amplitudes: ndarray


@dataclass(frozen=True)
class Weight:
    """The weight w(f) = scale * sqrt(form(f)). The solver works with the form alone.

    `lines` describes a form that is too large to keep its factors. `accuracy` is relative, and that of squared values.
    """

    family: Family
    form: Quadratic
    scale: float
    lines: LineFactor | None = None
    accuracy: float = 1e-8

    def derivatives(self, frequencies: ndarray) -> ndarray:
        """Return a matrix per atom: the form's value, its gradient along the first row and column, and its Hessian."""
        return derivatives_at(self.family, self.form, frequencies, self.accuracy)[0]

    def squared_with_errors(self, frequencies: ndarray) -> tuple[ndarray, ndarray]:
        """Return the form's values, and a bound on the error of each."""
        derivatives, errors = derivatives_at(self.family, self.form, frequencies, self.accuracy)
        return derivatives[:, 0, 0], errors

    def __call__(self, frequencies: ndarray) -> ndarray:
        """Return the normalised weight."""
        return np.sqrt(self.derivatives(frequencies)[:, 0, 0])

    @lazy_property
    def rms(self) -> float:
        """Root mean square over frequency. On a grid, any data E has a weighted norm of at most rms * |E|."""
        return math.sqrt(np.add.reduce(self.form.table) / len(self.form.table))


@dataclass(frozen=True)
class Covariance:
    """A covariance of some of n rows, as orthonormal axes (one per row of `axes`) and deviations along them.

    The rows are evenly spaced unless a family says otherwise. With error bars, `row_scale` has scaled them.
    """

    n: int
    rows: ndarray
    axes: ndarray
    deviations: ndarray
    family: Family | None = None
    row_scale: ndarray | None = None

    def weight(self, root_eps: float) -> Weight:
        """Return the paper's weight (I + R / eps)^-1, for sqrt(eps) in the units of the deviations."""
        family = self.family or grid_family(self.n, False)
        spans_all = len(self.axes) == len(self.rows)
        root_eps = min(root_eps, _HUGE)
        widths = np.hypot(root_eps, self.deviations)
        narrowest = max(float(widths[-1]) if spans_all else root_eps, _TINY)
        eigenvalues = np.maximum((narrowest / np.maximum(widths, narrowest)) ** 2, _DEEPEST_DIP)
        factors = new_factors(family, self.rows, self.row_scale, self.axes, eigenvalues, 0.0 if spans_all else 1.0)
        return Weight(family, tabulate(family, factors), max(root_eps, _TINY) / narrowest)


def sample_covariance(samples: Observations) -> Covariance:
    """Return Y Y^H / L on the rows that every channel observes, or with gaps as zeros if under two are."""
    rows = samples.family.all_rows if samples.is_complete else np.flatnonzero(samples.mask.all(axis=1))
    if len(rows) < 2:
        rows = np.flatnonzero(samples.mask.any(axis=1))
    observed = samples.values.take(rows, axis=0)
    if samples.mixing is None or samples.norm == 0:
        left, singular, _ = principal_axes(observed)
    else:  # Compression has already made the columns orthogonal.
        singular = row_norms(observed.T)
        left = np.linalg.qr(observed)[0] if singular[-1] < _ORTHOGONAL_RANGE * singular[0] else observed / singular
    deviations = singular / math.sqrt(samples.n_channels)
    return Covariance(samples.n, rows, left.T, deviations, samples.family, _common_scale(samples, rows))


def _common_scale(samples: Observations, rows: ndarray) -> ndarray | None:
    """Return the root mean square over groups of the scale on these rows, or None if it is one."""
    if samples.root_precision is None and samples.mask.shape[1] == 1:
        return None
    return np.sqrt((samples.row_scale[rows] ** 2).mean(axis=1))


def uniform_weight(samples: Observations) -> Weight:
    """Return w = 1, the plain atomic norm."""
    return _flat_weight(samples.family, np.arange(samples.n), None, 1 / samples.n)


def _flat_weight(family: Family, rows: ndarray, row_scale: ndarray | None, eigenvalue: float) -> Weight:
    factors = new_factors(family, rows, row_scale, np.empty((0, len(rows))), np.empty(0), eigenvalue)
    return Weight(family, tabulate(family, factors), 1.0)


def matrix_weight(samples: Observations, values: ndarray, vectors: ndarray) -> Weight:
    """Return the weight of a matrix from its ascending eigenpairs.

    Eigenvalues lost in rounding are raised to that level, so that no atom is free. Off a grid, real data needs an even
    weight, so it takes the matrix's real part.
    """
    if is_mirrored(samples.family) and np.iscomplexobj(vectors):
        values, vectors = np.linalg.eigh(((vectors * values) @ vectors.conj().T).real)
    eigenvalues = np.maximum(values / values[-1], _FLOOR_PER_ROUNDING * rounding_level(samples.n))
    factors = new_factors(samples.family, np.arange(samples.n), None, vectors.T, eigenvalues, 0.0)
    return Weight(samples.family, tabulate(samples.family, factors), math.sqrt(values[-1]))


def line_weight(samples: Observations, atoms: ndarray, powers: ndarray, variance: float, tol: float = 1e-6) -> Weight:
    """Return the weight of W = (I + B diag(powers) B^H / variance)^-1, for B these atoms times the rows' scale.

    The powers are capped where a deeper dip would put a gap of `tol` out of reach. On a long record, whose weight is
    a table alone, that is sooner.
    """
    family = samples.family
    rows = family.all_rows if samples.is_complete else np.flatnonzero(samples.mask.any(axis=1))
    row_scale = _common_scale(samples, rows)
    if not len(atoms):
        return _flat_weight(family, rows, row_scale, 1.0)
    is_long = len(rows) * len(atoms) > _MOST_BASIS_ENTRIES
    powers = np.minimum(powers, variance * _greatest_depth(family, len(rows), tol, is_long) / len(rows))
    if is_long:
        return factored_weight(family, rows, row_scale, _line_factor(samples, atoms, powers / variance))
    columns = _columns_on(family, rows, atoms) * np.sqrt(powers)
    axes, deviations, _ = principal_axes(columns if row_scale is None else row_scale[:, None] * columns)
    return Covariance(samples.n, rows, axes.T, deviations, family, row_scale).weight(math.sqrt(variance))


def _columns_on(family: Family, rows: ndarray, atoms: ndarray) -> ndarray:
    coarse, fine = family.factors(atoms)
    if coarse.shape[1] == 1 and len(rows) == fine.shape[1]:
        return fine.T
    blocks, places = np.divmod(rows, fine.shape[1])
    return (coarse[:, blocks] * fine[:, places]).T


def _greatest_depth(family: Family, n_observed: int, tol: float, is_tabulated: bool) -> float:
    """Return the largest ratio of the usual squared weight to that in a dip which is known well enough for tol."""
    allowed = tol / _ERRORS_PER_TOL
    if family.is_periodic and is_tabulated:
        return allowed / (family.dimension * TABLE_ERROR)
    if family.is_periodic:  # There the rounding of an atom adds to its weight in quadrature.
        return allowed / rounding_level(family.n_rows) ** 2
    error = transform_error(family) if is_tabulated else phase_error(family)
    # Off a grid it counts in full, and the moduli of a dual that is mostly noise add up to root N times the weight.
    depth = (tol / (error * (_ERRORS_PER_TOL + 2 * math.sqrt(n_observed)))) ** 2
    return min(depth, allowed / error) if is_tabulated else depth


def _line_factor(samples: Observations, atoms: ndarray, ratios: ndarray) -> LineFactor:
    """Apply Woodbury's identity: with D^2 the ratios and L L^H = I + D B^H B D, X is B D L^-H."""
    family = samples.family
    atoms = as_atoms(family, atoms)
    lattice = family.lattice
    # With no parameters there are no derivatives, which would be most of the work.
    lattice = lattice._replace(units=lattice.units[:0], coarse=lattice.coarse[:0], fine=lattice.fine[:0])
    coarse, fine = family.factors(atoms)
    # The mean of the groups' Gram matrices is that of the root mean square scale.
    groups = range(samples.mask.shape[1])
    products = sum(gram(lattice, coarse, fine, samples.whitener, group)[0] for group in groups) / len(groups)
    roots = np.sqrt(ratios)
    lower = np.linalg.cholesky(np.eye(len(atoms)) + roots[:, None] * products * roots)
    return LineFactor(
        atoms, np.ascontiguousarray(scipy.linalg.solve_triangular(lower, np.diag(roots), lower=True).conj())
    )


def factored_weight(family: Family, rows: ndarray, row_scale: ndarray | None, lines: LineFactor) -> Weight:
    """Return the weight as a table alone, forming only a few columns of X at a time."""
    factors = new_factors(family, rows, row_scale, np.empty((0, len(rows))), np.empty(0), 1.0)
    coarse, fine = family.factors(lines.atoms)
    count = len(lines.atoms)
    size = max(1, BATCH_ENTRIES // family.n_rows)

    def batch(first: int) -> ndarray:
        sums = superpose(coarse, fine, lines.amplitudes[first : first + size])
        sums = sums[:, : len(rows)] if len(rows) == family.n_rows else sums.take(rows, axis=1)
        return sums if row_scale is None else sums * row_scale**2

    form = tabulate_vectors(family, factors, map(batch, range(0, count, size)), count, has_factors=False)
    return Weight(family, form, 1.0, lines)
