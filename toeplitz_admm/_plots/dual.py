"""The dual polynomial of a time series."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from .._estimators.record import family_of
from .._model.families import Family
from .canvas import GREY, add_legend, axes_or_new, frequency_label
from .curves import band_mesh, worth_drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS_FROM_ATOM = np.geomspace(1e-13, 1, 105)  # A small eps makes a peak as narrow as rounding allows.
_END_SLACK = 1e-9  # Rounding may put an atom at an end of the band just outside it.
_TOP = 1.2  # Room above one for the legend.


def draw_dual(fit: Any, ax: Axes | None) -> Axes:
    """Draw the dual polynomial across the band, on a mesh refined around each atom."""
    record = fit._fitted()
    family = family_of(record)
    rate = record["axis"]["rate"]
    even = band_mesh(fit).axis(0)
    atoms = fit.solution_.frequencies / record["axis"]["solution_rate"] if fit.solution_.unique else np.empty(0)
    atoms = _in_band(family, atoms, even)
    offsets = np.concatenate([-_BINS_FROM_ATOM, [0], _BINS_FROM_ATOM]) / family.spans[0]
    frequencies = np.union1d(even, _in_band(family, np.add.outer(atoms, offsets).ravel(), even))
    values = fit.dual_polynomial(frequencies * rate)
    kept = worth_drawing(frequencies, values, atoms, family.spans[0])

    ax = axes_or_new(ax)
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
    (curve,) = ax.plot(frequencies[kept] * rate, values[kept], linewidth=1.2, label="Dual polynomial")
    if len(atoms):
        peaks = fit.dual_polynomial(atoms * rate)
        ax.plot(atoms * rate, peaks, "o", markersize=4, color=curve.get_color(), label="Atoms")
    ax.set(xlabel=frequency_label(record), ylabel=r"$\|a(f)^H V\|\ /\ w(f)$", ylim=(0, _TOP))
    ax.margins(x=0.01)
    add_legend(ax)
    return ax


def _in_band(family: Family, frequencies: ndarray, band: ndarray) -> ndarray:
    """Wrap frequencies into a band, and drop those outside it, such as the mirror images of real data."""
    low = band[0] - _END_SLACK
    if family.is_periodic:
        frequencies = frequencies - np.floor(frequencies - low)
    return frequencies[(frequencies >= low) & (frequencies <= band[-1] + _END_SLACK)]
