"""Estimators pickled by every released format still load, whole."""

import pickle
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from toeplitz_admm._estimators.base import STATE_FORMAT

STORED = Path(__file__).parents[1] / "stored"


def test_a_file_of_each_format_loads_and_works():
    """Each holds ToeplitzADMM(sample_rate=10, detrend=1) fitted to the signal below, with noise of 1e-4."""
    times = np.arange(40) / 10
    signal = 2 * np.cos(2 * np.pi * 1.3 * times + 0.5) + 1 + 0.2 * times
    for number in range(1, STATE_FORMAT + 1):
        fit = pickle.loads((STORED / f"format-{number}.pickle").read_bytes())
        assert fit.get_params()["detrend"] == 1 and fit.solution_.status == "solved"
        assert_allclose(fit.amplitudes_, [[2 * np.exp(0.5j)]], atol=1e-3)
        assert_allclose(fit.predict(), signal, atol=1e-3)
        assert_allclose(fit.dual_polynomial(10 * fit.solution_.frequencies), 1, atol=1e-5)
        assert "1 line in 40 samples" in fit.summary()
        assert_allclose(fit.set_params(warm_start=True).fit(signal).frequencies_, [1.3])
