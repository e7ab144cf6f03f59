"""Steady sinusoids at uneven time stamps, with frequencies in cycles per unit of the stamps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import ndarray

from ..._kernels.summits import highest_summits
from ..lazy import lazy_property
from .base import POINTS_PER_BIN, TURN, Family, Region, new_lattice
from .scans import scattered_power

_FINEST_NOISE = 4.0  # Times the mean rate. Too few stamps lie closer than that to show the noise's spectrum.


class StampFamily(Family):
    """The atoms exp(2 pi i t f) for f in a band, at stamps t that ascend from zero.

    In real data the band is not negative, and holds the mirror image of each of its atoms too.
    """

    is_time_series = True

    def __init__(self, times: ndarray, band: tuple[float, float], is_real: bool, knee: float = 0.0) -> None:
        lattice = new_lattice(np.zeros((1, 1)), times[None], [TURN], np.array([times.mean()]))
        region = Region(np.array(band[:1], float), np.array(band[1:], float), np.inf)
        super().__init__(lattice, len(times), np.array([np.ptp(times)]), region, is_real)
        self.band = band
        self.knee = knee

    def peaks(self, values: ndarray, most: int) -> tuple[ndarray, ndarray]:
        """Scan by non-uniform FFT."""
        return self.coloured_peaks(values, values, np.ones_like, most)

    def coloured_peaks(
        self, white: ndarray, weighted: ndarray, sensitivity: Callable[[ndarray], ndarray], most: int
    ) -> tuple[ndarray, ndarray]:
        """Scan the weighted residual, over the sensitivity."""
        lower, upper, _ = self.region
        sizes = 2 + (POINTS_PER_BIN * (upper - lower) * self.spans).astype(int)
        steps = (upper - lower) / (sizes - 1)
        power = scattered_power(weighted, self.positions, lower, steps, sizes)
        power /= sensitivity(lower + steps * np.arange(len(power)))
        places, heights = highest_summits(power[None], steps, False, most)
        return lower + places, heights

    @lazy_property
    def noise_step(self) -> float:  # type: ignore[override]
        """The lower quartile of the spacings, or as much more as the band allows."""
        spacings = np.diff(self.positions[:, 0])
        mean = float(spacings.mean())
        return min(max(float(np.quantile(spacings, 0.25)), 0.5 / max(map(abs, self.band)), mean / _FINEST_NOISE), mean)

    def periodogram(self, values: ndarray) -> ndarray:
        """Transform by non-uniform FFT."""
        frequencies = self.noise_frequencies
        steps = np.diff(frequencies[:2])
        return scattered_power(values, self.positions, frequencies[:1], steps, np.array(frequencies.shape))

    @lazy_property
    def noise_frequencies(self) -> ndarray:
        """Up to the Nyquist frequency of `noise_step`."""
        half = round(self.spans[0] / self.noise_step)
        return np.arange(0 if self.is_real else -half, half) / (2 * half * self.noise_step)

    def stored(self) -> dict[str, Any]:
        """Return the family as plain values."""
        return {"kind": "stamps", "times": self.lattice.fine[0], "band": self.band, "is_real": self.is_real}

    def search_size(self, precision: ndarray) -> tuple[float, float]:
        """Return the length of the band."""
        return 2 * (self.band[1] - self.band[0]) * float(np.sqrt(np.pi * self.spreads(precision)[0, 0])), 0.0

    def sidelobe_level(self, precision: ndarray) -> float:
        """Scan the stamps' spectral window over every difference of two atoms, mirror images included."""
        low, high = self.band
        bands = [(0.0, high - low)]
        if self.is_real:  # From an atom to a mirror image. A high band leaves a stretch between that no pair spans.
            bands = [(0.0, 2 * high)] if 2 * low <= high - low else [*bands, (2 * low, 2 * high)]
        return max(Family.sidelobe_level(StampFamily(self.lattice.fine[0], band, False), precision) for band in bands)
