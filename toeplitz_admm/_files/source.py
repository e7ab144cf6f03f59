"""Open a file, a pipe or standard input, compressed or not, as bytes that can be read in any order."""

import bz2
import gzip
import lzma
import os
import re
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from .errors import FileError, reading_as
from .limits import MAX_COPIED_BYTES

_STANDARD_INPUT = "-"
_HEAD_BYTES = 4096  # Enough for any signature, and for the first lines of a text.
_BLOCK_BYTES = 1 << 20
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xfe\xff"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")


class Source(NamedTuple):
    """An open file that is not empty."""

    stream: IO[bytes]
    path: Path  # Without the extension of its compression.
    size: int
    head: bytes

    @property
    def suffix(self) -> str:
        """The extension, in lower case."""
        return self.path.suffix.lower()

    @property
    def opening(self) -> bytes:
        """The first lines of a text as ASCII would spell them, whichever Unicode encoding it has."""
        return self.head.replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS)

    def companion(self, suffix: str) -> Path | None:
        """Return the file beside this one that has another extension, if there is one."""
        paths = (self.path.with_suffix(spelling) for spelling in (suffix, suffix.upper()))
        return next(filter(Path.is_file, paths), None)

    def read_whole(self) -> bytes:
        """Return the content, for a library that cannot share the stream."""
        if self.size > MAX_COPIED_BYTES:
            raise FileError(f"is over the limit of {MAX_COPIED_BYTES:,} bytes for its format; save a piece of it")
        return self.stream.read()


def display_name(name: str | os.PathLike[str]) -> str:
    """Return what a message calls a source."""
    return "standard input" if name == _STANDARD_INPUT else os.fspath(name)


@contextmanager
def open_source(name: str | os.PathLike[str]) -> Iterator[Source]:
    """Provide the content of a path, or of standard input for "-"."""
    path = Path(name)
    with ExitStack() as stack:
        stream = _standard_input(stack) if name == _STANDARD_INPUT else _open_path(path, stack)
        head = _head(stream)
        for signature, decompress in _DECOMPRESSORS.items():
            if re.match(signature, head):
                with reading_as("a compressed file"):
                    stream = _copy(decompress(stream), stack)
        if path.suffix.lower() in _COMPRESSED_SUFFIXES:
            path = path.with_suffix("")
        size = stream.seek(0, os.SEEK_END)
        if size == 0:
            raise FileError("is empty; export it again")
        yield Source(stream, path, size, _head(stream))


def _standard_input(stack: ExitStack) -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise FileError("nothing is piped to standard input; pipe the data in, or give the path of a file")
    return _copy(sys.stdin.buffer, stack)


def _open_path(path: Path, stack: ExitStack) -> IO[bytes]:
    mode = path.stat().st_mode
    if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
        raise FileError(f"is a {'directory' if stat.S_ISDIR(mode) else 'device'}; give the path of a file")
    stream = stack.enter_context(path.open("rb"))
    return _copy(stream, stack) if stat.S_ISFIFO(mode) else stream


def _copy(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    # The copy has no name, so nothing is left behind when a signal ends the process.
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while block := stream.read(_BLOCK_BYTES):
        copy.write(block)
        if copy.tell() > MAX_COPIED_BYTES:
            raise FileError(
                f"is over the limit of {MAX_COPIED_BYTES:,} bytes for piped or compressed data; save it as a plain file"
            )
    copy.flush()
    return copy


def _head(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head
