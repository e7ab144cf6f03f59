"""Check the type codes in a MATLAB v5 file, because SciPy crashes the process on an unknown one."""

import struct
from typing import IO

_MATRIX = 14
_NUMERIC_CLASSES = range(6, 16)
_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_COMPLEX_FLAG = 0x800


def check_type_codes(stream: IO[bytes]) -> None:
    """Raise ValueError if an uncompressed numeric array is mislabelled; compressed ones have a checksum."""
    stream.seek(126)
    words = struct.Struct("<II" if stream.read(2) == b"IM" else ">II")
    while len(tag := stream.read(8)) == 8:
        code, size = words.unpack(tag)
        end = stream.tell() + size
        if code == _MATRIX and size:
            flags, _ = words.unpack(stream.read(16)[8:])
            if flags & 0xFF in _NUMERIC_CLASSES:
                _shape, _name, *parts = (_skip_element(stream, words) for _ in range(4 if flags & _COMPLEX_FLAG else 3))
                if not _NUMERIC_TYPES.issuperset(parts):
                    raise ValueError("an array has an unknown number type")
        stream.seek(end)


def _skip_element(stream: IO[bytes], words: struct.Struct) -> int:
    code, size = words.unpack(stream.read(8))
    if code <= 0xFFFF:  # Otherwise the size shares the first word, and the data fill the second.
        stream.seek(size + -size % 8, 1)
    return code & 0xFFFF
