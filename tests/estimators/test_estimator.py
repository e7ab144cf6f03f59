"""Real signals, input types, units and the estimator's methods."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import weight_matrix_factor
from signals import assert_finds, atoms, cluster, gaussian, lines, literal, with_gaps

from toeplitz_admm import ResolutionWarning, ToeplitzADMM

T = np.arange(100)


def tones(t):
    return 3 + 2 * np.cos(0.4 * np.pi * t + 0.4) + np.cos(0.41 * np.pi * t - 1) - 0.5 * np.cos(np.pi * t)


@pytest.mark.parametrize(
    ("noise", "params", "limit"),
    [(0, {}, 1e-8), (0, {"method": "admm"}, 1e-5), (1e-3, {}, 5e-3), (1e-4, {"refine": False, "n_lines": 4}, 5e-3)],
)
def test_real_data_gives_each_sinusoid_once(rng, noise, params, limit):
    fit = ToeplitzADMM(sample_rate=50, **params).fit(tones(T) + noise * rng.standard_normal(100))
    assert_allclose(fit.frequencies_, [0, 10, 10.25, 25], atol=limit)
    assert_allclose(fit.amplitudes_, np.c_[[3, 2 * np.exp(0.4j), np.exp(-1j), -0.5]], atol=limit)
    assert fit.frequencies_[0] == 0 and fit.frequencies_[-1] == 25 and len(fit.solution_.frequencies) >= 6
    assert fit.predict().dtype == float


def test_predict_fills_gaps_interpolates_and_extrapolates():
    y = tones(T)
    y[40:55] = np.nan
    fit, times = ToeplitzADMM(sample_rate=50).fit(y), np.array([-1, 0.011, 7.3])
    assert_allclose(fit.predict(), tones(T), atol=1e-8)
    assert_allclose(fit.predict(times), tones(50 * times), atol=1e-8)
    assert_array_equal(np.isnan(fit.residual_), np.isnan(y))


@pytest.mark.parametrize(("noise", "limit"), [(0, 1e-8), (0.01, 0.02)])
def test_a_trend_is_left_out_of_the_lines_and_kept_in_predictions(rng, noise, limit):
    def signal(t):
        return 50 + 0.3 * t - 1e-3 * t**2 + np.cos(0.2 * t + 1)

    fit = ToeplitzADMM(detrend=2).fit(signal(T) + noise * rng.standard_normal(100))
    assert_allclose(fit.amplitudes_, [[np.exp(1j)]], atol=limit)
    assert_allclose(fit.predict([3, 110]), signal(np.array([3, 110])), atol=limit)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda y: [None if np.isnan(v) else v for v in y],
        lambda y: y.astype(np.float32),
        lambda y: y.astype(">f8"),
        lambda y: np.ma.array(np.nan_to_num(y, nan=9999).astype(np.int16), mask=np.isnan(y)),
        lambda y: np.ma.masked_invalid(np.where(np.isnan(y), np.inf, y)),
        pd.Series,
        lambda y: pd.Series(y).astype("Int64"),
        lambda y: pd.DataFrame({"volts": y}).astype("Float64"),
    ],
)
def test_input_types_agree(rng, convert):
    y = np.round(100 * tones(T) + 3 * rng.standard_normal(100))
    y[[3, 50]] = np.nan
    assert_array_equal(ToeplitzADMM().fit(convert(y)).amplitudes_, ToeplitzADMM().fit(y).amplitudes_)


@pytest.mark.parametrize("store", [np.float32, lambda y: np.round(1000 * y).astype(np.int16), lambda y: y.round(4)])
def test_the_rounding_of_a_periodic_signal_gives_no_lines(store):
    assert_finds(ToeplitzADMM().fit(store(np.cos(0.2 * np.pi * T + 0.3))).frequencies_, [0.1], 1e-6)


def test_zeros_give_no_lines_and_a_constant_gives_one():
    fit = ToeplitzADMM().fit(np.zeros((20, 2)))
    assert fit.amplitudes_.shape == (0, 2) and fit.solution_.status == "solved" and not fit.predict().any()
    for value in (2.5, 2.5j):
        fit = ToeplitzADMM().fit(np.full(20, value))
        assert_allclose([*fit.frequencies_, *fit.amplitudes_[0]], [0, value], atol=1e-12)


def test_an_empty_channel_changes_nothing(rng):
    Y = lines(rng, cluster(1), 20, 3, 0.1)
    base, fit = ToeplitzADMM().fit(Y), ToeplitzADMM().fit(np.insert(Y, 1, np.nan, axis=1))
    assert_allclose(fit.amplitudes_, np.insert(base.amplitudes_, 1, 0, axis=1))
    assert np.isinf(fit.amplitude_std_[:, 1]).all()


def test_centered_frequencies_stay_with_their_amplitudes():
    fit = ToeplitzADMM(centered=True, sample_rate=8).fit(atoms([0.1, 0.75], 20) @ [1, 2j])
    assert_allclose(fit.frequencies_, [-2, 0.8])
    assert_allclose(fit.amplitudes_[:, 0], [2j, 1], atol=1e-12)


def test_the_weight_and_the_dual_polynomial_follow_their_definitions(rng):
    Y, grid = with_gaps(rng, 7 * lines(rng, cluster(0.5), 20, 30), 0.2), rng.random((4, 10))
    fit, A = literal(0.1, sample_rate=3).fit(Y), atoms(grid.ravel(), 20)
    weights = np.linalg.norm(weight_matrix_factor(Y, 0.1) @ A, axis=0).reshape(grid.shape)
    polynomial = np.linalg.norm(A.conj().T @ fit.solution_.dual, axis=1).reshape(grid.shape)
    assert_allclose(fit.weight_function(3 * grid), weights, rtol=1e-8)
    assert_allclose(fit.dual_polynomial(3 * grid), polynomial / weights, rtol=1e-8)
    assert_allclose(fit.dual_polynomial(fit.frequencies_), 1, rtol=1e-6)


def test_a_weight_keeps_lines_out_of_the_band_that_it_makes_costly(rng):
    band = np.linalg.svd(atoms(np.linspace(0.18, 0.22, 20), 24))[0][:, :4]
    Y = lines(rng, [0.2, 0.6], 24, 2, 0.01)
    fit = ToeplitzADMM(weight=np.eye(24) - 0.999 * band @ band.conj().T, tau=30).fit(Y)
    assert_finds(fit.frequencies_, [0.2], 3e-3)


@pytest.mark.parametrize("spacing", [0.5, 0.3])
def test_angles(rng, spacing):
    Y = lines(rng, spacing * np.sin(np.radians([10, -70])), 12, 4)
    assert_allclose(ToeplitzADMM(sample_rate=5).fit(Y).angles(spacing), [10, -70])


@pytest.mark.parametrize(
    ("frequency", "spacing", "cause"),
    [(0.1, 0.8, "grating"), (0.5, 0.5, "near endfire"), (0.4, 0.25, "beyond endfire")],
)
def test_ambiguous_angles_warn(rng, frequency, spacing, cause):
    fit = ToeplitzADMM().fit(lines(rng, [frequency], 12, 4, 0.05))
    with pytest.warns(ResolutionWarning, match=cause):
        fit.angles(spacing)


def test_summary_says_what_is_certified_and_shows_the_digits_that_the_errors_support(rng):
    fit = ToeplitzADMM(sample_rate=50).fit(tones(T) + 0.01 * rng.standard_normal(100))
    text = fit.summary().splitlines()
    assert text[2].startswith("Convex solve: certified") and text[3].startswith("Lines: statistical, not certified")
    for row, frequency, error, amplitude in zip(
        text[-3:-1], fit.frequencies_[1:], fit.frequency_std_[1:], abs(fit.amplitudes_[1:, 0]), strict=False
    ):
        shown, _, shown_error, shown_amplitude = row.split()[:4]
        assert abs(float(shown) - frequency) < 0.06 * error and abs(float(shown_amplitude) - amplitude) < 1e-3
        assert len(shown_error.lstrip("0.")) == 2 and len(shown.split(".")[1]) == len(shown_error.split(".")[1])


def test_score_is_high_for_the_same_lines_and_near_zero_for_others(rng):
    fit = ToeplitzADMM().fit(lines(rng, cluster(2), 20, 4, 0.1))
    assert fit.score(lines(rng, cluster(2), 35, 9, 0.1)) > 0.99
    assert abs(fit.score(gaussian(rng, 35, 9))) < 0.1


def test_zeros_give_no_lines_even_when_some_are_asked_for():
    with pytest.warns(ResolutionWarning, match="only 0"):
        assert len(ToeplitzADMM(noise_std=1e110, n_lines=2).fit(np.zeros((20, 2))).frequencies_) == 0
