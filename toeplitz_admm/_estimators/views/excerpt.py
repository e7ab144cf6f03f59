"""The rows of a record that hold free decay, and the fit of their modes."""

from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from numpy import ndarray

from ..._inference.estimate import Estimate
from ..._inference.moves.poles import is_crowded
from ..._inference.onset import Rise, covers_opening, extends, find_rise
from ..._inference.options import Options, Sampled
from ..._inference.pipeline import estimate_modes
from ..._inference.preparation import prepare
from ..._inference.refit import LineFit
from ..._inference.search import Search
from ..._model.envelope import Envelope
from ..._model.families import DampedFamily
from ..._model.families.damped import unseen_rows
from ..._model.noise import Noise
from ..._warnings import ModelWarning, warn
from .base import Result, View
from .zoom import Zoom, zoom_in

_FEWEST_PADDING_ZEROS = 16  # Noise that spans a step or two of the last digit ends in fewer by chance.
_LONGEST_UNZOOMED = 1 << 17  # Entries. A longer record is slow to fit whole, however few its modes.
# Of the residual's energy. A row of silence too many would be fitted as a mode, and a row of decay too few is harmless.
_DEVIATIONS_AT_ONSET = 2.0
_LONGEST_EXTRAPOLATION = 200.0  # Nepers. Beyond it an amplitude at the first sample could overflow.


class Ringdown(NamedTuple):
    """The fit of some consecutive rows. With a zoom, the estimate is of its short record."""

    rows: slice
    sampled: Sampled
    estimate: Estimate
    zoom: Zoom | None
    follows_silence: bool = False

    def views(self, whole: DampedFamily, rate: float) -> list[View]:
        """Return the views that lead back to the whole record, which has `rate` rows in the caller's unit of time."""
        return [*([self.zoom] if self.zoom else []), Excerpt(whole, self.rows, self.follows_silence, rate)]


class Excerpt(NamedTuple):
    """The view of some consecutive rows."""

    whole: DampedFamily
    rows: slice
    follows_silence: bool
    rate: float

    def parameters(self, lines: ndarray) -> ndarray:
        """Return the same modes."""
        return lines

    def restored(self, result: Result) -> Result:
        """Carry the amplitudes back across a leading gap, or warn that they stay at the excerpt's first sample."""
        family = self.whole
        start = float(family.times[self.rows.start])
        lines = result.lines
        frequencies, decays = lines.parameters.T
        if self.follows_silence or np.abs(decays).max(initial=0) * start > _LONGEST_EXTRAPOLATION:
            warn(
                f"The record starts with {'silence' if self.follows_silence else 'a long gap'}, so the modes are "
                f"fitted from their onset, {start / self.rate:.9g} after the first sample (row {self.rows.start} in "
                "order of time). Amplitudes and phases refer to that time, and predict gives no mode before it. Cut Y "
                "there to choose the start yourself.",
                ModelWarning,
            )
            family = DampedFamily(family.undamped, start)
        elif start:
            factors = np.exp((decays - 2j * np.pi * frequencies) * start)[:, None]
            amplitudes = lines.amplitudes * factors
            # An amplitude's error is correlated with its pole's by 0.7 or more, so adding them overstates by under 8%.
            modulus_std = lines.modulus_std * np.abs(factors) + np.abs(amplitudes) * lines.parameter_std[:, 1:] * start
            phase_std = lines.phase_std + 2 * np.pi * lines.parameter_std[:, :1] * start
            lines = lines._replace(amplitudes=amplitudes, modulus_std=modulus_std, phase_std=phase_std)

        def delayed(envelope: Envelope) -> Envelope:
            turn = np.exp(-2j * np.pi * envelope.frequency * start)
            return envelope._replace(start=envelope.start + start, coefficients=turn * envelope.coefficients)

        lines = lines._replace(envelopes=lines.mapped_envelopes(delayed))
        outliers = np.zeros((family.n_rows, result.outliers.shape[1]), bool)
        outliers[self.rows] = result.outliers
        trend = result.trend
        if len(trend) and result.family.n_rows < family.n_rows:
            values = result.family.trend(len(trend)) @ trend
            trend = np.linalg.lstsq(family.trend(len(trend))[self.rows], values, rcond=None)[0]
        return result._replace(family=family, lines=lines, trend=trend, outliers=outliers)


