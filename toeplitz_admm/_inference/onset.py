"""Where free decay begins, in a record that starts before its impact."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

from .peaks import residual_peaks, with_lines
from .refit import LineFit

_SMOOTHING = 7  # Rows in a running median, which a few spikes cannot lift.
_LOUD = 0.25  # Of the highest power: half of the highest amplitude.
_QUIET = 1 / 30  # Of the highest power. The median of noise is under this beside a mode 12 dB above it.
_OPENING_SHARE = 1 / 8  # Of the rows before the record is loud. Its opening level is measured on them.
_FEWEST_QUIET_ROWS = 3
_STIRRING = 9.0  # Times the opening power.
_SETTLING = 3  # Rise times. A hammer's pulse is over by then.
_FEWEST_RINGING_ROWS = 16
_BLOCK = 32  # Rows.
_FAINT = 4.0  # Times the opening's median power. Noise alone hardly ever keeps that up for two blocks.
_ABOVE_NOISE = 10.0  # In power. The opening is silent if it is no louder than this, or far below the peak.
_FAR_BELOW = 1e-4
_DEVIATIONS_OF_WHOLE = 4.0  # Of the residual's energy. Only clear evidence cuts a record.


class Rise(NamedTuple):
    """Rows before and surely after the start of free decay, with the power of the opening's scatter and of the peak."""

    before: int
    after: int
    scatter: float
    peak: float
    noise_gain: float  # Of the view of the data in which the rise was seen.
    scale: float

    def follows_silence(self, noise_std: float) -> bool:
        """Whether the opening holds only noise. Modes that start from zero are quiet at first, but not silent."""
        noise = self.noise_gain * (noise_std / self.scale) ** 2
        return self.scatter <= max(_ABOVE_NOISE * noise, _FAR_BELOW * self.peak)


def find_rise(data: ndarray) -> Rise | None:
    """Return a rise from a quiet opening, if there is one."""
    rows = np.flatnonzero(~np.isnan(data).all(axis=1))
    scale = float(np.nanmax(np.abs(data)))
    if len(rows) <= _FEWEST_RINGING_ROWS or scale == 0:
        return None
    values = data[rows] / scale
    levels = values - _median(values)
    # A step response settles at another level than it starts from, so only its steps are quiet at first.
    searches = ((_sharp_rise, levels, 1.0), (_sharp_rise, np.diff(values, axis=0), 2.0), (_faint_rise, levels, 1.0))
    for search, view, noise_gain in searches:
        if (edge := search(_power(view))) is not None:
            opening = view[: edge.quiet_rows]
            scatter = float(np.median(_power(opening - _median(opening))))
            return Rise(int(rows[edge.before]), int(rows[edge.after]), scatter, edge.peak, noise_gain, scale)
    return None


class _Edge(NamedTuple):
    quiet_rows: int
    before: int
    after: int
    peak: float


def _sharp_rise(power: ndarray) -> _Edge | None:
    """Locate a rise far above the opening, to within a few rows."""
    smooth = np.median(sliding_window_view(np.pad(power, _SMOOTHING // 2, "reflect"), _SMOOTHING), axis=1)
    peak = float(smooth.max())
    loud = int(np.argmax(smooth > _LOUD * peak))
    quiet_rows = max(round(_OPENING_SHARE * loud), _FEWEST_QUIET_ROWS)
    opening = float(np.median(power[:quiet_rows]))
    if loud < _FEWEST_QUIET_ROWS or opening >= _QUIET * peak:
        return None
    stirring = max(_STIRRING * opening, _FAR_BELOW * peak)
    last_quiet = int(np.flatnonzero(smooth[:loud] <= stirring).max(initial=0))
    settling = _SETTLING * (loud - last_quiet)
    after = last_quiet + settling + _SMOOTHING // 2
    if len(power) - after <= max(settling, _FEWEST_RINGING_ROWS):  # A growing mode is loudest at the very end.
        return None
    return _Edge(quiet_rows, max(last_quiet - _SMOOTHING, 0), after, peak)


def _faint_rise(power: ndarray) -> _Edge | None:
    """Locate a rise that shows only in the medians of two blocks of rows together."""
    medians = np.median(power[: len(power) // _BLOCK * _BLOCK].reshape(-1, _BLOCK), axis=1)
    sustained = np.minimum(medians[:-1], medians[1:])
    if not len(sustained):
        return None
    peak = float(sustained.max())
    loud = int(np.argmax(sustained > peak / 2))
    quiet_rows = (loud - 1) * _BLOCK
    if quiet_rows <= 0 or 2 * loud > len(medians) or _FAINT * np.median(power[:quiet_rows]) >= peak:
        return None
    return _Edge(quiet_rows, quiet_rows - _BLOCK, (loud + 1) * _BLOCK, peak)


def _power(values: ndarray) -> ndarray:
    return np.nan_to_num(np.abs(values) ** 2).mean(axis=1)


def _median(values: ndarray) -> ndarray:
    """Return each channel's median, or zero if it has no samples here."""
    values = np.where(np.isnan(values).all(axis=0), 0, values)
    return np.nanmedian(values.real, axis=0) + 1j * np.nanmedian(values.imag, axis=0)


def extends(fit: LineFit, longer: LineFit, deviations: float) -> bool:
    """Whether the same modes, refitted on more rows, leave no more there than noise might."""
    added = max(longer.freedom - fit.freedom, 1)
    by_chance = added + deviations * math.sqrt(2 * added) + deviations**2 / 2
    rescaling = (fit.observations.scale / longer.observations.scale) ** 2
    allowed = (fit.energy + by_chance * fit.variance / fit.model.parts) * rescaling
    return longer.energy <= max(allowed, longer.rounding_energy)


def covers_opening(late: LineFit, whole: LineFit) -> bool:
    """Whether the late modes describe the whole record, perhaps with one more that had died before them."""
    if extends(late, whole, _DEVIATIONS_OF_WHOLE):
        return True
    return extends(late, with_lines(whole, residual_peaks(whole, 1, 0.0)[0]), _DEVIATIONS_OF_WHOLE)
