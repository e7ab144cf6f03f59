"""Keeps the benchmarks runnable, and the rival solvers on the library's own problem."""

import inspect
import os
import pkgutil
import time
from importlib import import_module

import pytest

from benchmarks import problems, suite
from benchmarks.certified import certified_solve
from benchmarks.compare.solvers import SOLVERS
from benchmarks.measure import Child
from benchmarks.suite.kernels import Iteration
from toeplitz_admm import ConvergenceWarning


def asv_benchmarks():
    for found in pkgutil.iter_modules(suite.__path__, f"{suite.__name__}."):
        for _, group in inspect.getmembers(import_module(found.name), inspect.isclass):
            for name in dir(group):
                if name.startswith(("time_", "timeraw_", "track_", "peakmem_")):
                    yield pytest.param(group, name, id=f"{group.__name__}.{name}")


def call_at_smallest_size(group, name):
    axes = getattr(group, "params", [])
    smallest = [axis[0] for axis in (axes if len(getattr(group, "param_names", [])) != 1 else [axes])]
    benchmark = group()
    if hasattr(benchmark, "setup"):
        benchmark.setup(*smallest)
    try:
        return getattr(benchmark, name)(*smallest)
    finally:
        if hasattr(benchmark, "teardown"):
            benchmark.teardown(*smallest)


@pytest.mark.parametrize(("group", "name"), list(asv_benchmarks()))
def test_asv_benchmark_runs(group, name):
    result = call_at_smallest_size(group, name)
    if name.startswith("timeraw_"):
        exec(result, {})
    elif name.startswith("track_"):
        assert result >= 0


def test_steady_state_iteration_allocates_nothing():
    assert call_at_smallest_size(Iteration, "track_allocations") == 0


def test_uncertified_solve_is_refused():
    with pytest.warns(ConvergenceWarning), pytest.raises(AssertionError, match="not certified"):
        certified_solve(problems.exact(20), "admm", max_iter=2)


@pytest.mark.parametrize("n", [20, 64])
def test_full_rank_regime_has_full_rank(n):
    assert not certified_solve(problems.full_rank(n)).unique


EASY_PROBLEMS = {
    "exact": problems.exact(10, eps=1.0, bins_apart=2),
    "unweighted": problems.exact(10, eps=float("inf"), bins_apart=2),
    "ball": problems.ball(10, noise_std=0.3, bins_apart=2),
    "missing rows": problems.exact(10, eps=1.0, bins_apart=2, missing_rows=2),
}


@pytest.mark.parametrize("form", EASY_PROBLEMS)
@pytest.mark.parametrize("solver", ["textbook ADMM", "QICS"])
def test_rival_agrees_with_the_library(solver, form):
    answer = SOLVERS[solver](EASY_PROBLEMS[form])()
    assert answer.status in ("converged", "optimal")
    assert answer.objective == pytest.approx(certified_solve(EASY_PROBLEMS[form]).objective, rel=1e-4)


def test_child_times_out():
    with Child(time.sleep, 60) as child, pytest.raises(TimeoutError):
        child.receive(0.05)


def test_child_reports_a_crash():
    with Child(os._exit, 1) as child, pytest.raises(EOFError):
        child.receive(60)
