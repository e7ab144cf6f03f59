"""The one error that reading raises, and help with wording it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class FileError(ValueError):
    """A file cannot be read as asked. The message is one line with the cause and the remedy."""


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a `FileError`."""
    try:
        yield
    except (FileError, PermissionError):
        raise
    except Exception as error:  # The binary readers fail with a dozen unrelated types.
        raise FileError(
            f"cannot be read as {kind} ({str(error)[:120] or type(error).__name__}); "
            "check that the extension is right and the file is complete, or save it again"
        ) from error


def quoted(text: str) -> str:
    """Quote text from the file, short and free of control characters."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    """Quote the first few names."""
    more = f" and {len(names) - 10} more" if len(names) > 10 else ""
    return ", ".join(map(quoted, names[:10])) + more
