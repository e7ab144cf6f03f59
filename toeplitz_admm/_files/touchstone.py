"""Touchstone files of network analysers: complex parameters against frequency, whose lines are delays."""

import io
import re

import numpy as np

from .errors import FileError, optional_library, reading_as
from .matrix import as_matrix, numeric_stamps, take_channels
from .recording import Channels, ReadOptions
from .source import Source
from .text.decoding import read_lines

_KIND = "a Touchstone file"
_SUFFIX = re.compile(r"\.[syzgh][1-9]\d*p")
# The version keyword, or an option line with at least a unit and a number format.
_SIGNATURE = re.compile(
    rb"^\s*(\[version\]\s+[12]\.|#(?=.*hz\b)(?=.*\b(ri|ma|db)\b)(?=.*\b[syzghr]\b)"
    rb"([ \t]*([kmg]?hz|[syzgh]|ri|ma|db|r[ \t]+[\d. ]+)\b)+[ \t]*(!|\r|$))",
    re.IGNORECASE | re.MULTILINE,
)
_DELAY_UNITS = {"Hz": "s", "kHz": "ms", "MHz": "us", "GHz": "ns"}


def is_touchstone(source: Source) -> bool:
    """Recognise the format by its extension or its first lines."""
    return bool(_SUFFIX.fullmatch(source.suffix) or _SIGNATURE.search(source.opening))


def read_touchstone(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Read a file of any version, with a channel for each parameter."""
    library = optional_library("skrf.io.touchstone", _KIND, "scikit-rf")
    lines = [line.partition("!")[0].strip().casefold() for line in read_lines(source, options.encoding, notes)]
    settings = next((line[1:].split() for line in lines if line.startswith("#")), [])
    unit = next((name for name in _DELAY_UNITS if name.casefold() in settings), "GHz")
    letter = next((word.upper() for word in settings if word in ("y", "z", "g", "h")), "S")
    style = next((word for word in settings if word in ("ri", "db")), "ma")
    text = re.sub(r"\[begin information\].*?\[end information\]", "", "\n".join(lines), flags=re.DOTALL)
    has_version = "[version]" in text
    if not (has_version or _SUFFIX.fullmatch(source.suffix)):
        raise FileError(f"is {_KIND} of version 1, whose extension must count its ports; rename it, as in .s2p")
    if re.search(r"\[matrix format\]\s+(upper|lower)", text):  # The library would mirror the half that is not stored.
        text = re.sub(r"\[two-port data order\].*", "", text).replace("[matrix", "[two-port data order] 12_21\n[matrix")
    # The options may come in any order. This line has the library's, and makes it convert neither unit nor parameter.
    stream = io.StringIO(f"# hz s {style} r 50\n{text}")
    stream.name = "network.ts" if has_version else "network" + source.suffix
    with reading_as(_KIND):
        network = library.Touchstone(stream)
    ports = range(network.rank)
    pairs = [(j, i) if network.rank == 2 else (i, j) for i in ports for j in ports]  # S21 comes before S12.
    matrix = as_matrix(np.column_stack([network.s[:, i, j] for i, j in pairs]), transpose=False)
    stamps = numeric_stamps(network.f, "frequency column", f"cycles per {unit}")
    notes.append(f"Read as Touchstone. With --centered, a delay of d {_DELAY_UNITS[unit]} is a line at -d.")
    names = [f"{letter}{i + 1}{j + 1}" for i, j in pairs]
    return take_channels(matrix._replace(names=names, stamps=stamps), options, notes)
