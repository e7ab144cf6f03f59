"""What the residual says of the samples themselves: gross outliers, and scatter beyond the stated error bars."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

# Gaussian noise passes this many deviations in one real sample of 5e8. The margin allows for somewhat heavier tails.
_GROSS = 6.0
_MEDIAN_UNCERTAINTY = 30.0  # Over the number of spare samples: how much higher the bar is, as the median is rough.
_FEWEST_SPARE = 12
_MEDIAN_DEVIATION = {1: 0.6745, 2: 0.8326}  # Of real and of complex noise, in units of its root mean square.
_NEIGHBOURS = 12  # Rows on each side that show whether a large value stands alone.
_MOST_OUTLIERS = 0.25  # More than this share is not a few bad samples.
_ROWS_FOR_OWN_LEVEL = 32  # With as many, each channel is judged against its own noise.
_SMOOTH = 0.7  # Of the residual. If its steps are smaller it is red, and is judged from its running median.
_QUIET = 3.0  # Times the typical size. The fringe of a transient, just under the bar, is about twice as large.
_BATCH_ENTRIES = 1 << 16
_BISECTIONS = 30
_WIDEST_RATIO = 1e70  # Between an error bar and the residual. Its fourth power must not overflow.


class Screening(NamedTuple):
    """Which entries are outliers, and whether other large ones come in bursts, as a transient's do."""

    outliers: ndarray
    has_bursts: bool


def screen(residual: ndarray, aside: ndarray, spare_share: float, floor: float) -> Screening:
    """Find the entries that are far above the whole residual, and do not rise gradually from their neighbours.

    The residual has NaN in its gaps, and equal variance elsewhere. Entries already set `aside` are judged again, but
    do not speak for their neighbours. `spare_share` of the freedom is left, and nothing under `floor` counts.
    """
    if len(residual) < _ROWS_FOR_OWN_LEVEL <= residual.shape[1]:  # Each sensor of an array has its own level.
        return Screening(screen(residual.T, aside.T, spare_share, floor).outliers.T, False)
    outliers = np.zeros(residual.shape, bool)
    seen = residual.size - np.count_nonzero(residual != residual)
    has_own_level = len(residual) >= _ROWS_FOR_OWN_LEVEL
    spare = spare_share * seen / (residual.shape[1] if has_own_level else 1)
    if spare < _FEWEST_SPARE:
        return Screening(outliers, False)
    gross = _GROSS / _MEDIAN_DEVIATION[2 if np.iscomplexobj(residual) else 1]
    bar = gross * (1 + _MEDIAN_UNCERTAINTY / spare) / math.sqrt(spare_share)
    sizes = np.abs(residual)
    views = [(sizes, _medians(sizes.T if has_own_level else sizes.reshape(1, -1)))]
    if has_own_level and (_medians(np.abs(residual[1:] - residual[:-1]).T) < _SMOOTH * views[0][1]).all():
        sizes = np.abs(residual - _running_median(np.where(aside, np.nan, residual)))
        views.append((sizes, _medians(sizes.T)))
    has_bursts = False
    for sizes, typical in views:
        is_large = sizes > np.maximum(bar * typical, floor)
        if np.count_nonzero(is_large):
            is_abrupt = _abrupt(
                sizes / np.maximum(typical, max(floor / bar, 1e-100 * np.nanmax(sizes))), is_large, aside, gross
            )
            has_bursts = has_bursts or 2 * int(is_abrupt.sum()) < int(is_large.sum())
            outliers |= is_abrupt
    if np.count_nonzero(outliers) > _MOST_OUTLIERS * seen:
        return Screening(np.zeros(residual.shape, bool), True)
    return Screening(outliers, has_bursts)


def lone_surprises(surprises: ndarray, spare_share: float, floor: float) -> ndarray:
    """Find the outliers among leave-one-out residuals. One spoils its neighbours' too, so only the worst counts."""
    outliers = screen(surprises, np.zeros(surprises.shape, bool), spare_share, floor).outliers
    if outliers.any():
        sizes = np.where(outliers, np.abs(surprises), 0) / (_medians(np.abs(surprises).T) + floor + 1e-300)
        worst = np.fmax.reduce(_neighbourhoods(np.fmax.reduce(sizes, axis=1, keepdims=True)), axis=2)
        outliers &= sizes >= worst
    return outliers


