"""Choose the samples among a file's named arrays, with their time stamps, rate and error bars."""

import math
from collections.abc import Callable, Iterator, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .attributes import Attributes, statements, text_of
from .error_bars import find_error_columns
from .errors import FileError, listed, quoted
from .grid import looks_like_time
from .matrix import Matrix, as_matrix, as_samples, numeric_stamps, take_channels
from .names import hints_at_time, is_circumstance_name, is_label_name, is_time_name
from .recording import Channels, ReadOptions
from .records import take_records
from .selection import check_size, is_none
from .stamps import Stamps
from .stated_rate import find_stated_rate
from .units import seconds_in, seconds_per_unit

_MOST_INSPECTED = 200  # Scalars or arrays that are loaded to see what they are. Each may cost a pass over the file.
_SCALARS = ("int", "uint", "float", "double", "single", "str", "bytes")


class Variable(NamedTuple):
    """An array that is not loaded yet. Fields of a struct have dotted names."""

    shape: tuple[int, ...]
    type_name: str
    load: Callable[[], np.ndarray]
    attributes: Attributes = MappingProxyType({})
    is_axis: bool = False  # Whether the file declares it as the coordinate along a dimension.

    @property
    def unit(self) -> str:
        """The unit that its attributes state, if any."""
        return text_of(self.attributes.get("units", self.attributes.get("unit")))

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        """Whether it holds plain numbers."""
        return self.type_name.startswith(("int", "uint", "float", "complex", "double", "single"))

    @property
    def is_dated(self) -> bool:
        """Whether it holds NumPy's dates or durations."""
        return self.type_name.startswith(("datetime64", "timedelta64"))

    def check_numeric(self) -> None:
        """Refuse anything but plain numbers."""
        if not self.is_numeric:
            raise FileError(f"holds data of type {self.type_name}; save the samples as a plain numeric array")


Variables = dict[str, Variable]


def type_name(dtype: np.dtype) -> str:
    """Return the name of a type."""
    return "table" if dtype.names else dtype.name


def as_scalars(attributes: Attributes, prefix: str) -> Variables:
    """Return the attributes of a file or a group as if they were its variables."""
    values = {prefix + key: np.asarray(value) for key, value in attributes.items() if not key.startswith("MATLAB")}
    return {name: Variable((), value.dtype.name, value.copy) for name, value in values.items() if value.size == 1}


def take_variables(variables: Variables, options: ReadOptions, notes: list[str]) -> Channels:
    """Apply the options to a file of variables."""
    names = _chosen_names(variables, options)
    relatives = _by_kinship(variables, names)
    if variables[names[0]].type_name == "table":
        _note_choice(variables, names, names, options, notes)
        table = _load(variables, names[0])
        settings = next(
            (lines for lines in _settings(variables, relatives, names[0]) if find_stated_rate(lines, "", [])), []
        )
        return take_records({name: table[name] for name in table.dtype.names or ()}, {}, settings, options, notes)
    matrix = _joined(variables, names, options.transpose)
    time = _time_variable(relatives, (matrix.length, len(matrix.names)), options)
    if time is not None:
        if variables[time].size == len(matrix.names) and variables[time].size != matrix.length:
            matrix = _joined(variables, names, not options.transpose)
            notes.append(f"The array was transposed to match {quoted(time)}.")
        matrix = matrix._replace(stamps=_stamps(variables, time, matrix.length, options))
    errors = _error_variable(variables, relatives, names[0], options)
    if errors is not None:
        matrix = matrix._replace(sigma=(errors, _error_bars(variables, errors, matrix.length)))
    group = options.group_column and _named(relatives, options.group_column, "--group-column")
    if group:
        if variables[group].size != matrix.length:
            raise FileError(f"{quoted(group)} has no label for each of {matrix.length} samples; check --group-column")
        matrix = matrix._replace(groups=(group, _load(variables, group)))
    _note_choice(variables, names, [*names, time, errors, group], options, notes)
    rates = (find_stated_rate(lines, "variable", notes) for lines in _settings(variables, relatives, names[0]))
    return take_channels(matrix._replace(rate=next(filter(None, rates), None)), options, notes)


