"""Steady sinusoids on evenly spaced rows, with frequencies in cycles per sample."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.fft
from numpy import ndarray

from ..._kernels.summits import highest_summits, transformed_power
from ..lazy import lazy_property
from .base import POINTS_PER_BIN, TURN, Family, everywhere, new_lattice
from .scans import grid_power

_LONGEST_UNSPLIT = 128  # Up to here one small product beats the two that a split atom needs.
_LONGEST_MULTIPLIED = 64  # Up to here a product with the transform's matrix costs less than the call to an FFT.
_LONGEST_CACHED = 1 << 16


def split_rows(n: int) -> tuple[ndarray, ndarray]:
    """Return coarse and fine positions whose sums run through 0, 1, ..., n - 1 and a little beyond."""
    width = n if n <= _LONGEST_UNSPLIT else 1 << (n.bit_length() // 2)
    return np.arange(0.0, n, width), np.arange(float(width))


def scan_size(n: int) -> int:
    """Return a fast FFT length with enough points in each bin."""
    return POINTS_PER_BIN * scipy.fft.next_fast_len(n)


class GridFamily(Family):
    """The atoms exp(2 pi i n f), for n = 0, 1, ..., N - 1."""

    is_periodic = True
    is_time_series = True

    def __init__(self, n: int, is_real: bool) -> None:
        coarse, fine = split_rows(n)
        lattice = new_lattice(coarse[None], fine[None], [TURN], np.array([(n - 1) / 2]))
        super().__init__(lattice, n, np.array([float(n)]), everywhere(1), is_real)
        self._size = scan_size(n)
        self._steps = np.array([1 / self._size])

    @lazy_property
    def _transform(self) -> ndarray:
        return np.fft.fft(np.eye(self.n_rows), self._size)

    def peaks(self, values: ndarray, most: int) -> tuple[ndarray, ndarray]:
        """Scan by FFT."""
        return highest_summits(self._scan(values), self._steps, not self.is_real, most)

    def coloured_peaks(
        self, white: ndarray, weighted: ndarray, sensitivity: Callable[[ndarray], ndarray], most: int
    ) -> tuple[ndarray, ndarray]:
        """Scan the weighted residual, over the sensitivity."""
        power = self._scan(weighted)
        power /= sensitivity(self.wrapped(np.arange(power.size) / self._size))
        return highest_summits(power, self._steps, not self.is_real, most)

    def _scan(self, values: ndarray) -> ndarray:
        if self.n_rows <= _LONGEST_MULTIPLIED:
            power = transformed_power(np.ascontiguousarray(values, complex), self._transform)
        else:
            power = self._power(values, self._size)
        return power[None, : self._size // 2 + 1] if self.is_real else power[None]

    def _power(self, values: ndarray, size: int) -> ndarray:
        values = values[:, : self.n_rows]
        return grid_power(values.real if self.is_real and not values.imag.any() else values, (size,), self.is_real)

    def periodogram(self, values: ndarray) -> ndarray:
        """Transform by FFT."""
        half = self._size // 4
        power = self._power(values, 2 * half)
        return power[:half] if self.is_real else np.concatenate([power[half:], power[:half]])

    @property
    def noise_frequencies(self) -> ndarray:
        """Up to the Nyquist frequency."""
        half = self._size // 4
        return np.arange(0 if self.is_real else -half, half) / (2 * half)

    def stored(self) -> dict[str, Any]:
        """Return the family as plain values."""
        return {"kind": "grid", "n": self.n_rows, "is_real": self.is_real}

    def search_size(self, precision: ndarray) -> tuple[float, float]:
        """Return the length of the circle, or of the half that real data needs."""
        width = 0.5 if self.is_real else 1.0
        return 2 * width * float(np.sqrt(np.pi * self.spreads(precision)[0, 0])), 0.0


_cached_family = lru_cache(maxsize=32)(GridFamily)


def grid_family(n: int, is_real: bool) -> GridFamily:
    """Return the family of n rows. Short ones are shared, since building one would slow a small fit."""
    return (_cached_family if n <= _LONGEST_CACHED else GridFamily)(n, is_real)
