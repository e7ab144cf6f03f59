"""Classic netCDF files. Version 4 is HDF5."""

import io
from typing import Any

import scipy.io

from .attributes import unpacked
from .errors import reading_as
from .recording import Channels, ReadOptions
from .source import Source
from .variables import Variable, as_scalars, take_variables

# What stands for a value that was never written, by the code of its type.
_DEFAULT_FILLS = {"h": -32767, "i": -2147483647, "f": 9.969209968386869e36, "d": 9.969209968386869e36}


def read_netcdf(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Read the variables of a netCDF file, with its global attributes as scalars."""
    with reading_as("a netCDF file"), scipy.io.netcdf_file(io.BytesIO(source.read_whole())) as file:
        variables = {name: _variable(name, stored) for name, stored in file.variables.items()}
        return take_variables(as_scalars(file._attributes, "") | variables, options, notes)


def _variable(name: str, stored: Any) -> Variable:
    attributes = {"_FillValue": _DEFAULT_FILLS.get(stored.typecode())} | stored._attributes
    is_axis = stored.dimensions == (name,)
    return Variable(
        stored.shape, stored.data.dtype.name, lambda: unpacked(stored.data, attributes), attributes, is_axis
    )
