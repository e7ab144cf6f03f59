"""The default call on noisy data, told nothing."""

import numpy as np

from benchmarks import problems, workloads
from benchmarks.accuracy import light_curves
from benchmarks.certified import certified_fit, certified_fits
from benchmarks.ratios.small_fits import PEERS
from toeplitz_admm import ToeplitzADMM, eps_path

from .sampling import Sampled, Slow

# asv would take tuples for several parameters.
_SHAPES = {f"N={n}, L={n_channels}": (n, n_channels) for n, n_channels in workloads.SMALL_FITS}


class SmallFits(Sampled):
    params = list(_SHAPES)
    param_names = ["shape"]

    def setup(self, shape):
        self.trials = workloads.small_fits(*_SHAPES[shape], count=5)

    def time_five_fits(self, shape):
        workloads.fit_each(self.trials)

    def time_five_of_the_peer(self, shape):
        _, peer, window = PEERS[_SHAPES[shape]]
        for trial in self.trials:
            peer(trial.Y, len(trial.truth), window)


class HardGappyFits(Sampled):
    def setup(self):
        self.trials = workloads.hard_gappy_fits(5)

    def time_five_fits(self):
        workloads.fit_each(self.trials)


class LightCurve(Slow):
    def setup(self):
        self.star = light_curves.star("sawtooth", np.random.default_rng(0))

    def time_harmonic_lines(self):
        light_curves.harmonic_lines(self.star)


class SuccessiveFrames(Sampled):
    params = [[False, True], [True, False]]
    param_names = ["gaps", "warm_start"]

    def setup(self, gaps, warm_start):
        self.frames = workloads.successive_frames(gaps)

    def time_twenty_frames(self, gaps, warm_start):
        workloads.fit_each(self.frames, warm_start)


class NoisyEpsPath(Sampled):
    params = [20, 128]
    param_names = ["N"]

    def setup(self, n):
        self.Y, self.eps_values = problems.noisy_record(n), np.geomspace(10, 0.01, 13)

    def time_path(self, n):
        certified_fits(eps_path(ToeplitzADMM(), self.Y, self.eps_values))

    def time_separate_fits(self, n):
        for eps in self.eps_values:
            certified_fit(self.Y, eps=eps)


class OboeNote(Slow):
    params = [20_000, 150_000]
    param_names = ["N"]

    def setup(self, n):
        self.y = workloads.oboe_note(n)

    def time_fit(self, n):
        workloads.fit_misfit(self.y)


class Misfits(Slow):
    params = [list(workloads.MISFITS), [0.2, None]]
    param_names = ["record", "max_time"]

    def setup(self, record, max_time):
        make, n = workloads.MISFITS[record]
        self.y = make(n)

    def time_fit(self, record, max_time):
        workloads.fit_misfit(self.y, max_time)
