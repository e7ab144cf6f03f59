"""NumPy and MATLAB files. Headers are inspected first, so nothing is unpickled or inflated unseen."""

import math
import zipfile
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import scipy.io
from numpy.lib import format as npy

from .errors import FileError, listed, quoted, reading_as
from .mat_tags import check_type_codes
from .matrix import take_channels
from .recording import Channels, ReadOptions
from .selection import check_size


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    type_name: str

    def is_numeric(self) -> bool:
        return self.type_name.startswith(("int", "uint", "float", "complex", "double", "single"))

    def check_numeric(self) -> None:
        if not self.is_numeric():
            raise FileError(f"holds data of type {self.type_name}; save the samples as a plain numeric array")


def read_npy(path: Path, options: ReadOptions, notes: list[str]) -> Channels:
    """Map a .npy file."""
    with reading_as("a NumPy .npy file"), path.open("rb") as stream:
        _describe_npy(stream).check_numeric()
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    return take_channels(array, options, notes)


def read_npz(path: Path, options: ReadOptions, notes: list[str]) -> Channels:
    """Load one array of a .npz file."""
    with reading_as("a NumPy .npz file"), zipfile.ZipFile(path) as archive:
        variables = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    variables[member.removesuffix(".npy")] = _describe_npy(stream)
        with archive.open(_choose_variable(variables, options.variable, notes) + ".npy") as stream:
            array = npy.read_array(stream, allow_pickle=False)
    return take_channels(array, options, notes)


def read_mat(path: Path, options: ReadOptions, notes: list[str]) -> Channels:
    """Load one variable of a MATLAB file."""
    with reading_as("a MATLAB .mat file"), path.open("rb") as stream:
        major_version, _ = scipy.io.matlab.matfile_version(stream)
        if major_version == 1:
            check_type_codes(stream)
        elif major_version == 2:
            raise FileError("is a MATLAB v7.3 (HDF5) file; save it again with save(..., '-v7')")
        variables = {name: _Variable(shape, kind) for name, shape, kind in scipy.io.whosmat(stream)}
        variables.pop("__function_workspace__", None)
        name = _choose_variable(variables, options.variable, notes)
        array = np.asarray(scipy.io.loadmat(stream, variable_names=[name])[name])
        _Variable(array.shape, array.dtype.name).check_numeric()  # SciPy returns its read errors as text.
    return take_channels(array, options, notes)


def _describe_npy(stream: IO[bytes]) -> _Variable:
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return _Variable(shape, "record" if dtype.names else dtype.name)


def _choose_variable(variables: dict[str, _Variable], wanted: str | None, notes: list[str]) -> str:
    if wanted is None:
        wanted = _only_array(variables)
        others = [name for name in variables if name != wanted]
        notes.append(f"Read variable {quoted(wanted)}" + (f" and not {listed(others)}." if others else "."))
    elif wanted not in variables:
        raise FileError(f"has no variable {quoted(wanted)}; give --variable one of {listed(list(variables))}")
    variables[wanted].check_numeric()
    length, *across = variables[wanted].shape or (1,)
    check_size(length, math.prod(across), "save a shorter piece, or a .npy file for --start and --stop")
    return wanted


def _only_array(variables: dict[str, _Variable]) -> str:
    arrays = [name for name, found in variables.items() if found.is_numeric() and math.prod(found.shape) > 1]
    if len(arrays) > 1:
        raise FileError(f"holds several arrays ({listed(arrays)}); choose one with --variable")
    if not arrays:
        contents = listed([f"{name}: {found.type_name}" for name, found in variables.items()]) or "nothing"
        raise FileError(f"holds no numeric array (found {contents}); save the samples as a plain variable")
    return arrays[0]
