"""Work that involves other processes: batches and start-up."""

from benchmarks import problems
from benchmarks.certified import certified_fits
from benchmarks.measure import FIRST_FIT, stop_workers
from toeplitz_admm import ToeplitzADMM, fit_batch

from .sampling import Slow


class Batch(Slow):
    params = [1, 2]
    param_names = ["jobs"]

    def setup(self, n_jobs):
        self.stack = problems.noisy_stack(100)
        if n_jobs > 1:  # Start the workers and let each load the kernels.
            fit_batch(ToeplitzADMM(), self.stack, n_jobs)

    def teardown(self, n_jobs):
        if n_jobs > 1:
            stop_workers()

    def time_fit_batch(self, n_jobs):
        certified_fits(fit_batch(ToeplitzADMM(), self.stack, n_jobs))


class StartUp(Slow):
    def timeraw_import(self):
        return "import toeplitz_admm"

    def timeraw_import_and_first_fit(self):
        return FIRST_FIT
