"""Least squares on the observed samples, for a fixed set of columns."""

import numpy as np
from numpy import ndarray

from .observations import Observations, thin_svd

DEPENDENT = 1e-14  # Singular values under this share of the largest are rounding error.


def adjoint(stack: ndarray) -> ndarray:
    """Return the conjugate transpose of each matrix in a stack."""
    return stack.conj().swapaxes(-1, -2)


def coupling(column_gram: ndarray, left: ndarray, right: ndarray) -> ndarray:
    """Return Re <x_j left_j, y_k right_k> over all groups, from the Gram matrices of the columns x and y."""
    return np.add.reduce((column_gram * (left.conj() @ right.swapaxes(1, 2))).real)


def row_products(left: ndarray, right: ndarray) -> ndarray:
    """Return Re <left_k, right_k> over all groups, for each row k."""
    return np.add.reduce((left.conj() * right).real, axis=(0, 2))


class Span:
    """The span of some columns, per group of channels. Arguments and results are stacked by group."""

    def __init__(self, samples: Observations, columns: ndarray, cutoff: float = DEPENDENT) -> None:
        observed = samples.observed(columns)
        if len(observed) == 1 and observed.size:
            axes, singular, right = (part[None] for part in thin_svd(observed[0]))
        else:
            axes, singular, right = np.linalg.svd(observed, full_matrices=False)
        independent = singular > cutoff * singular[:, :1]
        if np.count_nonzero(independent) < independent.size:
            axes = axes * independent[:, None]
            singular = np.where(independent, singular, np.inf)
        self._axes = axes
        self._adjoint_axes = adjoint(axes)
        self._adjoint_inverse = right / singular[:, :, None]
        # Times its adjoint, this is the pseudo-inverse of the columns' Gram matrix.
        self._inverse = adjoint(self._adjoint_inverse)

    def split(self, values: ndarray) -> tuple[ndarray, ndarray]:
        """Return the coefficients that best fit the values, and what they leave."""
        coordinates = self._adjoint_axes @ values
        return self._inverse @ coordinates, values - self._axes @ coordinates

    def outside(self, values: ndarray) -> ndarray:
        """Return only what the best fit leaves."""
        return values - self._axes @ (self._adjoint_axes @ values)

    def least_norm(self, products: ndarray) -> ndarray:
        """Return the smallest array that has these inner products with the columns."""
        return self._axes @ (self._adjoint_inverse @ products)
