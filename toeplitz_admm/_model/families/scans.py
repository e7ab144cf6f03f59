"""The power |a^H V|^2 on a grid of frequencies, summed over channels."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy import ndarray

from ..._kernels.summits import summed_power

_BATCH_ENTRIES = 1 << 20  # Channels are transformed a few at a time, which bounds the memory.
_NODES_PER_TERM = 4  # Spreading one term costs finufft about as much as this many nodes of its FFT.
_SCAN_ACCURACY = 1e-7  # A scan only proposes lines, which are then refitted exactly.


def grid_power(values: ndarray, sizes: tuple[int, ...], half_will_do: bool = False) -> ndarray:
    """Return the power at the frequencies k / size, for values with a channel per index of their first axis.

    If `half_will_do`, real values on one axis give only the frequencies up to a half.
    """
    is_halved = half_will_do and values.dtype.kind == "f"
    transform = scipy.fft.rfft if is_halved else scipy.fft.fft
    power = np.zeros(sizes[0] // 2 + 1 if is_halved else sizes)
    batch = max(1, _BATCH_ENTRIES // power.size)
    for first in range(0, len(values), batch):
        channels = values[first : first + batch]
        spectra = transform(channels, sizes[0]) if len(sizes) == 1 else scipy.fft.fft2(channels, sizes)
        summed_power(spectra.reshape(len(spectra), -1), power.reshape(-1))
    return power


def scattered_power(values: ndarray, positions: ndarray, lowest: ndarray, steps: ndarray, sizes: ndarray) -> ndarray:
    """Return the power at the frequencies lowest + k * step, for positions with one or two columns."""
    transform = ScatteredTransform(positions, lowest, steps, tuple(sizes.tolist()))
    by_pairs = positions.shape[1] == 2 and transform.prefers_pairs(len(values))
    return np.maximum(transform.power_by_pairs([values])[0], 0) if by_pairs else transform.power([values])[0]


class ScatteredTransform(NamedTuple):
    """A non-uniform FFT from rows at any positions to the frequencies lowest + k * step.

    Both ways to the power take vectors in batches, and also return a bound on it at all real frequencies.
    """

    positions: ndarray
    lowest: ndarray
    steps: ndarray
    shape: tuple[int, ...]
    tolerance: float = _SCAN_ACCURACY

    def prefers_pairs(self, n_vectors: int) -> bool:
        """Whether there are so many vectors, on so few rows, that `power_by_pairs` is quicker."""
        return _NODES_PER_TERM * len(self.positions) ** 2 / 2 <= (n_vectors - 1) * math.prod(self.shape)

    def power(self, batches: Iterable[ndarray]) -> tuple[ndarray, float]:
        """Transform each vector, and sum the squares."""
        plan, carrier = self._plan(self.positions)
        power = np.zeros(self.shape)
        supremum = 0.0
        for batch in batches:
            supremum += float((np.abs(batch).sum(axis=1) ** 2).sum())
            for vector in batch:
                summed_power(plan.execute(vector * carrier).reshape(1, -1), power.reshape(-1))
        return power, supremum

    def power_by_pairs(self, batches: Iterable[ndarray]) -> tuple[ndarray, float]:
        """Transform the vectors' covariance once, over the differences of positions."""
        products = np.sum([batch.T @ batch.conj() for batch in batches], axis=0)
        first, second = np.triu_indices(len(products))
        terms = np.where(first == second, 1, 2) * products[first, second]
        plan, carrier = self._plan(self.positions[first] - self.positions[second])
        return np.ascontiguousarray(plan.execute(terms * carrier).real), float(np.abs(terms).sum())

    def _plan(self, positions: ndarray) -> tuple[Any, ndarray]:
        """Return the transform, and the factors that shift its modes to the wanted frequencies."""
        import finufft  # It takes a while to load, and a grid never needs it.

        # A certificate's bound on the error holds for twofold upsampling. For a scan, zero lets finufft choose.
        upsampling = 2.0 if self.tolerance < _SCAN_ACCURACY else 0.0
        plan = finufft.Plan(1, self.shape, eps=self.tolerance, isign=-1, nthreads=1, upsampfac=upsampling)
        turns = (positions * self.steps).T
        plan.setpts(*np.ascontiguousarray(2 * np.pi * (turns - np.rint(turns))))
        middle = self.lowest + np.array(self.shape) // 2 * self.steps
        return plan, np.exp(-2j * np.pi * (positions @ middle))
