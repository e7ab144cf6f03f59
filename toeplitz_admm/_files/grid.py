"""Put time-stamped rows on a uniform grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .errors import FileError
from .limits import MAX_SAMPLES_PER_ROW
from .recording import ReadOptions
from .selection import check_size, chosen_range

_JITTER = 0.01  # Share of a step by which a stamp may miss the grid, whatever its rounding.
_IGNORE_STAMPS = "or ignore the stamps with --time-column none, --columns and --sample-rate"


class Grid(NamedTuple):
    """Where each row belongs."""

    positions: np.ndarray  # Sample number of each row, in file order.
    rate: float  # Samples per unit of time.
    misfit: float  # Largest distance of a stamp from its sample, in steps.
    locate: Callable[[int], str]  # Names a row and its stamp for a message.


def looks_like_time(values: np.ndarray) -> bool:
    """Tell whether a column moves one way so steadily that it is unlikely to be a signal."""
    values = values[np.isfinite(values)]
    if len(values) < 3:
        return False
    steps = np.diff(values / (np.abs(values).max() or 1))
    if len(values) < 10:  # So few samples of a signal may all rise by chance.
        usual = np.median(steps)
        counts = steps / usual if abs(usual) > 1e-300 else np.zeros(1)
        return bool(counts.min() > 0.9 and np.abs(counts - counts.round()).max() < 0.05)
    return bool(abs(np.sign(steps).mean()) >= 0.85)


def fit_grid(times: np.ndarray, locate: Callable[[int], str]) -> Grid:
    """Find the uniform grid that the stamps lie on, allowing for skips and rounding in print."""
    _check_order(times, locate)
    elapsed = np.abs(times - times[0])
    intervals = np.diff(elapsed)
    # A low quantile is one step even where most stamps are skipped, yet a stray stamp does not set it.
    short = np.quantile(intervals, 0.1, method="lower")
    usual = intervals[np.abs(intervals - short) < 0.55 * short].mean()
    if elapsed[-1] > 2**53 * float(usual):
        raise FileError(f"time jumps too far at {locate(int(intervals.argmax()) + 1)}; correct that stamp")
    counts = np.maximum(np.rint(intervals / usual), 1)
    positions = np.concatenate([[0], np.cumsum(counts)])
    step, misses = _fit_line(positions, elapsed / usual)
    if not _explained_by_rounding(misses, counts, _rounding(times) / usual):
        worst = int(np.abs(intervals / usual - counts).argmax()) + 1
        raise FileError(
            f"uneven sampling: {locate(worst)} comes {intervals[worst - 1] / usual:.3g} steps after "
            f"the stamp before it; resample the data, {_IGNORE_STAMPS}"
        )
    step_error = 3 * misses.std() / (positions.std() * np.sqrt(len(times)))
    rate = _simplest_rate(float(step * usual), max(float(step_error), 1e-13))
    if times[-1] < times[0]:
        positions = positions[-1] - positions
    return Grid(positions.astype(np.int64), rate, float(np.abs(misses).max()), locate)


def fill_grid(rows: np.ndarray, grid: Grid, options: ReadOptions, notes: list[str]) -> np.ndarray:
    """Return the chosen range of the grid, with NaN where no row falls."""
    window = chosen_range(int(grid.positions.max()) + 1, options, notes)
    inside = (grid.positions >= window.start) & (grid.positions < window.stop)
    if len(window) > MAX_SAMPLES_PER_ROW * len(rows):
        skips = np.abs(np.diff(grid.positions))
        raise FileError(
            f"time skips {skips.max():,} steps at {grid.locate(int(skips.argmax()) + 1)}, leaving almost "
            "nothing but gaps; correct that stamp or take a piece with --start and --stop"
        )
    check_size(len(window), rows.shape[1])
    samples = np.full((len(window), rows.shape[1]), np.nan, dtype=rows.dtype)
    samples[grid.positions[inside] - window.start] = rows[inside]
    if grid.positions[0] > 0:
        notes.append("The rows run newest first and were reversed.")
    if skipped := len(window) - inside.sum():
        notes.append(f"Skipped time stamps became gaps: {skipped}.")
    if grid.misfit > _JITTER:
        notes.append(f"Time stamps miss the grid by up to {grid.misfit:.0%} of a step, taken as rounding.")
    return samples


def _check_order(times: np.ndarray, locate: Callable[[int], str]) -> None:
    if len(times) < 2:
        raise FileError("has only one time stamp; at least two are needed")
    if (unusable := ~(np.abs(times) < 1e300)).any():
        raise FileError(f"no usable time stamp at {locate(int(unusable.argmax()))}; fill it in or delete it")
    directions = np.sign(np.diff(times))
    forward = 1 if directions.sum() >= 0 else -1
    if (wrong := directions != forward).any():
        row = int(wrong.argmax()) + 1
        if times[row] in times[:row]:
            raise FileError(f"duplicate time stamp at {locate(row)}; keep one row for it, {_IGNORE_STAMPS}")
        raise FileError(f"time stamp out of order at {locate(row)}; sort the rows, {_IGNORE_STAMPS}")


def _fit_line(positions: np.ndarray, times: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the least-squares slope and residuals."""
    positions, times = positions - positions.mean(), times - times.mean()
    slope = (positions * times).sum() / (positions**2).sum()
    return slope, times - slope * positions


def _explained_by_rounding(misses: np.ndarray, counts: np.ndarray, places: np.ndarray) -> bool:
    # Rounding gives single steps two lengths, one place apart; a stray stamp adds a third.
    scatter = np.ptp(np.diff(misses)[counts == 1])
    near_grid = (np.abs(misses) <= np.maximum(places, _JITTER)).all()
    return bool(near_grid and scatter <= max(1.5 * places.max(), 4 * _JITTER))


def _rounding(times: np.ndarray) -> np.ndarray:
    """Return the last printed place of each stamp, for fixed decimals or fixed significant digits."""
    decades = 10 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-300)))
    return np.maximum(_last_place(times), decades * min(_last_place(times / decades), 0.01))


def _last_place(values: np.ndarray) -> float:
    for decimals in range(16):
        if np.allclose(values.round(decimals), values, rtol=1e-15, atol=0):
            return 10.0**-decimals
    return 0.0


def _simplest_rate(step: float, tolerance: float) -> float:
    """Prefer a round rate or step, such as 24 for 0.0416667, if the fit cannot tell it from its own."""
    for digits in range(1, 7):
        for rate in (float(f"{1 / step:.{digits}g}"), 1 / float(f"{step:.{digits}g}")):
            if abs(rate * step - 1) <= tolerance:
                return rate
    return 1 / step
