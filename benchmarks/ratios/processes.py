"""Work that involves other processes: batches, start-up and compilation. Each function yields rows of the table."""

import os
import subprocess
import sys
import tempfile

from toeplitz_admm import ToeplitzADMM, fit_batch

from .. import problems
from ..certified import certified_fits
from ..measure import FIRST_FIT, ROOT, best_time, stop_workers, timed
from ..report import format_seconds
from .rows import plain, ratio

_SET_UP = """
import numpy as np, toeplitz_admm as ta

n, rng = np.arange(5000), np.random.default_rng(0)
noise = 0.1 * rng.standard_normal(5000)
t = np.sort(rng.uniform(0, 100, 100))
"""
_FIRST_CALLS = {
    "100 samples with a gap": "ta.ToeplitzADMM().fit(np.where(n // 10 == 4, np.nan, np.cos(n) + noise)[:100])",
    "ADMM at N=20": "ta.solve(np.exp(1j * np.outer(n[:20], [1, 1.1, 2])), 1e-3, method='admm')",
    "one decay": "ta.DampedLines().fit((np.cos(n) * 0.98**n + noise)[:100])",
    "100 uneven stamps": "ta.ToeplitzADMM().fit(np.cos(t) + noise[:100], times=t)",
    "5,000 samples": "ta.ToeplitzADMM().fit(np.cos(n) + noise)",
    "an 8 x 8 plane": "ta.PlanarLines().fit((np.exp(1j * (n // 8 + 2 * (n % 8))) + noise)[:64].reshape(8, 8))",
    "the demo": "from toeplitz_admm._cli import demo; demo.compare(demo.simulate(demo._SEED)[1])",
}


def batch(n_items=10_000):
    stack = problems.noisy_stack(n_items)

    def run(n_jobs):
        return timed(lambda: certified_fits(fit_batch(ToeplitzADMM(), stack, n_jobs)))[0]

    first_call, serial, parallel = run(2), run(1), run(2)
    stop_workers()
    subject = f"`fit_batch` of {n_items:,} frames at N={len(stack[0])}, 1 job"
    yield ratio(subject, serial, "2 jobs, pool already started", parallel)
    yield ratio(subject, serial, "2 jobs, first call", first_call)


def start_up():
    seconds = best_time(_run_script, FIRST_FIT, budget=5)
    yield ratio("Second process, from launch to the end of its first fit", seconds, *_imports())


def first_compile():
    imports = _imports()
    for subject, call in _FIRST_CALLS.items():
        yield ratio(f"Empty kernel cache, {subject}", _with_empty_cache(_SET_UP + call), *imports)


def full_compile():
    seconds = _with_empty_cache("from toeplitz_admm import precompile; precompile()")
    yield plain("Empty kernel cache, `precompile()`", format_seconds(seconds))


def _imports():
    script = "import numpy, scipy.linalg, scipy.fft, scipy.special, numba"
    return "importing NumPy, SciPy and numba", best_time(_run_script, script, budget=2)


def _with_empty_cache(script):
    with tempfile.TemporaryDirectory() as empty:
        return timed(_run_script, script, NUMBA_CACHE_DIR=empty)[0]


def _run_script(script, **variables):
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT, env=os.environ | variables)
