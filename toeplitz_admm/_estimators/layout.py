"""From a grid, or elements at any positions in a plane, to an atom family and the axis of the caller's units."""

from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._inference.options import Sampled
from .._model.families import PlaneGridFamily, PlanePositionsFamily
from .._model.families.base import Region
from .._model.families.plane import SKY, bins_in
from .._solver.limits import MAX_PLANE_BINS, check_grid_size, check_sky_size
from .._warnings import ModelWarning, warn
from .sampling import Axis, plain_axis
from .validation import check_data, check_points, check_sigma, numeric_array

_BAND_MARGIN = 2.0  # Bins searched beyond a band, so that a line just outside is not drawn to its edge.
_SILENT = 1e-7  # Of the largest sample. A factor of a covariance turns its zeros into rounding errors under this.
_FEWEST_ELEMENTS = 3  # Two phase differences give two direction cosines.


class Layout(NamedTuple):
    """Samples ready to fit, their axis, the band to report if there is one, and Y's shape."""

    sampled: Sampled
    axis: Axis
    band: Region | None
    shape: tuple[int, ...]


def check_box(band: Any) -> Region | None:
    """Return a band in the plane as a box."""
    if band is None:
        return None
    ends = check_points("band", band)
    if ends.shape != (2, 2):
        raise ValueError(f"band must hold a pair for each axis, as ((low, high), (low, high)), not {band!r}.")
    if not (ends[:, 0] < ends[:, 1]).all():
        raise ValueError(f"band={ends.tolist()} is empty. On each axis give the low end first, then a higher one.")
    return Region(ends[:, 0].copy(), ends[:, 1].copy(), np.inf)


def check_pairs(name: str, values: Any) -> ndarray:
    """Return points in the plane, whose last axis holds the two coordinates."""
    points = check_points(name, values)
    if points.shape[-1:] != (2,):
        raise ValueError(f"{name} must hold two coordinates along its last axis, and has shape {points.shape}.")
    return points


def grid_layout(Y: Any, sigma: Any, band: Region | None, centered: bool) -> Layout:
    """Lay out a grid, with its entries as rows in C order."""
    _check_grid_shape(getattr(Y, "shape", None))  # Before converting, which could take all the memory there is.
    grid = numeric_array("Y", Y)
    _check_grid_shape(grid.shape)
    if np.isinf(grid).any():
        raise ValueError(f"Y is infinite at {np.argwhere(np.isinf(grid))[0].tolist()}. Mark unusable samples with NaN.")
    data = check_data(grid.reshape(grid.shape[0] * grid.shape[1], -1))
    family = PlaneGridFamily(grid.shape[:2], not np.iscomplexobj(data))
    axis = plain_axis(1.0, -0.5 if centered else 0.0)
    if band is not None and family.is_real:
        _check_overlap(band, Region(np.array([0, -0.5]), np.full(2, 0.5), np.inf), "A real grid")
    elif band is not None:
        axis["lowest"] = band.lower
    return Layout(Sampled(data, family, check_sigma(_grid_sigma(sigma, grid.shape), data)), axis, band, grid.shape)


def _check_grid_shape(shape: tuple[int, ...] | None) -> None:
    if shape is None:
        return
    if len(shape) not in (2, 3):
        remedy = "Use fit_batch for a stack of them." if len(shape) > 3 else "For an array's elements, pass positions."
        raise ValueError(f"Y must be a grid of shape (N1, N2) or (N1, N2, L), not {len(shape)}-D. {remedy}")
    if min(shape[:2]) < 2 or 0 in shape:
        raise ValueError(
            f"Y has shape {shape}, and a pair of frequencies needs 2 samples on each axis. Use ToeplitzADMM for "
            "samples on a line, or pass positions for an array's elements."
        )
    check_grid_size(shape[:2])


