"""Synthetic spectral lines, and the error of frequencies estimated from them."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

__all__ = ["frequency_errors", "simulate_lines", "steering_matrix"]


def steering_matrix(frequencies: ArrayLike, n_samples: int) -> NDArray[np.complex128]:
    """Return the matrix whose columns are the sinusoids ``a(f)[n] = exp(2j pi n f)``.

    Parameters
    ----------
    frequencies : array_like of shape (K,)
        In cycles per sample.
    n_samples : int
        Number of rows, N.

    Returns
    -------
    ndarray of shape (N, K)
    """
    _check_count(n_samples, "n_samples", minimum=1)
    cycles = np.outer(np.arange(n_samples), _as_frequencies(frequencies, "frequencies"))
    return np.exp(2j * np.pi * cycles)


def simulate_lines(
    frequencies: ArrayLike,
    n_samples: int,
    n_channels: int = 1,
    *,
    amplitudes: ArrayLike | None = None,
    noise_std: float = 0.0,
    coherent: bool = False,
    real: bool = False,
    missing_rows: int = 0,
    rng: Any = None,
) -> NDArray[Any]:
    """Draw samples ``Y = A(f) S + noise``.

    Parameters
    ----------
    frequencies : array_like of shape (K,)
        In cycles per sample. May be empty, for noise alone.
    n_samples : int
        Number of samples or sensors, N.
    n_channels : int
        Number of channels or snapshots, L.
    amplitudes : array_like of shape (K,) or (K, L), optional
        A matrix is S itself. A vector is the first channel of S, and the other channels have the
        same moduli with random phases. By default S is standard complex Gaussian.
    noise_std : float
        Standard deviation of each sample's white Gaussian noise, which is circular unless `real`.
    coherent : bool
        Give all lines one waveform across the channels, so that S has rank one.
    real : bool
        Return ``Re(A S)`` plus real noise.
    missing_rows : int
        Number of rows, chosen at random, to set to NaN.
    rng : optional
        Anything that `numpy.random.default_rng` accepts. One seed gives the same S and the same
        missing rows at every `noise_std`.

    Returns
    -------
    ndarray of shape (N, L)
        Complex unless `real`.
    """
    steering = steering_matrix(frequencies, n_samples)
    _check_count(n_channels, "n_channels", minimum=1)
    _check_count(missing_rows, "missing_rows", minimum=0)
    if missing_rows >= n_samples:
        raise ValueError(f"missing_rows={missing_rows} leaves none of the {n_samples} rows; lower it.")
    if not 0 <= noise_std < np.inf:
        raise ValueError(f"noise_std must be finite and at least 0, got {noise_std!r}.")

    rng = np.random.default_rng(rng)
    lines = steering @ _amplitude_matrix(amplitudes, (steering.shape[1], n_channels), coherent, rng)
    noise = rng.standard_normal(lines.shape) if real else _complex_gaussian(lines.shape, rng)
    samples = (lines.real if real else lines) + noise_std * noise
    samples[rng.choice(n_samples, missing_rows, replace=False)] = np.nan
    return samples


def frequency_errors(truth: ArrayLike, found: ArrayLike) -> NDArray[np.float64]:
    """Return the wrap-around distance from each true frequency to its own estimate.

    The one-to-one matching has the least total squared distance. Spare estimates are ignored.

    Parameters
    ----------
    truth : array_like of shape (K,)
        True frequencies, in cycles per sample.
    found : array_like of shape (J,)
        Estimates in the same unit, in any order.

    Returns
    -------
    ndarray of shape (K,)
        In the order of `truth`: at most 0.5, or ``inf`` where no estimate is left.
    """
    offsets = np.subtract.outer(_as_frequencies(truth, "truth"), _as_frequencies(found, "found"))
    distances = np.abs(offsets - np.round(offsets))
    # Plain distances tie whenever two estimates fall on the same side of two lines.
    lines, estimates = linear_sum_assignment(distances**2)
    errors = np.full(len(distances), np.inf)
    errors[lines] = distances[lines, estimates]
    return errors


def _amplitude_matrix(
    amplitudes: ArrayLike | None, shape: tuple[int, int], coherent: bool, rng: np.random.Generator
) -> NDArray[Any]:
    n_lines, n_channels = shape
    if amplitudes is None:
        if coherent:
            return _random_phasors((n_lines, 1), rng) * _complex_gaussian((1, n_channels), rng)
        return _complex_gaussian(shape, rng)

    given = np.atleast_1d(np.asarray(amplitudes, dtype=complex))
    if given.shape not in (shape, (n_lines,)):
        raise ValueError(f"amplitudes must have shape ({n_lines},) or {shape}, got {given.shape}.")
    if not np.isfinite(given).all():
        raise ValueError("amplitudes must be finite.")
    if given.ndim == 1:
        phasors = _random_phasors((1 if coherent else n_lines, n_channels), rng)
        phasors[:, 0] = 1
        return given[:, None] * phasors
    if coherent and n_channels > 1:
        raise ValueError("coherent=True cannot change a full matrix of amplitudes; give one per line.")
    return given


def _complex_gaussian(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[Any]:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def _random_phasors(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[Any]:
    return np.exp(2j * np.pi * rng.random(shape))


def _as_frequencies(values: ArrayLike, name: str) -> NDArray[np.float64]:
    array = np.atleast_1d(values)
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a 1-D sequence of finite real numbers, in cycles per sample.")
    return array.astype(float)


def _check_count(value: object, name: str, minimum: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, got {value!r}.")
