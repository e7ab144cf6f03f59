"""What a fit may still spend: time, if the caller set a limit, and work.

Work is an estimate of the multiplications done, of which a core does about 1e10 in a second. A limit on it makes the
same data stop at the same place on any machine, and leaves compilation out.
"""

import math
import time
from dataclasses import dataclass

_FASTEST_RATE = 3e10  # Work in a second. A step is not begun if even at this rate it would pass the deadline.


@dataclass
class Effort:
    """A deadline on the clock of time.perf_counter, and a limit on work."""

    deadline: float = math.inf
    most_work: float = math.inf
    work: float = 0.0
    was_late: bool = False

    @property
    def is_overworked(self) -> bool:
        """Whether the limit on work has been reached."""
        return self.work > self.most_work

    @property
    def is_spent(self) -> bool:
        """Whether to stop with what there is. Asking after the deadline is remembered."""
        if self.deadline < math.inf and time.perf_counter() >= self.deadline:
            self.was_late = True
        return self.was_late or self.work > self.most_work

    @property
    def work_left(self) -> float:
        """The most work that can still be done within both limits."""
        return min(self.most_work - self.work, (self.deadline - time.perf_counter()) * _FASTEST_RATE)

    def affords(self, work: float) -> bool:
        """Charge a step before it is taken, and return whether to take it. Once one is refused, all are."""
        if work > (self.deadline - time.perf_counter()) * _FASTEST_RATE:
            self.was_late = True
        self.work += work
        return not (self.was_late or self.work > self.most_work)
