"""Options in combination, on each estimator that takes them."""

import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from signals import assert_finds, atoms, gaussian, keep, real_tones

from toeplitz_admm import DampedLines, FitWarning, ModelWarning, PlanarLines, ToeplitzADMM
from toeplitz_admm.plotting import plot_lines, plot_samples


def ring_down(rng, n):
    rows = np.arange(n)
    modes = np.cos(2 * np.pi * np.outer(rows, [0.1, 0.3])) * np.exp(-np.outer(rows, [3, 6]) / n)
    return modes.sum(axis=1) + 0.01 * rng.standard_normal(n)


@pytest.mark.parametrize("n", [500, 30_000])
def test_a_band_picks_one_mode_of_a_ring_down(rng, n):
    fit = DampedLines(band=(0.29, 0.31)).fit(ring_down(rng, n))
    assert_finds(fit.frequencies_, [0.3], 0.05 / n)
    assert_allclose(fit.decay_rates_, [6 / n], rtol=0.03)


def test_modes_with_error_bars_and_leading_gaps_are_plotted(rng):
    y = ring_down(rng, 300)
    y[:20] = np.nan
    fit = DampedLines().fit(y, sigma=np.full(300, 0.01))
    assert_allclose(abs(fit.amplitudes_), 1, atol=0.02)
    for plot in (plot_lines, plot_samples):
        assert all(np.isfinite(line.get_ydata()).any() for line in plot(fit, ax=Figure().subplots()).lines)


def test_a_warning_after_decimation_is_in_the_callers_units(rng):
    t = np.arange(40_000) / 1000
    y = np.exp(-t / 10) * np.cos(2 * np.pi * 123.45 * t) + 0.01 * rng.standard_normal(len(t))
    with pytest.warns(ModelWarning, match=r"frequency 123\.4[45]"):
        fit = ToeplitzADMM(sample_rate=1000, band=(120, 126)).fit(y)
    assert len(fit.solution_.dual) < len(y) / 10


def test_a_band_and_a_count_work_on_a_sparse_array(rng):
    truth = 0.5 * np.linspace(-0.8, 0.8, 8)
    Y = keep(atoms(truth, 14) @ gaussian(rng, 8, 500) + 0.3 * gaussian(rng, 14, 500), [0, 1, 2, 6, 10, 13])
    assert_finds(ToeplitzADMM(band=(0, 0.35), n_lines=3).fit(Y).frequencies_, truth[4:7], 0.01)


def test_a_strong_line_above_the_band_hides_none_inside(rng):
    times = np.sort(200 * rng.random(200))
    y = real_tones(rng, [0.11, 1.7], [1, 30], times) + 0.1 * rng.standard_normal(200)
    assert_finds(ToeplitzADMM(band=(0, 0.3)).fit(y, times=times).frequencies_, [0.11], 1e-3)


def test_a_band_of_the_whole_circle_keeps_its_own_range(rng):
    y = atoms([-0.2], 64)[:, 0] + 0.01 * gaussian(rng, 64)
    assert_allclose(ToeplitzADMM(sample_rate=1000, band=(-500, 500)).fit(y).frequencies_, [-200], atol=0.1)


@pytest.mark.parametrize("centered", [False, True])
def test_a_complex_modes_q_refers_to_its_frequency_around_zero(rng, centered):
    y = np.exp((-2j * np.pi * 0.1 - 0.01) * np.arange(300)) + 1e-3 * gaussian(rng, 300)
    assert_allclose(DampedLines(centered=centered).fit(y).quality_factors_, [np.pi * 0.1 / 0.01], rtol=0.01)


def test_a_noiseless_line_that_is_left_out_counts_as_noise():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        fit = ToeplitzADMM(n_lines=1).fit(atoms([0.1, 0.3], 40) @ [1, 0.5])
    assert_allclose(fit.noise_std_, 0.5, rtol=0.05)
    assert "no noise" not in fit.summary()


@pytest.mark.parametrize("geometry", ["line", "plane"])
@pytest.mark.parametrize("error", [0.1, 0.1j], ids=["gain", "phase"])
def test_an_uncalibrated_array_gives_no_false_source_in_silence(rng, geometry, error):
    positions = np.indices((3, 4)).reshape(2, -1).T / 2
    steering = atoms([0.1, 0.3], 12) if geometry == "line" else np.exp(2j * np.pi * positions @ [[0.1, -0.4], [0.5, 0]])
    for _ in range(4):
        Y = np.exp(error * rng.standard_normal((12, 1))) * steering @ gaussian(rng, 2, 200)
        Y += 0.03 * gaussian(rng, 12, 200)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = ToeplitzADMM().fit(Y) if geometry == "line" else PlanarLines().fit(Y, positions=positions)
        is_named = any("calibrate" in str(warning.message).lower() for warning in caught)
        assert len(fit.frequencies_) == 2 or (is_named and error.imag)
