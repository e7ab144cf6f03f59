"""What a fit may still spend: time, if the caller set a limit, and work.

Work is an estimate of the multiplications done, of which a core does about 1e10 in a second. A limit on it makes the
same data stop at the same place on any machine, and leaves compilation out.
"""

import math
import time
from dataclasses import dataclass

_FASTEST_RATE = 2e10  # Work in a second. A step is not begun if even at this rate it would pass the deadline.
_BRIEF_WORK = 3e8  # A step that completes the answer may pass the deadline by so much.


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
    def work_in_time(self) -> float:
        """The most work that a step may take, if it completes the answer."""
        return max((self.deadline - time.perf_counter()) * _FASTEST_RATE, _BRIEF_WORK)

    def has_time_for(self, work: float) -> bool:
        """Whether to take a step that completes the answer. Having to leave one out counts as being late."""
        is_too_long = work > self.work_in_time
        self.was_late = self.was_late or is_too_long
        return not is_too_long

    def affords(self, work: float) -> bool:
        """Charge a step that only improves the answer, and return whether to take it."""
        self.work += work
        return self.has_time_for(work) and not self.is_spent
