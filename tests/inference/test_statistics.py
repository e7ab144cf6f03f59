"""Noisy data with nothing known: the number of lines, false alarms, error bars and warnings."""

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from signals import assert_finds, atoms, cluster, gaussian, lines, spread, with_gaps

from toeplitz_admm import ModelWarning, ResolutionWarning, ToeplitzADMM
from toeplitz_admm.bounds import stochastic_crb

T = np.arange(1000)


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng: gaussian(rng, 20, 10),
        lambda rng: rng.standard_normal(64),
        lambda rng: gaussian(rng, 8, 500),
        lambda rng: with_gaps(rng, gaussian(rng, 20, 6), 0.3, whole_rows=False),
        lambda rng: gaussian(rng, 60, 1) * np.ones(4),
    ],
    ids=["array", "real", "many channels", "gaps", "copied channels"],
)
def test_white_noise_rarely_gives_a_line(rng, noise):
    assert sum(len(ToeplitzADMM().fit(noise(rng)).frequencies_) > 0 for _ in range(150)) <= 5


@pytest.mark.parametrize(
    ("count", "n", "channels", "noise", "gaps"),
    [
        (6, 20, 1, 0.01, 0),
        (12, 64, 1, 0.05, 0.2),
        (6, 8, 200, 0.1, 0),
        (3, 16, 2000, 3, 0),
        (3, 32, 4, 1e-11, 0),
        (40, 5000, 2, 1, 0.1),
        (70, 400, 1, 0.1, 0),
    ],
)
def test_the_lines_and_the_noise_level_are_found(rng, count, n, channels, noise, gaps):
    truth = spread(rng, count)
    fit = ToeplitzADMM().fit(with_gaps(rng, lines(rng, truth, n, channels, noise), gaps))
    assert_finds(fit.frequencies_, truth, 0.1 / n)
    assert 0.6 < fit.noise_std_ / noise < 1.4


@pytest.mark.parametrize("params", [{}, {"eps": 1e-3}, {"noise_std": 0.1}, {"eta": 1.5}, {"method": "admm"}])
def test_refined_lines_are_the_maximum_likelihood_ones(rng, params):
    Y = with_gaps(rng, lines(rng, cluster(0.4), 20, 10, 0.1), 0.1)
    rows = ~np.isnan(Y[:, 0])

    def residual(frequencies):
        A = atoms(frequencies, 20)[rows]
        return (Y[rows] - A @ np.linalg.lstsq(A, Y[rows], rcond=None)[0]).view(float).ravel()

    fit = ToeplitzADMM(**params).fit(Y)
    assert_finds(fit.frequencies_, least_squares(residual, cluster(0.4), x_scale=1e-3).x, fit.frequency_std_.min() / 50)
    assert fit.eps_ == params.get("eps", fit.eps_)


def test_the_convex_solve_finds_the_lines_itself(rng):
    fit = ToeplitzADMM(refine=False).fit(lines(rng, cluster(0.5), 20, 10, 0.1))
    assert_allclose(fit.frequencies_, fit.solution_.frequencies)
    assert_finds(fit.frequencies_, cluster(0.5), 0.05 / 20)


@pytest.mark.parametrize("scale", [1e-150, 3.7, 1e150])
def test_scaling_changes_only_the_amplitudes(rng, scale):
    Y = lines(rng, cluster(0.5), 20, 5, 0.1)
    base, scaled = ToeplitzADMM().fit(Y), ToeplitzADMM().fit(scale * Y)
    assert_allclose(scaled.frequencies_, base.frequencies_, atol=1e-8)
    assert_allclose(scaled.amplitudes_ / scale, base.amplitudes_, atol=1e-5)
    assert_allclose([scaled.noise_std_ / scale, scaled.eps_ / scale**2], [base.noise_std_, base.eps_], rtol=1e-6)


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_n_lines_fixes_the_count_and_keeps_the_strongest(rng, count):
    Y = atoms([0.2, 0.6], 30) @ [1, 3] + 0.05 * gaussian(rng, 30)
    fit = ToeplitzADMM(n_lines=count).fit(Y)
    assert len(fit.frequencies_) == count
    assert all(np.abs(fit.frequencies_ - f).min() < 2e-3 for f in [0.6, 0.2][:count])


def test_asking_for_more_lines_than_noiseless_data_has_warns():
    with pytest.warns(ResolutionWarning, match="only 1"):
        assert_allclose(ToeplitzADMM(n_lines=3).fit(atoms([0.2], 20)).frequencies_, [0.2])


@pytest.mark.parametrize("pole", [0.9, 0.99])
def test_a_weak_line_is_judged_against_the_noise_near_it(rng, pole):
    y = scipy.signal.lfilter([1], [1, -pole], rng.standard_normal(1000)) + 0.3 * np.cos(2 * T)
    fit = ToeplitzADMM().fit(y)
    assert len(fit.frequencies_) <= 4 and abs(fit.frequencies_[-1] - 1 / np.pi) < 3e-4
    # The noise power at the line is 1 / |1 - pole exp(2i)|^2, far below its mean.
    assert_allclose(fit.amplitude_std_[-1], np.sqrt(2 / 1000) / abs(1 - pole * np.exp(2j)), rtol=0.3)


