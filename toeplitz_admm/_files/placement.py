"""Place the chosen rows in time: on a uniform grid with gaps, or else at their own stamps."""

from typing import NamedTuple

import numpy as np

from .errors import FileError
from .grid import JITTER, Grid, fit_coarse_clock, fit_grid
from .recording import Rate, ReadOptions
from .selection import check_size, chosen_range
from .stamps import Stamps, frequency_scale
from .units import tidy

_IGNORE_STAMPS = "or ignore the stamps with --time-column none, --columns and --sample-rate"
_LARGEST_STAMP = 1e150  # Its square is still finite.
_MOST_SAMPLES_PER_ROW = 100  # A grid that is emptier costs more than the stamps themselves.
_WILD_JUMP = 1e5  # Times the rest of the record. A minute of data on each of two days is well within it.
_STEADY_SHARE = 0.9  # Of intervals near the usual one, in a record that a clock paced.
_SWAPPED_STEPS = 3  # How far back a row may go by merely arriving late.
_INTERLEAVED_SHARE = 0.1  # Of rows that sorting parts from their neighbour, if pieces of the record overlap.


class Placement(NamedTuple):
    """Which rows become which samples."""

    rows: np.ndarray
    positions: np.ndarray
    length: int
    rate: Rate
    times: np.ndarray | None = None

    def arrange(self, chosen: np.ndarray) -> np.ndarray:
        """Turn the values of `rows` into samples, with NaN or an empty label where no row falls."""
        check_size(self.length, chosen.shape[1])
        samples = np.full((self.length, chosen.shape[1]), "" if chosen.dtype.kind == "U" else np.nan, chosen.dtype)
        samples[self.positions] = chosen
        return samples


def place_rows(stamps: Stamps, stated: Rate | None, options: ReadOptions, notes: list[str]) -> Placement:
    """Apply --start and --stop, which count samples if the whole file is on a grid, and rows if it is not."""
    rows = np.arange(len(stamps.values))
    usable = np.abs(stamps.values) < _LARGEST_STAMP
    if np.sign(np.diff(stamps.values[usable])).sum() < -len(rows) / 2:
        rows = rows[::-1]
        notes.append("The rows run newest first and were reversed.")
    grid = fit_grid(stamps.values[rows]) if usable.all() and len(rows) > 1 else None
    if grid is not None:
        window = chosen_range(int(grid.positions[-1]) + 1, options, notes)
        inside = (grid.positions >= window.start) & (grid.positions < window.stop)
        if len(window) <= _MOST_SAMPLES_PER_ROW * len(rows):
            piece = grid._replace(positions=grid.positions[inside] - window.start)
            return _on_grid(stamps, rows[inside], piece, len(window), stated, options, notes)
        rows = rows[inside]
    else:
        window = chosen_range(len(rows), options, notes)
        if len(window) < len(rows):
            notes.append("The file as a whole is not on a grid, so --start and --stop count its rows.")
        rows = rows[window.start : window.stop]
    _check_readable(stamps, rows, usable)
    # Instruments may overlap in time, so a step back or a repeat says nothing of their clocks.
    rows = (
        rows[np.argsort(stamps.values[rows], kind="stable")] if options.group_column else _sorted(stamps, rows, notes)
    )
    return _place_piece(stamps, rows, stated, options, notes)


def _place_piece(
    stamps: Stamps, rows: np.ndarray, stated: Rate | None, options: ReadOptions, notes: list[str]
) -> Placement:
    times = stamps.values[rows]
    intervals = np.diff(times)
    may_repeat = options.group_column and intervals.any()
    grid = fit_grid(times) if intervals.all() or may_repeat else _explain_repeats(stamps, rows, stated, notes)
    if grid is not None and grid.positions[-1] < _MOST_SAMPLES_PER_ROW * len(rows):
        return _on_grid(stamps, rows, grid, int(grid.positions[-1]) + 1, stated, options, notes)
    longest = int(intervals.argmax())
    if intervals[longest] > _WILD_JUMP * np.delete(intervals, longest).sum():
        raise FileError(
            f"time jumps too far from {stamps.locate(rows[longest])} to {stamps.locate(rows[longest + 1])}; "
            "correct the stamp, or take a piece with --start and --stop"
        )
    scale = frequency_scale(stamps, float(np.median(intervals[intervals > 0])), False, stated, options, notes)
    elapsed = (times - times[0]) / (scale.value or 1)
    notes.append("The time stamps are uneven, and each sample is fitted at its own.")
    return Placement(rows, np.arange(len(rows)), len(rows), scale._replace(value=None), elapsed)


