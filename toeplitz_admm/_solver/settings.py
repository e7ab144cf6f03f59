"""How to solve, and when to give up."""

import time
from dataclasses import dataclass, field, replace

from .effort import Effort

DEFAULT_TOL = 1e-6
DEFAULT_MAX_ITER = 20_000
METHODS = ("auto", "admm", "atoms")
_MOST_WORK = 2.5e11  # Under a minute. Only a solution of hundreds of atoms, or ADMM on a large cone, needs more.


def new_effort(max_time: float | None) -> Effort:
    """Start the clock. A stated time, even an infinite one, takes the place of the limit on work."""
    return Effort(most_work=_MOST_WORK) if max_time is None else Effort(time.perf_counter() + max_time)


@dataclass(frozen=True)
class Settings:
    """Validated solver options, and the effort that all solves made with them share."""

    method: str = "auto"
    tol: float = DEFAULT_TOL
    max_iter: int = DEFAULT_MAX_ITER
    max_time: float | None = None
    verbose: bool = False
    resumable: bool = False  # Whether the solution keeps the problem and atoms that a warm start needs.
    effort: Effort = field(default_factory=Effort)

    def restarted(self) -> "Settings":
        """Allow the whole effort again, from now."""
        return replace(self, effort=new_effort(self.max_time))

    def resuming(self) -> "Settings":
        """Ask for the state that a warm start needs."""
        return replace(self, resumable=True)
