"""The frequencies that a low-rank covariance points to: a first guess for exact data."""

import cmath
import math

import numpy as np
from numpy import ndarray

from .._kernels.quadrature import adaptive_mesh
from .._model.families import grid_family
from .._model.forms import new_factors, tabulate
from .._model.hankel import shift_eigenvalues

_LONGEST_GAPPED = 4096  # The search for dips sums the subspace at hundreds of points for each.
_INSIDE_EIGENVALUE = 1e-22  # Keeps the distance from the subspace positive, and its dips wider than the finest step.
_FINEST_STEP = 1e-12
_SAME_FREQUENCY = 1e-9


def subspace_frequencies(rows: ndarray, axes: ndarray) -> ndarray:
    """Return one frequency per axis, exact if the axes span that many atoms on these rows.

    Return none if the axes leave no room to tell.
    """
    if not 0 < len(axes) < len(rows):
        return np.empty(0)
    frequencies = _by_shift_invariance(rows, axes)
    return _by_deepest_dips(rows, axes) if frequencies is None else frequencies


def _by_shift_invariance(rows: ndarray, axes: ndarray) -> ndarray | None:
    """Return ESPRIT's frequencies from the pairs of adjacent rows, or None if there are too few."""
    rank = len(axes)
    before = (rows[1:] - rows[:-1] == 1).nonzero()[0]
    if len(before) < rank:
        return None
    roots, independent = shift_eigenvalues(axes.take(before, axis=1).T, axes.take(before + 1, axis=1).T)
    if independent < rank:
        return None
    return np.array([cmath.phase(root) / math.tau % 1 for root in roots.tolist()])


def _by_deepest_dips(rows: ndarray, axes: ndarray) -> ndarray:
    """Return MUSIC's frequencies: those whose atoms lie nearest to the subspace."""
    span = int(rows[-1] - rows[0]) + 1
    if span > _LONGEST_GAPPED:
        return np.empty(0)
    family = grid_family(span, False)
    factors = new_factors(family, rows - rows[0], None, axes, np.full(len(axes), _INSIDE_EIGENVALUE), 1.0)
    places, values = adaptive_mesh(tabulate(family, factors), span, _FINEST_STEP).T
    dips = np.flatnonzero((values < np.roll(values, 1)) & (values <= np.roll(values, -1)))
    # Rows with a common stride repeat every dip, so take those of the first period.
    period = 1 / np.gcd.reduce(np.diff(rows))
    dips = dips[places[dips] < period - _SAME_FREQUENCY]
    return places[dips[np.argsort(values[dips])[: len(axes)]]]
