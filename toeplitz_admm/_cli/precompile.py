"""The precompile command."""

from argparse import Namespace

import numba

from .._kernels.cache import folders, unsaved
from .._precompile import KINDS_OF_CALL, compile_for
from .exits import CommandError, Exit
from .terminal import ticker


def run_precompile(args: Namespace) -> Exit:
    """Fill the cache, with a line for each step, so that a build's log shows progress too."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise CommandError("NUMBA_DISABLE_JIT is set, so nothing can be compiled.")
    for number, (kind, call) in enumerate(KINDS_OF_CALL.items(), 1):
        print(f"{number}/{len(KINDS_OF_CALL)} Kernels for {kind}", flush=True)
        with ticker("Working"):
            compile_for(call)
    if unsaved:
        raise CommandError(f"Could not write to {folders()[-1]}. Set NUMBA_CACHE_DIR to a writable folder.")
    print("Every kernel is compiled and cached.")
    return Exit.SUCCESS
