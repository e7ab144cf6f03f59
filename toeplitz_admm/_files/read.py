"""Choose the reader for a file and finish its result."""

import math
import os
from pathlib import Path

import numpy as np

from .arrays import read_mat, read_npy, read_npz
from .errors import FileError
from .iq import IQ_SUFFIXES, read_iq
from .recording import Channels, Rate, ReadOptions, Recording
from .text.channels import read_text
from .wav import read_wav

_READERS = {".npy": read_npy, ".npz": read_npz, ".mat": read_mat, ".wav": read_wav}
_READERS |= dict.fromkeys(IQ_SUFFIXES, read_iq)


def read_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Read samples from a .npy, .npz, .mat, .wav, raw IQ or delimited text file.

    Parameters
    ----------
    path : path-like
        The file. Its extension selects the format; an unknown one means text.
    options : ReadOptions, optional
        Choices that the file does not settle.

    Returns
    -------
    Recording
        The samples on a uniform grid.

    Raises
    ------
    FileError
        If the file is unreadable, too large or ambiguous, or the options do not fit it.
    """
    options = options or ReadOptions()
    notes: list[str] = []
    try:
        _check_rate(options.sample_rate)
        samples, names, rate = _read_channels(Path(path), options, notes)
        _check_samples(samples, options.start or 0)
    except (FileError, OSError) as error:
        cause = f"{error.strerror}; check the path" if isinstance(error, OSError) else error
        raise FileError(" ".join(f"{path}: {cause}".splitlines())) from error
    if options.sample_rate is not None:
        if rate.value is not None:
            notes.append(f"--sample-rate replaces the rate of {rate.value:.10g} from the {rate.source}.")
        rate = Rate(float(options.sample_rate), "--sample-rate", "Hz")
    return Recording(samples, *rate, tuple(names), tuple(notes))


def _read_channels(path: Path, options: ReadOptions, notes: list[str]) -> Channels:
    size = path.stat().st_size
    if not path.is_file():
        raise FileError(f"is a {'directory' if path.is_dir() else 'pipe or device'}; give the path of a file")
    if size == 0:
        raise FileError("is empty; export it again")
    reader = read_iq if options.iq_format else _READERS.get(path.suffix.lower(), read_text)
    return reader(path, options, notes)


def _check_rate(rate: float | None) -> None:
    if rate is not None and not 0 < rate < math.inf:
        raise FileError(f"--sample-rate is {rate}; give a positive, finite number")


def _check_samples(samples: np.ndarray, start: int) -> None:
    infinite = np.isinf(samples).any(axis=1)
    if infinite.any():
        raise FileError(f"sample {start + infinite.argmax()} is infinite; store NaN there to mark a gap")
    if np.isnan(samples).all():
        raise FileError("every chosen sample is a gap; choose others with --columns, --start or --stop")
