"""Time stamps: reading them without losing digits, and telling whether they lie on a grid."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._solver.limits import MAX_SAMPLES
from .reach import DEFAULT_BINS, repeat_rate
from .validation import numeric_array

_SECOND = np.timedelta64(1, "s")
_OFF_GRID = 1e-7  # Of a step: what arithmetic on evenly spaced stamps can leave.
_MOST_ROUNDING = 0.01  # Of a step. Stamps that are rounded more coarsely are taken as they stand.
_MOST_ROWS_PER_STAMP = 1000  # A finer grid is only the clock's resolution, unless most stamps are a step apart.
_SPARSEST_GRID = 8
_ADJACENT_SHARE = 0.2


class Stamps(NamedTuple):
    """Times from the earliest stamp, that stamp as the caller gave it, and their unit if it is known."""

    elapsed: ndarray
    origin: Any
    unit: str | None


def _stamp_array(name: str, stamps: Any) -> tuple[ndarray, str | None]:
    """Return numbers, datetime64 or timedelta64 values, and the unit of any that carry one."""
    if hasattr(stamps, "jd1") and hasattr(stamps, "to_value"):  # astropy's Time and TimeDelta
        if hasattr(type(stamps), "sec") or type(stamps).__name__ == "TimeDelta":
            return np.asarray(stamps.to_value("s")), "s"
        return np.asarray(stamps.tai.datetime64), "s"
    if hasattr(stamps, "unit") and hasattr(stamps, "to_value"):  # astropy's Quantity
        return numeric_array(name, stamps.value), str(stamps.unit) or None
    if hasattr(stamps, "to_timestamp") and type(stamps).__name__ == "PeriodIndex":
        stamps = stamps.to_timestamp()
    if getattr(getattr(stamps, "dtype", None), "tz", None) is not None:
        stamps = getattr(stamps, "dt", stamps).tz_convert(None)
    array = np.asarray(stamps)
    if array.dtype == object and array.size:
        if all(isinstance(value, datetime.date) for value in array.flat):
            array = np.array([_naive(value) for value in array.flat], "datetime64[us]").reshape(array.shape)
        elif all(isinstance(value, datetime.timedelta) for value in array.flat):
            array = array.astype("timedelta64[us]")
    if array.dtype.kind in "Mm":
        is_calendar = np.datetime_data(array.dtype)[0] in ("Y", "M")  # These have no fixed length in seconds.
        return array.astype(f"{array.dtype.kind}8[s]") if is_calendar else array, "s"
    if array.dtype.kind in "iu" and not np.ma.is_masked(stamps):
        return array.astype(np.int64), None  # Nanoseconds since 1970 have more digits than a float.
    return numeric_array(name, stamps), None


def _naive(value: datetime.date) -> datetime.date:
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        return value.astimezone(datetime.UTC).replace(tzinfo=None)
    return value


def _checked(name: str, stamps: Any) -> tuple[ndarray, str | None]:
    array, unit = _stamp_array(name, stamps)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must hold real numbers, datetimes or timedeltas, not complex numbers.")
    if not (is_finite := np.isfinite(array)).all():
        raise ValueError(f"{name} must be finite, and entry {is_finite.argmin()} is not. Leave that row out.")
    return array, unit


def _since(array: ndarray, origin: Any) -> ndarray:
    return (array - origin) / _SECOND if array.dtype.kind in "Mm" else np.asarray(array - origin, float)


def read_stamps(times: Any, n_rows: int) -> Stamps:
    """Validate a stamp for each row."""
    array, unit = _checked("times", times)
    if array.shape not in ((n_rows,), (n_rows, 1)):
        raise ValueError(f"times must have one stamp for each of Y's {n_rows} rows, not shape {array.shape}.")
    origin = array.min()
    elapsed = _since(array.ravel(), origin)
    if not elapsed.any():
        raise ValueError("times are all equal, which fixes no frequency. Pass the time of each row.")
    return Stamps(elapsed, origin, unit)


def elapsed_since(times: Any, origin: Any, unit: str | None) -> ndarray:
    """Return new stamps as times from the origin of a fit, which is None if its rows were only counted."""
    if unit is not None and hasattr(times, "unit") and hasattr(times, "to"):
        times = times.to(unit)
    array = _checked("times", times)[0]
    kinds = [
        "M" if kind == "M" else "m" if kind == "m" else "f"
        for kind in (array.dtype.kind, np.asarray(origin).dtype.kind)
    ]
    if origin is None and kinds[0] == "m":
        return array / _SECOND
    if kinds[0] != kinds[1]:
        wanted = {"M": "datetimes", "m": "timedeltas", "f": "numbers"}[kinds[1]]
        raise ValueError(f"times must be {wanted}, like those of the fit.")
    return _since(array, 0 if origin is None else origin)


def grid_step(elapsed: ndarray, precision: float = 0.0) -> float | None:
    """Return the step of a grid that holds each stamp in a row of its own, if there is one of a useful size.

    `precision` is the stamps' own rounding error.
    """
    steps = np.diff(np.sort(elapsed))
    span = float(elapsed.max())
    if steps.min() <= span / min(MAX_SAMPLES - 1, _MOST_ROWS_PER_STAMP * len(elapsed)):
        return None
    shortest = steps[steps < 1.5 * steps.min()]
    step = span / np.rint(steps / shortest.mean()).sum()
    is_dense = span / step <= _SPARSEST_GRID * len(elapsed) or len(shortest) >= _ADJACENT_SHARE * len(steps)
    return float(step) if is_dense and _lie_on_grid(elapsed, step, precision) else None


def sparse_grid_step(elapsed: ndarray, precision: float) -> float | None:
    """Return the step of the coarsest grid that holds each stamp in a row of its own, however empty it is.

    A step that no two stamps show may be only their last digit, so its grid must be within the default bound on work.
    """
    ascending = np.sort(elapsed)
    span = float(ascending[-1])
    shortest = float(np.diff(ascending).min())
    if shortest <= span / (MAX_SAMPLES - 1):
        return None
    rate = repeat_rate(ascending, max(2 * DEFAULT_BINS + 1, span / shortest + 1) / span)
    step = None if rate is None else span / round(rate * span)
    return step if step and step < 1.5 * shortest and _lie_on_grid(elapsed, step, precision) else None


def _lie_on_grid(elapsed: ndarray, step: float, precision: float) -> bool:
    miss = np.abs(elapsed / step - np.rint(elapsed / step)).max()
    return bool(miss <= min(max(_OFF_GRID, 2 * precision / step), _MOST_ROUNDING))
