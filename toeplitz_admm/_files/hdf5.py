"""HDF5 files, which include netCDF 4 and MATLAB's version 7.3."""

from typing import Any

import numpy as np

from .attributes import text_of, unpacked
from .errors import FileError, optional_library, reading_as
from .recording import Channels, ReadOptions
from .source import Source
from .variables import Variable, as_scalars, take_variables, type_name

_KIND = "an HDF5, netCDF 4 or MATLAB v7.3 file"
_BARE_DIMENSION = "This is a netCDF dimension but not"  # How netCDF labels a dataset that only gives a length.
_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")


def read_hdf5(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Load the needed datasets. Groups are named like structs, and their attributes like fields."""
    h5py = optional_library("h5py", _KIND)

    def collect(path: str, item: Any) -> None:
        if path.startswith("#"):  # MATLAB keeps the insides of cells and objects there.
            return
        name = path.replace("/", ".")
        attributes = _attributes(item)
        if "pandas_type" in attributes and options.variable is None:
            raise FileError("is a pandas HDF5 store, which is not read; export it with pandas.read_hdf(path).to_csv")
        if not isinstance(item, h5py.Dataset):
            variables.update(as_scalars(attributes, name + "."))
        elif item.shape is None or item.external or item.is_virtual:  # The last two read other files.
            return
        elif not text_of(attributes.get("NAME")).startswith(_BARE_DIMENSION):
            variables[name] = _dataset(item, attributes)

    with reading_as(_KIND), h5py.File(source.stream, "r") as file:
        variables = as_scalars(_attributes(file), "")
        file.visititems(collect)
        return take_variables(variables, options, notes)


def _attributes(item: Any) -> dict[str, Any]:
    return {key: item.attrs[key] for key in item.attrs if key not in _LINKS}


def _dataset(dataset: Any, attributes: dict[str, Any]) -> Variable:
    matlab_class = text_of(attributes.get("MATLAB_class"))
    has_parts = dataset.dtype.names == ("real", "imag")
    if dataset.dtype.kind in "iuf" and dataset.dtype.itemsize > 1 and dataset.fillvalue:  # netCDF gives bytes none.
        attributes.setdefault("_FillValue", dataset.fillvalue)

    def load() -> np.ndarray:
        array = np.asarray(dataset[()])
        if has_parts:
            array = array["real"] + 1j * array["imag"]
        return array.T if matlab_class else unpacked(array, attributes)  # MATLAB stores by columns.

    if matlab_class:
        return Variable(dataset.shape[::-1], "empty" if attributes.get("MATLAB_empty") else matlab_class, load)
    return Variable(
        dataset.shape, "complex" if has_parts else type_name(dataset.dtype), load, attributes, dataset.is_scale
    )
