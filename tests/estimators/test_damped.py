"""Decaying modes: their values, their errors, false alarms, and records that are not one clean free decay."""

import doctest
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from signals import gaussian

import toeplitz_admm
from toeplitz_admm import ConvergenceWarning, DampedLines, ModelWarning, fit_batch

FREQUENCIES = np.array([0.05, 0.21, 0.22])
DECAYS = np.array([0.02, 0.004, 0.01])
AMPLITUDES = np.array([1.0, 0.5j, -0.8 + 0.3j])


def modes(frequencies, decays, times):
    return np.exp(np.outer(times, 2j * np.pi * np.asarray(frequencies) - np.asarray(decays)))


def ringdown(times):
    return (modes(FREQUENCIES, DECAYS, times) @ AMPLITUDES).real


def assert_within_errors(fit, frequencies=FREQUENCIES, decays=DECAYS):
    """The count is right, and each pole is within four standard errors, which are small beside its width."""
    assert len(fit.frequencies_) == len(frequencies)
    assert np.all(np.abs(fit.frequencies_ - frequencies) <= 4 * fit.frequency_std_)
    assert np.all(np.abs(fit.decay_rates_ - decays) <= 4 * fit.decay_rate_std_)
    assert np.all(fit.decay_rate_std_ < 0.25 * np.abs(decays).max())


def test_noiseless_real_modes_are_exact_in_the_callers_units():
    fit = DampedLines(sample_rate=50).fit(ringdown(np.arange(300)))
    assert_allclose(fit.frequencies_, 50 * FREQUENCIES, rtol=1e-10)
    assert_allclose(fit.decay_rates_, 50 * DECAYS, rtol=1e-9)
    assert_allclose(fit.amplitudes_[:, 0], AMPLITUDES, atol=1e-9)
    later = np.array([0.01, 3.333, 8.0])
    assert_allclose(fit.predict(later), ringdown(50 * later), atol=1e-9)


def test_noiseless_channels_with_their_own_gaps_share_their_modes(rng):
    frequencies = np.array([-0.3, 0.0, 0.1, 0.102])
    decays = np.array([0.3, 0.01, -0.01, 0.03])
    amplitudes = gaussian(rng, 4, 3)
    whole = modes(frequencies, decays, np.arange(150)) @ amplitudes
    fit = DampedLines(centered=True).fit(np.where(rng.random(whole.shape) < 0.3, np.nan, whole))
    assert_allclose(fit.frequencies_, frequencies, atol=1e-9)
    assert_allclose(fit.decay_rates_, decays, atol=1e-9)
    assert_allclose(fit.amplitudes_, amplitudes, atol=1e-7)
    assert_allclose(fit.predict(), whole, atol=1e-7)


def test_damping_ratio_and_q_follow_modal_analysis():
    ratios = np.array([0.3, -0.002])
    natural = 2 * np.pi * np.array([0.1, 0.3])
    frequencies = [0.0, *(natural * np.sqrt(1 - ratios**2) / (2 * np.pi)), 0.4]
    fit = DampedLines().fit(modes(frequencies, [0.05, *(ratios * natural), 0.0], np.arange(200)).real.sum(axis=1))
    assert_allclose(fit.damping_ratios_, [1, 0.3, -0.002, 0], atol=1e-9)
    assert_allclose(fit.quality_factors_[:3], [0.5, 1 / 0.6, -250], rtol=1e-7)
    assert abs(fit.quality_factors_[3]) > 1e9


def test_two_real_decays_at_zero_frequency_are_told_apart(rng):
    y = modes([0, 0], [0.005, 0.05], np.arange(600)).real @ [1, -2] + 1e-3 * rng.standard_normal(600)
    fit = DampedLines().fit(y)
    assert_array_equal(fit.frequencies_, 0)
    assert_allclose(np.sort(fit.decay_rates_), [0.005, 0.05], rtol=0.01)


