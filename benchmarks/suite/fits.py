"""Whole fits through the estimator."""

import numpy as np

from benchmarks import problems
from benchmarks.certified import certified_fit, certified_fits
from toeplitz_admm import ToeplitzADMM, eps_path

from .sampling import Sampled


class Methods(Sampled):
    params = [[20, 64, 128, 512], ["auto", "admm", "atoms"]]
    param_names = ["N", "method"]

    def setup(self, n, method):
        self.clean, self.noisy = problems.exact(n).Y, problems.noisy_record(n)

    def time_exact(self, n, method):
        certified_fit(self.clean, eps=problems.EPS, noise_std=0, smoothing=False, method=method)

    def time_automatic_on_noisy_data(self, n, method):
        certified_fit(self.noisy, method=method)


class EpsPath(Sampled):
    params = [[20, 64, 128], ["warm", "cold"]]
    param_names = ["N", "start"]

    def setup(self, n, start):
        self.Y, self.eps_values = problems.exact(n).Y, np.geomspace(1e-2, 1e-6, 13)

    def time_path(self, n, start):
        self._follow(start)

    def track_iterations(self, n, start):
        return sum(fit.n_iter_ for fit in self._follow(start))

    track_iterations.unit = "iterations"

    def _follow(self, start):
        parameters = {"noise_std": 0, "smoothing": False, "method": "admm"}
        if start == "warm":
            return certified_fits(eps_path(ToeplitzADMM(**parameters), self.Y, self.eps_values))
        return [certified_fit(self.Y, eps=eps, **parameters) for eps in self.eps_values]
