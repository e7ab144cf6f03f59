"""How to solve, and when to give up."""

from dataclasses import dataclass

DEFAULT_TOL = 1e-6
DEFAULT_MAX_ITER = 20_000
METHODS = ("auto", "admm", "atoms")


@dataclass(frozen=True)
class Settings:
    """Validated solver options."""

    method: str = "auto"
    tol: float = DEFAULT_TOL
    max_iter: int = DEFAULT_MAX_ITER
    deadline: float = float("inf")  # On the clock of time.perf_counter.
    verbose: bool = False
    resumable: bool = False  # Whether to keep the state that a warm start needs.
