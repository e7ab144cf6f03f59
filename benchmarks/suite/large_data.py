"""Long records and many channels."""

from benchmarks import problems
from benchmarks.certified import certified_fit

from .sampling import Slow


class LongRecord(Slow):
    params = [[6_500, 65_000], [False, True]]
    param_names = ["N", "gaps"]

    def setup(self, n, gaps):
        self.Y = problems.long_record(n, gaps)

    def time_fit(self, n, gaps):
        certified_fit(self.Y, noise_std=problems.NOISE_STD)

    def peakmem_fit(self, n, gaps):
        self.time_fit(n, gaps)


class ManyChannels(Slow):
    params = [1_000, 10_000, 100_000]
    param_names = ["L"]

    def setup(self, n_channels):
        self.Y = problems.many_channels(n_channels)

    def time_fit(self, n_channels):
        certified_fit(self.Y)
