"""Match error bars to their channels, and check them."""

from collections.abc import Callable, Sequence

import numpy as np

from .errors import FileError, listed
from .names import bare_words, may_name_errors, names_errors_of, spells_out_error
from .recording import ReadOptions

_MOST_OVERSTATED = 2  # Honest error bars are no larger than the scatter, which includes the signal.
_FALSE_ALARM = 1e-3  # Chance that error bars which vary at random seem to hold a line.
_FEWEST_FOR_A_LINE = 30  # The periodogram of fewer samples cannot reach that significance.
_JULIAN_DATES = (2.4e6, 2.5e6)  # From 1858 to 2132.


def find_error_columns(
    names: Sequence[str], candidates: Sequence[int], channels: Sequence[int], read: Callable[[int], np.ndarray]
) -> dict[int, int]:
    """Return the channel to which each column of error bars belongs, going by their names."""
    owners = {}
    for column in candidates:
        if not may_name_errors(names[column]) or not _is_unsigned(read(column)):
            continue
        matches = [other for other in channels if other != column and names_errors_of(names[column], names[other])]
        matches = [other for other in matches if other not in owners]
        if not matches:
            continue
        # 'magerr' belongs to 'mag' if there is one, and only failing that to 'limitmag'.
        if spells_out_error(names[column]):
            matches = [other for other in matches if _stem(names[other]) in _stem(names[column])] or matches
        owner = max((other for other in matches if other < column), default=matches[0])  # They follow their channel.
        if spells_out_error(names[column]) or _could_be_errors_of(read(column), read(owner)):
            owners[column] = owner
    return owners


def _stem(name: str) -> str:
    return "".join(bare_words(name))


def are_bare_error_bars(times: np.ndarray, values: np.ndarray, errors: np.ndarray, is_uneven: bool) -> bool:
    """Recognise the astronomers' three columns without a header: time, value and error."""
    errors = errors[~np.isnan(values)]
    if np.iscomplexobj(errors) or not (errors > 0).all() or not _could_be_errors_of(errors, values):
        return False
    if is_uneven or _JULIAN_DATES[0] < np.nanmedian(times) < _JULIAN_DATES[1]:
        return True
    # On a grid it may as well be a logger's second channel, and is kept as one if it holds a line.
    power = np.abs(np.fft.rfft(errors - errors.mean())) ** 2
    return len(errors) >= _FEWEST_FOR_A_LINE and bool(power.max() < np.log(len(power) / _FALSE_ALARM) * power.mean())


def _could_be_errors_of(errors: np.ndarray, values: np.ndarray) -> bool:
    """Tell whether error bars are small enough for the scatter of the values."""
    values = values[np.isfinite(values)]
    errors = errors.real[errors.real > 0]
    return min(values.size, errors.size) > 0 and bool(np.median(errors) < _MOST_OVERSTATED * values.std())


def _is_unsigned(values: np.ndarray) -> bool:
    """Tell error bars, with perhaps a negative fill value, from a signal called 'error'."""
    return not np.iscomplexobj(values) and len(np.unique(values[values < 0])) <= 1 and bool((values > 0).any())


def checked_sigma(
    sigma: np.ndarray, names: list[str], samples: np.ndarray, options: ReadOptions, notes: list[str]
) -> np.ndarray | None:
    """Return an error bar for each sample. Faulty ones are an error if the user chose them, and else unused."""
    if sigma.shape[1] not in (1, samples.shape[1]):
        raise FileError(
            f"has {sigma.shape[1]} columns of error bars for {samples.shape[1]} channels; "
            "give --sigma-column one for all, or one for each"
        )
    sigma = np.broadcast_to(sigma.real, samples.shape)
    usable = np.isfinite(sigma) & (sigma > 0)
    faulty = (~usable & ~np.isnan(samples)).any(axis=1)
    if faulty.any() or not usable.any():
        sample = (options.start or 0) + int(faulty.argmax())
        fault = f"the error bar of sample {sample} in {listed(names)} is not a positive number"
        if options.sigma_column:
            raise FileError(f"{fault}; correct it, or leave out --sigma-column")
        notes.append(f"No error bars were used, as {fault}.")
        return None
    notes.append(f"Error bars come from {listed(names)}; --sigma-column overrides this.")
    return np.where(usable, sigma, np.median(sigma[usable]))
