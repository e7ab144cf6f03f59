"""How long kernels may be interpreted, in all, before each is compiled at its next call.

The time is added up in the cache, so that short processes and the workers of a batch also come to compile.
"""

from contextlib import suppress
from functools import cache
from pathlib import Path

from .cache import digest, folders, source_checksum

# About a quarter of the time to compile a fit's kernels. Whoever has waited this long is likely to go on.
_SECONDS = 12.0
# The tally is a file with a byte for each of these. Appending needs no lock, and any content is a valid count.
# A process that interprets for less leaves no mark, as loading compiled kernels would have taken it as long.
_SECONDS_PER_MARK = 0.25


class Allowance:
    """The seconds of interpreting that are left. A race between threads can only miscount one call."""

    def __init__(self, tally: Path) -> None:
        self._tally = tally
        self._unmarked = 0.0
        self._left = _SECONDS
        self._read_tally()

    @property
    def is_spent(self) -> bool:
        """Whether every kernel should now be compiled."""
        return self._left <= 0

    def spend(self, seconds: float) -> None:
        """Count some interpreting."""
        self._left -= seconds
        marks, self._unmarked = divmod(self._unmarked + seconds, _SECONDS_PER_MARK)
        if marks:
            with suppress(OSError), self._tally.open("ab") as file:
                file.write(b"." * int(marks))
            self._read_tally()

    def give_up(self) -> None:
        """Compile at first use from now on, in this process and in all that share its cache."""
        if not self.is_spent:
            self.spend(_SECONDS)

    def _read_tally(self) -> None:
        with suppress(OSError):
            if self._tally.is_file():
                self._left = min(self._left, _SECONDS - self._tally.stat().st_size * _SECONDS_PER_MARK)


@cache
def allowance() -> Allowance:
    """Return the allowance of this install. An upgrade that leaves the cache out of date starts a new one."""
    sources = [source_checksum(path) for path in sorted(Path(__file__).parent.glob("*.py"))]
    return Allowance(folders()[-1] / f"interpreted-{digest(sources)}")
