import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from toeplitz_admm.simulate import frequency_errors, simulate_lines, steering_matrix

LINES = [0.1, 0.37]


def amplitudes_of(Y):
    return np.linalg.lstsq(steering_matrix(LINES, len(Y)), Y, rcond=None)[0]


def test_steering_vectors_start_at_one_and_turn_anticlockwise():
    assert_allclose(steering_matrix([0.25, 0.5], 3), [[1, 1], [1j, -1], [-1, 1]], atol=1e-15)


def test_a_matrix_of_amplitudes_is_used_as_given():
    S = np.array([[1, 2j, 3], [-1, 0, 1j]])
    assert_allclose(amplitudes_of(simulate_lines(LINES, 8, 3, amplitudes=S)), S, atol=1e-14)


@pytest.mark.parametrize(("coherent", "rank"), [(False, 2), (True, 1)])
def test_a_vector_of_amplitudes_sets_the_first_channel_and_all_moduli(coherent, rank):
    S = amplitudes_of(simulate_lines(LINES, 8, 5, amplitudes=[2j, -0.5], coherent=coherent, rng=0))
    assert_allclose(S[:, 0], [2j, -0.5])
    assert_allclose(np.abs(S), [[2] * 5, [0.5] * 5])
    assert np.linalg.matrix_rank(S, tol=1e-10) == rank


@pytest.mark.parametrize("coherent", [False, True])
def test_default_amplitudes_are_standard_complex_gaussian(coherent):
    S = amplitudes_of(simulate_lines(LINES, 4, 20_000, coherent=coherent, rng=1))
    covariance = np.ones((2, 2)) if coherent else np.eye(2)
    assert_allclose(np.abs(S @ S.conj().T) / 20_000, covariance, atol=0.03)
    assert_allclose(np.mean(S**2, axis=1), 0, atol=0.03)
    assert_allclose(np.mean(np.abs(S) ** 4, axis=1), 2, atol=0.15)


@pytest.mark.parametrize("real", [False, True])
def test_noise_has_the_stated_power_per_sample(real):
    noise = simulate_lines([], 200, 200, noise_std=3, real=real, rng=2)
    assert np.isrealobj(noise) == real
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(9, rel=0.03)
    assert np.mean(noise**2) == pytest.approx(9 if real else 0, abs=0.3)


def test_real_lines_are_cosines():
    Y = simulate_lines([0.1], 9, amplitudes=[2 * np.exp(0.3j)], real=True)
    assert_allclose(Y, 2 * np.cos(0.2 * np.pi * np.arange(9)[:, None] + 0.3))


def test_missing_rows_are_whole_and_distinct():
    gaps = np.isnan(simulate_lines(LINES, 10, 3, missing_rows=8, rng=3))
    assert sorted(gaps.sum(axis=1)) == [0] * 2 + [3] * 8


def test_a_seed_fixes_the_lines_and_gaps_at_every_noise_level():
    clean = simulate_lines(LINES, 10, 3, missing_rows=4, rng=4)
    noisy = simulate_lines(LINES, 10, 3, missing_rows=4, noise_std=1e-9, rng=np.random.default_rng(4))
    assert_allclose(noisy, clean, atol=1e-8)
    assert not np.allclose(simulate_lines(LINES, 10, rng=4), simulate_lines(LINES, 10, rng=5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequencies": [[0.1]]}, "1-D"),
        ({"frequencies": [np.nan]}, "finite real"),
        ({"frequencies": [1j]}, "finite real"),
        ({"n_samples": 8.5}, "n_samples must be an integer"),
        ({"n_channels": 0}, "n_channels must be an integer"),
        ({"noise_std": -1}, "noise_std"),
        ({"missing_rows": 8}, "leaves none"),
        ({"missing_rows": 0.5}, "missing_rows must be an integer"),
        ({"amplitudes": [1, 2, 3]}, "shape"),
        ({"amplitudes": [1, np.inf]}, "finite"),
        ({"amplitudes": np.ones((2, 3)), "coherent": True}, "one per line"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        simulate_lines(**{"frequencies": LINES, "n_samples": 8, "n_channels": 3, **changes})


@pytest.mark.parametrize(
    ("truth", "found", "errors"),
    [
        ([0.5, 0.99], [0.02, 0.51], [0.01, 0.03]),
        ([-0.1], [0.9], [0]),
        ([0.1, 0.11], [0.108], [np.inf, 0.002]),
        ([0.1, 0.11], [0.106, 0.2], [0.006, 0.09]),
        ([0.1, 0.2], [0.4, 0.3], [0.2, 0.2]),
        ([0.3], [0.1, 0.31, 0.8], [0.01]),
        ([0.3], [], [np.inf]),
        ([], [0.3], []),
    ],
)
def test_errors_wrap_around_and_use_each_estimate_once(truth, found, errors):
    assert_allclose(frequency_errors(truth, found), errors, atol=1e-15)


def test_tiny_errors_are_not_lost_to_wrapping():
    assert_array_equal(frequency_errors([0.0], [1e-20]), [1e-20])
