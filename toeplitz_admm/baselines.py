"""Classical estimators to compare against: ESPRIT, root-MUSIC and Capon's beamformer.

All need complete, uniformly spaced samples and the number of lines. They count complex
exponentials, so a real sinusoid is two lines, at f and 1 - f.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from .simulate import _check_count, steering_matrix

__all__ = ["capon", "capon_spectrum", "esprit", "root_music"]

_ROUNDING = 1e-14
_NEGLIGIBLE_LAG = 1e-12
_RELATIVE_LOADING = 1e-6
# Capon's peaks can be far narrower than a bin, and two in one grid cell would count as one.
_GRID_POINTS_PER_BIN = 2048
_BISECTIONS = 40


def esprit(Y: ArrayLike, n_lines: int, *, window: int | None = None) -> NDArray[np.float64]:
    """Estimate frequencies by least-squares ESPRIT.

    Parameters
    ----------
    Y : array_like of shape (N, L) or (N,)
        Samples or sensors down, channels or snapshots across.
    n_lines : int
        Number of complex exponentials. A real sinusoid counts twice.
    window : int, optional
        Window length for forward-backward spatial smoothing, which coherent lines and data with
        fewer channels than lines need. About 2N/3 is a good start.

    Returns
    -------
    ndarray of shape (n_lines,)
        Ascending frequencies in [0, 1), in cycles per sample.

    Raises
    ------
    ValueError
        If `Y` has gaps or cannot determine `n_lines` lines.
    """
    signal = _principal_axes(_snapshots_for_lines(Y, n_lines, window), n_lines)[0][:, :n_lines]
    shift = np.linalg.lstsq(signal[:-1], signal[1:], rcond=None)[0]
    poles = np.linalg.eigvals(shift)
    # A pole at the origin has no angle.
    _check_found(np.count_nonzero(np.abs(poles) > _ROUNDING), n_lines, "ESPRIT")
    return _ascending(np.angle(poles) / (2 * np.pi))


def root_music(Y: ArrayLike, n_lines: int, *, window: int | None = None) -> NDArray[np.float64]:
    """Estimate frequencies by root-MUSIC.

    Rounding in the polynomial's roots limits it to lines about 1e-3 bins apart, even without noise.

    Parameters
    ----------
    Y : array_like of shape (N, L) or (N,)
        Samples or sensors down, channels or snapshots across.
    n_lines : int
        Number of complex exponentials. A real sinusoid counts twice.
    window : int, optional
        Window length for forward-backward spatial smoothing, as in `esprit`.

    Returns
    -------
    ndarray of shape (n_lines,)
        Ascending frequencies in [0, 1), in cycles per sample.

    Raises
    ------
    ValueError
        If `Y` has gaps or cannot determine `n_lines` lines.
    """
    signal = _principal_axes(_snapshots_for_lines(Y, n_lines, window), n_lines)[0][:, :n_lines]
    coefficients = _lag_sums(np.eye(len(signal)) - signal @ signal.conj().T)
    _check_found(len(coefficients) - 1, n_lines, "root-MUSIC")
    roots = np.roots(np.concatenate([coefficients[::-1], coefficients[1:].conj()]))
    return _ascending(np.angle(_pairs_nearest_circle(roots, n_lines)) / (2 * np.pi))


def capon(Y: ArrayLike, n_lines: int, *, eps: float | None = None, window: int | None = None) -> NDArray[np.float64]:
    """Estimate frequencies as the highest peaks of `capon_spectrum`, located off the grid.

    Two lines that the spectrum does not resolve give one peak, and a sidelobe takes the other's
    place. Without noise, lines under a tenth of a bin apart need an `eps` below the default.
    Peaks under 1e-3 bins apart may count as one.

    Parameters
    ----------
    Y : array_like of shape (N, L) or (N,)
        Samples or sensors down, channels or snapshots across.
    n_lines : int
        Number of complex exponentials. A real sinusoid counts twice.
    eps : float, optional
        Diagonal loading, as in `capon_spectrum`.
    window : int, optional
        Window length for forward-backward spatial smoothing, as in `esprit`.

    Returns
    -------
    ndarray of shape (n_lines,)
        Ascending frequencies in [0, 1), in cycles per sample.

    Raises
    ------
    ValueError
        If `Y` has gaps or cannot determine `n_lines` lines, or the spectrum has too few peaks.
    """
    whitener = _loaded_whitener(*_principal_axes(_snapshots_for_lines(Y, n_lines, window), n_lines), eps)
    peaks = _local_minima(_lag_sums(whitener.conj().T @ whitener))
    _check_found(len(peaks), n_lines, "Capon's beamformer")
    return _ascending(peaks[np.argsort(_capon_power(whitener, peaks))[-n_lines:]])


def capon_spectrum(
    Y: ArrayLike, frequencies: ArrayLike, *, eps: float | None = None, window: int | None = None
) -> NDArray[np.float64]:
    """Evaluate the regularised Capon spectrum ``1 / (a(f)^H (eps I + R)^-1 a(f))``, ``R = Y Y^H / L``.

    Parameters
    ----------
    Y : array_like of shape (N, L) or (N,)
        Samples or sensors down, channels or snapshots across.
    frequencies : array_like
        Where to evaluate it, in cycles per sample.
    eps : float, optional
        Diagonal loading, in the units of R. The default is a millionth of the mean power per sample.
        0 gives the classical beamformer, and needs R to have full rank.
    window : int, optional
        Window length for forward-backward spatial smoothing of R, as in `esprit`.

    Returns
    -------
    ndarray
        Power in the units of R, with the shape of `frequencies`.
    """
    whitener = _loaded_whitener(*_principal_axes(_snapshots(_as_samples(Y), window), 1), eps)
    return _capon_power(whitener, np.ravel(frequencies)).reshape(np.shape(frequencies))


def _as_samples(Y: ArrayLike) -> NDArray[Any]:
    samples: NDArray[Any] = np.ma.asarray(Y, dtype=complex).filled(np.nan)
    if samples.ndim not in (1, 2) or samples.size == 0 or len(samples) < 2:
        raise ValueError(
            f"Y must have shape (N,) or (N, L) with at least 2 samples down the rows, got {samples.shape}."
        )
    if np.isnan(samples).any():
        raise ValueError(
            "Y has gaps (NaN or masked entries), which this method cannot handle. "
            "Pass a stretch without gaps, or use ToeplitzADMM."
        )
    if np.isinf(samples).any():
        raise ValueError("Y has infinite entries; pass a stretch without them.")
    if not samples.any():
        raise ValueError("Y is zero everywhere, so it holds no lines.")
    return np.asarray(samples).reshape(len(samples), -1)


def _snapshots(samples: NDArray[Any], window: int | None) -> NDArray[Any]:
    """Return a factor B of the plain or smoothed covariance, R = B B^H."""
    factor = _narrowed(samples) / np.sqrt(samples.shape[1])
    if window is None:
        return factor
    _check_count(window, "window", minimum=2)
    if window > len(samples):
        raise ValueError(f"window={window} is longer than the {len(samples)} samples; shorten it.")
    forward = sliding_window_view(factor, window, axis=0).reshape(-1, window).T
    n_shifts = len(samples) - window + 1
    return _narrowed(np.hstack([forward, forward[::-1].conj()])) / np.sqrt(2 * n_shifts)


def _narrowed(factor: NDArray[Any]) -> NDArray[Any]:
    """Drop to at most as many columns as rows, keeping B B^H."""
    return np.asarray(np.linalg.qr(factor.T, mode="r")).T if factor.shape[1] > len(factor) else factor


def _snapshots_for_lines(Y: ArrayLike, n_lines: int, window: int | None) -> NDArray[Any]:
    samples = _as_samples(Y)
    _check_count(n_lines, "n_lines", minimum=1)
    if n_lines >= len(samples):
        raise ValueError(
            f"{len(samples)} samples determine at most {len(samples) - 1} lines, not {n_lines}. "
            "Lower n_lines, or transpose Y if its samples run across."
        )
    factor = _snapshots(samples, window)
    if n_lines >= len(factor):
        raise ValueError(f"window={window} is too short for {n_lines} lines; it must exceed n_lines.")
    if n_lines > factor.shape[1] and window is None:
        raise ValueError(
            f"Y has fewer channels ({samples.shape[1]}) than lines ({n_lines}). "
            "Pass a window, such as two thirds of the samples, to turn on spatial smoothing."
        )
    if n_lines > factor.shape[1]:
        raise ValueError(
            f"window={window} leaves only {factor.shape[1]} snapshots for {n_lines} lines. "
            "Shorten the window or lower n_lines."
        )
    return factor


def _principal_axes(factor: NDArray[Any], min_rank: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return R's eigenvectors and the square roots of its eigenvalues, leaving out its null space."""
    axes, spreads, _ = np.linalg.svd(factor, full_matrices=False)
    rank = np.count_nonzero(spreads > _ROUNDING * np.sqrt(len(factor)) * spreads[0])
    if rank < min_rank:
        raise ValueError(
            f"The covariance has rank {rank}, too low for {min_rank} lines. Lower n_lines or, "
            "if the lines are coherent, smooth with a window that leaves more shifts."
        )
    return axes[:, :rank], spreads[:rank]


