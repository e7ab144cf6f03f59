"""Compiled kernels on disk. A damaged or unwritable cache only costs a compilation.

numba's own cache ignores a folder that it cannot write to, such as an image's, and two processes that save at once
can cross the entries of its index. Here each signature has a file of its own, named after all that it depends on.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

_CHECKSUM_BYTES = 4
_SIBLING_IMPORT = re.compile(rb"^from \.(\w+) import", re.MULTILINE)

unsaved: set[str] = set()  # The kernels that this process compiled and could not store.


@cache
def folders() -> tuple[Path, ...]:
    """Return the folders to read. The last is the one to write, and is the first that allows it, if any does."""
    package = Path(__file__).parent
    install = f"toeplitz_admm_{digest(package)}"
    candidates = [package / "__pycache__", Path(user_cache_dir("numba", appauthor=False), install)]
    if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        candidates.insert(0, Path(chosen, install).absolute())
    for count, folder in enumerate(candidates, 1):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return tuple(candidates[:count])
    return tuple(candidates)


def digest(subject: object) -> str:
    """Return a short name for something, which changes with the versions and the processor that code is made for."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    described = repr((subject, numba.__version__, sys.implementation.cache_tag, processor))
    return hashlib.sha256(described.encode()).hexdigest()[:16]


@cache
def source_checksum(path: Path) -> int:
    """Return a checksum of a kernel module and of all that it imports from its siblings, whose code it may hold."""
    if not path.is_file():  # A frozen program has no source, and changes as a whole.
        return int(os.path.getmtime(sys.executable))
    source = path.read_bytes()
    imported = [source_checksum(path.with_name(f"{name.decode()}.py")) for name in _SIBLING_IMPORT.findall(source)]
    return zlib.crc32(source + repr(imported).encode())


class KernelCache:
    """One kernel's files, with the methods that numba's dispatcher calls. Any failure is a miss."""

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def cache_path(self) -> Path | None:
        """The first folder that holds this kernel in any signature, which is quicker to find than a call's own."""
        return next(filter(os.path.isdir, (folder / self._name for folder in folders())), None)

    def read(self, signature: Any) -> bytes | None:
        """Return a sound entry. Damaged machine code can still unpickle, and would crash the process."""
        for folder in folders():
            with suppress(OSError):
                content = (folder / self._name / _file_name(signature)).read_bytes()
                entry = content[_CHECKSUM_BYTES:]
                if entry and content[:_CHECKSUM_BYTES] == _checksum(entry):
                    return entry
        return None

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the compiled kernel, or None if it must be compiled."""
        target_context.refresh()
        with suppress(Exception):  # Unpickling can raise anything.
            if entry := self.read(signature):
                return CompileResult._rebuild(target_context, *pickle.loads(entry))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel if that is possible. Other processes see all of the file or none."""
        if compiled.library.has_dynamic_globals:  # It holds addresses that are valid only in this process.
            return
        entry = dumps(compiled._reduce())
        draft = folders()[-1] / self._name / uuid.uuid4().hex
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(entry) + entry)
            draft.replace(draft.with_name(_file_name(signature)))
        except OSError:
            unsaved.add(self._name)
            with suppress(OSError):
                draft.unlink()


def _file_name(signature: Any) -> str:
    return f"{digest(str(signature))}.nbc"


def _checksum(entry: bytes) -> bytes:
    return zlib.crc32(entry).to_bytes(_CHECKSUM_BYTES)
