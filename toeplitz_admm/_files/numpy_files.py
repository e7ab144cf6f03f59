"""NumPy files. Headers are inspected first, so nothing is unpickled or inflated unseen."""

import zipfile
from functools import cache
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .errors import reading_as
from .matrix import as_matrix, take_channels
from .recording import Channels, ReadOptions
from .source import Source
from .variables import Variable, take_variables, type_name


def read_npy(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Map a .npy file."""
    with reading_as("a NumPy .npy file"):
        shape, by_columns, dtype = _read_header(source.stream)
        offset = source.stream.tell()

        def load() -> np.ndarray:
            return np.memmap(source.stream, dtype, "r", offset, shape, "F" if by_columns else "C")

        variable = Variable(shape, "object" if dtype.hasobject else type_name(dtype), load)
        if variable.type_name == "table":
            return take_variables({"": variable}, options, notes)
        variable.check_numeric()
        array = load()
    return take_channels(as_matrix(array, options.transpose), options, notes)


def read_npz(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Load the needed arrays of a .npz file."""
    with reading_as("a NumPy .npz file"), zipfile.ZipFile(source.stream) as archive:
        members = [member for member in archive.namelist() if member.endswith(".npy")]
        variables = {member.removesuffix(".npy"): _variable(archive, member) for member in members}
        return take_variables(variables, options, notes)


def _variable(archive: zipfile.ZipFile, member: str) -> Variable:
    @cache
    def load() -> np.ndarray:
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    with archive.open(member) as stream:
        shape, _, dtype = _read_header(stream)
    return Variable(shape, type_name(dtype), load)


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    return read(stream)
