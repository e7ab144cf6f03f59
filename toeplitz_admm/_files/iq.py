"""Raw interleaved IQ samples, as software radios record them."""

from pathlib import Path

import numpy as np

from .errors import FileError
from .matrix import as_samples, take_channels
from .recording import Channels, ReadOptions

_PART_TYPES = {"cf32": "<f4", "cf64": "<f8", "cs16": "<i2", "cs8": "i1", "cu8": "u1"}
IQ_SUFFIXES = {f".{name}": name for name in _PART_TYPES} | {".cfile": "cf32"}
IQ_SUFFIXES |= dict.fromkeys([".iq", ".bin", ".raw"], "")


def read_iq(path: Path, options: ReadOptions, notes: list[str]) -> Channels:
    """Map a headerless file of little-endian I, Q pairs."""
    name = (options.iq_format or IQ_SUFFIXES[path.suffix.lower()]).lower()
    if name not in _PART_TYPES:
        raise FileError(f"raw IQ needs its sample type; give --iq-format one of {', '.join(_PART_TYPES)}")
    pair = np.dtype([("i", _PART_TYPES[name]), ("q", _PART_TYPES[name])])
    size = path.stat().st_size
    if size % pair.itemsize:
        raise FileError(
            f"{size} bytes are not a whole number of {pair.itemsize}-byte {name} samples; "
            "check --iq-format and that the file is complete"
        )
    zero = 127.5 if name == "cu8" else 0.0  # Offset binary: the middle of 0..255.

    def decode(pairs: np.ndarray) -> np.ndarray:
        parts = np.stack([pairs["i"], pairs["q"]], axis=-1)
        with np.errstate(invalid="ignore"):
            return (as_samples(parts) - zero).view(complex)[..., 0]

    notes.append(f"Read as interleaved {name} IQ samples.")
    return take_channels(np.memmap(path, dtype=pair, mode="r"), options, notes, decode)