def _loaded_whitener(axes: NDArray[Any], spreads: NDArray[Any], eps: float | None) -> NDArray[Any]:
    """Return Q with Q^H Q = (eps I + R)^-1."""
    size, rank = axes.shape
    if eps is None:
        eps = _RELATIVE_LOADING * np.sum(spreads**2) / size
    if not 0 <= eps < np.inf:
        raise ValueError(f"eps must be finite and at least 0, got {eps!r}.")
    if eps == 0 and rank < size:
        raise ValueError(f"The covariance is singular (rank {rank} of {size}); pass a positive eps.")
    null_space = np.linalg.qr(axes, mode="complete")[0][:, rank:]
    loaded = np.pad(spreads**2, (0, size - rank)) + eps
    return (np.hstack([axes, null_space]) / np.sqrt(loaded)).conj().T


def _capon_power(whitener: NDArray[Any], frequencies: NDArray[Any]) -> NDArray[np.float64]:
    # A sum of squares keeps its digits at a peak, where the polynomial's terms cancel.
    return 1 / np.sum(np.abs(whitener @ steering_matrix(frequencies, len(whitener))) ** 2, axis=0)


def _lag_sums(matrix: NDArray[Any]) -> NDArray[Any]:
    """Return c with a(f)^H M a(f) = c[0] + 2 Re sum(c[k] exp(2j pi k f), k > 0)."""
    sums = np.array([np.trace(matrix, lag) for lag in range(len(matrix))])
    # A leading coefficient made of rounding error would spoil every root.
    degree = np.flatnonzero(np.abs(sums) > _NEGLIGIBLE_LAG * sums[0].real)[-1]
    return sums[: degree + 1]


