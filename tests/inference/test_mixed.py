"""Several troubles at once: any sampling, noise, channels and options."""

import warnings

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose
from signals import gaussian, real_tones

from benchmarks.accuracy.mixed import verdict
from benchmarks.accuracy.mixed_scenarios import MENUS, mixed_trial
from toeplitz_admm import ModelWarning, ToeplitzADMM


def quiet_lines(trial, **hints):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ToeplitzADMM(**trial.parameters | hints).fit(trial.Y, times=trial.times).frequencies_


@pytest.mark.parametrize("sampling", MENUS["sampling"])
def test_mixed_records_are_right_and_seldom_wrong_in_silence(rng, sampling):
    verdicts = np.array([verdict(mixed_trial(rng, sampling=sampling)) for _ in range(24)])
    # At the measured rates, these bounds fail by chance on under one seed in two hundred.
    assert verdicts[:, 0].sum() >= 18
    assert verdicts[:, 3].sum() <= 4


@pytest.mark.parametrize("hint", ["n_lines", "known_frequencies", "band", "all"])
def test_a_true_hint_keeps_a_right_answer(rng, hint):
    spoilt = tried = 0
    for _ in range(15):
        trial = mixed_trial(rng, lines="few")
        if trial.is_right(quiet_lines(trial)):
            band = (trial.truth[0] / 2, (trial.truth[-1] + 0.5) / 2)
            hints = {"n_lines": len(trial.truth), "known_frequencies": trial.truth[:1], "band": band}
            tried += 1
            spoilt += not trial.is_right(quiet_lines(trial, **(hints if hint == "all" else {hint: hints[hint]})))
    assert tried >= 12 and spoilt <= 1


@pytest.mark.filterwarnings("ignore::toeplitz_admm.FitWarning")
def test_forty_samples_of_red_noise_seldom_give_a_line(rng):
    records = scipy.signal.lfilter([1], [1, -0.9], rng.standard_normal((50, 140)))[:, 100:]
    assert sum(len(ToeplitzADMM().fit(y).frequencies_) > 0 for y in records) <= 10


@pytest.mark.filterwarnings("ignore::toeplitz_admm.FitWarning")
def test_long_flicker_noise_seldom_gives_a_line(rng):
    records = np.fft.irfft(gaussian(rng, 10, 16_001) / np.sqrt(np.arange(1, 16_002)))[:, :8000]
    assert sum(len(ToeplitzADMM().fit(y).frequencies_) > 0 for y in records) <= 2


def test_each_channel_judges_outliers_by_its_own_noise(rng):
    Y = real_tones(rng, [0.11], [1], np.arange(300))[:, None] + rng.standard_normal((300, 3)) * [0.01, 0.01, 1]
    Y[150, 0] += 0.5
    with pytest.warns(ModelWarning, match="1 of the 900 samples"):
        fit = ToeplitzADMM().fit(Y)
    assert fit.outliers_[150, 0]


@pytest.mark.filterwarnings("ignore:.*gross outliers")
def test_a_noisy_stretch_is_weighted_down_and_not_set_aside(rng):
    level = np.where(abs(np.arange(600) - 400) < 60, 1.0, 0.1)
    records = real_tones(rng, [0.3], [0.08], np.arange(600)) + level * rng.standard_normal((10, 600))
    fits = [ToeplitzADMM().fit(y) for y in records]
    assert all(abs(fit.frequencies_ - 0.3).min() < 0.25 / 600 for fit in fits)
    assert sum(len(fit.frequencies_) for fit in fits) <= 12 and sum(fit.outliers_.sum() for fit in fits) <= 3


@pytest.mark.parametrize("spacing", [1e-3, 1, 50])
def test_the_noise_spectrum_at_stamps_is_per_sample_in_any_unit(rng, spacing):
    times = np.arange(1000) + rng.uniform(0, 0.5, 1000)
    covariance = np.exp(-abs(times - times[:, None]) / 3) + 0.1 * np.eye(1000)
    y = np.linalg.cholesky(covariance) @ rng.standard_normal(1000)
    fit = ToeplitzADMM(band=(0, 0.5 / spacing)).fit(y, times=spacing * times)
    probes = np.array([0.02, 0.1])
    assert_allclose(fit.noise_spectrum(probes / spacing), np.sqrt(0.1 + 6 / (1 + (6 * np.pi * probes) ** 2)), rtol=0.25)


def test_a_sharp_resonance_in_a_short_record_seldom_gives_a_line_in_silence(rng):
    silent = 0
    for y in scipy.signal.lfilter([1], [1, -1.9 * np.cos(1), 0.95**2], rng.standard_normal((60, 428)))[:, 300:]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            silent += len(ToeplitzADMM().fit(y).frequencies_) > 0 and not caught
    assert silent <= 4
