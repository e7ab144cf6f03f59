"""Periodograms of any sampling, as the amplitude of the lone line that would peak as high."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._estimators.lines import LineEstimator
from .._estimators.record import FitRecord, family_of
from .._model.families import Family
from .._model.families.scans import grid_power, scattered_power
from .._model.noise import restore_colour
from .fitted import Samples, fitted_lines, line_signal

POINTS_PER_BIN = 8  # A mesh then misses the top of a peak by under 0.06 dB on each axis.
_SLOW = 1.0  # Bins. A line of less than a cycle in the record is an offset or a drift.
_LOST_TO_GAPS = 0.25  # Of the rows, by the whitening filter.
_LEAST_WHITENED = 0.5  # Of the samples. Fewer would no longer stand for the record.


class Mesh(NamedTuple):
    """Evenly spaced frequencies in the family's units, with an entry of each field per axis."""

    lowest: ndarray
    steps: ndarray
    sizes: ndarray
    fft_size: int | None = None  # Set if the points are among those of an FFT of a time series.

    def axis(self, index: int) -> ndarray:
        """Return the frequencies along one axis."""
        return self.lowest[index] + self.steps[index] * np.arange(self.sizes[index])

    def points(self) -> ndarray:
        """Return every point, with its coordinates along a last axis."""
        return np.stack(np.meshgrid(*map(self.axis, range(len(self.sizes))), indexing="ij"), axis=-1)


def periodogram(family: Family, samples: Samples, mesh: Mesh) -> ndarray:
    """Return the root mean square over the channels of the weighted mean of ``y exp(-2 pi i x . f)``."""
    terms = np.where(samples.shares > 0, samples.values, 0) * samples.shares
    scale = np.abs(terms).max() or 1.0  # Squares of the raw values could overflow.
    channels = terms.T / scale
    if len(channels) > family.n_rows:
        channels = np.linalg.qr(channels, mode="r")  # Fewer transforms, with the same summed power.
    channels = np.ascontiguousarray(channels, complex)
    if mesh.fft_size is None:
        power = scattered_power(channels, family.positions, mesh.lowest, mesh.steps, mesh.sizes)
    else:
        indices = np.rint(mesh.axis(0) * mesh.fft_size).astype(int) % mesh.fft_size
        power = grid_power(channels, (mesh.fft_size,))[indices]
    return scale * np.sqrt(power / samples.n_channels) * mirror_factor(family, mesh.points())


def mirror_factor(family: Family, frequencies: ndarray) -> ndarray:
    """Return 2 for a real line, which has half its amplitude in a mirror image, falling to 1 where the two merge."""
    if not family.is_real:
        return np.ones(frequencies.shape[:-1])
    merged = np.rint(2 * frequencies) / 2 if family.is_periodic else 0.0
    bins = np.linalg.norm((frequencies - merged) * family.spans[family.oscillates], axis=-1)
    return 1 + np.minimum(bins, 1) ** 2


def without_offset_leakage(fit: LineEstimator, samples: Samples, mesh: Mesh) -> ndarray:
    """Return the periodogram, in which the offset and drift of real data show their main lobe only.

    They can be thousands of times the lines, and their sidelobes would then cover the whole spectrum.
    """
    family = family_of(fit._fitted())
    whole = periodogram(family, samples, mesh)
    is_slow = np.linalg.norm(family.wrapped(fitted_lines(fit)) * family.spans, axis=1) < _SLOW
    if not (family.is_real and is_slow.any()) or samples.values.shape[1] != fit.amplitudes_.shape[1]:
        return whole
    rest = periodogram(family, samples._replace(values=samples.values - line_signal(fit, is_slow)), mesh)
    bins = np.abs(mesh.points() * family.spans[family.oscillates]).max(axis=-1)
    return np.where(bins < _SLOW, whole, rest)


def residual_periodogram(record: FitRecord, residual: Samples, mesh: Mesh) -> ndarray:
    """Return the residual's periodogram. Coloured noise on a grid is whitened first, and its shape put back after.

    Its loud frequencies would otherwise leak through the gaps and the record's ends, and bury the quiet ones.
    """
    family = family_of(record)
    noise = restore_colour(record["noise"])
    if noise is None or not family.is_periodic or record["zoom"] is not None or "sigma" in record:
        return periodogram(family, residual, mesh)
    from scipy import signal  # It is slow to load, and white noise never needs it.

    # A longer filter would meet a gap in too many rows.
    missing = max(float(np.mean(residual.shares == 0)), 1 / len(residual.values))
    taps = noise.steady_taps(int(_LOST_TO_GAPS / missing))
    innovations = signal.lfilter(taps, [1], residual.values, axis=0)  # NaN wherever the filter meets a gap.
    innovations[: len(taps) - 1] = np.nan
    is_whole = ~np.isnan(innovations)
    if is_whole.sum() < _LEAST_WHITENED * np.count_nonzero(residual.shares):
        return periodogram(family, residual, mesh)
    whitened = Samples(innovations, is_whole / np.maximum(is_whole.sum(axis=0), 1), residual.n_channels)
    colour = 1 / np.abs(np.polyval(taps, np.exp(2j * np.pi * mesh.axis(0))))
    return periodogram(family, whitened, mesh) * colour * noise_gain(residual) / noise_gain(whitened)


def centred(samples: Samples) -> Samples:
    """Return the samples less each channel's weighted mean."""
    return samples._replace(values=samples.values - np.nansum(samples.values * samples.shares, axis=0))


def noise_gain(samples: Samples) -> float:
    """Return the periodogram's root mean square for complex noise of level one."""
    counts = np.count_nonzero(samples.shares, axis=0)
    return float(np.sqrt(np.sum(1 / counts[counts > 0]) / len(counts)))
