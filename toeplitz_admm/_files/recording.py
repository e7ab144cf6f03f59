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
        Name of the array, table or FITS extension, or the names of several vectors with commas between them.
    sheet : str, optional
        Name of the sheet in a workbook.
    columns : sequence of str, optional
        Header names or 1-based numbers of the channels.
    time_column : str, optional
        Header name, 1-based number or variable of the time stamps, or "none".
    time_unit : str, optional
        Unit of numeric time stamps, such as "ms".
    sigma_column : sequence of str, optional
        The same for the error bars: one for all channels, or one for each.
    group_column : str, optional
        Header name, 1-based number or variable of the labels that say which instrument took each row.
    missing : sequence of str, optional
        Numbers or words that mark a gap. With "none" among them, numbers such as -999 are not guessed to.
    start, stop : int, optional
        0-based range on the uniform grid, or of rows if there is none; `stop` is exclusive.
    transpose : bool
        Whether the file holds one channel per row.
    sample_rate : float, optional
        Rate in Hz that replaces the file's own.
    iq_format : {"cf32", "cf64", "cs16", "cs8", "cu8"}, optional
        Read a headerless file as interleaved IQ of this type, and two channels of any other as I and Q.
    encoding, delimiter, decimal : str, optional
        Character encoding, field separator and decimal mark of a text file.
    date_format : str, optional
        `datetime.strptime` format of the time stamps.
    """

    variable: str | None = None
    sheet: str | None = None
    columns: Sequence[str] | None = None
    time_column: str | None = None
    time_unit: str | None = None
    sigma_column: Sequence[str] | None = None
    group_column: str | None = None
    missing: Sequence[str] | None = None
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
    """Samples, with what is known about their times and errors.

    Attributes
    ----------
    samples : ndarray of float64 or complex128, shape (N, L)
        Samples down, channels across, NaN in the gaps.
    sample_rate : float or None
        Multiplies cycles per sample to give `frequency_unit`. None if it is unknown, or with `times`.
    rate_source : str
        Where the rate or the times came from.
    frequency_unit : str
        Unit of the frequencies that `sample_rate` or `times` yields.
    columns : tuple of str
        One name per channel.
    notes : tuple of str
        Sentences on everything else that was decided for the user.
    times : ndarray of shape (N,) or None
        Ascending time since the first sample, in the reciprocal of `frequency_unit`. None on a uniform grid.
    sigma : ndarray of shape (N, L) or None
        Positive standard errors of the samples. Those of gaps mean nothing.
    groups : ndarray of str, shape (N,), or None
        Each row's label in `ReadOptions.group_column`. A row of gaps repeats a neighbour's.
    """

    samples: np.ndarray
    sample_rate: float | None
    rate_source: str
    frequency_unit: str
    columns: tuple[str, ...]
    notes: tuple[str, ...]
    times: np.ndarray | None = None
    sigma: np.ndarray | None = None
    groups: np.ndarray | None = None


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
    times: np.ndarray | None = None
    sigma: np.ndarray | None = None
    groups: np.ndarray | None = None