def _on_grid(
    stamps: Stamps,
    rows: np.ndarray,
    grid: Grid,
    length: int,
    stated: Rate | None,
    options: ReadOptions,
    notes: list[str],
) -> Placement:
    if skipped := length - len(rows):
        notes.append(f"Skipped time stamps became gaps: {skipped}.")
    if grid.misfit > JITTER:
        notes.append(f"Time stamps miss the grid by up to {grid.misfit:.0%} of a step, taken as rounding.")
    scale = frequency_scale(stamps, 1 / grid.rate, True, stated, options, notes)
    return Placement(rows, grid.positions, length, scale._replace(value=tidy(grid.rate * (scale.value or 1))))


def _check_readable(stamps: Stamps, rows: np.ndarray, usable: np.ndarray) -> None:
    if len(unusable := rows[~usable[rows]]):
        raise FileError(
            f"cannot read the time at {stamps.locate(unusable[0])}; correct or delete that row, "
            "or check --time-column and --date-format"
        )
    if len(rows) < 2:
        raise FileError("has only one time stamp in the chosen range; at least two are needed")


def _sorted(stamps: Stamps, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    """Sort the rows by time, unless a clock was set back, as sorting would then shuffle two records together."""
    times = stamps.values[rows]
    intervals = np.diff(times)
    if intervals.min() >= 0:
        return rows
    order = np.argsort(times, kind="stable")
    place = stamps.locate(rows[intervals.argmin() + 1])
    usual = np.median(intervals)
    is_paced = np.mean(np.abs(intervals - usual) <= usual / 2) >= _STEADY_SHARE
    repeats = not np.diff(times[order]).all()
    interleaves = np.mean(np.diff(order) != 1) > _INTERLEAVED_SHARE and -intervals.min() > _SWAPPED_STEPS * usual
    if is_paced and (repeats or interleaves):
        raise FileError(
            f"time goes back at {place}, as if the clock was reset or a second record begins; "
            f"take one piece with --start and --stop (it is row {intervals.argmin() + 1}), {_IGNORE_STAMPS}"
        )
    notes.append(f"The rows were sorted by time, which goes back at {place}.")
    return rows[order]


def _explain_repeats(stamps: Stamps, rows: np.ndarray, stated: Rate | None, notes: list[str]) -> Grid | None:
    """Return the grid behind a clock that is coarser than the sampling, or None if the repeats are incidental."""
    times = stamps.values[rows]
    _, counts = np.unique(times, return_counts=True)
    place = stamps.locate(rows[np.diff(times).argmin() + 1])
    # Equal groups may as well be several sensors that take turns, unless the header states the rate.
    may_be_clock = np.ptp(counts) > 0 or stated is not None
    is_common = np.count_nonzero(counts > 1) > 2  # One doubled row fits a slightly faster clock too.
    if len(counts) > 1 and may_be_clock and is_common and (grid := fit_coarse_clock(times)):
        notes.append("The stamps are coarser than the sampling, so the rows were taken as evenly spaced.")
        return grid._replace(misfit=0.0)
    if np.median(counts) > 1:
        raise FileError(
            f"most time stamps are duplicates, the first at {place}; keep one row for each, {_IGNORE_STAMPS}"
        )
    notes.append(
        f"Rows that repeat a time stamp were kept: {len(times) - len(counts)}, from {place} on. "
        "If the clock was set back there, take one piece with --start and --stop."
    )
    return None
