"""Turn numbers that stand for 'no reading' into gaps."""

from contextlib import suppress

import numpy as np

from .errors import quoted
from .recording import ReadOptions
from .selection import is_none

_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(2, 11) for decimals in range(6)]
_SENTINELS = np.array([*_NINES, *np.negative(_NINES), -9.99, -9.999, -999.25, -7999, -8888, 88888, -32767, -32768])
_OVERFLOW = 1e20  # Fill values of netCDF and overloads of SCPI instruments (9.9e37) start here.
_FEWEST_READINGS = 8  # Fewer do not show the range of the data.


def mark_gaps(values: np.ndarray, options: ReadOptions, notes: list[str], guess: bool = True) -> np.ndarray:
    """Return the rows with NaN for infinities, for what --missing names and, if `guess`, for evident sentinels."""
    marks = {"Over-range or infinite values": np.isinf(values)}
    for word in options.missing or ():
        with suppress(ValueError):  # The text reader deals with words.
            marks[f"Values of {quoted(word)}"] = is_among(values, np.array([float(word)]))
    values = _blanked(values, marks, notes)
    if not guess or np.iscomplexobj(values) or any(map(is_none, options.missing or ())):
        return values
    if (sentinels := _find_sentinels(values)).any():
        found = ", ".join(f"{value:.7g}" for value in np.unique(values[sentinels])[:3])
        notes.append(
            f"Values of {found} lie far outside the data and became gaps: {sentinels.sum()}; --missing none keeps them."
        )
    return np.where(sentinels, np.nan, values)


def _blanked(values: np.ndarray, marks: dict[str, np.ndarray], notes: list[str]) -> np.ndarray:
    for description, marked in marks.items():
        if marked.any():
            notes.append(f"{description} became gaps: {marked.sum()}.")
            values = np.where(marked, np.nan, values)
    return values


def is_among(values: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Mark the values that equal one of the numbers, which the file may have stored in single precision."""
    with np.errstate(over="ignore"):
        return np.isin(values, np.concatenate([numbers, numbers.astype(np.float32)]))


def _find_sentinels(values: np.ndarray) -> np.ndarray:
    """Mark customary fill values that lie further from the rest of their column than its whole range."""
    suspects = is_among(values, _SENTINELS) | (np.abs(values) >= _OVERFLOW)
    for column in np.flatnonzero(suspects.any(axis=0)):
        readings = values[~suspects[:, column], column]
        readings = readings[~np.isnan(readings)]
        if len(readings) < _FEWEST_READINGS or np.ptp(readings) == 0:  # Two levels make a square wave.
            suspects[:, column] = False
            continue
        distances = np.maximum(values[:, column] - readings.max(), readings.min() - values[:, column])
        suspects[:, column] &= distances > np.ptp(readings)
    return suspects
