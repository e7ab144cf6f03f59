"""What goes into a read and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Whatever is left as None is worked out from the file.

    Attributes
    ----------
    variable : str, optional
        Name of the array in a .npz or .mat file.
    columns : sequence of str, optional
        Header names or 1-based numbers of the channels.
    time_column : str, optional
        Header name or 1-based number of the time stamps, or "none".
    start, stop : int, optional
        0-based range on the uniform grid; `stop` is exclusive.
    transpose : bool
        Whether the file holds one channel per row.
    sample_rate : float, optional
        Rate in Hz that replaces the file's own.
    iq_format : {"cf32", "cf64", "cs16", "cs8", "cu8"}, optional
        Read the file as raw interleaved IQ of this type.
    encoding, delimiter, decimal : str, optional
        Character encoding, field separator and decimal mark of a text file.
    date_format : str, optional
        `datetime.strptime` format of the time stamps.
    """

    variable: str | None = None
    columns: Sequence[str] | None = None
    time_column: str | None = None
    start: int | None = None
    stop: int | None = None
    transpose: bool = False
    sample_rate: float | None = None
    iq_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None


@dataclass(frozen=True)
class Recording:
    """Samples on a uniform grid, with what is known about their rate.

    Attributes
    ----------
    samples : ndarray of float64 or complex128, shape (N, L)
        Samples down, channels across, NaN in the gaps.
    sample_rate : float or None
        Multiplies cycles per sample to give `frequency_unit`.
    rate_source : str
        Where the rate came from.
    frequency_unit : str
        Unit of the frequencies that `sample_rate` yields.
    columns : tuple of str
        One name per channel.
    notes : tuple of str
        Sentences on everything else that was decided for the user.
    """

    samples: np.ndarray
    sample_rate: float | None
    rate_source: str
    frequency_unit: str
    columns: tuple[str, ...]
    notes: tuple[str, ...]


class Rate(NamedTuple):
    """The three rate fields of a `Recording`, in their order."""

    value: float | None = None
    source: str = "not given"
    unit: str = "cycles per sample"


class Channels(NamedTuple):
    """What the reader of one format delivers."""

    samples: np.ndarray
    names: list[str]
    rate: Rate
