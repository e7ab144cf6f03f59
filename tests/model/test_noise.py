"""The noise model's whitening, against its dense covariance."""

import numpy as np
import pytest

from toeplitz_admm._kernels.prediction import GAUSSIAN, LORENTZIAN
from toeplitz_admm._kernels.whitening import whiten
from toeplitz_admm._model.families import StampFamily, grid_family
from toeplitz_admm._model.noise import Colour, Noise
from toeplitz_admm._model.observations import prepare_observations

N = 200
# A centre, a width, a variance and a shape.
BUMPS = {
    "red": [0, 0.05, 5, LORENTZIAN],
    "slow drift": [0, 0.001, 20, LORENTZIAN],
    "resonance": [0.2, 0.03, 5, LORENTZIAN],
    "band": [0.3, 0.06, 3, GAUSSIAN],
}


def dense_covariance(bump, times):
    centre, width, variance, shape = bump
    lags = 2 * np.pi * (times[:, None] - times)
    decay = np.exp(-width * abs(lags)) if shape == LORENTZIAN else np.exp(-((width * lags) ** 2) / 2)
    return np.eye(len(times)) + variance * decay * np.exp(1j * centre * lags)


@pytest.mark.parametrize("bump", BUMPS.values(), ids=BUMPS)
@pytest.mark.parametrize("sampling", ["complete", "gaps", "stamps"])
@pytest.mark.parametrize("has_ramp", [False, True])
def test_whitening_gives_the_dense_likelihood(rng, bump, sampling, has_ramp):
    times = np.append(0, np.sort(N * rng.random(N - 1))) if sampling == "stamps" else np.arange(N, dtype=float)
    family = StampFamily(times, (-0.5, 0.5), False) if sampling == "stamps" else grid_family(N, False)
    is_seen = rng.random(N) >= 0.3 * (sampling == "gaps")
    observations = prepare_observations(np.where(is_seen, 1 + 0j, np.nan)[:, None], family)
    level = np.linspace(0.5, 2, N) if has_ramp else np.ones(N)
    colour = Colour(1.0, np.array([bump], float), 1.0, False, family.is_periodic)
    whitening = Noise(colour, level if has_ramp else None).whitening(observations)

    covariance = (np.outer(level, level) * dense_covariance(bump, times))[np.ix_(is_seen, is_seen)]
    root = np.zeros((N, len(covariance)), complex)
    root[is_seen] = np.linalg.cholesky(covariance)
    white = whiten(whitening.whitener, family.padded(root))[0]
    # The Kullback-Leibler divergence from the true noise. It is negative only if the determinant is not the filter's.
    nats = whitening.log_determinant - np.linalg.slogdet(covariance)[1] + np.linalg.norm(white) ** 2 - len(covariance)
    assert -1e-9 < nats < 0.1
