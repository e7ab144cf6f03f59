"""Where method="auto" should change from ADMM first to atom space first, on problems that come with no start."""

from statistics import geometric_mean
from unittest.mock import patch

from toeplitz_admm._solver import driver, limits

from .. import problems
from ..certified import certified_solve
from ..measure import best_time
from ..report import format_number, format_seconds, print_table

_FAMILIES = {"penalty": (problems.penalty, 4), "ball": (problems.ball, 4), "exact": (problems.exact, 1)}
_SEEDS = range(5)


def print_crossover(orders=(30, 45, 64, 80, 96, 128)):
    title = (
        f"ADMM first / atom space first, and their ratio: geometric means of {len(_SEEDS)} problems "
        f"(the exact and ball forms switch at {limits.CROSSOVER_ORDER})"
    )
    header = ["N + 2L", *(f"{name}, L={n_channels}" for name, (_, n_channels) in _FAMILIES.items())]
    print_table(title, header, ([order, *(_cell(order, *family) for family in _FAMILIES.values())] for order in orders))


def _cell(order, make, n_channels):
    n = order - 2 * n_channels
    instances = [make(n, shape=(max(2, n // 20), n_channels), bins_apart=0.5, seed=seed) for seed in _SEEDS]
    admm, atoms = (_typical_time(instances, is_admm_first) for is_admm_first in (True, False))
    return f"{format_seconds(admm)} / {format_seconds(atoms)} = {format_number(admm / atoms)}"


def _typical_time(instances, is_admm_first):
    with patch.object(driver, "is_admm_first", lambda *_: is_admm_first):
        return geometric_mean(best_time(certified_solve, instance, budget=0.05) for instance in instances)
