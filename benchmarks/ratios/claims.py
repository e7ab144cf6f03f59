"""Each function measures one subject and yields its rows of the table."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from toeplitz_admm import ToeplitzADMM, fit_batch

from .. import problems
from ..certified import certified_fit, certified_fits, certified_solve
from ..measure import FIRST_FIT, ROOT, Child, best_time, peak_megabytes, stop_workers, timed
from ..report import format_number, format_seconds

HEADER = ["Subject", "Measured", "Against", "Its time", "Ratio"]


def iteration(n=512):
    instance = problems.exact(n)
    count, order = certified_solve(instance, "admm").n_iter, sum(instance.Y.shape)
    square = np.random.default_rng(0).standard_normal((order, 2 * order)).view(complex)
    yield _ratio(
        f"ADMM iteration at N={n}, as a whole solve over its {count} iterations",
        best_time(certified_solve, instance, "admm") / count,
        f"complex `eigh` of order {order}",
        best_time(np.linalg.eigh, square + square.conj().T),
    )


def large_admm(n=2048):
    instance = problems.exact(n)
    yield _plain(f"ADMM solve at N={n}", format_seconds(best_time(certified_solve, instance, "admm")))
    yield _peak_memory(f"ADMM solve at N={n}", certified_solve, instance, method="admm")


def long_record(n=65_000):
    Y, shorter, known = problems.long_record(n), problems.long_record(n // 10), {"noise_std": problems.NOISE_STD}
    subject, seconds = f"Fit at N={n:,}", best_time(certified_fit, Y, budget=10, **known)
    channels = np.ascontiguousarray(Y.T)  # The layout in which the FFT is fastest.
    yield _ratio(subject, seconds, "FFT of 4 channels padded to 2^20", best_time(np.fft.fft, channels, 1 << 20))
    yield _ratio(subject, seconds, f"fit at N={len(shorter):,}", best_time(certified_fit, shorter, **known))
    yield _peak_memory(subject, certified_fit, Y, **known)


def many_channels(n_channels=100_000):
    Y, fewer = problems.many_channels(n_channels), problems.many_channels(n_channels // 10)
    subject, seconds = f"Fit at N={len(Y)}, L={n_channels:,}", best_time(certified_fit, Y)
    yield _ratio(subject, seconds, f"fit at L={fewer.shape[1]:,}", best_time(certified_fit, fewer))
    yield _ratio(subject, seconds, "one product Y Y^H", best_time(lambda: Y @ Y.conj().T))


def batch(n_items=600):
    stack = problems.noisy_stack(n_items)

    def run(n_jobs):
        return timed(lambda: certified_fits(fit_batch(ToeplitzADMM(), stack, n_jobs)))[0]

    first_call = run(2)
    # Taking turns spreads any drift in the machine's speed over both.
    serial, parallel = np.min([(run(1), run(2)) for _ in range(3)], axis=0)
    stop_workers()
    subject = f"`fit_batch` of {n_items:,} items at N={len(stack[0])}, 1 job"
    yield _ratio(subject, serial, "2 jobs, pool already started", parallel)
    yield _ratio(subject, serial, "2 jobs, first call", first_call)


def start_up():
    yield _ratio(
        "Second process, from launch to the end of its first fit",
        best_time(_run_script, FIRST_FIT, budget=5),
        "importing NumPy, SciPy's linalg and numba",
        best_time(_run_script, "import numpy, scipy.linalg, numba"),
    )


def compilation():
    every_path = "from benchmarks.certified import load_kernels; load_kernels()"
    for subject, script in (("first fit", FIRST_FIT), ("every method and form", every_path)):
        with tempfile.TemporaryDirectory() as empty:
            seconds, _ = timed(_run_script, script, NUMBA_CACHE_DIR=empty)
        yield _plain(f"Empty kernel cache, {subject}", format_seconds(seconds))


def _run_script(script, **variables):
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT, env=os.environ | variables)


def _ratio(subject, seconds, yardstick, its_seconds):
    return (
        subject,
        format_seconds(seconds),
        yardstick,
        format_seconds(its_seconds),
        format_number(seconds / its_seconds),
    )


def _plain(subject, measurement):
    return subject, measurement, "", "", ""


def _peak_memory(subject, function, data, **options):
    with Child(_peak_after, function, data, options) as child:
        return _plain(f"{subject}, peak memory of a fresh process", f"{child.receive():,.0f} MB")


def _peak_after(function, data, options):
    function(data, **options)
    yield peak_megabytes()
