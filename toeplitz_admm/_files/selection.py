"""Resolve the user's choice of columns and samples."""

from collections.abc import Sequence

from .errors import FileError, listed, quoted
from .limits import MAX_VALUES
from .recording import ReadOptions


def numbered_names(count: int) -> list[str]:
    """Name the columns that have no header."""
    return [f"column {number}" for number in range(1, count + 1)]


def find_column(wanted: str, names: Sequence[str], flag: str) -> int:
    """Return the index of a column given by its name or, failing that, its 1-based number."""
    wanted = str(wanted).strip()
    matches = [index for index, name in enumerate(names) if name == wanted]
    matches = matches or [index for index, name in enumerate(names) if name.casefold() == wanted.casefold()]
    if len(matches) > 1:
        raise FileError(f"several columns are called {quoted(wanted)}; give {flag} a column number")
    if matches:
        return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise FileError(
        f"has no column {quoted(wanted)}; give {flag} a number from 1 to {len(names)} or one of {listed(names)}"
    )


def chosen_columns(names: Sequence[str], options: ReadOptions) -> list[int]:
    """Return the indices that --columns names, which may be none."""
    return [find_column(wanted, names, "--columns") for wanted in options.columns or ()]


def chosen_time_column(names: Sequence[str], options: ReadOptions) -> int | None:
    """Return the index that --time-column names, if it names one."""
    return _chosen_column(options.time_column, names, "--time-column")


def chosen_sigma_columns(names: Sequence[str], options: ReadOptions) -> list[int]:
    """Return the indices that --sigma-column names, which may be none."""
    return [find_column(name, names, "--sigma-column") for name in options.sigma_column or () if not is_none(name)]


def chosen_group_column(names: Sequence[str], options: ReadOptions) -> int | None:
    """Return the index that --group-column names, if it names one."""
    return _chosen_column(options.group_column, names, "--group-column")


def _chosen_column(wanted: str | None, names: Sequence[str], flag: str) -> int | None:
    return None if wanted is None or is_none(wanted) else find_column(wanted, names, flag)


def is_none(choice: str) -> bool:
    """Tell whether a flag's value switches a guess off."""
    return str(choice).casefold() == "none"


def chosen_range(length: int, options: ReadOptions, notes: list[str]) -> range:
    """Return the samples that --start and --stop select from a record of this length."""
    start = options.start or 0
    stop = length if options.stop is None else options.stop
    if not 0 <= start < min(stop, length):
        raise FileError(
            f"--start {start} and --stop {stop} select none of its {length} samples; keep 0 <= start < stop <= {length}"
        )
    if stop > length:
        notes.append(f"The file ends after {length} samples, before --stop {stop}.")
    return range(start, min(stop, length))


def check_size(length: int, channels: int, remedy: str = "take a piece with --start and --stop") -> None:
    """Refuse to hold more values than the limit."""
    if length * channels > MAX_VALUES:
        raise FileError(f"{length:,} x {channels:,} values are over the limit of {MAX_VALUES:,}; {remedy}")