def test_a_steady_tone_among_decays_has_a_rate_consistent_with_zero(rng):
    times = np.arange(1000)
    fit = DampedLines().fit(ringdown(times) + 0.05 * np.cos(2 * np.pi * 0.3 * times) + 0.02 * rng.standard_normal(1000))
    assert_within_errors(fit, [*FREQUENCIES, 0.3], [*DECAYS, 0.0])
    assert fit.decay_rate_std_[-1] < 1e-4


@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_errors_are_calibrated(rng, missing):
    scores = []
    for _ in range(100):
        y = ringdown(np.arange(200)) + 0.05 * rng.standard_normal(200)
        fit = DampedLines().fit(np.where(rng.random(200) < missing, np.nan, y))
        if len(fit.frequencies_) == 3:
            ratios = fit.amplitudes_[:, 0] / AMPLITUDES
            misses = [fit.frequencies_ - FREQUENCIES, fit.decay_rates_ - DECAYS]
            misses += [(np.abs(ratios) - 1) * np.abs(AMPLITUDES), np.angle(ratios)]
            errors = [fit.frequency_std_, fit.decay_rate_std_, fit.amplitude_std_[:, 0], fit.phase_std_[:, 0]]
            scores.append(np.divide(misses, errors))
    assert len(scores) >= 95
    assert_allclose(np.sqrt(np.mean(np.square(scores), axis=(0, 2))), 1, atol=0.15)


@pytest.mark.filterwarnings("ignore::toeplitz_admm.FitWarning")
@pytest.mark.parametrize(("shape", "is_real"), [((200,), True), ((32,), False), ((64, 3), False)])
def test_white_noise_gives_no_mode(rng, shape, is_real):
    records = (rng.standard_normal(shape) if is_real else gaussian(rng, *shape) for _ in range(200))
    # At the stated rate of 1%, more than six happen for under one seed in 200.
    assert sum(len(DampedLines().fit(y).frequencies_) > 0 for y in records) <= 6


def test_a_weak_fast_mode_is_found_in_a_long_record(rng):
    y = 0.4 * modes([0.3], [0.1], np.arange(16000))[:, 0] + 0.05 * gaussian(rng, 16000)
    assert_within_errors(DampedLines().fit(y), [0.3], [0.1])


def test_red_noise_is_not_taken_for_modes(rng):
    y = ringdown(np.arange(4000)) + 0.02 * signal.lfilter([1], [1, -0.95], rng.standard_normal(4500))[500:]
    fit = DampedLines().fit(y)
    assert_within_errors(fit)
    assert_allclose(fit.noise_spectrum([0.25, 0.5]), 0.02 / np.abs(1 - 0.95 * np.array([1j, -1])), rtol=0.1)


def test_spikes_are_outliers_and_a_strong_start_is_not(rng):
    times = np.arange(1000)
    y = ringdown(times) + 100 * modes([0.35], [0.5], times)[:, 0].real + 0.01 * rng.standard_normal(1000)
    y[[300, 701]] += 3
    with pytest.warns(ModelWarning, match="outlier"):
        fit = DampedLines().fit(y)
    assert_array_equal(np.flatnonzero(fit.outliers_), [300, 701])
    assert_within_errors(fit, [*FREQUENCIES, 0.35], [*DECAYS, 0.5])


@pytest.mark.parametrize("pulse", [1, 5])
def test_an_impact_after_silence_is_fitted_from_the_end_of_its_pulse(rng, pulse):
    times = np.arange(2000)
    response = (modes(FREQUENCIES, DECAYS, times[:-150]) @ gaussian(rng, 3, 2)).real
    clean = signal.lfilter(np.hanning(pulse + 2)[1:-1], 1, np.vstack([np.zeros((150, 2)), response]), axis=0)
    clean += 3 + 1e-5 * times[:, None]
    with pytest.warns(ModelWarning, match=f"silence.*row {149 + pulse} "):
        fit = DampedLines(detrend=1, sample_rate=10).fit(clean + 1e-3 * rng.standard_normal(clean.shape))
    assert_within_errors(fit, 10 * FREQUENCIES, 10 * DECAYS)
    outside_pulse = (times < 150) | (times >= 149 + pulse)
    restored = pickle.loads(pickle.dumps(fit))
    for predicted in (fit.predict(), restored.predict(times / 10)):
        assert_allclose(predicted[outside_pulse], clean[outside_pulse], atol=2e-3)
    assert "at the onset" in fit.summary()
    assert fit.score(clean) > 0.999


