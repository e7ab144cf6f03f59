"""ADMM alone, on stated problems and in default fits. Each function yields rows of the table."""

import numpy as np

from .. import problems
from ..certified import certified_fit, certified_solve
from ..compare.solvers import SOLVERS
from ..measure import best_time
from ..report import format_seconds
from .rows import peak_memory, plain, ratio

_METHODS = ("admm", "atoms")


def full_rank(n=64):
    instance = problems.full_rank(n)
    rival = SOLVERS["QICS"](instance)
    seconds = min(rival().seconds for _ in range(2))  # Its first call compiles.
    yield ratio(f"QICS, full-rank T at N={n}", seconds, "ADMM", best_time(certified_solve, instance, "admm"))


def noisy(n=512):
    instance = problems.high_penalty(n)
    order = n + 2 * instance.Y.shape[1]
    square = np.random.default_rng(0).standard_normal((order, order))
    yield ratio(
        f"ADMM solve of noisy data at N={n}",
        best_time(certified_solve, instance, "admm"),
        f"real `eigh` of order {order}",
        best_time(np.linalg.eigh, square + square.T, budget=1),
    )


def beside_atom_space(shapes=((20, 2, 10, 20), (32, 4, 1, 14), (64, 5, 1, 64), (256, 10, 1, 256)), count=10):
    for n, n_lines, n_channels, rows in shapes:
        options = {"bins_apart": 1, "noise_std": 0.03, "missing_rows": n - rows}
        records = [problems.record(n, n_lines, n_channels, seed=seed, **options) for seed in range(count)]
        admm, atoms = (sum(best_time(_fit, Y, method, budget=0.05) for Y in records) / count for method in _METHODS)
        yield ratio(f"Default fit by ADMM, {rows} rows of {n} x {n_channels}", admm, "by atom space", atoms)


def _fit(Y, method):
    certified_fit(Y, method=method)


def iteration(n=512):
    instance = problems.exact(n)
    count, order = certified_solve(instance, "admm").n_iter, sum(instance.Y.shape)
    square = np.random.default_rng(0).standard_normal((order, 2 * order)).view(complex)
    yield ratio(
        f"ADMM iteration at N={n}, as a whole solve over its {count} iterations",
        best_time(certified_solve, instance, "admm") / count,
        f"complex `eigh` of order {order}",
        best_time(np.linalg.eigh, square + square.conj().T),
    )


def large(n=2048):
    instance = problems.exact(n)
    yield plain(f"ADMM solve at N={n}", format_seconds(best_time(certified_solve, instance, "admm")))
    yield peak_memory(f"ADMM solve at N={n}", certified_solve, instance, method="admm")
