"""Noisy decays given to the estimator of steady lines: one line for each, a warning, and little work."""

import numpy as np
import pytest
import scipy.signal
from signals import assert_finds, atoms, real_tones, with_gaps

from toeplitz_admm import FitWarning, ModelWarning, ToeplitzADMM

N = 4000
ROWS = np.arange(N)


def ring_down(rng, frequencies, nepers, times=ROWS):
    return real_tones(rng, frequencies, np.ones(len(frequencies)), times) * np.exp(-nepers * times / N)


def fit_with_warning(y, match="drifts or decays", **keywords):
    with pytest.warns(ModelWarning, match=match):
        return ToeplitzADMM().fit(y, **keywords)


@pytest.mark.parametrize("frequencies", [[0.21], [0.08, 0.21, 0.37]])
@pytest.mark.parametrize(("nepers", "noise"), [(10, 1e-3), (30, 0.03), (30, 1e-3)])
def test_each_mode_is_one_line(rng, frequencies, nepers, noise):
    fit = fit_with_warning(ring_down(rng, frequencies, nepers) + noise * rng.standard_normal(N))
    assert_finds(fit.frequencies_, frequencies, 1 / N)
    assert fit.solution_.status == "solved"


@pytest.mark.parametrize("sampling", ["complete", "gaps", "late start", "stamps", "channels"])
def test_a_steady_line_on_a_modes_skirt_keeps_its_frequency_and_amplitude(rng, sampling):
    # About one record in six goes wrong, with a warning, and rounding decides which. So the test is of the rate.
    assert sum(keeps_line_on_skirt(rng, sampling) for _ in range(8)) >= 4


def keeps_line_on_skirt(rng, sampling):
    times = np.sort(N * rng.random(N)) if sampling == "stamps" else ROWS
    truth = [0.21, 0.21 + 30 / N]
    y = ring_down(rng, truth[:1], 20, times) + real_tones(rng, truth[1:], [0.1], times)
    Y = np.outer(y, [1, -2] if sampling == "channels" else [1])
    Y = with_gaps(rng, Y + 0.01 * rng.standard_normal(Y.shape), 0.2 * (sampling == "gaps"))
    Y[: 40 * (sampling == "late start")] = np.nan
    with pytest.warns(FitWarning):
        fit = ToeplitzADMM(band=(0, 0.5)).fit(Y, times=times) if sampling == "stamps" else ToeplitzADMM().fit(Y)
    is_located = len(fit.frequencies_) == 2 and np.all(abs(fit.frequencies_ - truth) < np.array([1, 0.01]) / N)
    return is_located and abs(abs(fit.amplitudes_[1, 0]) - 0.1) < 1e-3


def test_a_decay_at_the_start_of_a_long_record_is_one_line(rng):
    n = np.arange(50_000)
    y = np.cos(1.3 * n) * np.exp(-n / 2500) + 0.03 * rng.standard_normal(len(n))
    assert_finds(fit_with_warning(y).frequencies_, [1.3 / (2 * np.pi)], 1 / len(n))


@pytest.mark.parametrize("radius", [0.9, 0.99])
def test_a_steady_peak_of_noise_is_not_taken_for_a_decay(rng, radius):
    for _ in range(5):
        y = scipy.signal.lfilter([1], [1, -2 * radius * np.cos(1), radius**2], rng.standard_normal(3000))[2000:]
        assert len(ToeplitzADMM().fit(y).frequencies_) == 0


def test_a_true_comb_is_not_taken_for_modes(rng):
    truth = 0.2 + np.arange(9) * 1.3 / N
    y = real_tones(rng, truth, np.ones(9), ROWS) + 0.03 * rng.standard_normal(N)
    assert_finds(ToeplitzADMM().fit(y).frequencies_, truth, 0.05 / N)


@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_the_solve_sees_the_callers_channels_when_a_trend_and_a_tone_were_both_taken_out(rng, noise):
    parts = np.column_stack([ring_down(rng, [0.21], 3), real_tones(rng, [0.33], [1], ROWS)])
    Y = parts @ rng.standard_normal((2, 5)) + noise * rng.standard_normal((N, 5))
    with pytest.warns(ModelWarning, match="drifts or decays"):
        solution = ToeplitzADMM(detrend=1).fit(Y + 10 * rng.standard_normal(5)).solution_
    misfit = Y - atoms(solution.frequencies, N) @ solution.amplitudes  # The penalty form's dual is parallel to it.
    assert np.vdot(misfit, solution.dual).real > 0.999 * np.linalg.norm(misfit) * np.linalg.norm(solution.dual)


@pytest.mark.filterwarnings("ignore::toeplitz_admm.FitWarning")
def test_a_mode_of_a_few_samples_beside_a_slow_one_does_not_overflow(rng):
    y = ring_down(rng, [0.21], 10) + real_tones(rng, [0.33], [0.1], ROWS) + 2 * np.exp(-ROWS / 1.5)
    fit = ToeplitzADMM(reject_outliers=False).fit(y + 1e-3 * rng.standard_normal(N))
    assert np.isfinite(fit.amplitudes_).all() and np.abs(fit.frequencies_ - 0.33).min() < 0.01 / N


@pytest.mark.filterwarnings("ignore:.*gross outliers")  # The first sample of a quick decay can be one.
@pytest.mark.parametrize(("n", "frequencies"), [(64, [0.12]), (200, [0.12]), (300, [0.12, 0.33])])
def test_a_short_ring_down_is_not_left_to_the_noise(rng, n, frequencies):
    rows = np.arange(n)
    for _ in range(4):
        y = real_tones(rng, frequencies, np.ones(len(frequencies)), rows) * np.exp(-6 * rows / n)
        fit = fit_with_warning(y + 0.05 * rng.standard_normal(n))
        assert_finds(fit.frequencies_[~fit.steady_], frequencies, 1 / n)
