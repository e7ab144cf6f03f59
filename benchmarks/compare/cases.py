"""The problems of the comparison."""

from functools import partial
from typing import NamedTuple

from .. import problems
from .solvers import ESPRIT, SOLVERS

EXACT, TINY_EPS = "exact, eps=1e-3", "exact, eps=1e-6"
_FAMILIES = {EXACT: problems.exact, TINY_EPS: partial(problems.exact, eps=1e-6)} | problems.HARD_REGIMES
_LARGEST_ADMM = 2048


class Case(NamedTuple):
    family: str
    n: int

    def instance(self):
        return _FAMILIES[self.family](self.n)

    def label(self):
        instance = self.instance()
        return f"{self.family} ({self.n}, {instance.n_lines}, {instance.Y.shape[1]})"


def compared_cases(quick):
    """Return the solvers to run on each case, with each family in ascending size."""
    sizes = {EXACT: (20, 64, 128), TINY_EPS: (20,)} | dict.fromkeys(problems.HARD_REGIMES, (20, 64))
    cases = [Case(family, n) for family in sizes for n in sizes[family][: 1 if quick else None]]
    return {case: [name for name in SOLVERS if name != ESPRIT or not case.instance().has_gaps] for case in cases}


def scaling_cases(quick):
    """Return the same for the sizes beyond the general solvers' reach."""
    sizes = (256,) if quick else (256, 512, 1024, 2048, 8192, 32_768, 65_536)
    return {Case(EXACT, n): ["auto", "admm", ESPRIT] if n <= _LARGEST_ADMM else ["auto", ESPRIT] for n in sizes}
