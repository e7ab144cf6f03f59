"""A limit of one BLAS thread that is safe under overlapping fits."""

import os
import threading
from collections import defaultdict
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_WHOLE_PROCESS = None


class _SingleThreadedBlas:
    """Holds BLAS to one thread while any fit runs, and restores the settings when the last one ends.

    Small threaded calls crawl on a busy machine, and one thread keeps results reproducible.
    Most libraries have one setting for the whole process, which overlapping users share through a count.
    MKL and OpenMP builds may have one per thread. A scope is a thread's identity, or the whole process.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._libraries: list[Any] | None = None
        self._users: dict[int | None, int] = defaultdict(int)
        self._saved: dict[int | None, dict[Any, int]] = defaultdict(dict)

    def __enter__(self) -> None:
        thread = threading.get_ident()
        with self._lock:
            if self._libraries is None:
                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
                if hasattr(os, "register_at_fork"):
                    os.register_at_fork(after_in_child=self._forget_other_threads)
            for library in self._libraries:
                if (count := library.get_num_threads()) not in (1, None):
                    _set_threads(library, 1)
                    self._saved[thread if _limit_is_per_thread(library) else _WHOLE_PROCESS][library] = count
            for scope in (thread, _WHOLE_PROCESS):
                self._users[scope] += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            for scope in (threading.get_ident(), _WHOLE_PROCESS):
                self._users[scope] -= 1
                if self._users[scope] <= 0:
                    del self._users[scope]
                    self._restore(scope)

    def _restore(self, scope: int | None) -> None:
        for library, count in self._saved.pop(scope, {}).items():
            _set_threads(library, count)

    def _forget_other_threads(self) -> None:
        """Start a forked child clean: the threads that held the lock or the limit are not in it."""
        self._lock = threading.Lock()
        self._restore(_WHOLE_PROCESS)
        self._users.clear()
        self._saved.clear()


def _set_threads(library: Any, count: int) -> None:
    # Recent threadpoolctl obeys only the first thread to set an OpenBLAS limit, until that claim is cleared.
    # Any thread may be the one to start or end a fit, and none may keep the claim from the caller's code.
    clear_claim = getattr(library, "clear_controlling_thread", lambda force: None)
    clear_claim(force=True)
    library.set_num_threads(count)
    clear_claim(force=True)


@cache
def _limit_is_per_thread(library: Any) -> bool:
    """Tell whether another thread escapes the limit just set. It depends on threadpoolctl's version too."""
    if library.internal_api == "openblas" and library.threading_layer != "openmp":
        return False
    seen: list[int] = []
    onlooker = threading.Thread(target=lambda: seen.append(library.get_num_threads()))
    onlooker.start()
    onlooker.join()
    return seen != [1]


single_threaded_blas = _SingleThreadedBlas()