def _grid_sigma(sigma: Any, shape: tuple[int, ...]) -> ndarray | None:
    if sigma is None:
        return None
    errors = numeric_array("sigma", sigma)
    if errors.shape not in ((), shape[:2], shape):
        raise ValueError(f"sigma must be one number, or have the grid's shape {shape[:2]}, not {errors.shape}.")
    return errors.reshape(shape[0] * shape[1], -1) if errors.ndim else errors


def array_layout(
    Y: Any, positions: Any, sigma: Any, band: Region | None, is_strict: bool, n_snapshots: int | None = None
) -> Layout:
    """Lay out an array's elements. With `is_strict`, no atom may lie outside the band."""
    places = check_pairs("positions", positions)
    if places.ndim != 2 or len(places) < _FEWEST_ELEMENTS:
        raise ValueError(
            f"positions must be M x 2, with x and y in wavelengths for at least {_FEWEST_ELEMENTS} elements, not of "
            f"shape {places.shape}. For elements on a line, use ToeplitzADMM."
        )
    samples = numeric_array("Y", Y)
    if samples.ndim not in (1, 2) or len(samples) != len(places):
        remedy = "Pass Y.T." if samples.shape[1:] == (len(places),) else "Keep dead elements in both, marked with NaN."
        name = "R" if n_snapshots else "Y"
        raise ValueError(
            f"{name} must have a row for each of the {len(places)} positions, and has shape "
            f"{(len(samples),) * 2 if n_snapshots else samples.shape}. {remedy}"
        )
    data = check_data(samples)
    data = data if is_strict else _without_silent_elements(data)
    if not np.ptp(places[~np.isnan(data).all(axis=1)], axis=0).any():
        raise ValueError("Every live element is at the same position, which gives no direction. Check positions.")
    is_real = not np.iscomplexobj(data)
    if band is not None:
        visible = SKY._replace(lower=np.array([0.0, -1.0])) if is_real else SKY
        _check_overlap(band, visible, "A real array" if is_real else "An array")
    family = PlanePositionsFamily(np.array(places), _searched(places, band, is_strict), is_real)
    check_sky_size(family)
    sampled = Sampled(data, family, check_sigma(sigma, data), n_snapshots)
    return Layout(sampled, plain_axis(1.0, 0.0), band, samples.shape)


def _without_silent_elements(data: ndarray) -> ndarray:
    """Mark as dead the elements that give only zeros, which would otherwise be taken for exact measurements."""
    peaks = np.fmax.reduce(np.abs(data), axis=1)
    is_silent = peaks < _SILENT * np.nanmax(peaks)
    if data.shape[1] == 1 or not is_silent.any():
        return data
    warn(
        f"Elements {np.flatnonzero(is_silent).tolist()} give only zeros, and were taken to be dead. Mark dead elements "
        "with NaN.",
        ModelWarning,
    )
    return np.where(is_silent[:, None], np.nan, data)


def _check_overlap(band: Region, region: Region, subject: str) -> None:
    lower = np.maximum(band.lower, region.lower)
    upper = np.minimum(band.upper, region.upper)
    if (lower < upper).all() and np.hypot(*np.clip(0, lower, upper)) < region.radius:
        return
    limits = " and ".join(f"[{low:g}, {high:g}]" for low, high in zip(region.lower, region.upper, strict=True))
    disc = ", within the unit disc" if region.radius < np.inf else ""
    raise ValueError(f"band is empty here. {subject} has frequencies in {limits}{disc}: choose a band among those.")


def _searched(positions: ndarray, band: Region | None, is_strict: bool) -> Region:
    """Return the whole sky, since a source outside a band leaks into it, unless that is too large or not wanted."""
    if band is None or (not is_strict and bins_in(SKY, positions) <= MAX_PLANE_BINS):
        return SKY
    margin = 0.0 if is_strict else _BAND_MARGIN / np.maximum(np.ptp(positions, axis=0), 1)
    return Region(np.maximum(band.lower - margin, SKY.lower), np.minimum(band.upper + margin, SKY.upper), SKY.radius)