def fit_ringdown(whole: Sampled, options: Options) -> Ringdown:
    """Fit the measured rows, or those after the onset if the record starts with silence."""
    rows = measured_rows(whole.data)
    if whole.groups is not None:  # A step between offsets would pass for an onset, and a constant for zero filling.
        observed = np.flatnonzero(~np.isnan(whole.data).all(axis=1))
        return _fit_rows(whole, slice(rows.start, int(observed[-1]) + 1), options)
    rise = find_rise(whole.data[: rows.stop])
    if rise is None:
        return _fit_rows(whole, rows, options)
    late = _fit_rows(whole, slice(rise.after, rows.stop), options)
    start = _onset(whole, late, rise, rows.start, options)
    if start != rise.after:
        late = _fit_rows(whole, slice(start, rows.stop), options)
    return late._replace(follows_silence=start > rows.start)


def measured_rows(data: ndarray) -> slice:
    """Leave out gaps at either end, and zero filling, which would pass for a stretch without noise."""
    observed = np.flatnonzero(~np.isnan(data).all(axis=1))
    if len(observed) < 2:
        raise ValueError("Y has only one observed row, which fixes no mode. Samples must run down the rows.")
    last = np.flatnonzero((np.abs(data) > 0).any(axis=1)).max(initial=0)
    is_padded = min(observed[-1] - last, last - observed[0]) >= _FEWEST_PADDING_ZEROS
    return slice(int(observed[0]), int(last if is_padded else observed[-1]) + 1)


def _excerpt(whole: Sampled, rows: slice) -> Sampled:
    sigma = None if whole.sigma is None else whole.sigma[rows]
    groups = None if whole.groups is None else whole.groups[rows]
    data = whole.data[rows]
    is_seen = ~np.isnan(data)
    return Sampled(data, cast(DampedFamily, whole.family).excerpt(rows, unseen_rows(is_seen)), sigma, groups=groups)


def _fit_rows(whole: Sampled, rows: slice, options: Options) -> Ringdown:
    """Filter out the band only if that is needed for speed, since a mode loses the rows that fill the filter."""
    sampled = _excerpt(whole, rows)
    zoom = zoom_in(sampled, options)
    if zoom is not None and (sampled.data.size > _LONGEST_UNZOOMED or is_crowded(sampled)):
        return Ringdown(rows, sampled, estimate_modes(Search(zoom.sampled, zoom.options)), zoom)
    return Ringdown(rows, sampled, estimate_modes(Search(sampled, options)), None)


def _onset(whole: Sampled, late: Ringdown, rise: Rise, first: int, options: Options) -> int:
    """Return the earliest row from which the modes of the late fit describe the record."""
    estimate = late.estimate
    if not rise.follows_silence(estimate.noise_std * (1 if late.zoom is None else late.zoom.factor**0.5)):
        return first
    assert estimate.selection is not None
    fit = estimate.selection.fit
    if late.zoom is not None or fit.model.effort.is_spent or fit.model.tones or fit.model.noise.channels is not None:
        return rise.after
    outliers = np.zeros(whole.data.shape, bool)
    outliers[late.rows] = estimate.prepared.outliers
    if whole.sigma is not None:
        whole = replace(whole, sigma=np.hypot(whole.sigma, estimate.prepared.scatter))

    def refitted_from(start: int) -> LineFit:
        rows = slice(start, late.rows.stop)
        model = prepare(_excerpt(whole, rows), options, fit.model.effort, outliers[rows]).model
        return LineFit(replace(model, noise=Noise(fit.model.noise.colour)), model.family.confined(fit.lines))

    def is_free_decay(start: int) -> bool:
        return extends(fit, refitted_from(start), _DEVIATIONS_AT_ONSET)

    if covers_opening(fit, refitted_from(first)):
        return first
    starts = rise.before + np.flatnonzero(~np.isnan(whole.data[rise.before : rise.after + 1]).all(axis=1))
    return int(starts[bisect_left(starts[:-1], True, key=is_free_decay)])
