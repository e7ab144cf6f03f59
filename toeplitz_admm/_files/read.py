"""Read a file with the reader of its format, and finish the result."""

import math
import os
from dataclasses import replace

import numpy as np

from .errors import FileError, quoted
from .formats import choose_reader
from .iq import as_iq, check_iq_format
from .recording import Channels, Rate, ReadOptions, Recording
from .selection import is_none
from .source import display_name, open_source
from .units import seconds_in


def read_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Read samples from a table, an array, a sound or a radio recording.

    Parameters
    ----------
    path : path-like
        The file, or "-" for standard input. Its first bytes or its extension select the format; the rest is text.
    options : ReadOptions, optional
        Choices that the file does not settle.

    Returns
    -------
    Recording
        The samples, on a uniform grid or with their times.

    Raises
    ------
    FileError
        If the file is unreadable, too large or ambiguous, or the options do not fit it.
    """
    options = options or ReadOptions()
    if options.group_column is not None:
        options = replace(options, group_column=None if is_none(options.group_column) else str(options.group_column))
    notes: list[str] = []
    try:
        _check_options(options)
        channels = _read_channels(path, options, notes)
        rate = _final_rate(channels, options, notes)
    except (FileError, OSError) as error:
        cause = f"{error.strerror}; check the path" if isinstance(error, OSError) else error
        raise FileError(" ".join(f"{display_name(path)}: {cause}".splitlines())) from error
    samples, names, _, times, sigma, groups = channels
    return Recording(samples, *rate, tuple(names), tuple(notes), times, sigma, groups)


def _check_options(options: ReadOptions) -> None:
    if options.sample_rate is not None and not 0 < options.sample_rate < math.inf:
        raise FileError(f"--sample-rate is {options.sample_rate}; give a positive, finite number")
    if options.time_unit is not None and seconds_in(options.time_unit) is None:
        raise FileError(f"--time-unit {quoted(options.time_unit)} is unknown; give one such as ns, ms, s, min, h or d")
    if options.iq_format:
        check_iq_format(options.iq_format)


def _read_channels(path: str | os.PathLike[str], options: ReadOptions, notes: list[str]) -> Channels:
    with open_source(path) as source:
        channels = choose_reader(source, options)(source, options, notes)
    if np.isnan(channels.samples).all():
        raise FileError("every chosen sample is a gap; choose others with --columns, --start or --stop")
    return as_iq(channels, notes) if options.iq_format else channels


def _in_time_unit(rate: Rate, unit: str | None, notes: list[str]) -> Rate:
    """Apply --time-unit to an interval that the file states without one. Stamps have used it already."""
    if unit is None or rate.unit == "Hz":
        return rate
    if rate.value is not None and rate.unit.startswith("cycles per unit"):
        return Rate(rate.value / (seconds_in(unit) or 1), rate.source, "Hz")
    notes.append("--time-unit was not used, as the file has no numeric stamps.")
    return rate


def _final_rate(channels: Channels, options: ReadOptions, notes: list[str]) -> Rate:
    rate = _in_time_unit(channels.rate, options.time_unit, notes)
    if options.sample_rate is None:
        return rate
    if channels.times is not None:
        raise FileError(
            f"its {rate.source} is uneven, so --sample-rate does not apply; leave it out (--time-unit gives the "
            "stamps a unit), or ignore the stamps with --time-column none and --columns"
        )
    if rate.value is not None:
        notes.append(f"--sample-rate replaces the rate of {rate.value:.10g} from the {rate.source}.")
    return Rate(float(options.sample_rate), "--sample-rate", "Hz")
