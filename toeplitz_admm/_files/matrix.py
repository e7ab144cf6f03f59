"""Take channels from an array that may be mapped from disk, touching only the chosen piece."""

from collections.abc import Callable

import numpy as np

from .errors import FileError
from .grid import fill_grid, fit_grid, looks_like_time
from .limits import MAX_CHANNELS
from .recording import Channels, Rate, ReadOptions
from .selection import check_size, chosen_columns, chosen_range, chosen_time_column, numbered_names


def as_samples(stored: np.ndarray) -> np.ndarray:
    """Copy numbers to double precision."""
    with np.errstate(invalid="ignore", over="ignore"):  # A signalling NaN is a gap like any other.
        return np.array(stored, dtype=complex if stored.dtype.kind == "c" else float, order="C")


def take_channels(
    array: np.ndarray,
    options: ReadOptions,
    notes: list[str],
    decode: Callable[[np.ndarray], np.ndarray] = as_samples,
) -> Channels:
    """Apply the options to a stored array, which `decode` turns into samples."""
    matrix = _as_matrix(array, options.transpose)
    names = numbered_names(matrix.shape[1])
    time = chosen_time_column(names, options)
    picked = chosen_columns(names, options) or [index for index in range(len(names)) if index != time]
    if not picked:
        raise FileError("has no column beside the time column; leave out --time-column")
    picked_names = [names[index] for index in picked]
    if time is None:
        window = chosen_range(len(matrix), options, notes)
        check_size(len(window), len(picked))
        samples = decode(matrix[window.start : window.stop, picked])
        if options.time_column is None and len(picked) > 1 and looks_like_time(samples[:, 0].real):
            notes.append(f"The steadily changing {picked_names[0]} is a channel; see --time-column.")
        return Channels(samples, picked_names, Rate())
    check_size(len(matrix), len(picked), "replace --time-column with --columns, --start and --stop")
    times = decode(matrix[:, time]).real
    grid = fit_grid(times, lambda row: f"row {row + 1} ({times[row]:.15g})")
    samples = fill_grid(decode(matrix[:, picked]), grid, options, notes)
    rate = Rate(grid.rate, f"time {names[time]}", f"cycles per unit of {names[time]}")
    return Channels(samples, picked_names, rate)


def _as_matrix(array: np.ndarray, transpose: bool) -> np.ndarray:
    matrix = array.squeeze()
    if matrix.size == 0:
        raise FileError("holds no samples; export it again")
    if matrix.ndim > 2:
        raise FileError(f"holds an array of shape {array.shape}; save it as samples by channels")
    if matrix.ndim < 2:
        return matrix.reshape(-1, 1)
    matrix = matrix.T if transpose else matrix
    if matrix.shape[1] > MAX_CHANNELS:
        raise FileError(
            f"{matrix.shape[1]:,} channels are over the limit of {MAX_CHANNELS:,}; "
            "--transpose swaps samples and channels"
        )
    return matrix
