"""The one error that reading raises, and help with wording it."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from types import ModuleType


class FileError(ValueError):
    """A file cannot be read as asked. The message is one line with the cause and the remedy."""


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a `FileError`."""
    try:
        yield
    except (FileError, PermissionError, MemoryError):
        raise
    except Exception as error:  # The binary readers fail with a dozen unrelated types.
        raise FileError(
            f"cannot be read as {kind} ({str(error)[:120] or type(error).__name__}); "
            "check that the extension is right and the file is complete, or save it again"
        ) from error


def optional_library(name: str, kind: str, package: str | None = None) -> ModuleType:
    """Import a library of the `files` extra, which this kind of file needs."""
    try:
        with redirect_stdout(None):  # scikit-rf 1 prints a remark when it is imported, which would spoil --json.
            return importlib.import_module(name)
    except ImportError as error:
        package = package or name
        raise FileError(f"is {kind}, which needs {package}; run pip install {package}, or export it as CSV") from error


def quoted(text: str) -> str:
    """Quote text from the file, short and free of control characters."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    """Quote the first few names."""
    more = f" and {len(names) - 10} more" if len(names) > 10 else ""
    return ", ".join(map(quoted, names[:10])) + more
