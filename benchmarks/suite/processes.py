"""Work that involves other processes: batches and start-up."""

from benchmarks import problems
from benchmarks.certified import certified_fits
from benchmarks.measure import FIRST_FIT, stop_workers
from toeplitz_admm import ToeplitzADMM, fit_batch

from .sampling import Slow

# The folder's finaliser removes it when the process ends.
_EMPTY_CACHE = """
import os, tempfile

empty = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = empty.name
"""


class Batch(Slow):
    params = [[100, 10_000], [1, 2]]
    param_names = ["frames", "jobs"]

    def setup(self, n_frames, n_jobs):
        self.stack = problems.noisy_stack(n_frames)
        if n_jobs > 1:  # Start the workers and let each load the kernels.
            fit_batch(ToeplitzADMM(), self.stack[:100], n_jobs)

    def teardown(self, n_frames, n_jobs):
        if n_jobs > 1:
            stop_workers()

    def time_fit_batch(self, n_frames, n_jobs):
        certified_fits(fit_batch(ToeplitzADMM(), self.stack, n_jobs))


class StartUp(Slow):
    def timeraw_import(self):
        return "import toeplitz_admm"

    def timeraw_import_and_first_fit(self):
        return FIRST_FIT

    def timeraw_first_fit_with_an_empty_cache(self):
        return FIRST_FIT, _EMPTY_CACHE


class FirstCompile(Slow):
    repeat = 1
    timeout = 600

    def timeraw_precompile_with_an_empty_cache(self):
        return "from toeplitz_admm import precompile; precompile()", _EMPTY_CACHE
