"""The one rule that turns a pandas or xarray index into positions.

Read the labels as numbers or times, count them in months or working days if they keep to such a calendar, and find
the step of which their intervals are multiples. That step is one sample, so `sample_rate` keeps its meaning however
many rows are missing and in whatever order the rest come.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy import ndarray

from .._warnings import ModelWarning, warn
from .stamps import Stamps, read_stamps

_ROUNDING = 0.05  # Of a step. An index this near an even one is that one, printed with few digits.
_JITTER = 0.25  # Of a step. Half of all random intervals come this near a whole number of steps.
_STRAY_SHARE = 0.1  # Of intervals that may miss the grid, or be shorter than its step, without changing the step.
_SAME_STEP = 1.5  # Times a short interval: halfway to two steps.
_SAME_PART_OF_MONTH = 4  # Days by which a weekend and a holiday can move a monthly date.
_WORKING_WEEKS = (5, 6)  # Days.
_FALSE_ALARM = 0.01  # Chance that scattered dates miss a weekday or two, and so pass for working days.


def index_stamps(Y: Any) -> tuple[Stamps, float] | None:
    """Return the index of a pandas or xarray object and its step, or None if the rows are just to be counted."""
    index: Any = getattr(Y, "index", None)
    if hasattr(Y, "dims") and hasattr(Y, "indexes") and len(Y.dims):
        index = Y.indexes.get(Y.dims[0])
    if not hasattr(index, "nlevels") or len(index) < 3 or getattr(index, "step", 0) > 0:  # A range is even.
        return None
    index = _as_times(index)
    if fault := "does not hold one number or ISO date for each row" if index is None else _fault(index):
        _warn_of_guess(f"{fault}, so the rows were taken as evenly spaced in their order")
        return None
    stamps = read_stamps(_by_calendar(index), len(index))
    step = _step(np.diff(np.unique(stamps.elapsed)))
    if not index.is_unique:
        _warn_of_guess(f"repeats {index[index.duplicated()][0]}, and those rows were taken as simultaneous")
    elif index.dtype.kind in "iu" and index.name is None and not index.is_monotonic_increasing:
        _warn_of_guess("has row numbers out of order, as sort_values leaves them, and the rows were placed by them")
    is_even = np.abs(stamps.elapsed / step - np.arange(len(index))).max() <= _ROUNDING
    return None if is_even else (stamps, step)


def _warn_of_guess(guess: str) -> None:
    warn(f"Y's index {guess}. Pass times to place the rows yourself, or Y.to_numpy() to count them.", ModelWarning)


def _as_times(index: Any) -> Any:
    """Return an index of numbers, datetimes or timedeltas, or None if the labels are none of these."""
    import pandas as pd  # Already loaded, as the caller has an index.

    if index.nlevels > 1:
        varying = [level for level in map(index.get_level_values, range(index.nlevels)) if level.nunique() > 1]
        return _as_times(varying[0]) if len(varying) == 1 else None
    if index.hasnans:
        return None
    if isinstance(index, pd.CategoricalIndex):
        return _as_times(index.astype(index.categories.dtype))
    if isinstance(index, pd.IntervalIndex):
        return index.left
    if isinstance(index, pd.PeriodIndex):
        return pd.Index(index.asi8, name="period")
    if index.dtype.kind in "iufMm":
        return index
    if hasattr(index, "calendar"):  # xarray's dates in the calendars of climate models, which pandas cannot hold.
        months = _months(index)
        return pd.Index(index.asi8 if months is None else months, name="date")
    for convert in (pd.to_numeric, pd.DatetimeIndex if index.inferred_type == "date" else _iso_dates, _durations):
        with suppress(ValueError, TypeError):
            if (times := convert(index)).dtype.kind in "iufMm" and not times.hasnans:
                return times
    return None


def _iso_dates(index: Any) -> Any:
    """Read only ISO 8601, since 01/02/2024 has two meanings."""
    import pandas as pd

    offsets = index.astype(str).str.contains(r":.*[-+Z]")  # These may change along the record, in summer.
    return pd.to_datetime(index, format="ISO8601", utc=bool(offsets.any()))


def _durations(index: Any) -> Any:
    import pandas as pd

    return pd.to_timedelta(index.astype(str))


def _fault(index: Any) -> str | None:
    """Say why repeated labels cannot be the times of the rows, if they cannot."""
    if index.is_unique:
        return None
    if 2 * index.nunique() <= len(index) + 1:
        return "repeats most of its labels"
    restarts = np.mean(index[1:] < index[:-1])
    return "starts again, as after concat" if index.dtype.kind in "iu" and 0 < restarts < _STRAY_SHARE else None


def _by_calendar(index: Any) -> Any:
    """Count dates in months or in working days if they keep to those, which are even only by the calendar."""
    if index.dtype.kind != "M":
        return index
    local = index.tz_localize(None)
    days = local.to_numpy().astype("datetime64[D]")
    if len(np.unique(days)) < index.nunique():
        return index
    if (months := _months(local)) is not None:
        return months
    is_open = np.isin(range(7), local.day_of_week)
    counts = np.busday_count(days.min(), days, weekmask=is_open.tolist())
    n_open = int(is_open.sum())
    if n_open not in _WORKING_WEEKS or counts.max() == np.ptp(days).astype(int):
        return index
    is_full = len(days) > (1 - _STRAY_SHARE) * counts.max()
    if not is_full and math.comb(7, n_open) * (n_open / 7) ** len(days) > _FALSE_ALARM:
        return index
    _warn_of_guess("holds working days, so a step was taken as one working day: weekends close up, holidays are gaps")
    return counts


def _months(dates: Any) -> ndarray | None:
    """Return the numbers of the months, if each date has its own and all keep to one part of it."""
    months = np.asarray(12 * dates.year + dates.month)
    if len(np.unique(months)) < len(np.unique(dates)):
        return None
    days = np.asarray(dates.day)
    spread = min(np.ptp(days), np.ptp(np.asarray(dates.days_in_month) - days))
    return months if spread <= _SAME_PART_OF_MONTH else None


def _step(intervals: ndarray) -> float:
    """Return the length of one sample, given the intervals between neighbouring stamps."""
    short = np.quantile(intervals, _STRAY_SHARE, method="lower")
    usual = intervals[(intervals > short / _SAME_STEP) & (intervals < short * _SAME_STEP)].mean()
    # Where nearly all rows are gone, few or none of the rest are neighbours.
    for step in (usual, *(intervals.min() / parts for parts in (1, 2, 3))):
        counts = np.rint(intervals / step)
        fits = (np.abs(intervals / step - counts) < _JITTER) & (counts > 0)
        if fits.mean() >= 1 - _STRAY_SHARE:
            commonest = np.unique(counts, return_counts=True)[1].max()
            if step != usual or 2 * np.count_nonzero(counts == 1) < commonest:
                ratio = np.median(intervals) / step
                _warn_of_guess(f"lies on a sparse grid, so 1/{ratio:.3g} of its median step was taken as one sample")
            return float(intervals[fits].sum() / counts[fits].sum())
    _warn_of_guess("lies on no grid, so its median step was taken as one sample")
    return float(np.median(intervals))
