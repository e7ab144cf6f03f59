"""Octave's text format, which its save command writes by default."""

import math
import re
from collections.abc import Iterator

import numpy as np

from .errors import reading_as
from .recording import Channels, ReadOptions
from .selection import check_size
from .source import Source
from .text.channels import read_text
from .text.decoding import read_lines
from .variables import Variable, Variables, take_variables

_NUMERIC = re.compile(r"(float |u?int\d+ )?(complex )?(scalar|matrix)")
_RANGE_ROUNDING = 1e-12  # Share of its length by which a range may fall short of its last element.


def read_octave(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Read the numeric variables, with the fields of a struct as data.y."""
    text = "\n".join(line.strip() for line in read_lines(source, options.encoding, notes))
    blocks = iter(re.split(r"^# name: ", text, flags=re.MULTILINE)[1:])
    variables: Variables = {}
    with reading_as("an Octave text file"):
        for block in blocks:
            variables |= _variables(block, blocks, "")
    (name, first), *others = variables.items()
    is_table = len(first.shape) == 2 and first.shape[0] > first.shape[1] > 1 and first.type_name == "float64"
    if is_table and not others and "# rows:" in text and options.variable in (None, name):
        source.stream.seek(0)  # A lone matrix is a table like any other, which may open with its times.
        notes.clear()
        return read_text(source, options, notes)
    return take_variables(variables, options, notes)


def _variables(block: str, following: Iterator[str], prefix: str) -> Variables:
    """Read one variable. The members of a struct or a cell are the blocks that follow its own."""
    name, _, rest = block.partition("\n")
    name = prefix + name
    header = dict(re.findall(r"^# (\w+): (.*)", rest, re.MULTILINE))
    words = re.sub(r"^#.*", "", rest, flags=re.MULTILINE).split()
    kind = header["type"].removeprefix("global ")
    rank = int(header.get("ndims", 0))
    shape = tuple(map(int, words[:rank] if rank else (header.get("rows", 1), header.get("columns", 1))))
    if kind in ("scalar struct", "struct", "cell"):
        members: Variables = {}
        for _ in range(math.prod(shape) if kind == "cell" else int(header["length"])):
            members |= _variables(next(following), following, name + ".")
        if kind == "scalar struct" and members:
            return members
    if kind.endswith("range"):
        array = _range(*map(float, words[:3]))
    elif _NUMERIC.fullmatch(kind):
        numbers = np.array(re.sub("[(,)]", " ", " ".join(words[rank:])).replace("NA", "NaN").split(), float)
        array = (numbers.view(complex) if "complex" in kind else numbers).reshape(shape, order="F" if rank else "C")
    else:
        return {name: Variable(shape, f"Octave {kind}", lambda: np.array(words))}
    return {name: Variable(array.shape, array.dtype.name, lambda: array)}


def _range(base: float, limit: float, step: float) -> np.ndarray:
    # A range that stands still has its length in place of its limit.
    length = math.floor((limit - base) / step * (1 + _RANGE_ROUNDING)) + 1 if step else int(limit)
    check_size(length, 1, "save a shorter piece")
    return base + step * np.arange(length)
