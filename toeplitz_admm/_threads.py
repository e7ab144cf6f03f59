"""A limit of one BLAS thread that is safe under overlapping fits."""

import os
import threading
from typing import Any

from threadpoolctl import ThreadpoolController


class _SingleThreadedBlas:
    """Holds BLAS to one thread while any fit runs, and restores the settings when the last one ends.

    Small threaded calls crawl on a busy machine, and one thread keeps results reproducible.
    The limit is process-wide, so overlapping users share it through a count.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._libraries: list[Any] | None = None
        self._saved: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:
                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
                if hasattr(os, "register_at_fork"):
                    os.register_at_fork(after_in_child=self._forget_other_threads)
            if self._users == 0:
                counts = ((library, library.get_num_threads()) for library in self._libraries)
                self._saved = [(library, count) for library, count in counts if count != 1]
                for library, _ in self._saved:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users = max(self._users - 1, 0)
            if self._users == 0:
                self._restore()

    def _restore(self) -> None:
        for library, count in self._saved:
            library.set_num_threads(count)
        self._saved = []

    def _forget_other_threads(self) -> None:
        """Start a forked child clean: the threads that held the lock or the limit are not in it."""
        self._lock, self._users = threading.Lock(), 0
        self._restore()


single_threaded_blas = _SingleThreadedBlas()
