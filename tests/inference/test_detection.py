"""The false-alarm rate, the power to detect, and noise that is not white."""

import warnings

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from numpy.testing import assert_allclose
from signals import assert_finds, atoms, gaussian, real_tones, with_gaps

from toeplitz_admm import ToeplitzADMM

SHAPES = {
    "red": (([1], [1, -0.95]), [0.15, 0.4], [2, 0.7]),
    "resonance": (([1], [1, -1.9 * np.cos(1), 0.95**2]), [0.05, 0.4], [2, 0.6]),
    "low-pass": (scipy.signal.butter(4, 0.4), [0.1, 0.4], [4, 0.02]),
}


def coloured(rng, shape, n, channels=1):
    noise = scipy.signal.lfilter(*shape, rng.standard_normal((n + 500, channels)), axis=0)[500:]
    return noise + 3e-3 * rng.standard_normal((n, channels))


def test_the_threshold_is_the_top_percentile_of_the_periodogram(rng):
    """A line is added to fixed noise until it is reported. Its share of the energy is then the threshold."""
    n = 64
    power = np.abs(np.fft.fft(noise := gaussian(rng, 40_000, n), 8 * n)) ** 2
    percentile = np.quantile(power.max(axis=1) / n / (np.abs(noise) ** 2).sum(axis=1), 0.99)
    atom = atoms([0.3], n)[:, 0]
    basis = np.linalg.qr(np.c_[atom, np.arange(n) * atom])[0]
    rest = noise[0] - basis @ (basis.conj().T @ noise[0])

    def is_found(share):
        y = atom * np.sqrt(share / (1 - share) * np.vdot(rest, rest).real / n) + rest
        return len(ToeplitzADMM().fit(y).frequencies_) == 1

    assert is_found(1.04 * percentile) and not is_found(0.96 * percentile)


@pytest.mark.parametrize("noise_model", ["auto", "white"])
def test_a_line_near_the_threshold_is_found_as_often_as_theory_allows(rng, noise_model):
    n, energy = 256, 13.0
    ideal = scipy.stats.ncx2.sf(2 * np.log(n * np.sqrt(np.pi * 11 / 3) / 0.01), 2, 2 * energy)
    records = (np.sqrt(energy / n) * atoms([rng.random()], n)[:, 0] + gaussian(rng, n) for _ in range(300))
    found = np.mean([len(ToeplitzADMM(noise_model=noise_model).fit(y).frequencies_) > 0 for y in records])
    assert abs(found - ideal) < 0.08 and ideal > 0.65


def test_false_alarms_are_near_one_percent(rng):
    false = sum(len(ToeplitzADMM().fit(rng.standard_normal(64)).frequencies_) > 0 for _ in range(2000))
    assert 8 <= false <= 36


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("n", "channels", "gaps"), [(128, 1, 0), (600, 2, 0.05)])
def test_coloured_noise_gives_no_lines_and_hides_none(rng, name, n, channels, gaps):
    shape, truth, amplitudes = SHAPES[name]
    noise = with_gaps(rng, coloured(rng, shape, n, channels), gaps)
    assert len(ToeplitzADMM().fit(noise).frequencies_) == 0
    fit = ToeplitzADMM().fit(noise + real_tones(rng, truth, amplitudes, np.arange(n))[:, None])
    assert_finds(fit.frequencies_, truth, 0.25 / n)


def test_the_white_model_takes_red_noise_for_lines(rng):
    noise = coloured(rng, SHAPES["red"][0], 200)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = ToeplitzADMM(noise_model="white").fit(noise)
    assert len(fit.frequencies_) > 2 and np.ptp(fit.noise_spectrum([0.01, 0.4])) == 0


def test_the_noise_spectrum_is_the_filters(rng):
    shape, probes = SHAPES["resonance"][0], np.array([0.02, 1 / (2 * np.pi), 0.3, 0.45])
    y = coloured(rng, shape, 4000)
    fit = ToeplitzADMM(sample_rate=10).fit(y)
    assert_allclose(fit.noise_spectrum(10 * probes), abs(scipy.signal.freqz(*shape, 2 * np.pi * probes)[1]), rtol=0.15)
    assert_allclose(fit.noise_std_, y.std(), rtol=0.02)


def test_error_bars_stay_calibrated_in_complex_coloured_noise(rng):
    truth, amplitudes, scores = np.array([0.25, 0.7]), np.array([6, 0.5j]), []
    for _ in range(50):
        noise = scipy.signal.lfilter([1], [1, -0.9 * np.exp(1.2j)], gaussian(rng, 400))[100:]
        fit = ToeplitzADMM().fit(atoms(truth, 300) @ amplitudes + noise)
        if len(fit.frequencies_) == 2:
            modulus = (abs(fit.amplitudes_[:, 0]) - abs(amplitudes)) / fit.amplitude_std_[:, 0]
            scores.append([(fit.frequencies_ - truth) / fit.frequency_std_, modulus])
    assert len(scores) >= 47
    assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1, atol=0.3)


def test_red_noise_at_uneven_stamps_gives_no_lines(rng):
    t = np.sort(300 * rng.random(300))
    walk = np.linalg.cholesky(np.exp(-abs(t - t[:, None]) / 15) + 0.05 * np.eye(300)) @ rng.standard_normal(300)
    fit = ToeplitzADMM(band=(0, 1), detrend=0).fit(walk + real_tones(rng, [0.6], [0.3], t), times=t)
    assert_finds(fit.frequencies_, [0.6], 1e-3)
    assert fit.noise_spectrum([0.002]) > 4 * fit.noise_spectrum([0.6])


@pytest.mark.parametrize("channels", [40, 1000])
def test_the_notches_of_fitted_lines_are_not_colour(rng, channels):
    truth = np.array([0.28, 0.3, 0.7])
    fit = ToeplitzADMM().fit(atoms(truth, 32) @ gaussian(rng, 3, channels) + 0.1 * gaussian(rng, 32, channels))
    assert_finds(fit.frequencies_, truth, 1e-3)
    assert np.ptp(fit.noise_spectrum(np.linspace(0, 1, 20))) == 0
