"""Runs each solver on each case in a process of its own, under a hard time limit."""

import os
import sys
from contextlib import suppress

from toeplitz_admm import precompile

from .. import problems
from ..measure import Child, repeats
from .solvers import OURS, SOLVERS

FAILED = "failed"
_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")
_PREPARATION_LIMIT = 300  # Generous, as a first run compiles.


def run_cases(plan, time_limit):
    """Return, for each case and solver, its fastest Answer or a few words on why there is none."""
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS})  # For the children.
    results, too_slow = {case: {} for case in plan}, set()
    for case, names in plan.items():
        for name in names:
            print(f"{case.label()}: {name}", file=sys.stderr, flush=True)
            results[case][name] = "skipped"
            if (case.family, name) in too_slow:
                continue
            try:
                results[case][name] = _fastest_answer(name, case, time_limit)
            except TimeoutError:
                results[case][name] = f"over {time_limit:g} s"
                too_slow.add((case.family, name))
    return results


def _fastest_answer(name, case, time_limit):
    answers = []
    with Child(_answers, name, case) as child, suppress(EOFError):
        child.receive(_PREPARATION_LIMIT)
        while True:
            answers.append(child.receive(time_limit))
    return min(answers, key=lambda answer: answer.seconds, default=FAILED)


def _answers(name, case):
    """Warm up, build the model, signal that the limit now applies, and solve as often as is cheap."""
    prepare = SOLVERS[name]
    if name in OURS:
        precompile()
    else:
        for make in (problems.exact, problems.ball):
            prepare(make(6, bins_apart=2))()
    run = prepare(case.instance())
    yield "ready"
    for _ in repeats():
        yield run()
