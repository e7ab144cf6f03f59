"""The entry point: run a command, and turn whatever stops it into one line and an exit status."""

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from .exits import CommandError, Exit
from .terminal import tell


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The terminal's encoding may lack a column's name.
    with _immediate_interrupt():
        try:
            return _run(argv)
        except BrokenPipeError:
            _discard_output()
            return Exit.CLOSED_PIPE
        except OSError as error:
            _discard_output()
            tell("error", str(error))
            return Exit.FAILURE


def _run(argv: Sequence[str] | None) -> Exit:
    # Imported here, as Ctrl-C must be quiet during the second that NumPy and numba take to load.
    from .._files import FileError
    from .arguments import build_parser
    from .demo import run_demo
    from .fit import run_fit
    from .precompile import run_precompile

    commands = {"fit": run_fit, "demo": run_demo, "precompile": run_precompile}
    verbose = False
    try:
        args = build_parser().parse_args(argv)
        verbose = getattr(args, "verbose", False)
        return commands[args.command](args)
    except CommandError as error:
        tell("error", str(error))
        return error.status
    except FileError as error:
        tell("error", str(error))
    except MemoryError:
        tell("error", "Out of memory. Take a piece with --start and --stop, or fewer --columns.")
    except Exception as error:
        if verbose or isinstance(error, OSError):
            raise
        tell("error", f"Unexpected {type(error).__name__}: {error}. This is a bug; fit --verbose shows the traceback.")
    finally:
        print(end="", flush=True)  # A failed write must surface here, not while Python shuts down.
    return Exit.FAILURE


@contextmanager
def _immediate_interrupt() -> Iterator[None]:
    """Let Ctrl-C end the process. KeyboardInterrupt would wait for compiled code, and the compiler can swallow it."""
    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_default or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _discard_output() -> None:
    """Drop what could not be written, or Python tries again at exit and complains."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
