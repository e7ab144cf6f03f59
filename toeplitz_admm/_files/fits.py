"""FITS files of astronomy: a table, or failing that an array."""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .errors import FileError, listed, optional_library, quoted, reading_as
from .recording import Channels, ReadOptions
from .records import take_records
from .source import Source
from .variables import Variable, take_variables

_KIND = "a FITS file"


def read_fits(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Read the extension that --variable names, or else the first table. The library applies scale and offset."""
    fits = optional_library("astropy.io.fits", _KIND, "astropy")
    with reading_as(_KIND), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # These concern cards that bend the standard. Cut data raise an error.
        with fits.open(io.BytesIO(source.read_whole())) as file:
            filled = {hdu.name or str(number): hdu for number, hdu in enumerate(file) if hdu.size}
            name = _chosen(filled, options.variable, notes)
            if filled[name].is_image:
                return take_variables({name: _array(filled[name])}, replace(options, variable=None), notes)
            columns, units = _columns(filled[name])
    return take_records(columns, units, [], options, notes)


def _chosen(extensions: dict[str, Any], wanted: str | None, notes: list[str]) -> str:
    if not extensions:
        raise FileError(f"is {_KIND} with headers only; give one with a table")
    name = wanted or min(extensions, key=lambda name: extensions[name].is_image)
    if (name := name if name in extensions else name.upper()) not in extensions:
        raise FileError(f"has no extension {quoted(name)}; give --variable one of {listed([*extensions])}")
    if name == "EVENTS":
        raise FileError(f"is {_KIND} that lists events, not samples; bin them into a light curve")
    if wanted is None and (others := [other for other in extensions if other != name]):
        notes.append(f"Read extension {quoted(name)} and not {listed(others)}; --variable overrides this.")
    return name


def _array(hdu: Any) -> Variable:
    axis = 1 + int(np.argmax(hdu.shape[::-1]))  # FITS counts axes from the fastest.
    spacing = {"dx": hdu.header.get(f"CDELT{axis}"), "x_unit": hdu.header.get(f"CUNIT{axis}")}
    is_vector = hdu.data.squeeze().ndim == 1
    return Variable(hdu.shape, hdu.data.dtype.name, lambda: hdu.data, spacing if is_vector else {})


def _columns(hdu: Any) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    columns, units = {}, {}
    for column in hdu.columns:
        values = np.array(hdu.data[column.name])
        if isinstance(column.null, int):
            values = np.where(values == column.null * (column.bscale or 1) + (column.bzero or 0), np.nan, values)
        columns[column.name] = values
        units[column.name] = column.unit or (hdu.header.get("TIMEUNIT", "") if column.name.upper() == "TIME" else "")
    return columns, units
