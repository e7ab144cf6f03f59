"""Atoms that reproduce the data, and the dual that interpolates their signs."""

import math

import numpy as np
from numpy import ndarray

from .._kernels.linalg import solve_semidefinite
from .._model.lazy import lazy_property
from .._model.mesh import confined, edges_of
from .._model.observations import Observations, frobenius, row_norms
from .._model.problem import Problem
from .._model.span import DEPENDENT, Span, adjoint, coupling, row_products
from .._model.weight import Weight

_MAX_STEPS = 12  # Gauss-Newton converges quadratically on data that it can fit.
_LONGEST_MOVE = 0.25  # Bins: within an atom's main lobe.
_CLOSE_ENOUGH = 1 / 8  # Of the misfit that rounding can explain.
_NEEDED = 10  # An atom under this many times that misfit only fits rounding error.
_NEAR_EDGE = 1e-6  # Bins.
# Along nearly dependent atoms a correction costs more norm than the misfit that it removes. This cutoff on their
# singular values, for atoms of the usual weight, balances the two at the default tolerance.
_COSTLY_DIRECTION = 1e-5
_LONGEST_RETREAT = 2  # A misfit well under eta grows by at most this factor, as the direction is then unreliable.
_TINY = 1e-150


class Atoms:
    """Atoms at given frequencies, with the parts of their derivatives that their span cannot absorb.

    `observed` and `slopes` are scaled as the rows are, and stacked by group. The slopes run through one axis at a time.
    """

    def __init__(self, samples: Observations, frequencies: ndarray) -> None:
        family = samples.family
        self.atoms = confined(family, frequencies)
        self.frequencies = self.atoms[:, 0] if family.dimension == 1 else self.atoms
        self.columns = columns = family.columns(self.atoms)
        self.observed = samples.observed(columns)
        self.slopes = samples.observed((family.rates()[:, :, None] * columns[:, None]).reshape(samples.n, -1))
        self.span = Span(samples, columns)

    @lazy_property
    def free_slopes(self) -> ndarray:
        """The part of each slope that lies outside the span. Close atoms need the second pass."""
        return self.span.outside(self.span.outside(self.slopes))

    def for_each_axis(self, rows: ndarray) -> ndarray:
        """Repeat each atom's row, to match the slopes."""
        dimension = self.atoms.shape[1]
        return rows if dimension == 1 else np.concatenate([rows] * dimension, axis=1)

    def solve_slopes(self, rows: ndarray, rhs: ndarray) -> ndarray:
        """Solve the normal equations of the directions free_slopes[:, k] * rows[k]."""
        return solve_semidefinite(coupling(adjoint(self.free_slopes) @ self.free_slopes, rows, rows), rhs)


def restore_fit(problem: Problem, frequencies: ndarray, amplitudes: ndarray) -> ndarray:
    """Move the amplitudes along the least-squares direction until the misfit is eta, or as small as it gets."""
    if problem.tau or not len(frequencies):
        return amplitudes
    samples = problem.samples
    weight = problem.weight
    columns = samples.family.columns(frequencies)
    residual = samples.by_group(samples.values - samples.row_scale * (columns @ amplitudes))
    cutoff = DEPENDENT
    if samples.family.is_periodic:  # Elsewhere no misfit can be left, whatever removing it costs.
        cutoff = max(_COSTLY_DIRECTION * weight(frequencies).min() / weight.rms, DEPENDENT)
    change, rest = Span(samples, columns, cutoff).split(residual)
    allowed = math.sqrt(max(problem.eta**2 - frobenius(rest) ** 2, 0.0))
    fraction = 1 - min(allowed / max(frobenius(residual - rest), _TINY), _LONGEST_RETREAT)
    return amplitudes + fraction * samples.by_channel(change)


def fit_exactly(samples: Observations, frequencies: ndarray, amplitudes: ndarray) -> tuple[Atoms, ndarray] | None:
    """Return nearby atoms that reproduce the data to rounding, by Gauss-Newton, or None if there are none."""
    reach = _LONGEST_MOVE / samples.family.spans
    previous = math.inf
    for _ in range(_MAX_STEPS):
        atoms = Atoms(samples, frequencies)
        unexplained = samples.by_group(samples.values) - atoms.observed @ samples.by_group(amplitudes)
        change, residual = atoms.span.split(unexplained)
        amplitudes = amplitudes + samples.by_channel(change)
        misfit = frobenius(residual)
        allowance = samples.rounding_misfit(frobenius(amplitudes))
        if misfit <= _CLOSE_ENOUGH * allowance or misfit > previous / 2:
            break
        previous = misfit
        rows = atoms.for_each_axis(samples.by_group(amplitudes))
        step = atoms.solve_slopes(rows, row_products(rows, adjoint(atoms.free_slopes) @ residual))
        frequencies = atoms.atoms + np.clip(step.reshape(len(reach), -1).T, -reach, reach)
    if misfit > allowance:
        return None
    needed = row_norms(amplitudes) > _NEEDED * allowance / math.sqrt(samples.per_channel)
    if 0 < np.count_nonzero(needed) < len(needed):
        return fit_exactly(samples, atoms.atoms[needed], amplitudes[needed]) or (atoms, amplitudes)
    return atoms, amplitudes


def interpolating_dual(
    samples: Observations, weight: Weight, atoms: Atoms, amplitudes: ndarray, near: ndarray
) -> ndarray:
    """Return the dual closest to `near` whose polynomial touches the weight at each atom, with its sign."""
    derivatives = weight.derivatives(atoms.atoms)
    weights = np.sqrt(derivatives[:, 0, :1])
    signs = samples.by_group(amplitudes / np.maximum(row_norms(amplitudes), _TINY)[:, None])
    values = weights * signs
    weight_slopes = derivatives[:, 0, 1:] / (2 * weights)
    if not samples.family.is_periodic:  # On an edge the polynomial may cross the weight.
        is_tangent = _is_interior(samples, atoms.atoms)
        weight_slopes = np.where(is_tangent, weight_slopes, 0)
        signs = np.where(is_tangent, signs, 0)
    dual = match_values(atoms, values, samples.by_group(near))
    directions = atoms.for_each_axis(signs)
    shortfall = weight_slopes.T.ravel() - row_products(directions, adjoint(atoms.slopes) @ dual)
    dual = dual + atoms.free_slopes @ (atoms.solve_slopes(directions, shortfall)[:, None] * directions)
    # For very close atoms that step is large, and its rounding disturbs the values.
    dual = samples.by_channel(match_values(atoms, values, dual))
    return dual if samples.is_complete else dual * samples.mask


def _is_interior(samples: Observations, atoms: ndarray) -> ndarray:
    """Mark the atoms that are clear of the region's edges, as a column."""
    distances = edges_of(samples.family, atoms).distances
    return np.asarray((distances > _NEAR_EDGE / samples.family.spans[0]).all(axis=1, keepdims=True))


def match_values(atoms: Atoms, values: ndarray, dual: ndarray) -> ndarray:
    """Return the nearest dual whose polynomial takes these values at the atoms. All are stacked by group."""
    return dual + atoms.span.least_norm(values - adjoint(atoms.observed) @ dual)
