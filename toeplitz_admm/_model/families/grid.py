"""Steady sinusoids on evenly spaced rows, with frequencies in cycles per sample."""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy.fft
from numpy import ndarray

from ..._kernels.summits import highest_summits, transformed_power
from ..lazy import lazy_property
from .base import POINTS_PER_CELL, TURN, Family, everywhere, new_lattice
from .scans import grid_power

_LONGEST_UNSPLIT = 128  # Up to here one small product beats the two that a split atom needs.
_LONGEST_MULTIPLIED = 64  # Up to here a product with the transform's matrix costs less than the call to an FFT.
_LONGEST_CACHED = 1 << 16


def split_rows(n: int) -> tuple[ndarray, ndarray]:
    """Return coarse and fine positions whose sums run through 0, 1, ..., n - 1 and a little beyond."""
    width = n if n <= _LONGEST_UNSPLIT else 1 << (n.bit_length() // 2)
    return np.arange(0.0, n, width), np.arange(float(width))


def scan_size(n: int) -> int:
    """Return an even, fast FFT length with enough points in each cell."""
    return 2 * scipy.fft.next_fast_len(POINTS_PER_CELL // 2 * n)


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
        if self.n_rows <= _LONGEST_MULTIPLIED:
            power = transformed_power(np.ascontiguousarray(values, complex), self._transform)
        else:
            power = grid_power(values[:, : self.n_rows], (self._size,))
        distinct = power[: self._size // 2 + 1] if self.is_real else power
        return highest_summits(distinct[None], self._steps, not self.is_real, most)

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
