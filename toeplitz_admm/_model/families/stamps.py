"""Steady sinusoids at uneven time stamps, with frequencies in cycles per unit of the stamps."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._kernels.summits import highest_summits
from .base import POINTS_PER_CELL, TURN, Family, Region, new_lattice
from .scans import scattered_power


class StampFamily(Family):
    """The atoms exp(2 pi i t f) for f in a band, at stamps t that ascend from zero.

    In real data the band is not negative, and holds the mirror image of each of its atoms too.
    """

    is_time_series = True

    def __init__(self, times: ndarray, band: tuple[float, float], is_real: bool) -> None:
        lattice = new_lattice(np.zeros((1, 1)), times[None], [TURN], np.array([times.mean()]))
        region = Region(np.array(band[:1], float), np.array(band[1:], float), np.inf)
        super().__init__(lattice, len(times), np.array([np.ptp(times)]), region, is_real)
        self.band = band

    def peaks(self, values: ndarray, most: int) -> tuple[ndarray, ndarray]:
        """Scan by non-uniform FFT."""
        lower, upper, _ = self.region
        sizes = 2 + (POINTS_PER_CELL * (upper - lower) * self.spans).astype(int)
        steps = (upper - lower) / (sizes - 1)
        power = scattered_power(values, self.positions, lower, steps, sizes)
        places, heights = highest_summits(power[None], steps, False, most)
        return lower + places, heights

    def stored(self) -> dict[str, Any]:
        """Return the family as plain values."""
        return {"kind": "stamps", "times": self.lattice.fine[0], "band": self.band, "is_real": self.is_real}

    def search_size(self, precision: ndarray) -> tuple[float, float]:
        """Return the length of the band."""
        return 2 * (self.band[1] - self.band[0]) * float(np.sqrt(np.pi * self.spreads(precision)[0, 0])), 0.0

    def ghost_level(self, precision: ndarray) -> float:
        """Scan the stamps' spectral window over every difference of two atoms, mirror images included."""
        low, high = self.band
        differences = StampFamily(self.lattice.fine[0], (0.0, 2 * high if self.is_real else high - low), False)
        return Family.ghost_level(differences, precision)
