"""What every atom family provides.

Lines are rows of an array of parameters: a frequency for each axis of the positions, then any decay rate. In real
data a line is two atoms, the second with its frequencies negated. A bin is the Fourier resolution, one over the span.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from ..._kernels.lattice import Lattice, atom_factors, superpose
from ..._kernels.neighbours import bin_distances
from ..lazy import lazy_property

TURN = 2j * np.pi
POINTS_PER_BIN = 4  # A scan then misses the top of a peak by at most 5% of its power on each axis.
_BELOW_ZERO = 1e-8  # Bins.
_ROUNDING_OF_ONE = 1e-15
_MAIN_LOBE = 0.5  # Bins.
_SIDELOBES_SEARCHED = 3
_BATCH_ENTRIES = 1 << 20


class Region(NamedTuple):
    """Where the parameters may lie: in a box, and within `radius` of the origin."""

    lower: ndarray
    upper: ndarray
    radius: float


def everywhere(dimension: int) -> Region:
    """Return the region of a periodic family, which has no edge."""
    return Region(np.full(dimension, -np.inf), np.full(dimension, np.inf), np.inf)


def new_lattice(coarse: ndarray, fine: ndarray, units: list[complex], centre: ndarray) -> Lattice:
    """Return the lattice of all sums of a coarse and a fine position. Both have a row per parameter."""
    offsets = (coarse[:, :, None] + fine[:, None, :]).reshape(len(fine), -1) - centre[:, None]
    return Lattice(
        np.array(coarse, float, order="C"),
        np.array(fine, float, order="C"),
        np.array(units, complex),
        np.array(centre, float),
        np.array(offsets, float, order="C"),
    )


class Family(ABC):
    """The atoms of one kind of sampling.

    `spans` holds, for each parameter, the inverse of a bin. A periodic family repeats in each frequency with period 1.
    """

    is_periodic = False
    is_time_series = False  # Whether the rows run along one axis, in ascending order.
    decays = False  # Whether the lines may die away, so that a record can be far stronger at its start.
    noise_step = 1.0  # The spacing of a grid whose Nyquist frequency is the highest of `noise_frequencies`.
    knee = 0.0  # If set, lines above this frequency are taken to be equally likely in each octave. See `rarity`.
    pinned_length = 0.0  # Of the search for a line whose frequency is pinned, as `search_size` measures it.

    def __init__(self, lattice: Lattice, n_rows: int, spans: ndarray, region: Region, is_real: bool) -> None:
        self.lattice = lattice
        self.n_rows = n_rows
        self.spans = spans
        self.region = region
        self.is_real = is_real
        self.dimension = len(spans)
        self.oscillates = lattice.units.imag != 0
        self._wraps = self.oscillates & self.is_periodic
        self._below_zero = np.maximum(_BELOW_ZERO / spans, _ROUNDING_OF_ONE)
        self._is_unsplit = lattice.fine.shape[1] == n_rows and not lattice.coarse.any()
        self.no_lines = np.empty((0, self.dimension))

    @abstractmethod
    def peaks(self, values: ndarray, most: int) -> tuple[ndarray, ndarray]:
        """Return the lines at which |a^H values|^2, summed over channels, peaks, and those heights, descending.

        The values are padded. Each atom is scaled to a root mean square of one.
        """

    @abstractmethod
    def search_size(self, precision: ndarray) -> tuple[float, float]:
        """Return the length and area of the search region, which set the number of independent trials.

        On each axis the unit is 1 / (2 sqrt(pi) spread), as in Rice's formula, where the spread is the standard
        deviation of the positions when each row counts by its precision.
        """

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """Return plain values from which `restore_family` rebuilds the family. They are part of the pickle format."""

    def coloured_peaks(
        self, white: ndarray, weighted: ndarray, sensitivity: Callable[[ndarray], ndarray], most: int
    ) -> tuple[ndarray, ndarray]:
        """Return the peaks of a residual in coloured noise, given it whitened and times the inverse covariance.

        `sensitivity` is the whitened power of a steady atom at each frequency. Other atoms have none of their own, and
        are matched to the whitened residual as they are.
        """
        return self.peaks(white, most)

    def periodogram(self, values: ndarray) -> ndarray:
        """Return |a^H values|^2, summed over channels, at a time series' `noise_frequencies`."""
        raise NotImplementedError

    @property
    def noise_frequencies(self) -> ndarray:
        """Two frequencies in each bin, ascending, over all that a time series' noise is modelled at."""
        raise NotImplementedError

    @lazy_property
    def positions(self) -> ndarray:
        """Where the rows lie, with a column for each frequency axis."""
        offsets = self.lattice.offsets[self.oscillates, : self.n_rows]
        return offsets.T + self.lattice.centre[self.oscillates]

    @lazy_property
    def all_rows(self) -> ndarray:
        """The index of each row. Like `ones`, it is shared, and must not be written to."""
        return np.arange(self.n_rows, dtype=np.int64)

    @lazy_property
    def ones(self) -> ndarray:
        """A one for each row."""
        return np.ones(self.n_rows)

    @lazy_property
    def full_search_size(self) -> tuple[float, float]:
        """The search region's size when all rows count alike."""
        return self.search_size(self.ones)

    def spans_at(self, lines: ndarray) -> ndarray:
        """Return the inverse of the resolution in each parameter, in a shape that broadcasts against the lines."""
        return self.spans

    def rarity(self, lines: ndarray) -> ndarray:
        """Return the nats by which the prior of each line's frequency is under a uniform one, given a `knee`."""
        highest = float(self.region.upper[0])
        return np.log(np.maximum(np.abs(lines[:, 0]), self.knee) / highest * (1 + np.log(highest / self.knee)))

    def steady(self, frequency: float) -> ndarray:
        """Return the line of a time series that has this frequency and does not decay."""
        return frequency * self.oscillates[None]

    def within(self, band: Region) -> "Family":
        """Return the same atoms, with a scan that covers a band and as little else as it can."""
        return self

    def probes(self) -> ndarray:
        """Return lines from which, between them, every difference of two frequencies leads into the region."""
        return self.steady(0.0)

    def sidelobe_level(self, precision: ndarray) -> float:
        """Return the height of an atom's tallest false peak, relative to its own, when rows count by precision."""
        level = 0.0
        for probe in self.probes():
            lines, heights = self.peaks(self.padded(precision[:, None] * self.columns(probe)), _SIDELOBES_SEARCHED)
            is_false = self.distances(lines, probe[None])[:, 0] > _MAIN_LOBE
            level = max(level, float(np.sqrt(heights[is_false].max(initial=0))))
        return level / float(precision.sum())

    def spreads(self, precision: ndarray) -> ndarray:
        """Return the covariance of the positions, when each row counts by its precision."""
        shares = precision / precision.sum()
        centred = self.positions - shares @ self.positions
        return (centred.T * shares) @ centred

    def padded(self, columns: ndarray, dtype: type = complex) -> ndarray:
        """Return an array with a column per channel in the kernels' layout: transposed, and filling the lattice."""
        if self._is_unsplit:
            return np.array(columns.T, dtype, order="C")
        rows: ndarray = np.zeros((columns.shape[1], self.lattice.offsets.shape[1]), dtype)
        rows[:, : self.n_rows] = columns.T
        return rows

    def factors(self, lines: ndarray) -> tuple[ndarray, ndarray]:
        """Return the coarse and the fine factor of each atom."""
        lattice = self.lattice
        lines = np.array(lines, float, order="C").reshape(-1, self.dimension)
        return atom_factors(lattice.coarse, lattice.fine, lattice.units, lines)

    def columns(self, lines: ndarray) -> ndarray:
        """Return the atoms as the columns of a matrix."""
        coarse, fine = self.factors(lines)
        if self._is_unsplit:
            return fine.T
        atoms = (coarse[:, :, None] * fine[:, None, :]).reshape(len(fine), self.lattice.offsets.shape[1])
        return atoms[:, : self.n_rows].T

    def rates(self) -> ndarray:
        """Return the factors that differentiate an atom about the centre, with a column per parameter."""
        return self.lattice.offsets[:, : self.n_rows].T * self.lattice.units

    def superpose(self, lines: ndarray, amplitudes: ndarray) -> ndarray:
        """Return the complex sum of the atoms, for amplitudes with a column per channel."""
        return superpose(*self.factors(lines), np.array(amplitudes.T, complex, order="C"))[:, : self.n_rows].T

    def superpose_at(self, lines: ndarray, amplitudes: ndarray, times: ndarray) -> ndarray:
        """Return the complex sum of a time series' atoms at any times."""
        exponents = lines @ self.lattice.units
        batches = np.array_split(times, 1 + len(times) * len(lines) // _BATCH_ENTRIES)
        return np.vstack([np.exp(np.outer(batch, exponents)) @ amplitudes for batch in batches])

    def has_begun(self, times: ndarray) -> ndarray:
        """Mark the times at which there are lines, as a column."""
        return np.ones((len(times), 1), bool)

    def trend(self, terms: int) -> ndarray:
        """Return the first Legendre polynomials along the first axis of the positions, as columns."""
        if terms == 0:
            return np.empty((self.n_rows, 0))
        return legendre_columns(self.positions[:, 0], float(self.positions[:, 0].max()), terms)

    def wrapped(self, moves: ndarray) -> ndarray:
        """Return the shortest equivalent of each difference between parameters."""
        return moves - np.rint(moves) * self.oscillates if self.is_periodic else moves

    def distances(self, first: ndarray, second: ndarray) -> ndarray:
        """Return the distance in bins from each of the first lines to each of the second."""
        return bin_distances(
            np.array(first, float, order="C"), np.array(second, float, order="C"), self.spans, self._wraps
        )

    def mirrored(self, lines: ndarray) -> ndarray:
        """Return the atoms that are these ones' complex conjugates."""
        return np.where(self.oscillates, -lines, lines)

    def folded(self, lines: ndarray) -> ndarray:
        """Return each line's standard name: frequencies in [0, 1) if periodic, and in real data the first positive."""
        if not self.is_real and self.is_periodic:
            # A frequency that rounding has put just below zero becomes zero, not nearly one.
            folded = np.maximum(lines - np.floor(lines + self._below_zero), 0.0)
            return np.where(self.oscillates, folded, lines) if self.decays else folded
        if not self.is_real:
            return lines
        lines = self.wrapped(lines)
        lines = np.where(lines[:, :1] < 0, self.mirrored(lines), lines)
        return lines + 0.0  # Turns a negative zero positive.

    def standard_form(self, lines: ndarray, amplitudes: ndarray) -> tuple[ndarray, ndarray]:
        """Return the folded lines, with the amplitudes that keep their sum."""
        if self.is_real:
            amplitudes = np.where(self.wrapped(lines)[:, :1] < 0, amplitudes.conj(), amplitudes)
        return self.folded(lines), amplitudes

    def lie_in(self, lines: ndarray, box: Region) -> ndarray:
        """Mark the lines that have a name inside a box."""
        lines = self.folded(lines)
        if self.is_periodic and not self.is_real:
            lines = lines - np.floor(lines - np.where(self.oscillates, box.lower, 0.0)) * self.oscillates
        return np.asarray(((lines >= box.lower) & (lines <= box.upper)).all(axis=1))

    def confined(self, lines: ndarray) -> ndarray:
        """Return the lines, with any outside the region moved onto its edge."""
        lower, upper, radius = self.region
        lines = np.clip(lines, lower, upper)
        return lines / np.maximum(np.linalg.norm(lines, axis=1, keepdims=True) / radius, 1)

    def nearest_pinned(self, lines: ndarray) -> ndarray:
        """Return the nearest atoms that are real: at zero frequency, or on a grid at Nyquist's."""
        frequencies = np.rint(2 * lines) / 2 if self.is_periodic else 0.0
        return np.where(self.oscillates, frequencies, lines)

    def is_pinned(self, lines: ndarray) -> ndarray:
        """Mark the lines of real data that are a single real atom. They have no phase, and a fixed frequency."""
        if not self.is_real:
            return np.zeros(len(lines), bool)
        return np.asarray((self.nearest_pinned(lines) == lines).all(axis=1))

    def atoms(self, lines: ndarray, amplitudes: ndarray) -> tuple[ndarray, ndarray]:
        """Return the complex atoms that make up these lines, and their amplitudes."""
        if not self.is_real:
            return lines, amplitudes
        paired = ~self.is_pinned(lines)
        shares = np.where(paired[:, None], amplitudes / 2, amplitudes)
        return np.vstack([lines, self.mirrored(lines[paired])]), np.vstack([shares, shares[paired].conj()])

    def lines(self, atoms: ndarray, amplitudes: ndarray, reach: float) -> tuple[ndarray, ndarray]:
        """Return lines with the same sum as the atoms. Mirror images within `reach` bins count as one."""
        atoms = atoms.reshape(-1, self.dimension)
        if not self.is_real or not len(atoms):
            return atoms, amplitudes
        pinned = self.nearest_pinned(atoms)
        on_edge = np.linalg.norm((atoms - pinned) * self.spans, axis=1) < reach
        folded, amplitudes = self.standard_form(np.where(on_edge[:, None], pinned, atoms), amplitudes)
        first_twin = (self.distances(folded, folded) < reach).argmax(axis=1)
        members = first_twin == np.unique(first_twin)[:, None]
        lines = members @ folded / members.sum(axis=1, keepdims=True)
        totals = members @ amplitudes
        return lines, np.where(self.is_pinned(lines)[:, None], totals.real, totals)


def legendre_columns(positions: ndarray, last: float, terms: int) -> ndarray:
    """Return the first Legendre polynomials of a record that runs from zero to `last`, at these positions."""
    return np.polynomial.legendre.legvander(2 * positions / last - 1, terms - 1)