def _note_choice(
    variables: Variables, names: list[str], used: Sequence[str | None], options: ReadOptions, notes: list[str]
) -> None:
    others = [name for name in variables if name not in used and variables[name].size > 1]
    if options.variable not in variables and [*variables] != [""]:
        notes.append(f"Read variable {listed(names)}" + (f" and not {listed(others)}." if others else "."))


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _parent(name: str) -> str:
    """Return the start of a name up to its last dot, with that dot."""
    return name.removesuffix(_leaf(name))


def _load(variables: Variables, name: str) -> np.ndarray:
    length, *across = variables[name].shape or (1,)
    check_size(length, math.prod(across), "save a shorter piece, or a .npy file for --start and --stop")
    return variables[name].load()


def _chosen_names(variables: Variables, options: ReadOptions) -> list[str]:
    if options.variable is None:
        return [_only_array(variables, options)]
    if fields := {name: found for name, found in variables.items() if name.startswith(options.variable + ".")}:
        return [_only_array(fields, options)]
    names = [options.variable] if options.variable in variables else options.variable.split(",")
    for name in names:
        if name not in variables:
            raise FileError(f"has no variable {quoted(name)}; give --variable one of {listed(list(variables))}")
        if len(names) > 1 or variables[name].type_name != "table":
            variables[name].check_numeric()
    return names


def _only_array(variables: Variables, options: ReadOptions) -> str:
    arrays = [name for name, found in variables.items() if found.is_numeric and found.size > 1]
    arrays += [name for name, found in variables.items() if found.type_name == "table" and found.size > 1]
    if not arrays:
        contents = listed([f"{name}: {found.type_name}" for name, found in variables.items()]) or "nothing"
        raise FileError(f"holds no numeric array (found {contents}); save the samples as a plain variable")
    named = (options.time_column, options.group_column, *(options.sigma_column or ()))
    arrays = [name for name in arrays if name not in named] or arrays
    if len(arrays) <= _MOST_INSPECTED:
        arrays = [name for name in arrays if not _holds_times(variables, name)] or arrays
        errors = _error_owners(variables, [name for name in arrays if variables[name].is_numeric], arrays)
        arrays = [name for name in arrays if name not in errors]
    arrays = [name for name in arrays if not _describes_samples(variables, name)] or arrays
    # Beside a plain array, a struct usually holds settings.
    arrays = [name for name in arrays if not _parent(name)] or arrays
    if len(arrays) > 1:
        raise FileError(f"holds several arrays ({listed(arrays)}); choose one with --variable, or several as A,B")
    return arrays[0]


def _describes_samples(variables: Variables, name: str) -> bool:
    """Recognise coordinates, the bounds of their cells, and flags."""
    found = variables[name]
    is_flag = is_label_name(_leaf(name)) and found.type_name.startswith(("int", "uint"))
    return found.is_axis or is_flag or is_circumstance_name(_leaf(name)) or name.endswith(("_bnds", "_bounds"))


def _joined(variables: Variables, names: list[str], transpose: bool) -> Matrix:
    arrays = [_load(variables, name) for name in names]
    if len(arrays) == 1:
        return as_matrix(arrays[0], transpose)
    if len({array.size for array in arrays}) > 1 or any(array.squeeze().ndim > 1 for array in arrays):
        raise FileError(f"{listed(names)} are not vectors of one length; give --variable one of them")
    return as_matrix(np.column_stack([array.ravel() for array in arrays]), False)._replace(names=names)


def _by_kinship(variables: Variables, names: list[str]) -> Variables:
    """Return the other variables, starting with those in the same struct as the samples and then in its parents."""
    others = [name for name in variables if name not in names]
    others.sort(key=lambda name: -len(_parent(name)) if names[0].startswith(_parent(name)) else 1)
    return {name: variables[name] for name in others}


def _holds_times(variables: Variables, name: str) -> bool:
    found = variables[name]
    if found.size < 2 or found.size != max(found.shape):
        return False
    if found.is_dated or (found.is_numeric and (is_time_name(_leaf(name)) or " since " in found.unit)):
        return True
    return found.is_numeric and hints_at_time(_leaf(name)) and looks_like_time(_vector(_load(variables, name)))


def _vector(array: np.ndarray) -> np.ndarray:
    return as_samples(array).real.ravel()


