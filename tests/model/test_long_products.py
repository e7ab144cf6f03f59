"""The smoothed covariance of a long record against the dense one."""

import numpy as np
from numpy.testing import assert_allclose
from signals import lines

from toeplitz_admm._model import smoothing

N, FREQUENCIES = 700, np.array([0.0, 0.1, 0.1005, 0.37])


def test_subspace_iteration_finds_the_smoothed_covariance(rng, monkeypatch):
    Y, probes = lines(rng, FREQUENCIES, 300, 2), np.append(FREQUENCIES, rng.random(20))
    iterated = smoothing.smoothed_covariance(Y, 2, 200, FREQUENCIES + 1e-4)
    monkeypatch.setattr(smoothing, "LONGEST_DENSE_WINDOW", 200)
    dense = smoothing.smoothed_covariance(Y, 2, 200, FREQUENCIES)
    assert_allclose(iterated.deviations, dense.deviations, rtol=1e-8)
    assert_allclose(iterated.weight(0.01)(probes), dense.weight(0.01)(probes), rtol=1e-6)
