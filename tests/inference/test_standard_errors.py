"""Stated errors against the scatter of repeated fits, so that errors too large fail as well as those too small."""

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose
from signals import gaussian

from toeplitz_admm import PlanarLines, ToeplitzADMM

TRIALS = 60
CHANCE = 0.3  # Over three standard errors of a root mean square from so many trials.


def assert_calibrated(scores):
    assert len(scores) > 0.9 * TRIALS
    assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1, atol=CHANCE)


def scores_of(fit, frequency, amplitude):
    """Return the errors of the nearest line's frequency, modulus and phase, each over its standard error."""
    k = abs(fit.frequencies_ - frequency).argmin()
    found = fit.amplitudes_[k, 0]
    errors = [fit.frequencies_[k] - frequency, abs(found) - abs(amplitude), np.angle(found / amplitude)]
    return np.divide(errors, [fit.frequency_std_[k], fit.amplitude_std_[k, 0], fit.phase_std_[k, 0]])


@pytest.mark.parametrize("record", ["plain", "late start", "stamps", "red with gaps", "rising noise", "decimated"])
def test_errors_of_a_real_line_match_its_scatter(rng, record):
    n = 20_000 if record == "decimated" else 200
    times = np.append(0, np.sort(n * rng.random(n - 1))) if record == "stamps" else np.arange(n)
    band = {"decimated": (0.21, 0.214), "stamps": (0, 0.5)}.get(record)
    scores = []
    for _ in range(TRIALS):
        noise = 0.2 * rng.standard_normal(n)
        if record == "red with gaps":
            noise = np.where(rng.random(n) < 0.2, np.nan, scipy.signal.lfilter([1], [1, -0.9], noise))
        noise *= np.geomspace(0.2, 3, n) if record == "rising noise" else 1
        noise[: 120 * (record == "late start")] = np.nan
        y = np.cos(2 * np.pi * 0.2123 * times + 1) + noise
        fit = ToeplitzADMM(band=band, reject_outliers=False).fit(y, times=times if record == "stamps" else None)
        assert record != "decimated" or len(fit.solution_.dual) < n / 10
        scores.append(scores_of(fit, 0.2123, np.exp(1j)))
    assert_calibrated(scores)


@pytest.mark.filterwarnings("ignore:The lines at frequency")
def test_errors_of_an_unsteady_tone_match_its_scatter(rng):
    n = np.arange(1000)
    envelope = 1 + 0.5 * np.sin(2 * np.pi * n / 1000)
    y = envelope * np.cos(2 * np.pi * (0.2 * n + 2e-6 * n**2))
    fits = [ToeplitzADMM().fit(y + 0.1 * rng.standard_normal(1000)) for _ in range(TRIALS)]
    frequency = np.average(0.2 + 4e-6 * n, weights=envelope**2)
    amplitude = np.sqrt(np.mean(envelope**2))
    assert_calibrated([scores_of(fit, frequency, amplitude)[:2] for fit in fits if len(fit.frequencies_) == 1])


@pytest.mark.filterwarnings("ignore::toeplitz_admm.FitWarning")
def test_errors_in_a_plane_allow_for_fitted_gains(rng):
    positions = 0.6 * np.column_stack([np.cos(turns := np.arange(6) * np.pi / 3), np.sin(turns)])
    truth = np.array([[0.1, 0.2], [0.35, 0.3]])
    gains = np.array([1.4, 0.7, 1.2, 0.8, 1.0, 1.5])[:, None]
    steering = np.exp(2j * np.pi * positions @ truth.T)
    scores = []
    for _ in range(TRIALS):
        Y = gains * steering @ gaussian(rng, 2, 200) + 0.1 * gaussian(rng, 6, 200)
        fit = PlanarLines().fit(Y, positions=positions)
        if len(fit.frequencies_) == 2:
            scores.append(((fit.frequencies_ - truth) / fit.frequency_std_).ravel())
    assert_calibrated(scores)
