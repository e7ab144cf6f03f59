"""Least squares on the observed samples, for a fixed set of columns."""

import numpy as np
from numpy import ndarray

from .samples import Samples


def adjoint(stack: ndarray) -> ndarray:
    """Return the conjugate transpose of each matrix in a stack."""
    return stack.conj().swapaxes(-1, -2)


def coupling(column_gram: ndarray, left: ndarray, right: ndarray) -> ndarray:
    """Return Re <x_j left_j, y_k right_k> over all groups, from the Gram matrices of the columns x and y."""
    return (column_gram * (left.conj() @ right.swapaxes(1, 2))).real.sum(axis=0)


def solve_semidefinite(matrix: ndarray, rhs: ndarray) -> ndarray:
    """Solve a symmetric semidefinite system, leaving out directions that rounding has erased."""
    scale = 1 / np.sqrt(np.maximum(matrix.diagonal(), 1e-250))
    values, vectors = np.linalg.eigh(scale[:, None] * matrix * scale)
    kept = values > 1e-14
    vectors = scale[:, None] * vectors[:, kept]
    return (vectors / values[kept]) @ (vectors.T @ rhs)


def gram_whitener(columns: ndarray) -> ndarray | None:
    """Return X such that columns @ X is nearly orthonormal, or None unless the columns are tall and well apart.

    For such columns this is several times faster than a QR or an SVD.
    """
    if columns.shape[-2] < max(512, 4 * columns.shape[-1]) or not columns.size:
        return None
    values, vectors = np.linalg.eigh(adjoint(columns) @ columns)
    return (
        vectors / np.sqrt(values)[..., None, :] if np.all(values[..., 0] > 1e-7 * values[..., -1]) else None
    )


class Span:
    """The span of some columns, per group of channels. Arguments and results are stacked by group.

    `inverse @ adjoint(inverse)` is the pseudo-inverse of the columns' Gram matrix.
    """

    def __init__(self, samples: Samples, columns: ndarray) -> None:
        self._samples, self._basis = samples, samples.observed(columns)
        whitener = gram_whitener(self._basis)
        self._orthonormal = whitener is None
        if whitener is None:
            axes, singular, right = np.linalg.svd(self._basis, full_matrices=False)
            independent = singular > 1e-14 * singular[:, :1]
            self._basis = axes if independent.all() else axes * independent[:, None]
            whitener = adjoint(right) / np.where(independent, singular, np.inf)[:, None]
        self.inverse = whitener

    def split(self, values: ndarray, refine: bool = True) -> tuple[ndarray, ndarray]:
        """Return the coefficients that best fit the values, and what they leave."""
        products = adjoint(adjoint(values) @ self._basis)
        if self._orthonormal:
            return self.inverse @ products, values - self._basis @ products
        coefficients = self.inverse @ (adjoint(self.inverse) @ products)
        rest = values - self._basis @ coefficients
        if refine:  # Wins back the digits that the Gram matrix loses.
            correction, rest = self.split(rest, refine=False)
            coefficients += correction
        return coefficients, rest

    def reject(self, columns: ndarray) -> ndarray:
        """Return the part of other N-row columns that is observed and outside the span."""
        return self.split(self._samples.observed(columns), refine=False)[1]

    def least_norm(self, products: ndarray) -> ndarray:
        """Return the smallest array that has these inner products with the columns."""
        coordinates = adjoint(self.inverse) @ products
        return self._basis @ (coordinates if self._orthonormal else self.inverse @ coordinates)