@pytest.mark.parametrize("noise", [0.1, 0.003])
@pytest.mark.parametrize("tone", [np.exp(-T / 1000) * np.cos(T), np.cos(T + 1e-6 * T**2), np.cos(T + 3e-5 * T**2)])
def test_a_decaying_or_drifting_tone_warns(rng, tone, noise):
    y = tone + noise * rng.standard_normal(1000)
    with pytest.warns(ModelWarning, match="drifts or decays"):
        fit = ToeplitzADMM().fit(y)
    assert_allclose(fit.residual_, y - fit.predict(), atol=1e-9)


def test_a_slightly_decaying_tone_is_one_line_of_its_mean_amplitude(rng):
    with pytest.warns(ModelWarning):
        fit = ToeplitzADMM().fit(np.exp(-T / 5000) * np.cos(T) + 0.01 * rng.standard_normal(1000))
    assert_finds(fit.frequencies_, [0.5 / np.pi], 1e-5)
    assert_allclose(abs(fit.amplitudes_), np.exp(-T / 5000).mean(), rtol=0.01)


@pytest.mark.filterwarnings("ignore:The lines are not resolved")
def test_a_residual_far_above_the_stated_noise_warns(rng):
    with pytest.warns(ModelWarning, match="noise_std"):
        assert len(ToeplitzADMM(noise_std=0.1).fit(lines(rng, [0.2], 16, 40, 0.3)).frequencies_) == 1


@pytest.mark.parametrize(("real", "channels", "whole_rows"), [(False, 1, True), (True, 1, True), (True, 3, False)])
def test_error_bars_cover_the_truth(rng, real, channels, whole_rows):
    truth, amplitudes, scores = np.array([0.2, 0.2 + 0.8 / 48]), gaussian(rng, 2, channels) + 2, []
    clean = with_gaps(rng, atoms(truth, 48) @ amplitudes, 0.1, whole_rows)
    for _ in range(150):
        Y = clean.real + 0.05 * rng.standard_normal(clean.shape) if real else clean + 0.05 * gaussian(rng, 48, channels)
        fit = ToeplitzADMM(n_lines=2).fit(Y)
        modulus = (abs(fit.amplitudes_) - abs(amplitudes)) / fit.amplitude_std_
        phase = np.angle(fit.amplitudes_ / amplitudes) / fit.phase_std_
        scores.append([(fit.frequencies_ - truth) / fit.frequency_std_, modulus[:, 0], phase[:, 0]])
    assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1, atol=0.2)
    assert 0.91 < np.mean(np.abs(scores) < 1.96) < 0.98


def test_error_bars_of_a_faint_source_follow_the_stochastic_bound(rng):
    Y = 0.25 * atoms([0.3], 16) @ gaussian(rng, 1, 4000) + gaussian(rng, 16, 4000)
    bound = stochastic_crb([0.3], [[0.25**2]], 1.0, 16, 4000)
    assert_allclose(ToeplitzADMM().fit(Y).frequency_std_, np.sqrt(bound[0]), rtol=0.1)


def test_a_noisy_covariance_needs_no_snapshot_count(rng):
    Y = 0.2 * lines(rng, cluster(1.5), 20, 2000) + gaussian(rng, 20, 2000)
    for n_snapshots in (2000, None):
        fit = ToeplitzADMM().fit_covariance(Y @ Y.conj().T / 2000, n_snapshots)
        assert_finds(fit.frequencies_, cluster(1.5), 0.05 / 20)


def test_coherent_sources_in_noise(rng):
    Y = lines(rng, cluster(0.5), 20, 1) @ gaussian(rng, 1, 20) + 0.05 * gaussian(rng, 20, 20)
    assert_finds(ToeplitzADMM().fit(Y).frequencies_, cluster(0.5), 0.05 / 20)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_transposed_array_warns(rng, noise):
    with pytest.warns(ModelWarning) as caught:
        ToeplitzADMM().fit(lines(rng, [0.1, 0.3], 100, 4, noise).T)
    assert any("transposed" in str(warning.message) for warning in caught)


def test_more_sources_than_sensors_warn(rng):
    with pytest.warns(ModelWarning, match="more sources than|most that can be judged"):
        ToeplitzADMM().fit(lines(rng, spread(rng, 9), 8, 400, 0.1))


def test_snapshots_down_the_rows_warn(rng):
    with pytest.warns(ModelWarning, match="transposed"):
        ToeplitzADMM().fit(lines(rng, [0.1, 0.3], 8, 200, 0.3).T)


def test_a_covariance_passed_as_data_warns(rng):
    Y = lines(rng, [0.1], 8, 50)
    with pytest.warns(ModelWarning, match="fit_covariance"):
        ToeplitzADMM().fit(Y @ Y.conj().T)


def test_a_clean_fast_decay_gives_no_huge_cancelling_lines(rng):
    with pytest.warns(ModelWarning, match="drifts or decays"):
        fit = ToeplitzADMM().fit(np.exp(-T / 200) * np.cos(T) + 1e-4 * rng.standard_normal(1000))
    assert fit.solution_.status == "solved" and 0.1 < np.abs(fit.amplitudes_).max() < 1


@pytest.mark.parametrize("second", [0.35, 1.0])
def test_a_long_gap_does_not_send_a_line_to_its_ghost(rng, second):
    for _ in range(4):
        y = np.cos(0.3 * T[:300] + 6 * rng.random()) + 0.5 * np.cos(second * T[:300]) + 0.05 * rng.standard_normal(300)
        y[60:240] = np.nan
        assert_finds(ToeplitzADMM().fit(y).frequencies_, np.array([0.3, second]) / (2 * np.pi), 0.1 / 300)