def test_a_faint_impact_after_silence_is_not_split(rng):
    y = np.append(np.zeros(200), 3 * modes([0.08], [0.003], np.arange(1800)).imag) + rng.standard_normal(2000)
    with pytest.warns(ModelWarning, match="silence"):
        assert_within_errors(DampedLines().fit(y), [0.08], [0.003])


@pytest.mark.parametrize(
    ("frequencies", "decays", "amplitudes"),
    [([0.1], [-0.01], [1e-4]), ([0.2, 0.204], [0.002, 0.002], [1, -1]), ([0.002, 0.3], [0.001, 0.2], [1j, 0.1])],
    ids=["growth", "beat", "sine"],
)
def test_modes_that_start_quietly_keep_the_whole_record(rng, frequencies, decays, amplitudes):
    y = (modes(frequencies, decays, np.arange(1000)) @ amplitudes).real + 1e-3 * rng.standard_normal(1000)
    fit = DampedLines().fit(y)
    assert_within_errors(fit, frequencies, decays)
    assert_allclose(fit.amplitudes_[:, 0], amplitudes, rtol=0.05)


def test_amplitudes_are_carried_back_across_dead_time_and_zero_filling_is_not_data(rng):
    y = np.append(ringdown(np.arange(400)) + 0.002 * rng.standard_normal(400), np.zeros(600))
    y[:40] = np.nan
    fit = DampedLines().fit(y)
    assert_within_errors(fit)
    assert_allclose(fit.amplitudes_[:, 0], AMPLITUDES, atol=0.02)
    assert np.all(np.abs(np.abs(fit.amplitudes_[:, 0]) - np.abs(AMPLITUDES)) < 4 * fit.amplitude_std_[:, 0])
    assert fit.noise_std_ == pytest.approx(0.002, rel=0.1)
    assert_allclose(fit.residual_, y - fit.predict(), atol=1e-12)


@pytest.mark.parametrize("is_even", [True, False])
def test_stamps_in_any_order(rng, is_even):
    times = rng.choice(400, 300, replace=False) if is_even else rng.uniform(0, 300, 300)
    times = times - times.min()
    y = ringdown(times) + 0.02 * rng.standard_normal(300)
    fit = DampedLines().fit(y, times=1000 + times / 4)
    assert_within_errors(fit, 4 * FREQUENCIES, 4 * DECAYS)
    assert_allclose(fit.predict(1000 + times / 4), y - fit.residual_, atol=1e-9)
    assert fit.score(y) > 0.99


def test_a_band_of_uneven_stamps_is_clear_of_a_strong_mode_outside(rng):
    times = np.append(0, rng.uniform(0, 400, 399))
    y = modes([0.1, 0.3], [0.02, 0.01], times).real @ [30, 1] + 0.01 * rng.standard_normal(400)
    assert_within_errors(DampedLines(band=(0.25, 0.35)).fit(y, times=times), [0.3], [0.01])


def test_a_channel_may_start_late(rng):
    clean = np.outer(ringdown(np.arange(600)), [1, 0.5])
    clean[:200, 1] = np.nan
    fits = [DampedLines().fit(clean + 0.01 * rng.standard_normal(clean.shape)) for _ in range(20)]
    right = [fit for fit in fits if len(fit.frequencies_) == 3]
    assert len(right) >= 18
    for fit in right:
        assert_within_errors(fit)
        assert_allclose(fit.amplitudes_[1], AMPLITUDES[1] * np.array([1, 0.5]), atol=0.02)


def test_error_bars_weigh_the_samples(rng):
    sigma = np.where(rng.random(400) < 0.3, 1.0, 0.01)
    fit = DampedLines().fit(ringdown(np.arange(400)) + sigma * rng.standard_normal(400), sigma=sigma)
    assert_within_errors(fit)
    assert fit.decay_rate_std_.max() < 3e-4