def _pairs_nearest_circle(roots: NDArray[Any], count: int) -> NDArray[Any]:
    """Merge each root with its mirror image 1 / conj(z), and return those nearest the unit circle.

    Without noise a pair is a double root, which rounding splits in any direction, also along the
    circle. So "inside" does not pick one of each pair, and only the pair's mean is accurate.
    """
    folded = roots / np.maximum(np.abs(roots), 1) ** 2
    remaining = list(folded[np.argsort(np.abs(folded))])
    merged = []
    for _ in range(count):
        root = remaining.pop()
        partner = remaining.pop(int(np.argmin(np.abs(np.array(remaining) - root))))
        merged.append((root + partner) / 2)
    return np.array(merged)


def _local_minima(coefficients: NDArray[Any]) -> NDArray[Any]:
    """Return the frequencies of the minima of the trigonometric polynomial with these lag sums."""
    slope = 1j * np.arange(len(coefficients)) * coefficients
    n_cells = _GRID_POINTS_PER_BIN * len(coefficients)
    falling = np.fft.irfft(slope, n_cells) < 0
    left = np.flatnonzero(falling & ~np.roll(falling, -1)) / n_cells
    for step in 0.5 ** np.arange(1, _BISECTIONS + 1) / n_cells:
        left += step * (np.polyval(slope[::-1], np.exp(2j * np.pi * (left + step))).real < 0)
    return left


def _check_found(n_found: int | np.integer, n_lines: int, method: str) -> None:
    if n_found < n_lines:
        raise ValueError(
            f"{method} found only {n_found} of {n_lines} lines: the rest are unresolved, or Y is not "
            "made of steady sinusoids. Lower n_lines."
        )


def _ascending(frequencies: NDArray[Any]) -> NDArray[np.float64]:
    wrapped = frequencies % 1
    # A line at 0 that rounding made negative would otherwise come last, or even equal 1.
    return np.sort(np.where(wrapped > 1 - _ROUNDING, 0.0, wrapped))
