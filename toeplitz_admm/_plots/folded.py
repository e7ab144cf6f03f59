"""One channel folded at a fundamental's period, under the shape that its harmonics give."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._estimators.harmonic import HarmonicLines
from .._estimators.record import family_of, in_caller_rows
from .._estimators.summary import time_unit
from .._estimators.validation import check_integer
from .fitted import fitted_lines, line_signal
from .waveform import checked_channel, draw_samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_PER_CYCLE = 32  # Of the highest harmonic.
_FEWEST_POINTS = 256


def draw_folded(fit: Any, series: Any, channel: Any, ax: Axes | None) -> Axes:
    """Draw the samples less the trend, the offsets and the other series, against the phase of one."""
    if not isinstance(fit, HarmonicLines):
        raise TypeError(f"Only a fitted HarmonicLines has a period to fold at, not {type(fit).__name__}.")
    channel = checked_channel(fit, channel)
    if (series := check_integer("series", series, 0)) >= len(fit.fundamentals_):
        raise ValueError(f"series={series}, but the fit has {len(fit.fundamentals_)} series, counted from 0.")
    record = fit._fitted()
    family = family_of(record)
    axis = record["axis"]
    fundamental = fit.fundamentals_[series] / axis["rate"]
    own = fit.series_ == series
    phases = in_caller_rows(axis, family.positions)[:, 0] * fundamental % 1
    values = fit.residual_.reshape(len(phases), -1) + in_caller_rows(axis, line_signal(fit, own))

    orders = fit.orders_[own]
    amplitudes = fit.amplitudes_[own, channel]
    lines = fitted_lines(fit)[own]
    multiples = fundamental * orders[:, None]
    # A real harmonic that folds past the Nyquist frequency is reported as its mirror image.
    is_mirrored = np.abs(family.wrapped(lines + multiples)) < np.abs(family.wrapped(lines - multiples))
    amplitudes = np.where(is_mirrored[:, 0] & family.is_real, amplitudes.conj(), amplitudes)
    cycle = np.linspace(0, 1, max(_POINTS_PER_CYCLE * orders.max(initial=0), _FEWEST_POINTS))
    shape = (np.exp(2j * np.pi * np.outer(cycle, orders)) @ amplitudes).real

    ax = draw_samples(fit, channel, (phases, values[:, channel].real), (cycle, shape, True), ax)
    unit = time_unit(record)
    period = f"{abs(1 / fit.fundamentals_[series]):.7g} {f'{unit}s' if unit in ('sample', 'unit') else unit}"
    ax.set(xlim=(0, 1), xlabel=f"Phase, in cycles of {period}")
    return ax
