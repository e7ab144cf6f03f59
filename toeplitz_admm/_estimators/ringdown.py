"""The rows of a record that hold free decay, and the fit of their modes."""

from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from numpy import ndarray

from .._inference.estimate import Estimate
from .._inference.modes import estimate_modes, is_crowded
from .._inference.onset import Rise, covers_opening, extends, find_rise
from .._inference.options import Options, Sampled
from .._inference.preparation import prepare
from .._inference.refit import LineFit
from .._model.families import DampedFamily, Family
from .._model.families.damped import unseen_rows
from .zoom import Zoom, zoom_in

_FEWEST_PADDING_ZEROS = 16  # Noise that spans a step or two of the last digit ends in fewer by chance.
_LONGEST_UNZOOMED = 1 << 17  # Entries. A longer record is slow to fit whole, however few its modes.
# Of the residual's energy. A row of silence too many would be fitted as a mode, and a row of decay too few is harmless.
_DEVIATIONS_AT_ONSET = 2.0


class Ringdown(NamedTuple):
    """The fit of some consecutive rows. With a zoom, the estimate is of its short record."""

    rows: slice
    sampled: Sampled
    estimate: Estimate
    zoom: Zoom | None
    follows_silence: bool = False


def fit_ringdown(whole: Sampled, options: Options) -> Ringdown:
    """Fit the measured rows, or those after the onset if the record starts with silence."""
    rows = measured_rows(whole.data)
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
    data = whole.data[rows]
    is_seen = ~np.isnan(data)
    return Sampled(data, cast(DampedFamily, whole.family).excerpt(rows, unseen_rows(is_seen)), sigma)


def _fit_rows(whole: Sampled, rows: slice, options: Options) -> Ringdown:
    """Filter out the band only if that is needed for speed, since a mode loses the rows that fill the filter."""
    sampled = _excerpt(whole, rows)
    zoom = zoom_in(sampled, options)
    if zoom is not None and (sampled.data.size > _LONGEST_UNZOOMED or is_crowded(sampled)):
        return Ringdown(rows, sampled, estimate_modes(zoom.sampled, zoom.options), zoom)
    return Ringdown(rows, sampled, estimate_modes(sampled, options), None)


def _onset(whole: Sampled, late: Ringdown, rise: Rise, first: int, options: Options) -> int:
    """Return the earliest row from which the modes of the late fit describe the record."""
    estimate = late.estimate
    if not rise.follows_silence(estimate.noise_std * (1 if late.zoom is None else late.zoom.factor**0.5)):
        return first
    assert estimate.selection is not None
    fit = estimate.selection.fit
    if late.zoom is not None or fit.model.effort.is_spent:
        return rise.after
    outliers = np.zeros(whole.data.shape, bool)
    outliers[late.rows] = estimate.prepared.outliers
    if whole.sigma is not None:
        whole = replace(whole, sigma=np.hypot(whole.sigma, estimate.prepared.scatter))

    def refitted_from(start: int) -> LineFit:
        rows = slice(start, late.rows.stop)
        model = prepare(_excerpt(whole, rows), options, fit.model.effort, outliers[rows]).model
        return LineFit(replace(model, noise=fit.model.noise), model.family.confined(fit.lines))

    def is_free_decay(start: int) -> bool:
        return extends(fit, refitted_from(start), _DEVIATIONS_AT_ONSET)

    if covers_opening(fit, refitted_from(first)):
        return first
    starts = rise.before + np.flatnonzero(~np.isnan(whole.data[rise.before : rise.after + 1]).all(axis=1))
    return int(starts[bisect_left(starts[:-1], True, key=is_free_decay)])


def widened_trend(trend: ndarray, ringdown: Ringdown, whole: Family) -> ndarray:
    """Return the coefficients of the excerpt's trend in the polynomials of the whole record."""
    if not len(trend) or ringdown.sampled.family.n_rows == whole.n_rows:
        return trend
    values = ringdown.sampled.family.trend(len(trend)) @ trend
    return np.linalg.lstsq(whole.trend(len(trend))[ringdown.rows], values, rcond=None)[0]
