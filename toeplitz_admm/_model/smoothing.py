"""The forward-backward covariance of overlapping windows, which separates lines that share a channel.

Averaging its weight over all shifts to N x N leaves w(f) as it is, so the weight is kept on the first rows.
"""

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

from .._kernels.sinusoids import sinusoids
from .hankel import leading_part
from .observations import principal_axes
from .weight import Covariance

LONGEST_DENSE_WINDOW = 160  # Beyond it a full SVD costs more than the rest of a fit.
_SPARE_AXES = 4  # Random directions that catch what the expected frequencies miss.


def default_window(n: int, n_atoms: int = 0) -> int:
    """Return about 2N/3, which balances rows against windows, or more if that could not hold the atoms."""
    return min(n, max(2 * (n + 1) // 3, n_atoms + 1, 2))


def smoothed_covariance(values: ndarray, n_channels: int, window: int, expected: ndarray) -> Covariance:
    """Return the smoothed covariance of complete data.

    For a long window only the leading axes are found, by subspace iteration from the `expected` frequencies.
    """
    n = len(values)
    both = np.hstack([values, values[::-1].conj()])
    if window <= max(LONGEST_DENSE_WINDOW, 2 * len(expected)):
        matrix = sliding_window_view(both, window, axis=0).reshape(-1, window).T
    else:
        probes = np.random.default_rng(0).standard_normal((_SPARE_AXES, window))
        matrix = leading_part(
            both.T.astype(complex), window, np.vstack([sinusoids(expected, window), probes]), passes=1
        )
    axes, singular, _ = principal_axes(matrix)
    return Covariance(n, np.arange(window), axes.T, singular / np.sqrt(2 * n_channels * (n - window + 1)))
