"""One channel against time: its samples, error bars and outliers, under the fitted curve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from .._estimators.record import FitRecord, family_of, in_caller_rows, synthesise
from .._estimators.validation import check_integer
from .canvas import ACCENT, DARK_GREY, add_legend, axes_or_new, time_label
from .fitted import checked_record, fitted_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_PER_CYCLE = 16  # Straight segments then miss a crest by under 2%.
_FEWEST_POINTS = 1 << 10  # For a trend, or a fast decay.
_MOST_POINTS = 1 << 18  # A curve of more cycles than this can follow is drawn at the samples only.
_MOST_LARGE_MARKERS = 1000
_FOOT_ROOM = 0.08  # Of the range.
_HEAD_ROOM = 0.2  # Of the range, for the legend.
_EDGE = 0.04  # Of the range: how far beyond the other samples an outlier that is off the scale is drawn.


def draw_waveform(fit: Any, channel: Any, ax: Axes | None) -> Axes:
    """Draw one channel, or its real part."""
    channel = checked_channel(fit, channel)
    record = fit._fitted()
    family = family_of(record)
    axis = record["axis"]
    times = in_caller_rows(axis, family.positions)[:, 0] / axis["rate"]
    values = (fit.residual_ + fit.predict()).reshape(len(times), -1)[:, channel].real
    if "groups" in record:  # One curve then serves them all.
        values = values - record["groups"]["offsets"][in_caller_rows(axis, record["groups"]["rows"]), channel].real
    ax = draw_samples(fit, channel, (times, values), _fitted_curve(fit, channel), ax)
    ax.set_xlabel(time_label(record))
    return ax


def draw_samples(
    fit: Any, channel: int, samples: tuple[ndarray, ndarray], fitted: tuple[ndarray, ndarray, bool], ax: Axes | None
) -> Axes:
    """Draw a value for each of Y's rows, with its error bar, under a curve that is joined up if it is smooth."""
    record = fit._fitted()
    times, values = samples
    is_outlier = fit.outliers_.reshape(len(times), -1)[:, channel]
    is_kept = ~is_outlier & ~np.isnan(values)
    curve_times, curve, is_smooth = fitted
    errors = _error_bars(record, channel)[is_kept] if "sigma" in record else 0.0
    shown = np.concatenate([curve, values[is_kept] - errors, values[is_kept] + errors])
    extent = np.ptp(shown) or 1.0

    ax = axes_or_new(ax)
    size = 3 if len(times) <= _MOST_LARGE_MARKERS else 1
    ax.plot(times[is_kept], values[is_kept], "o", markersize=size, color=DARK_GREY, zorder=3, label="Samples")
    if "sigma" in record:
        bars = (times[is_kept], values[is_kept] - errors, values[is_kept] + errors)
        ax.vlines(*bars, color=DARK_GREY, linewidth=0.6, zorder=3, label="_Error bars")
    ax.plot(curve_times, curve, "-" if is_smooth else ",", linewidth=0.8, label="Fit")
    if is_outlier.any():
        clipped = np.clip(values[is_outlier], shown.min() - _EDGE * extent, shown.max() + _EDGE * extent)
        label = "Outliers" if np.array_equal(clipped, values[is_outlier]) else "Outliers, clipped to the frame"
        ax.plot(times[is_outlier], clipped, "x", markersize=5, color=ACCENT, zorder=4, label=label)
    ax.set_ylim(shown.min() - _FOOT_ROOM * extent, shown.max() + _HEAD_ROOM * extent)
    ax.set_ylabel("Value" if record["family"]["is_real"] else "Real part")
    add_legend(ax)
    return ax


def checked_channel(fit: Any, channel: Any) -> int:
    """Return the index of a channel whose samples can be drawn."""
    record = checked_record(fit)
    if not family_of(record).is_time_series:
        raise TypeError("The samples of a plane do not lie along one axis. Use plot_lines.")
    if record["from_covariance"]:
        raise ValueError("A fit to a covariance has no samples to draw. Use plot_lines.")
    index = check_integer("channel", channel, 0)
    if index >= record["n_channels"]:
        raise ValueError(f"channel={index}, but the fit's channels run from 0 to {record['n_channels'] - 1}.")
    return index


def _error_bars(record: FitRecord, channel: int) -> ndarray:
    sigma = in_caller_rows(record["axis"], record["sigma"])
    return sigma[:, channel if sigma.shape[1] > 1 else 0]


def _fitted_curve(fit: Any, channel: int) -> tuple[ndarray, ndarray, bool]:
    """Return times and the model there, and whether they are dense enough to follow its fastest line."""
    record = fit._fitted()
    family = family_of(record)
    lines = fitted_lines(fit)
    times = family.positions[:, 0]
    count = max(_FEWEST_POINTS, math.ceil(_POINTS_PER_CYCLE * np.abs(lines[:, 0]).max(initial=0) * times[-1]))
    is_smooth = count <= _MOST_POINTS
    if is_smooth:
        times = np.linspace(0, times[-1], count)
    envelopes = {i: e | {"coefficients": e["coefficients"][:, [channel]]} for i, e in record["envelopes"].items()}
    of_channel = record | {"trend": record["trend"][:, [channel]], "envelopes": envelopes}
    curve = synthesise(of_channel, family, lines, fit.amplitudes_[:, [channel]], times)
    return times / record["axis"]["rate"], curve[:, 0].real, is_smooth
