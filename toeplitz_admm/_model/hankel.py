"""The poles that a record's block Hankel matrix points to, by the shift invariance of its leading singular vectors.

This is Kung's realisation, which spectroscopy knows as HSVD. A column of the matrix is a window of one channel.
"""

import math

import numpy as np
import scipy.fft
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

_LONGEST_DENSE_WINDOW = 96  # Beyond it, products by FFT are faster unless a good part of the vectors is wanted.
_DENSE_SHARE = 0.4
_SPARE_VECTORS = 8  # The oversampling of a randomised SVD (Halko, Martinsson and Tropp).
# In white noise the largest squared singular value is about log N times the mean, like a periodogram's highest bin.
_ABOVE_NOISE = 1.0
_ROUNDING = 1e-13  # Of the largest singular value.
_SUBTRACTION_ERROR = 1e-14  # Of the total energy.
_GRAM_RANGE = 1e-7  # With eigenvalues within this ratio, a Gram matrix gives rows orthonormal to nine digits.
_WORK_PER_COLUMN = 70  # Enough for LAPACK's blocked code.


class HankelSubspace:
    """The `rank` leading left singular vectors, and how many of them stand above white noise."""

    def __init__(self, channels: ndarray, rank: int) -> None:
        n_channels, n = channels.shape
        # The matrix is then about square, which best parts signal from noise.
        window = min(n_channels * (n + 1) // (n_channels + 1), max(2 * n // 3, rank + 1), n)
        rank = min(rank, window - 1, n_channels * (n - window + 1))
        if window <= _LONGEST_DENSE_WINDOW or rank > _DENSE_SHARE * window:
            matrix = sliding_window_view(channels, window, axis=1).reshape(-1, window).T
            vectors, singular, _ = np.linalg.svd(matrix, full_matrices=False)
            rests = np.append(np.cumsum(singular[::-1] ** 2)[::-1], 0.0)[1:]
        else:
            count = min(rank + _SPARE_VECTORS, n_channels * (n - window + 1))
            probes = np.random.default_rng(0).standard_normal((count, window))
            vectors, singular, _ = np.linalg.svd(leading_part(channels, window, probes, passes=2), full_matrices=False)
            repeats = np.minimum(np.minimum(np.arange(1, n + 1), np.arange(n, 0, -1)), min(window, n - window + 1))
            total = (np.abs(channels) ** 2).sum(axis=0) @ repeats
            rests = np.maximum(total - np.cumsum(singular**2), _SUBTRACTION_ERROR * total)
        floors = rests[:rank] / (window - 1 - np.arange(rank))
        stands_out = singular[:rank] ** 2 > _ABOVE_NOISE * math.log(n) * floors
        stands_out &= singular[:rank] > _ROUNDING * singular[0]
        self.vectors = vectors[:, :rank]
        self.n_significant = int(np.flatnonzero(stands_out).max(initial=-1)) + 1

    def poles(self, count: int) -> ndarray:
        """Return the poles of the first vectors. Real data's come in pairs."""
        vectors = self.vectors[:, :count]
        return shift_eigenvalues(vectors[:-1], vectors[1:])[0]


def shift_eigenvalues(earlier: ndarray, later: ndarray) -> tuple[ndarray, int]:
    """Return ESPRIT's poles, the eigenvalues of the map from `earlier` to `later`, and the rank of `earlier`."""
    count = earlier.shape[1]
    # LAPACK is called directly: on a short record NumPy's wrappers would cost a tenth of the fit.
    is_complex = earlier.dtype.kind == "c"
    solve = lapack.zgelsy if is_complex else lapack.dgelsy
    _, shift, _, rank, _ = solve(earlier, later, np.zeros(count, np.int32), _ROUNDING, _WORK_PER_COLUMN * (count + 2))
    if is_complex:
        return lapack.zgeev(shift[:count], compute_vl=False, compute_vr=False)[0], rank
    return np.linalg.eigvals(shift[:count]).astype(complex), rank


def leading_part(channels: ndarray, window: int, start: ndarray, passes: int) -> ndarray:
    """Return a thin matrix with the block Hankel matrix's leading singular values and left vectors.

    Each pass of subspace iteration, from the rows of `start`, applies the adjoint and then the matrix, by FFT.
    """
    n_channels, n = channels.shape
    shifts = n - window + 1
    is_real = not np.iscomplexobj(channels)
    forward, inverse = (scipy.fft.rfft, scipy.fft.irfft) if is_real else (scipy.fft.fft, scipy.fft.ifft)
    size = scipy.fft.next_fast_len(n, is_real)
    spectra = forward(channels, size)
    left = start
    # Row k holds the conjugate of the adjoint's product with left[k], a block for each channel.
    right = np.empty((len(start), n_channels, shifts), channels.dtype)
    for _ in range(passes):
        left = _orthonormal_rows(left).astype(channels.dtype, copy=False)
        for k, vector in enumerate(left):
            right[k] = inverse(spectra * forward(vector, size).conj(), size, overwrite_x=True)[:, :shifts]
        right = _orthonormal_rows(right.reshape(len(left), -1)).reshape(right.shape)
        for k, blocks in enumerate(right):
            left[k] = inverse(np.einsum("cf,cf->f", spectra, forward(blocks, size).conj()), size)[:window]
    return left.T


def _orthonormal_rows(rows: ndarray) -> ndarray:
    """Orthonormalise through the Gram matrix where that is safe, as it is several times faster than QR."""
    values, vectors = np.linalg.eigh(rows @ rows.conj().T)
    if values[0] > _GRAM_RANGE * values[-1]:
        return (vectors / np.sqrt(values)).conj().T @ rows
    return np.ascontiguousarray(np.linalg.qr(rows.T)[0].T)
