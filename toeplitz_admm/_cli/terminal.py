"""Everything that goes to standard error: messages, warnings and a sign of life."""

import logging
import os
import sys
import threading
import time
import unicodedata
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from .._stages import listening
from .._warnings import FitWarning
from .wording import in_flag_terms

PROGRAM = "toeplitz-admm"
_TICK_SECONDS = 1.0
# Controls, invisible formatting such as a change of direction, undecodable bytes, non-characters and line breaks.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal or break an SVG file."""
    return "".join(ascii(each)[1:-1] if unicodedata.category(each) in _UNPRINTABLE else each for each in text)


def tell(kind: str, message: str) -> None:
    """Print an error or a warning as one line."""
    if sys.stderr is not None:  # print would fall back on standard output.
        print(f"{PROGRAM}: {kind}: {printable(' '.join(message.splitlines()))}", file=sys.stderr, flush=True)


@contextmanager
def deferred_warnings() -> Iterator[list[dict[str, str]]]:
    """Gather warnings in a list, and print them last, where a long table cannot scroll them away."""
    raised: list[dict[str, str]] = []

    def keep(message: Warning | str, category: type[Warning], *place: object) -> None:
        text = in_flag_terms(str(message)) if issubclass(category, FitWarning) else str(message)
        if (entry := {"category": category.__name__, "message": text}) not in raised:
            raised.append(entry)

    with warnings.catch_warnings():
        warnings.simplefilter("always", FitWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield raised
    for entry in raised:
        tell("warning", entry["message"])


@contextmanager
def ticker(activity: str, wanted: bool = True) -> Iterator[None]:
    """Show the seconds and the stage on a terminal while the block runs, and leave no trace. Quick work shows none."""
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield
        return
    from numba.core.event import install_recorder  # Slow to load, and this module is needed at start-up.

    done = threading.Event()
    stage: deque[str] = deque(maxlen=1)
    with install_recorder("numba:compile") as compilations, listening(stage.append):

        def describe(seconds: float) -> str:
            is_compiling = sum(1 if event.is_start else -1 for _, event in tuple(compilations.buffer)) > 0
            doing = ["compiling the solver for later runs"] if is_compiling else stage.copy()
            return ", ".join([f"{activity}: {seconds:.0f} s", *doing])

        thread = threading.Thread(target=_tick, args=(describe, done), daemon=True)
        thread.start()
        logger, silencer = logging.getLogger("toeplitz_admm"), logging.NullHandler()
        logger.addHandler(silencer)  # The library's own notice of compiling would break into the line.
        try:
            yield
        finally:
            logger.removeHandler(silencer)
            done.set()
            thread.join()


def _tick(describe: Callable[[float], str], done: threading.Event) -> None:
    started = time.monotonic()
    line = ""
    with suppress(OSError):  # The terminal may go away.
        while not done.wait(_TICK_SECONDS):
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            line = describe(time.monotonic() - started).ljust(len(line))  # It must cover a longer one before it.
            line = line[: width - 1]  # A wrapped line cannot be overwritten.
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
