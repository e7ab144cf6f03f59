"""Read samples and their rate from the files that people have."""

from .errors import FileError
from .read import read_recording
from .recording import ReadOptions, Recording

__all__ = ["FileError", "ReadOptions", "Recording", "read_recording"]
