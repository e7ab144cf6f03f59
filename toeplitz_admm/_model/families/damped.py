"""Modes that decay or grow, on the rows of any steady family of a time series."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy import ndarray

from .base import TURN, Family, Region, new_lattice
from .grid import grid_family
from .stamps import StampFamily

_FASTEST_DECAY = 4.0  # Nepers a row. A faster mode has under 2% left at its second sample, and is just a spike.
_MOST_GROWTH = 150.0  # Nepers across the record. Products of two squared atoms then stay in range.
# Nepers across the rows that pad the lattice. Gram matrices subtract those rows, and lose four digits to this.
_MOST_GROWTH_IN_PADDING = 5.0
_MOST_UNSEEN = 2  # Rows.
_SLOWEST_SCANNED = 2.0  # Nepers across the record.
_SCAN_RATIO = 3.0  # Between the decays that are scanned. A mode midway loses 7% of its power.
_NEPERS_SCANNED = 6.0  # The rows beyond hold 6e-6 of an atom's energy.
_SAME_PEAK = 0.6  # Bins. Neighbouring decays of the scan lie up to 0.4 apart.
_STAMP_ROUNDING = 1e-3  # Rows. The onset's own stamp may come back from the caller's units just before it.


def unseen_rows(is_seen: ndarray) -> int:
    """Return the most rows that a channel lacks at either end."""
    return int(max(is_seen.argmax(axis=0).max(), is_seen[::-1].argmax(axis=0).max()))


class DampedFamily(Family):
    """The atoms exp((2 pi i f - d) t). A line is (f, d), and d is negative for growth.

    A mode with decay d resolves as much as a steady line on sqrt(3) / d rows, whose times have the same spread. So
    its bins are wider than the record's, and distances allow for that.

    With an `onset`, modes are zero before that time and count t from it. Such a family only evaluates them: they are
    fitted on an excerpt that begins there. `unseen` is the most rows that a channel lacks at either end.
    """

    is_time_series = True
    decays = True

    def __init__(self, undamped: Family, onset: float | None = None, unseen: int = 0) -> None:
        coarse = np.repeat(undamped.lattice.coarse, 2, axis=0)
        fine = np.repeat(undamped.lattice.fine, 2, axis=0)
        if unseen > _MOST_UNSEEN:  # On a split lattice, gaps are subtracted from sums that they would dominate.
            coarse = np.zeros((2, 1))
            fine = np.repeat(undamped.positions.T, 2, axis=0)
        # Derivatives are taken about the start. About the middle, a fast mode's would be parallel to its atom.
        lattice = new_lattice(coarse, fine, [TURN, -1], np.zeros(2))
        span = float(undamped.spans[0])
        padding = lattice.offsets.shape[1] - undamped.n_rows
        growth = min(_MOST_GROWTH / span, _MOST_GROWTH_IN_PADDING / (padding + 1))
        lower = np.append(undamped.region.lower, -growth)
        upper = np.append(undamped.region.upper, min(_FASTEST_DECAY, _MOST_GROWTH / (unseen + 1)))
        spans = np.array([span, span / (2 * np.pi)])
        super().__init__(lattice, undamped.n_rows, spans, Region(lower, upper, np.inf), undamped.is_real)
        self.undamped = undamped
        self.onset = onset
        self.is_periodic = undamped.is_periodic
        self.noise_step = undamped.noise_step
        self.times = self.positions[:, 0]
        # Rice's unit along the decay is the same as along the angular frequency. The spread is about 1 / (2 |d|).
        self.pinned_length = math.log(max(growth * _FASTEST_DECAY * span**2, math.e)) / (2 * math.sqrt(math.pi))

    def excerpt(self, rows: slice, unseen: int) -> "DampedFamily":
        """Return the family of some consecutive rows, with time counted from the first of them."""
        times = self.times[rows]
        if self.is_periodic:
            return DampedFamily(grid_family(len(times), self.is_real), unseen=unseen)
        band = (float(self.region.lower[0]), float(self.region.upper[0]))
        return DampedFamily(StampFamily(times - times[0], band, self.is_real), unseen=unseen)

    def stored(self) -> dict[str, Any]:
        """Return the family as plain values."""
        stored = self.undamped.stored()
        return stored | {"kind": f"damped {stored['kind']}", "onset": self.onset}

    def superpose(self, lines: ndarray, amplitudes: ndarray) -> ndarray:
        """Return the sum of the modes at the rows."""
        if self.onset is None:
            return super().superpose(lines, amplitudes)
        return self.superpose_at(lines, amplitudes, self.times)

    def superpose_at(self, lines: ndarray, amplitudes: ndarray, times: ndarray) -> ndarray:
        """Return the sum of the modes at any times."""
        if self.onset is None:
            return super().superpose_at(lines, amplitudes, times)
        return super().superpose_at(lines, amplitudes, np.maximum(times - self.onset, 0)) * self.has_begun(times)

    def has_begun(self, times: ndarray) -> ndarray:
        """Mark the times from the onset on, as a column."""
        return times[:, None] > (-np.inf if self.onset is None else self.onset - _STAMP_ROUNDING)

    def spans_at(self, lines: ndarray) -> ndarray:
        """Return the inverse of each line's own bin."""
        return self.spans / self._widths(lines)[:, None]

    def _widths(self, lines: ndarray) -> ndarray:
        return np.hypot(1, lines[:, 1] * (self.spans[0] / math.sqrt(3)))

    def distances(self, first: ndarray, second: ndarray) -> ndarray:
        """Return distances in the geometric mean of the two lines' bins."""
        return super().distances(first, second) / np.sqrt(np.outer(self._widths(first), self._widths(second)))

    def periodogram(self, values: ndarray) -> ndarray:
        """Return that of steady atoms."""
        return self.undamped.periodogram(values)

    @property
    def noise_frequencies(self) -> ndarray:
        """Those of steady atoms."""
        return self.undamped.noise_frequencies

    def sidelobe_level(self, precision: ndarray) -> float:
        """Return that of a steady line, which sees all the gaps."""
        return self.undamped.sidelobe_level(precision)

    def search_size(self, precision: ndarray) -> tuple[float, float]:
        """Return the length of the region's two edges, and its area.

        The area is twice the width of the band times the integral over d of the variance of time, with rows counted
        by their share of the atom's energy. That variance is minus half of the mean time's derivative in d.
        """
        width = float(self.region.upper[0] - self.region.lower[0])
        if self.is_periodic:
            width = 0.5 if self.is_real else 1.0
        is_seen = precision > 0
        times = self.times[is_seen]
        means = []
        spreads = []
        for decay, loudest in ((self.region.lower[1], times[-1]), (self.region.upper[1], times[0])):
            shares = precision[is_seen] * np.exp(-2 * decay * (times - loudest))
            means.append(np.average(times, weights=shares))
            spreads.append(math.sqrt(np.average((times - means[-1]) ** 2, weights=shares)))
        return width * math.sqrt(math.pi) * sum(spreads), width * float(means[0] - means[1])

    @cached_property
    def _scanned_decays(self) -> ndarray:
        slowest = _SLOWEST_SCANNED / self.spans[0]

        def ladder(fastest: float) -> ndarray:
            return np.exp(np.arange(math.log(slowest), math.log(fastest), math.log(_SCAN_RATIO)))

        return np.concatenate([-ladder(-self.region.lower[1])[::-1], [0.0], ladder(self.region.upper[1])])

    def peaks(self, values: ndarray, most: int) -> tuple[ndarray, ndarray]:
        """Scan at a ladder of decays, and keep the peaks that neither neighbouring decay beats."""
        scans = [self._peaks_at(decay, values, most) for decay in self._scanned_decays]
        lines = np.vstack([scan[0] for scan in scans])
        heights = np.concatenate([scan[1] for scan in scans])
        rungs = [slice(*ends) for ends in pairwise(np.cumsum([0, *(len(scan[1]) for scan in scans)]))]
        is_beaten = np.zeros(len(lines), bool)
        for slower, faster in pairwise(rungs):
            is_same = self.distances(lines[slower], lines[faster]) < _SAME_PEAK
            is_higher = heights[slower, None] > heights[faster]
            is_beaten[faster] |= (is_same & is_higher).any(axis=0)
            is_beaten[slower] |= (is_same & ~is_higher).any(axis=1)
        kept = np.flatnonzero(~is_beaten)
        kept = kept[np.argsort(-heights[kept], kind="stable")[:most]]
        return lines[kept], heights[kept]

    def _peaks_at(self, decay: float, values: ndarray, most: int) -> tuple[ndarray, ndarray]:
        """Scan the values under one envelope. On a grid, only the rows that the envelope leaves are transformed."""
        scanner = self.undamped
        if self.is_periodic and abs(decay) * self.n_rows > _NEPERS_SCANNED:
            scanner = grid_family(math.ceil(_NEPERS_SCANNED / abs(decay)), self.is_real)
        rows = slice(scanner.n_rows) if decay >= 0 else slice(self.n_rows - scanner.n_rows, self.n_rows)
        envelope = np.exp(-decay * self.times[rows])
        envelope *= math.sqrt(self.n_rows / (envelope @ envelope))
        frequencies, heights = scanner.peaks(values[:, rows] * envelope, most)
        return np.column_stack([frequencies, np.full(len(heights), decay)]), heights
