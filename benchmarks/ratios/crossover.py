"""Where method="auto" should change from ADMM with polishing to atom space first."""

from statistics import geometric_mean
from unittest.mock import patch

from toeplitz_admm._solver import driver

from .. import problems
from ..certified import certified_solve
from ..measure import best_time
from ..report import format_number, format_seconds, print_table

_FAMILIES = {"penalty": (problems.penalty, 4), "ball": (problems.ball, 4), "exact": (problems.exact, 1)}
_SEEDS = range(5)


def print_crossover(orders=(30, 45, 60, 80, 100, 140, 200, 300)):
    title = (
        f"ADMM with polishing / atom space first, and their ratio: geometric means of {len(_SEEDS)} problems "
        f"(the switch is at {driver.AUTO_ADMM_ORDER})"
    )
    header = ["N + 2L", *(f"{name}, L={n_channels}" for name, (_, n_channels) in _FAMILIES.items())]
    print_table(title, header, ([order, *(_cell(order, *family) for family in _FAMILIES.values())] for order in orders))


def _cell(order, make, n_channels):
    n = order - 2 * n_channels
    instances = [make(n, shape=(max(2, n // 20), n_channels), bins_apart=0.5, seed=seed) for seed in _SEEDS]
    admm, atoms = (_typical_time(instances, switch) for switch in (order, order - 1))
    return f"{format_seconds(admm)} / {format_seconds(atoms)} = {format_number(admm / atoms)}"


def _typical_time(instances, switch):
    with patch.object(driver, "AUTO_ADMM_ORDER", switch):
        return geometric_mean(best_time(certified_solve, instance, budget=0.15) for instance in instances)
