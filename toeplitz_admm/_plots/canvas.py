"""Axes, colours and labels that the plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from .._estimators.record import FitRecord
from .._estimators.summary import frequency_unit, time_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "0.55"
PALE_GREY = "0.78"
DARK_GREY = "0.3"
ACCENT = "tab:red"


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new figure."""
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib. Run pip install matplotlib, or pip install ".[plot]" in a clone.'
        ) from error
    return plt.subplots(layout="constrained")[1]


def frequency_label(record: FitRecord) -> str:
    """Return the label of a time series' frequency axis."""
    unit = frequency_unit(record).replace("/unit", "/unit of time")
    return f"Frequency ({unit.replace('/', ' per ')})"


def time_label(record: FitRecord) -> str:
    """Return the label of a time axis."""
    unit = time_unit(record)
    if unit == "sample":
        return "Sample"
    return "Time from the first sample" if unit == "unit" else f"Time from the first sample ({unit})"


def decibels(amplitudes: ndarray) -> ndarray:
    """Return amplitudes in dB."""
    with np.errstate(divide="ignore"):  # matplotlib skips the infinite level of an exact null.
        return 20 * np.log10(amplitudes)


def marker_areas(amplitudes: ndarray, limits: tuple[float, float]) -> ndarray:
    """Return areas that run from the first limit for no amplitude to the second for the largest."""
    return np.interp(amplitudes, [0, amplitudes.max(initial=0) or 1], limits)


def add_legend(ax: Axes) -> None:
    """Put the legend in one row along the top. Searching a long curve for the best place would be slow."""
    ax.legend(loc="upper right", ncols=4, frameon=False, fontsize="small", columnspacing=1.2, handlelength=1.5)
