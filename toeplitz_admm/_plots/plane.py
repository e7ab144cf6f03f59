"""Images over a plane of frequencies, or over the sky in direction cosines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from .._estimators.record import FitRecord, family_of, in_caller_units
from .canvas import ACCENT, DARK_GREY, axes_or_new, decibels, marker_areas
from .fitted import detrended_samples, residual_samples
from .periodogram import POINTS_PER_BIN, Mesh, noise_gain, without_offset_leakage

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colorbar import Colorbar

_FEWEST_PIXELS = 256  # On each axis, so that the horizon looks round.
_MOST_PIXELS = 1024  # On each axis, unless the peaks would then fall between pixels.
_FEWEST_PER_BIN = 2  # A mesh this coarse misses the top of a peak by under 1 dB on each axis.
_NULLS = 5  # The percentile of an image below which lie only its nulls.
_WIDEST_RANGE = 80.0  # dB. Colours cannot show more.
_SKY_MARGIN = 0.04  # In direction cosines: room for the mark of a source on the horizon.
_RING_AREAS = (20, 160)  # Square points.


def draw_plane(fit: Any, Y: Any, ax: Axes | None) -> Axes:
    """Draw the lines over the two-dimensional periodogram, which for an array is its conventional beamformer."""
    record = fit._fitted()
    mesh = _mesh(record)
    levels = _visible(record, mesh, decibels(without_offset_leakage(fit, detrended_samples(fit, Y), mesh)))
    finite = levels.compressed() if levels.count() else np.zeros(1)
    limits = (max(np.percentile(finite, _NULLS), finite.max() - _WIDEST_RANGE), finite.max())

    ax = axes_or_new(ax)
    bar = _draw_image(ax, record, mesh, levels, limits, "Amplitude (dB)")
    if fit.noise_std_:
        mirror = 2 if family_of(record).is_real else 1
        noise = float(decibels(mirror * fit.noise_std_ * noise_gain(residual_samples(fit))))
        if limits[0] < noise < limits[1]:
            bar.ax.axhline(noise, color="white", linestyle="--", label="Noise level")
            bar.set_label("Amplitude (dB), with the noise level dashed")
    _mark(ax, fit.frequencies_, fit.amplitudes_, "Lines")
    return ax


def draw_plane_dual(fit: Any, ax: Axes | None) -> Axes:
    """Draw the dual polynomial as an image, with the atoms marked."""
    record = fit._fitted()
    family = family_of(record)
    mesh = _mesh(record)
    values = _visible(record, mesh, fit.dual_polynomial(mesh.points()))

    ax = axes_or_new(ax)
    _draw_image(ax, record, mesh, values, (0, 1), r"$\|a(f)^H V\|\ /\ w(f)$")
    if fit.solution_.unique:
        atoms = in_caller_units(record["axis"], family, family.folded(fit.solution_.frequencies))
        _mark(ax, atoms, fit.solution_.amplitudes, "Atoms")
    return ax


def _corners(record: FitRecord) -> ndarray:
    """Return the lower and the upper corner of the region in which lines were reported."""
    family = family_of(record)
    if not family.is_periodic:
        whole = np.array([[-1.0, -1.0], [1.0, 1.0]])
    elif family.is_real:
        whole = np.array([[0.0, -0.5], [0.5, 0.5]])
    else:
        whole = np.array([[0.0, 0.0], [1.0, 1.0]]) + record["axis"]["lowest"]
    return np.clip(record.get("box", whole), *whole)


def _mesh(record: FitRecord) -> Mesh:
    lower, upper = _corners(record)
    bins = (upper - lower) * family_of(record).spans
    intervals = np.clip(POINTS_PER_BIN * bins, _FEWEST_PIXELS, _MOST_PIXELS)
    intervals = np.ceil(np.maximum(intervals, _FEWEST_PER_BIN * bins)).astype(int)
    return Mesh(lower, (upper - lower) / intervals, intervals + 1)


def _visible(record: FitRecord, mesh: Mesh, values: ndarray) -> np.ma.MaskedArray:
    """Mask the exact nulls, and whatever lies beyond the horizon."""
    is_beyond = np.linalg.norm(mesh.points(), axis=-1) > family_of(record).region.radius
    return np.ma.masked_array(values, is_beyond | ~np.isfinite(values))


def _draw_image(
    ax: Axes, record: FitRecord, mesh: Mesh, values: ndarray, limits: tuple[float, float], label: str
) -> Colorbar:
    lower = mesh.lowest - mesh.steps / 2
    upper = lower + mesh.steps * mesh.sizes
    extent = (lower[0], upper[0], lower[1], upper[1])
    image = ax.imshow(values.T, origin="lower", extent=extent, aspect="auto", vmin=limits[0], vmax=limits[1])
    if family_of(record).is_periodic:
        image.set_cmap(image.get_cmap().with_extremes(bad=image.get_cmap()(0.0)))
        ax.set(xlabel="Frequency along axis 0 (cycles per sample)", ylabel="Frequency along axis 1 (cycles per sample)")
    else:
        angles = np.radians(np.arange(361))
        ax.plot(np.cos(angles), np.sin(angles), color=DARK_GREY, linewidth=1.5, label="Horizon")
        ax.set(xlabel="Direction cosine along x", ylabel="Direction cosine along y", aspect="equal")
        margin = _SKY_MARGIN * (upper - lower) / 2
        lower = lower - margin
        upper = upper + margin
    ax.set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]))
    return ax.figure.colorbar(image, ax=ax, label=label)


def _mark(ax: Axes, frequencies: ndarray, amplitudes: ndarray, label: str) -> None:
    """Draw a ring round each line, with an area that grows with its amplitude."""
    areas = marker_areas(np.hypot.reduce(np.abs(amplitudes), axis=1), _RING_AREAS)
    x, y = frequencies.T
    rings = ax.scatter(x, y, areas, facecolors="none", edgecolors=ACCENT, zorder=3, label=label)
    ax.legend(handles=[rings], loc="upper right", fontsize="small", handlelength=1, borderaxespad=0.2)
