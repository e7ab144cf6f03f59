"""Take channels from numbers that may stay on disk, touching only the chosen piece."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .error_bars import are_bare_error_bars, checked_sigma
from .errors import FileError, listed
from .gaps import mark_gaps
from .grid import looks_like_time
from .groups import as_labels, checked_groups
from .limits import MAX_CHANNELS
from .placement import place_rows
from .recording import Channels, Rate, ReadOptions
from .selection import (
    check_size,
    chosen_columns,
    chosen_group_column,
    chosen_range,
    chosen_sigma_columns,
    chosen_time_column,
    numbered_names,
)
from .stamps import Stamps

_COLUMNS_INSPECTED = 3  # A counter or a time axis comes first, or nearly.


class Matrix(NamedTuple):
    """Rows of numbers, with what their file says about them."""

    length: int
    names: list[str]
    read: Callable[[slice, list[int]], np.ndarray]  # Gives these rows and columns in double precision.
    rate: Rate | None = None
    stamps: Stamps | None = None
    sigma: tuple[str, np.ndarray] | None = None  # A name, and a row for each row.
    groups: tuple[str, np.ndarray] | None = None  # A name, and a label for each row.
    is_raw: bool = False  # Straight from a converter, which writes no sentinels and no time axis.


def as_samples(stored: np.ndarray) -> np.ndarray:
    """Copy numbers to double precision."""
    with np.errstate(invalid="ignore", over="ignore"):  # A signalling NaN is a gap like any other.
        return np.array(stored, dtype=complex if stored.dtype.kind == "c" else float, order="C")


def as_matrix(array: np.ndarray, transpose: bool, decode: Callable[[np.ndarray], np.ndarray] = as_samples) -> Matrix:
    """View a stored array, which `decode` turns into samples, as samples by channels."""
    table = array.squeeze()
    if table.size == 0:
        raise FileError("holds no samples; export it again")
    if table.ndim > 2:
        raise FileError(f"holds an array of shape {array.shape}; save it as samples by channels")
    if table.ndim < 2:
        table = table.reshape(-1, 1)
    elif transpose:
        table = table.T
    if table.shape[1] > MAX_CHANNELS:
        raise FileError(
            f"{table.shape[1]:,} channels are over the limit of {MAX_CHANNELS:,}; "
            "--transpose swaps samples and channels"
        )
    return Matrix(len(table), numbered_names(table.shape[1]), lambda rows, columns: decode(table[rows, columns]))


def take_channels(matrix: Matrix, options: ReadOptions, notes: list[str]) -> Channels:
    """Apply the options to a matrix."""
    time = None if matrix.stamps else chosen_time_column(matrix.names, options)
    errors = [] if matrix.sigma else chosen_sigma_columns(matrix.names, options)
    group = None if matrix.groups else chosen_group_column(matrix.names, options)
    others = [column for column in range(len(matrix.names)) if column not in (time, group, *errors)]
    picked = chosen_columns(matrix.names, options) or others
    if not picked:
        raise FileError("has no column left for the samples; leave out --time-column or --sigma-column")
    stamps = matrix.stamps if time is None else _stamps_in(matrix, time)
    take, rate, times = _row_taker(matrix, stamps, len(picked), options, notes)
    if stamps and (time, others) == (0, [1, 2]) and not (options.columns or options.sigma_column or options.iq_format):
        bare = take(lambda rows: matrix.read(rows, others)).T
        if not matrix.sigma and are_bare_error_bars(stamps.values, bare[0], bare[1], times is not None):
            picked, errors = [1], [2]
    names = [matrix.names[column] for column in picked]
    samples = take(lambda rows: matrix.read(rows, picked))
    samples = mark_gaps(samples, options, notes, guess=not (matrix.is_raw or options.iq_format))
    if not (stamps or matrix.is_raw or options.columns):
        note_steady_channels(samples[:, :_COLUMNS_INSPECTED], names, notes)
    sigma = None
    if matrix.sigma:
        name, bars = matrix.sigma
        sigma = checked_sigma(take(bars.__getitem__), [name], samples, options, notes)
    elif errors:
        bars = take(lambda rows: matrix.read(rows, errors))
        sigma = checked_sigma(bars, [matrix.names[column] for column in errors], samples, options, notes)
    groups = matrix.groups
    if group is not None:
        check_size(matrix.length, 1, "save a shorter piece")
        groups = matrix.names[group], matrix.read(slice(None), [group]).real
    if groups is None:
        return Channels(samples, names, rate, times, sigma)
    labels = take(as_labels(groups[1].ravel())[:, None].__getitem__)[:, 0]
    return Channels(samples, names, rate, times, sigma, checked_groups(labels, groups[0], samples))


def note_steady_channels(samples: np.ndarray, names: list[str], notes: list[str]) -> None:
    """Say so if one of several channels might be a time axis or a counter."""
    steady = [name for name, values in zip(names, samples.real.T, strict=False) if looks_like_time(values)]
    if steady and len(names) > 1:
        notes.append(f"Fitted as samples, though changing steadily: {listed(steady)}; see --time-column and --columns.")


def _stamps_in(matrix: Matrix, column: int) -> Stamps:
    check_size(matrix.length, 1, "replace --time-column with --columns, --start and --stop")
    values = matrix.read(slice(None), [column])[:, 0].real
    name = matrix.names[column]
    return numeric_stamps(values, f"time {name}", f"cycles per unit of {name}")


def numeric_stamps(values: np.ndarray, source: str, unit: str) -> Stamps:
    """Return stamps that a message locates by their row."""
    return Stamps(values, lambda row: f"row {row + 1} ({values[row]:.15g})", source, unit)


_RowReader = Callable[[slice], np.ndarray]


def _row_taker(
    matrix: Matrix, stamps: Stamps | None, width: int, options: ReadOptions, notes: list[str]
) -> tuple[Callable[[_RowReader], np.ndarray], Rate, np.ndarray | None]:
    """Return a function that reads the chosen samples through a reader of rows, and their rate and times."""
    if stamps is None:
        window = chosen_range(matrix.length, options, notes)
        check_size(len(window), width)
        return lambda read: read(slice(window.start, window.stop)), matrix.rate or Rate(), None
    placement = place_rows(stamps, matrix.rate, options, notes)
    first = placement.rows.min(initial=matrix.length)
    span = slice(first, placement.rows.max(initial=first - 1) + 1)
    check_size(span.stop - span.start, width)
    return lambda read: placement.arrange(read(span)[placement.rows - first]), placement.rate, placement.times
