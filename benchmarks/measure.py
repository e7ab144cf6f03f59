"""Clocks, memory readings and child processes."""

import multiprocessing
import re
import statistics
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# A whole script, so that a fresh interpreter imports nothing but the library.
FIRST_FIT = """
from toeplitz_admm import ToeplitzADMM
from toeplitz_admm.simulate import simulate_lines

fit = ToeplitzADMM().fit(simulate_lines([0.1, 0.125], 20, 3, noise_std=0.1, rng=0))
assert fit.solution_.status == "solved"
"""


def timed(function, *arguments, **options):
    """Return the seconds that one call takes, and its result."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def repeats(budget=1.0, most=25):
    """Count the turns of a loop: at least one, and more until it has run for `budget` seconds."""
    deadline = time.perf_counter() + budget
    for turn in range(most):
        yield turn
        if time.perf_counter() > deadline:
            return


def best_time(function, *arguments, budget=3.0, **options):
    first = timed(function, *arguments, **options)[0]  # Outside the budget, which a compilation would use up.
    return min(first, *(timed(function, *arguments, **options)[0] for _ in repeats(budget)))


def median_times(functions, *arguments, budget=3.0):
    """Time several functions in turn, so that a slow spell of the machine falls on all of them."""
    rounds = ([timed(function, *arguments)[0] for function in functions] for _ in repeats(budget))
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def peak_megabytes():
    """Return this process's largest resident size so far."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would also count the process that started this one.
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def stop_workers():
    """End joblib's pool, which would otherwise stay for the next batch."""
    from joblib.externals.loky import get_reusable_executor

    get_reusable_executor(reuse=True).shutdown()


class Child:
    """Runs a generator in a fresh process, which is killed on leaving the `with` block."""

    def __init__(self, generator, *arguments):
        context = multiprocessing.get_context("spawn")
        self._inbox, outbox = context.Pipe(duplex=False)
        self._process = context.Process(target=_relay, args=(outbox, generator, arguments), daemon=True)
        self._process.start()
        outbox.close()  # Otherwise a crash would look like silence.

    def receive(self, time_limit=None):
        """Return the next value. Raise TimeoutError if it is late, and EOFError if the process has ended."""
        if not self._inbox.poll(time_limit):
            raise TimeoutError
        return self._inbox.recv()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._process.kill()
        self._process.join()
        self._inbox.close()


def _relay(outbox, generator, arguments):
    for value in generator(*arguments):
        outbox.send(value)
