"""Tables of the sum of |v^H a|^2 over some vectors v, on a family's mesh.

The power is found on a coarse mesh that is just fine enough to determine it, and then interpolated.
"""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy import ndarray

from .._kernels.polynomials import Mesh
from .._kernels.summits import summed_power
from .._kernels.upsampling import upsample_rows
from .families import Family
from .families.scans import ScatteredTransform
from .mesh import HALO, NODES_PER_BIN, mesh_of

BATCH_ENTRIES = 1 << 19  # Vectors are transformed a few at a time, which bounds the memory.
_EPSILON = 2.0**-52
_UPSAMPLING = 4  # The coarse mesh off a grid has 4 nodes in a bin: twice what the power's bandwidth needs.
_HALF_FILTER = 24  # At that rate a windowed sinc errs by about exp(-pi / 2 * this), which is under rounding.
_COARSE_HALO = _HALF_FILTER + HALO // _UPSAMPLING
# finufft refuses a tolerance under about a machine epsilon for each mode. Its error in one term is up to 5 times its
# tolerance, which is doubled here for safety.
_LEAST_TOLERANCE = 1e-13
_ERROR_PER_TOLERANCE = 10


class Power(NamedTuple):
    """A table off a grid, with a bound on the power at all real frequencies, and the transform's relative error.

    If `is_squared`, the transform gave each v^H a, as if every entry of the atom had that error. Otherwise it gave the
    power itself, with that error in each of its terms.
    """

    table: ndarray
    supremum: float
    term_error: float
    is_squared: bool


def periodic_power(family: Family, rows: ndarray, batches: Iterable[ndarray]) -> ndarray:
    """Return the flattened table, for batches of vectors on these rows of a grid."""
    mesh = mesh_of(family)
    if family.dimension == 1:
        return np.fft.irfft(_lags(family, rows, batches)[0], mesh.shape[1], norm="forward")
    lags = _lags(family, rows, batches)
    reach = int(family.spans[0]) - 1
    padded = np.zeros((mesh.shape[0], lags.shape[1]), complex)
    padded[np.arange(-reach, reach + 1)] = lags[np.arange(-reach, reach + 1)]
    columns = scipy.fft.ifft(padded, axis=0, norm="forward", overwrite_x=True)
    return np.fft.irfft(columns, mesh.shape[1], norm="forward").reshape(-1)


def _lags(family: Family, rows: ndarray, batches: Iterable[ndarray]) -> ndarray:
    """Return the power's Fourier coefficients: a row per lag on the first axis, and none negative on the last."""
    width = int(family.spans[-1])
    height = family.n_rows // width
    power = np.zeros((scipy.fft.next_fast_len(2 * height - 1), scipy.fft.next_fast_len(2 * width - 1, real=True)))
    for batch in batches:
        grids = batch
        if len(rows) < family.n_rows:
            grids = np.zeros((len(batch), family.n_rows), complex)
            grids[:, rows] = batch
        spectra = scipy.fft.fft(grids.reshape(-1, height, width), power.shape[1])
        if height > 1:
            spectra = scipy.fft.fft(spectra, len(power), axis=1)
        summed_power(spectra.reshape(len(batch), -1), power.reshape(-1))
    lags = np.fft.rfft(power, norm="forward")[:, :width]
    return np.fft.fft(lags, axis=0, norm="forward") if height > 1 else lags


def transform_error(family: Family) -> float:
    """Return the relative error of each term of a non-uniform FFT over the family's region."""
    return _ERROR_PER_TOLERANCE * _tolerance(mesh_of(family)) + phase_error(family)


def phase_error(family: Family) -> float:
    """Return the error of an atom's entries off a grid, where each product of frequency and position is rounded."""
    lower, upper, _ = family.region
    extents = family.spans + np.abs(family.lattice.centre)
    return 2 * math.pi * _EPSILON * (1 + float(np.maximum(-lower, upper) @ extents))


def tabulated_power(family: Family, offsets: ndarray, batches: Iterable[ndarray], count: int) -> Power:
    """Return the table for `count` vectors, in batches, at these offsets from the family's centre."""
    mesh = mesh_of(family)
    steps = _UPSAMPLING * np.array(mesh.steps[-mesh.dimension :])
    lowest = mesh.origin[-mesh.dimension :] - (_COARSE_HALO - 1) * steps
    transform = ScatteredTransform(offsets.T, lowest, steps, _coarse_shape(mesh), _tolerance(mesh))
    is_squared = not transform.prefers_pairs(count)
    power, supremum = transform.power(batches) if is_squared else transform.power_by_pairs(batches)
    table = upsample_rows(power.reshape(-1, power.shape[-1]), _interpolation_taps())[:, : mesh.shape[1]]
    if family.dimension == 2:
        table = upsample_rows(np.ascontiguousarray(table.T), _interpolation_taps())[:, : mesh.shape[0]].T
    return Power(table.ravel(), supremum, transform_error(family), is_squared)


def _coarse_shape(mesh: Mesh) -> tuple[int, ...]:
    return tuple(count // _UPSAMPLING + 1 + 2 * _COARSE_HALO for count in mesh.intervals[-mesh.dimension :])


def _tolerance(mesh: Mesh) -> float:
    return max(_LEAST_TOLERANCE, _EPSILON * max(_coarse_shape(mesh)))


@cache
def _interpolation_taps() -> ndarray:
    """Return a sinc under a hyperbolic sine's window, with a row for each fine node of a coarse step."""
    distances = np.arange(1 - _HALF_FILTER, 1 + _HALF_FILTER) - np.arange(_UPSAMPLING)[:, None] / _UPSAMPLING
    guard_band = math.pi - 2 * math.pi * _UPSAMPLING / NODES_PER_BIN
    window = np.sinh(guard_band * np.sqrt(_HALF_FILTER**2 - distances**2)) / math.sinh(guard_band * _HALF_FILTER)
    return np.sinc(distances) * window