def _time_variable(relatives: Variables, shape: tuple[int, int], options: ReadOptions) -> str | None:
    wanted = options.time_column
    if wanted is None:
        if options.sample_rate is not None:
            return None
        fitting = [name for name, found in relatives.items() if found.size in shape]
        # With several channels, an axis that is not a time may as well run across them.
        axes = [name for name in fitting if relatives[name].is_axis and relatives[name].is_numeric and shape[1] == 1]
        return next((name for name in fitting if _holds_times(relatives, name)), axes[0] if len(axes) == 1 else None)
    return _named(relatives, wanted, "--time-column")


def _named(relatives: Variables, wanted: str, flag: str) -> str | None:
    """Return the variable that a flag names, or None if it gives a column's number or 'none'."""
    found = next((name for name in relatives if wanted in (name, _leaf(name))), None)
    if found is None and not (is_none(wanted) or wanted.removeprefix("column ").strip().isdecimal()):
        raise FileError(
            f"has no variable {quoted(wanted)}; give {flag} a column number or one of {listed([*relatives])}"
        )
    if found is not None and flag != "--group-column" and not relatives[found].is_dated:
        relatives[found].check_numeric()
    return found


def _stamps(variables: Variables, name: str, length: int, options: ReadOptions) -> Stamps:
    if variables[name].size != length:
        raise FileError(f"{quoted(name)} has {variables[name].size} stamps for {length} samples; check --time-column")
    array = _load(variables, name).ravel()
    source = f"time variable {quoted(name)}"
    if variables[name].is_dated:
        if array.dtype.kind == "M":
            array = array.astype(np.result_type(array.dtype, "datetime64[s]"))  # Months have no length in seconds.
        seconds = (array - np.nanmin(array)) / np.timedelta64(1, "s")
        return numeric_stamps(seconds, source, "Hz")._replace(seconds=1.0, dated=True)
    stamps = numeric_stamps(_vector(array), source, f"cycles per unit of {quoted(name)}")
    unit = variables[name].unit
    if " since " in unit and (seconds := seconds_in(unit)) and options.time_unit is None:
        return stamps._replace(seconds=seconds, dated=True)
    return stamps._replace(seconds=seconds_per_unit(f"({unit})" if unit else _leaf(name)))


def _error_owners(variables: Variables, candidates: Sequence[str], channels: Sequence[str]) -> list[str]:
    """Return the candidates that hold the error bars of one of the channels."""
    names = list(dict.fromkeys([*channels, *candidates]))
    owners = find_error_columns(
        [_leaf(name) for name in names],
        [names.index(name) for name in candidates],
        range(len(channels)),
        lambda index: _load(variables, names[index]),
    )
    return [names[index] for index in owners]


def _error_variable(variables: Variables, relatives: Variables, channel: str, options: ReadOptions) -> str | None:
    if options.sigma_column:
        named = [_named(relatives, wanted, "--sigma-column") for wanted in options.sigma_column]
        if len(named) > 1 and any(named):
            raise FileError("can take error bars from one variable only; give --sigma-column one name")
        return named[0]
    alike = [name for name, found in relatives.items() if found.is_numeric and found.size == variables[channel].size]
    is_whole = not options.columns and "," not in (options.variable or "")
    return next(iter(_error_owners(variables, alike, [channel])), None) if is_whole else None


def _error_bars(variables: Variables, name: str, length: int) -> np.ndarray:
    bars = np.atleast_2d(as_samples(_load(variables, name)).squeeze())
    if bars.ndim > 2 or length not in bars.shape:
        raise FileError(f"{quoted(name)} has no error bar for each of {length} samples; check --sigma-column")
    return bars if len(bars) == length else bars.T


def _settings(variables: Variables, relatives: Variables, channel: str) -> Iterator[list[str]]:
    """Yield sets of statements that may give the rate, the nearest to the samples first, as each may have its own."""
    yield statements([*variables[channel].attributes.items()])
    scalars = [name for name, found in relatives.items() if found.size == 1 and found.type_name.startswith(_SCALARS)]
    groups: dict[str | None, list[tuple[str, Any]]] = {}
    for name in scalars[:_MOST_INSPECTED]:
        found = relatives[name]
        group = groups.setdefault(_parent(name) if channel.startswith(_parent(name)) else None, [])
        group.append((_leaf(name), f"{text_of(found.load())} {found.unit}".strip()))
        group.extend(found.attributes.items())  # Neurodata Without Borders hangs the rate on the starting time.
    yield from map(statements, groups.values())
