"""COMTRADE records of power systems: a .cfg file that gives the rate and scale of a .dat file, or both in a .cff."""

import re

import numpy as np

from .errors import FileError, optional_library, reading_as
from .matrix import as_matrix, numeric_stamps, take_channels
from .recording import Channels, ReadOptions
from .selection import check_size
from .source import Source

_KIND = "a COMTRADE record"
_CHANNEL_COUNTS = re.compile(rb"^ *\d+ *, *\d+ *A *, *\d+ *D", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(rb"--- *file type: *([a-z]{3})[^\r\n]*---[ \t]*\r?\n", re.IGNORECASE)


def is_comtrade(source: Source) -> bool:
    """Recognise a record by the line of its configuration that counts the channels."""
    if source.suffix == ".dat" and (configuration := source.companion(".cfg")):
        return bool(_CHANNEL_COUNTS.search(configuration.read_bytes()))
    return source.suffix in (".cfg", ".cff") and bool(_CHANNEL_COUNTS.search(source.head))


def read_comtrade(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Read the analog channels, in their physical units."""
    comtrade = optional_library("comtrade", _KIND)
    with reading_as(_KIND):
        configuration, data = _parts(source)
        text = configuration.decode(options.encoding or "utf-8-sig", errors="replace")
        record = comtrade.Comtrade(use_numpy_arrays=True, use_double_precision=True, ignore_warnings=True)
        record.cfg.read(text)
        check_size(record.cfg.sample_rates[-1][1], record.analog_count, "export a shorter piece")
        record.read(text, data)
    if not record.analog_count:
        raise FileError(f"is {_KIND} with status channels only; give one with analog channels")
    # The library fills a cut file up with zeros.
    length = len(np.trim_zeros(record.time, "b"))
    if length < record.total_samples:
        notes.append(f"The data end after {length} of the {record.total_samples} samples that are declared.")
    notes.append(f"Read as COMTRADE, without its status channels: {record.status_count}.")
    matrix = as_matrix(np.column_stack(record.analog)[:length], transpose=False)
    stamps = numeric_stamps(record.time[:length], "COMTRADE configuration", "Hz")._replace(seconds=1.0)
    return take_channels(matrix._replace(names=record.analog_channel_ids, stamps=stamps, is_raw=True), options, notes)


def _parts(source: Source) -> tuple[bytes, bytes]:
    """Return the configuration and the data."""
    content = source.stream.read()
    if source.suffix == ".cff":
        _, *pieces = _SECTION.split(content)
        sections = dict(zip(map(bytes.upper, pieces[::2]), pieces[1::2], strict=True))
        return sections[b"CFG"], sections[b"DAT"]
    if (other := source.companion(".cfg" if source.suffix == ".dat" else ".dat")) is None:
        raise FileError(f"is half of {_KIND}; put its .dat file beside it")
    return (other.read_bytes(), content) if source.suffix == ".dat" else (content, other.read_bytes())