def test_a_band_picks_a_multiplet_from_hundreds_of_modes(rng):
    n = 8192
    multiplet = np.array([0.400, 0.402, 0.404])
    others = (0.41 + 0.98 * rng.random(200)) % 1
    y = modes(multiplet, np.full(3, 2e-3), np.arange(n)) @ [1, 2, 1] + 0.01 * gaussian(rng, n)
    y += modes(others, rng.uniform(5e-4, 3e-3, 200), np.arange(n)) @ 10 ** rng.uniform(-1, 2, 200)
    fit = DampedLines(band=(0.395, 0.407)).fit(y)
    assert fit._record["zoom"] is not None
    assert_within_errors(fit, multiplet, np.full(3, 2e-3))
    assert_allclose(fit.amplitudes_[:, 0], [1, 2, 1], atol=0.02)


def test_a_band_keeps_a_mode_as_broad_as_itself(rng):
    y = modes([0.1, 0.3], [0.001, 0.06], np.arange(8000)).sum(axis=1) + 0.02 * gaussian(rng, 8000)
    assert_within_errors(DampedLines(band=(0.29, 0.31)).fit(y), [0.3], [0.06])


def test_a_decay_that_is_not_exponential_is_pointed_out(rng):
    times = np.arange(500)
    with pytest.warns(ModelWarning, match="not exponential"):
        DampedLines().fit(np.exp(2j * times - (times / 100) ** 2) + 1e-3 * gaussian(rng, 500))


def test_n_lines_keeps_the_strongest_modes(rng):
    y = ringdown(np.arange(400)) + 0.01 * np.cos(2.5 * np.arange(400)) + 0.005 * rng.standard_normal(400)
    assert len(DampedLines().fit(y).frequencies_) == 4
    assert_allclose(DampedLines(n_lines=3).fit(y).frequencies_, FREQUENCIES, atol=1e-4)


def test_max_time_stops_the_search_with_a_warning(rng):
    with pytest.warns(ConvergenceWarning, match="max_time"):
        DampedLines(max_time=1e-9).fit(ringdown(np.arange(400)) + 0.01 * rng.standard_normal(400))


def test_score_summary_and_batches(rng):
    stack = [ringdown(np.arange(300)) + 0.01 * rng.standard_normal(300) for _ in range(2)]
    first, second = fit_batch(DampedLines(), stack)
    assert_within_errors(second)
    assert first.score(stack[1][20:]) > 0.99
    assert first.score(rng.standard_normal(300)) < 0.05
    summary = first.summary()
    assert all(text in summary for text in ("3 modes", "No convex certificate", "decay rate", " Q "))
    assert f"{first.quality_factors_[1]:.4g}" in summary


def test_zeros_have_no_mode_and_one_row_is_refused():
    assert DampedLines().fit(np.zeros(50)).decay_rates_.shape == (0,)
    with pytest.raises(ValueError, match="observed"):
        DampedLines().fit([np.nan, 1.0, np.nan])


def test_the_docstring_example_runs():
    (example,) = doctest.DocTestFinder(recurse=False).find(DampedLines, module=toeplitz_admm)
    assert doctest.DocTestRunner().run(example) == (0, 4)


@pytest.mark.filterwarnings("ignore:Three or more modes overlap")
def test_a_brain_spectrum_has_its_three_sharp_peaks(measured):
    data = np.load(measured / "mrs_svs.npz")
    fit = DampedLines(sample_rate=float(data["fs"]), centered=True).fit(data["y"])
    nearest = np.abs(fit.frequencies_[:, None] - [94.16, 105.89, 170.87]).argmin(axis=0)
    assert_allclose(fit.frequencies_[nearest], [94.16, 105.89, 170.87], atol=0.8)
    assert_allclose(fit.decay_rates_[nearest], [11.3, 10.6, 10.4], rtol=0.3)
    assert np.linalg.norm(fit.residual_) < 0.06 * np.linalg.norm(data["y"])
