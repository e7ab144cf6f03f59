"""One line's frequency and amplitude against time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._estimators.summary import line_strengths
from .._estimators.validation import check_integer
from .canvas import GREY, axes_or_new, frequency_label, time_label
from .waveform import checked_channel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FADED = 0.03  # Of the line's highest amplitude. Its frequency there is mostly noise, and would set the scale.
_HEAD_ROOM = 1.25  # Times the highest amplitude, for the legend.


def draw_track(fit: Any, line: Any, channel: Any, ax: Axes | None) -> Axes:
    """Draw the frequency on the given axes, and the amplitude on a second scale to their right."""
    channel = checked_channel(fit, channel)
    line = _chosen_line(fit, line)
    times, track = fit._thinned_track()
    amplitudes = track.amplitudes[:, line]
    strengths = line_strengths(amplitudes, 1)
    frequencies = np.where(strengths >= _FADED * strengths.max(), track.frequencies[:, line], np.nan)

    ax = axes_or_new(ax)
    right = ax.twinx()
    curves = ax.plot(times, frequencies, linewidth=1, label="Frequency")
    curves += right.plot(times, amplitudes[:, channel], linewidth=1, color=GREY, label="Amplitude")
    ax.set(xlabel=time_label(fit._fitted()), ylabel=frequency_label(fit._fitted()))
    ax.ticklabel_format(axis="y", useOffset=False)
    right.set(ylabel="Amplitude", ylim=(0, _HEAD_ROOM * amplitudes[:, channel].max() or 1))
    right.legend(handles=curves, loc="upper right", ncols=2, frameon=False, fontsize="small")
    return ax


def _chosen_line(fit: Any, line: Any) -> int:
    count = len(fit.frequencies_)
    if not count:
        raise ValueError("The fit has no line to track. Use plot_lines to see its spectrum.")
    if line is None:
        return int(np.lexsort((line_strengths(fit.amplitudes_, 1), ~fit.steady_))[-1])
    if (index := check_integer("line", line, 0)) >= count:
        raise ValueError(f"line={index}, but the fit's lines run from 0 to {count - 1}.")
    return index
