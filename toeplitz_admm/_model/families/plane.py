"""Plane waves exp(2 pi i x . f), with the position x and the frequency f in a plane."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._kernels.summits import highest_summits
from .base import POINTS_PER_BIN, TURN, Family, Region, everywhere, new_lattice
from .grid import scan_size
from .scans import grid_power, scattered_power

_FEWEST_POINTS = 41  # Across the region of a small array, whose beam is wider than the sky.
_RIM_PROBES = 6
SKY = Region(np.full(2, -1.0), np.full(2, 1.0), 1.0)  # The direction cosines of every real direction.


def _spans(positions: ndarray) -> ndarray:
    """Return the inverse of a bin, which is at most the sky's radius even across elements that lie on one line."""
    return np.maximum(np.ptp(positions, axis=0), 1.0)


def bins_in(region: Region, positions: ndarray) -> float:
    """Return how many Fourier bins elements at these positions have in a region's box."""
    return float(np.ceil((region.upper - region.lower) * _spans(positions)).prod())


def _without_mirror_images(family: Family, lines: ndarray, heights: ndarray, most: int) -> tuple[ndarray, ndarray]:
    """Keep the first of each pair of peaks that real data gives."""
    if not family.is_real:
        return lines, heights
    twins = family.distances(lines, family.mirrored(lines)) < 1 / POINTS_PER_BIN
    first = ~np.tril(twins, -1).any(axis=1)
    return family.folded(lines[first])[:most], heights[first][:most]


def _search_size(spreads: ndarray, half_perimeter: float, area: float) -> tuple[float, float]:
    length = 2 * half_perimeter * np.sqrt(np.pi * spreads.trace() / 2)
    return float(length), float(4 * np.pi * area * np.sqrt(max(np.linalg.det(spreads), 0)))


class PlaneGridFamily(Family):
    """Rows that run through an N1 x N2 grid in C order, with frequencies in cycles per sample."""

    is_periodic = True

    def __init__(self, shape: tuple[int, int], is_real: bool) -> None:
        coarse = np.outer([1.0, 0.0], np.arange(shape[0]))
        fine = np.outer([0.0, 1.0], np.arange(shape[1]))
        spans = np.array(shape, float)
        lattice = new_lattice(coarse, fine, [TURN, TURN], (spans - 1) / 2)
        super().__init__(lattice, shape[0] * shape[1], spans, everywhere(2), is_real)
        self.shape = shape

    def peaks(self, values: ndarray, most: int) -> tuple[ndarray, ndarray]:
        """Scan by two-dimensional FFT."""
        sizes = tuple(scan_size(n) for n in self.shape)
        power = grid_power(values.reshape(-1, *self.shape), sizes)
        places, heights = highest_summits(power, 1 / np.array(sizes), True, 2 * most if self.is_real else most)
        return _without_mirror_images(self, places, heights, most)

    def stored(self) -> dict[str, Any]:
        """Return the family as plain values."""
        return {"kind": "plane grid", "shape": self.shape, "is_real": self.is_real}

    def search_size(self, precision: ndarray) -> tuple[float, float]:
        """Return the size of the torus, or of the half that real data needs."""
        return _search_size(self.spreads(precision), 1.0, 0.5 if self.is_real else 1.0)


class PlanePositionsFamily(Family):
    """Elements anywhere in a plane, at positions in wavelengths. Frequencies are direction cosines."""

    def __init__(self, positions: ndarray, region: Region, is_real: bool) -> None:
        lattice = new_lattice(np.zeros((2, 1)), positions.T, [TURN, TURN], positions.mean(axis=0))
        super().__init__(lattice, len(positions), _spans(positions), region, is_real)

    def peaks(self, values: ndarray, most: int) -> tuple[ndarray, ndarray]:
        """Scan by non-uniform FFT. A peak beyond the rim gives one on the rim."""
        lower, upper, radius = self.region
        sizes = np.maximum(2 + (POINTS_PER_BIN * (upper - lower) * self.spans).astype(int), _FEWEST_POINTS)
        steps = (upper - lower) / (sizes - 1)
        power = scattered_power(values, self.positions, lower, steps, sizes)
        first, second = (lower[axis] + steps[axis] * np.arange(sizes[axis]) for axis in range(2))
        power[np.hypot(first[:, None], second) > radius + steps.max()] = 0
        places, heights = highest_summits(power, steps, False, 2 * most if self.is_real else most)
        return _without_mirror_images(self, self.confined(lower + places), heights, most)

    def search_size(self, precision: ndarray) -> tuple[float, float]:
        """Return the size of the disc, or of the box if that is smaller."""
        lower, upper, radius = self.region
        half_perimeter = min(np.pi * radius, float((upper - lower).sum()))
        return _search_size(self.spreads(precision), half_perimeter, min(np.pi * radius**2, (upper - lower).prod()))

    def stored(self) -> dict[str, Any]:
        """Return the family as plain values."""
        return {
            "kind": "plane",
            "positions": self.lattice.fine.T,
            "region": tuple(self.region),
            "is_real": self.is_real,
        }

    def within(self, band: Region) -> Family:
        """Return the same atoms, to be scanned over the part of the region that a band covers."""
        lower, upper, radius = self.region
        box = Region(np.maximum(lower, band.lower), np.minimum(upper, band.upper), radius)
        return PlanePositionsFamily(self.lattice.fine.T, box, self.is_real)

    def probes(self) -> ndarray:
        """Return points along half of the rim."""
        angles = np.pi * np.arange(_RIM_PROBES) / _RIM_PROBES
        return np.clip(np.c_[np.cos(angles), np.sin(angles)], self.region.lower, self.region.upper)
