"""Files that the command writes beside its report."""

import csv
import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .exits import CommandError, Exit
from .report import Findings


def check_writable(flag: str, path: Path, *sources: str | None) -> None:
    """Refuse a file that could not be saved, before the work that it would hold. Nothing is left on disk."""
    inputs = [source for source in sources if source is not None and os.path.exists(source)]
    if os.path.exists(path) and any(os.path.samefile(source, path) for source in inputs):
        raise CommandError(f"{flag} {path} would overwrite the input file; give another path", Exit.USAGE)
    with writing(flag, path), path.open("r+b") if path.exists() else tempfile.TemporaryFile(dir=path.parent):
        pass


@contextmanager
def writing(flag: str, path: Path) -> Iterator[None]:
    """Turn a failure to write into the command's error."""
    try:
        yield
    except OSError as error:
        raise CommandError(f"{flag} {path} cannot be written ({error.strerror or error}); give another path") from error


def save_tracks(findings: Findings, path: Path) -> None:
    """Write the time, and then each line's frequency and its amplitude in each channel, as CSV."""
    times, track = findings.fit._thinned_track()
    _, count, channels = track.amplitudes.shape
    suffixes = [""] if channels == 1 else [f"_channel_{number}" for number in range(1, channels + 1)]
    header = ["time"]
    for number in range(1, count + 1):
        header += [f"frequency_{number}", *(f"amplitude_{number}{suffix}" for suffix in suffixes)]
    values = np.concatenate([track.frequencies[:, :, None], track.amplitudes], axis=2).reshape(len(times), -1)
    text = io.StringIO()  # Formatted in memory first, so that an interruption does not leave half a file.
    csv.writer(text, lineterminator="\n").writerows([header, *np.column_stack([times, values]).tolist()])
    with writing("--tracks", path):
        path.write_text(text.getvalue(), "ascii")
