"""WAV files, in the amplitude units that they store."""

import struct
import warnings
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from .errors import FileError, reading_as
from .matrix import as_samples, take_channels
from .recording import Channels, Rate, ReadOptions

_INT24 = np.dtype([("low", "<u2"), ("high", "i1")])


def read_wav(path: Path, options: ReadOptions, notes: list[str]) -> Channels:
    """Map a PCM or floating-point WAV file."""
    with reading_as("a WAV file"), warnings.catch_warnings():
        warnings.simplefilter("ignore", wavfile.WavFileWarning)  # These concern metadata chunks.
        rate, frames = _map_24_bit(path) or wavfile.read(path, mmap=True)
    if rate == 0 and options.sample_rate is None:
        raise FileError("its header gives a rate of 0; pass --sample-rate")
    channels = take_channels(frames, options, notes, _decode)
    return channels._replace(rate=Rate(float(rate), "WAV header", "Hz"))


def _map_24_bit(path: Path) -> tuple[int, np.ndarray] | None:
    """Map three-byte samples, which SciPy would load whole and scale by 256; give None for others."""
    with path.open("rb") as stream:
        if stream.read(12)[:4] != b"RIFF":
            return None
        channels = rate = frame_bytes = 0
        while len(header := stream.read(8)) == 8:
            name, size = struct.unpack("<4sI", header)
            offset = stream.tell()
            if name == b"fmt ":
                _, channels, rate, _, frame_bytes = struct.unpack("<HHIIH", stream.read(14))
            elif name == b"data" and offset + size > path.stat().st_size:
                raise FileError(f"is truncated: its header promises {size:,} bytes of samples; save it again")
            elif name == b"data" and frame_bytes == 3 * channels > 0:
                return rate, np.memmap(path, _INT24, "r", offset, (size // frame_bytes, channels))
            stream.seek(offset + size + size % 2)
    return None


def _decode(frames: np.ndarray) -> np.ndarray:
    if frames.dtype == _INT24:
        return as_samples(frames["high"]) * 65536 + as_samples(frames["low"])
    return as_samples(frames) - 128 if frames.dtype == np.uint8 else as_samples(frames)
