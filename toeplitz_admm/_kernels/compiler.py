"""The decorator that compiles and caches every kernel."""

import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba

# numba invalidates its cache per file and would keep a stale callee from another file.
# A checksum of all kernel sources in each cache name makes any edit invalidate them all.
_SOURCES_CHECKSUM = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, serially (so forks and threads are safe), and cache where possible.

    fastmath stays off: with it, rounding depends on the order in which kernels were compiled or loaded.
    """
    function.__qualname__ += f"_{_SOURCES_CHECKSUM:08x}"
    compile_with = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return compile_with(cache=True)(function)
    except RuntimeError:  # No cache folder is writable.
        return compile_with()(function)