def _abrupt(sizes: ndarray, is_large: ndarray, aside: ndarray, gross: float) -> ndarray:
    """Mark the large entries that dwarf their neighbours, or lie in a group that has quiet rows on both sides.

    Sizes are in units of the typical one.
    """
    channels, rows = np.nonzero(is_large.T)
    around = _neighbourhoods(np.where(aside, np.nan, sizes))[rows, channels]
    dwarfs = sizes[rows, channels] > gross * _medians(around)
    small = _neighbourhoods(np.where(aside | is_large, np.nan, sizes))[rows, channels]
    starts_group = (np.diff(rows, prepend=-np.inf) > _NEIGHBOURS) | (np.diff(channels, prepend=-1) > 0)
    before = _medians(small[starts_group, :_NEIGHBOURS])
    after = _medians(small[np.roll(starts_group, -1), _NEIGHBOURS + 1 :])
    is_quiet = ~(np.fmax(before, after) > _QUIET)[np.cumsum(starts_group) - 1]
    is_abrupt = np.zeros(sizes.shape, bool)
    is_abrupt[rows, channels] = is_quiet | dwarfs
    return is_abrupt


def _neighbourhoods(values: ndarray) -> ndarray:
    """View the rows around each entry along a new last axis, with NaN beyond the ends."""
    padded = np.pad(values, ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)), constant_values=np.nan)
    return sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=0)


def _running_median(values: ndarray) -> ndarray:
    """Return the median around each entry. Near the ends it narrows, so that a slope does not bias it."""
    if np.iscomplexobj(values):
        return _running_median(values.real) + 1j * _running_median(values.imag)
    windows = _neighbourhoods(values)
    medians = np.empty(values.shape)
    offsets = np.abs(np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1))
    for rows in np.array_split(np.arange(len(values)), 1 + values.size // _BATCH_ENTRIES):
        reach = np.maximum(np.minimum(rows, len(values) - 1 - rows), 2)
        chosen = np.where(offsets <= reach[:, None, None], windows[rows], np.nan)
        medians[rows] = _medians(chosen.reshape(-1, len(offsets))).reshape(len(rows), -1)
    return medians


def _medians(values: ndarray) -> ndarray:
    """Return the median of each row, leaving out NaN, which sorts last."""
    if len(values) == 1:
        middle = np.count_nonzero(values == values) // 2
        ranked = values[0].copy()
        ranked.partition(middle)
        return ranked[middle : middle + 1]
    ranked = np.sort(values, axis=1)
    if not np.count_nonzero(np.isnan(ranked[:, -1])):
        return ranked[:, ranked.shape[1] // 2]
    return ranked[np.arange(len(values)), np.count_nonzero(ranked == ranked, axis=1) // 2]


def extra_scatter(residual: ndarray, sigma: ndarray, spare_share: float) -> float:
    """Return the most likely deviation to add in quadrature to each error bar. The residual has NaN in its gaps."""
    is_seen = ~np.isnan(residual)
    unit = float(np.nanmax(np.abs(residual))) or 1.0
    squares = np.abs(residual[is_seen] / unit) ** 2 / max(spare_share, 1e-3)
    bars = np.broadcast_to(sigma, residual.shape)[is_seen]
    stated = (bars.clip(unit / _WIDEST_RATIO, unit * _WIDEST_RATIO) / unit) ** 2

    def is_too_small(extra: float) -> bool:
        total = stated + extra
        return bool(((squares - total) / total**2).sum() > 0)

    if not is_too_small(0.0):
        return 0.0
    low = math.log(1e-4 * stated.min())
    high = math.log(squares.max())
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if is_too_small(math.exp(middle)):
            low = middle
        else:
            high = middle
    return unit * math.exp(high / 2)
