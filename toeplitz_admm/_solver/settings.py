"""How to solve, and when to give up."""

import math
import time
from dataclasses import dataclass, replace

DEFAULT_TOL = 1e-6
DEFAULT_MAX_ITER = 20_000
METHODS = ("auto", "admm", "atoms")


@dataclass(frozen=True)
class Settings:
    """Validated solver options."""

    method: str = "auto"
    tol: float = DEFAULT_TOL
    max_iter: int = DEFAULT_MAX_ITER
    max_time: float = math.inf
    verbose: bool = False
    resumable: bool = False  # Whether to keep the state that a warm start needs.
    deadline: float = math.inf  # On the clock of time.perf_counter.

    def started(self) -> "Settings":
        """Start the clock for max_time."""
        return replace(self, deadline=time.perf_counter() + self.max_time) if self.max_time < math.inf else self

    def resuming(self) -> "Settings":
        """Ask for the state that a warm start needs."""
        return replace(self, resumable=True)
