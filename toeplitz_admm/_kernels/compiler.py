"""The decorators of every kernel, and the choice between interpreting a call and compiling it.

A cached kernel is loaded. Any other is interpreted until that has taken as long as compiling it would, or until the
allowance for all kernels is spent.
"""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from time import thread_time
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from .allowance import allowance
from .cache import KernelCache, source_checksum
from .interpreter import Abandoned, PlainKernel, arrays_in

# The time to compile a kernel is roughly in proportion to its bytecode, with that of the kernels that it calls.
_COMPILE_SECONDS_PER_BYTE = 6e-4
# One interpreted pass over this many entries takes as long as compiling a small kernel. It leaves room for the
# two tables of the default band at uneven times, of which the dual's bound reads only a few entries.
_MOST_INTERPRETED_ENTRIES = 3_000_000

if hasattr(os, "register_at_fork"):  # A child forked while another thread compiles would wait for it for ever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Make a kernel. It is compiled serially, so forks and threads are safe, and is cached where possible.

    fastmath stays off: with it, rounding depends on the order in which kernels were compiled or loaded.
    """
    return Kernel(function, _nrt=True)


def in_place_kernel(function: Callable[..., Any]) -> Any:
    """Make a kernel that neither allocates nor returns an array. Allocating in one is a compile error.

    It needs no reference counts, which are much of the code that numba generates for a tuple of arrays.
    """
    return Kernel(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """Make a part of one kernel, compiled within it. LLVM optimises all that lies below a call again at each level."""
    return Kernel(function, inline="always")


class Kernel(CPUDispatcher):
    """numba's dispatcher, with another answer to a call that no loaded code matches. Other calls never reach Python."""

    def __init__(self, function: Any, **options: Any) -> None:
        if function.__defaults__:
            raise TypeError(f"{function.__name__} has a default argument, which would compile a second copy.")
        source = Path(function.__code__.co_filename)
        function.__qualname__ += f"_{source_checksum(source):08x}"
        options.update(nopython=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        options.update(no_cpython_wrapper=function.__name__.startswith("_"))  # Only other kernels call a private one.
        super().__init__(function, targetoptions=options)
        self._cache: Any = KernelCache(f"{source.stem}.{function.__qualname__}")
        self._seconds_interpreted = 0.0
        self._plain: PlainKernel | None = None

    @property
    def plain(self) -> PlainKernel:
        """The interpreted form. It waits for its first use, when the kernels that it calls are all defined."""
        if self._plain is None:
            self._plain = PlainKernel(self)
        return self._plain

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Callable[..., Any]:
        """Return what numba should call with these arguments."""
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return self.plain.run
        if self._cache.cache_path and self._cache.read(tuple(map(self.typeof_pyval, arguments))):
            return self._load_or_compile(arguments)
        return self._interpret_or_compile

    def _load_or_compile(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        return super()._compile_for_args(*arguments)  # type: ignore[misc]

    def _interpret_or_compile(self, *arguments: Any) -> Any:
        is_small = sum(array.size for array in arrays_in(arguments)) <= _MOST_INTERPRETED_ENTRIES
        if is_small and not allowance().is_spent and (seconds := self._seconds_left()) > 0:
            with suppress(Abandoned):
                return self._interpret(arguments, seconds)
        _announce_compiling()
        return self._load_or_compile(arguments)(*arguments)

    def _seconds_left(self) -> float:
        """Return how much more interpreting would cost as much as compiling."""
        to_compile = sum(len(each.__code__.co_code) for each in self.plain.reached if not each.overloads)
        return _COMPILE_SECONDS_PER_BYTE * to_compile - self._seconds_interpreted

    def _interpret(self, arguments: tuple[Any, ...], most_seconds: float) -> Any:
        start = thread_time()
        try:
            return self.plain.attempt(arguments, most_seconds)
        finally:
            seconds = thread_time() - start
            self._seconds_interpreted += seconds
            allowance().spend(seconds)


@cache
def _announce_compiling() -> None:
    """Explain the pause once, to a program that keeps a log or to a person at a terminal or a notebook."""
    logger = logging.getLogger("toeplitz_admm")
    is_watched = "ipykernel" in sys.modules
    with suppress(AttributeError, ValueError):  # Standard error may be absent or closed.
        is_watched = is_watched or sys.stderr.isatty()
    if is_watched or logger.hasHandlers():
        logger.warning(
            "toeplitz_admm is compiling its kernels, which can take a minute. They are cached for later runs. "
            "`toeplitz-admm precompile` does this ahead of time."
        )
