import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from toeplitz_admm.bounds import angle_crb, deterministic_crb, stochastic_crb
from toeplitz_admm.simulate import steering_matrix

PUBLISHED = Path(__file__).parents[2] / "shared" / "data" / "doatools_crb.json"
LINES = np.array([0.62, 0.1, 0.17])
SOURCES = np.random.default_rng(0).standard_normal((3, 4, 2)) @ [1, 1j]
COVARIANCE = SOURCES @ SOURCES.conj().T / 4
SPARSE = [0, 1, 4, 7, 9]

uncorrelated_crb = partial(stochastic_crb, uncorrelated=True)
every_bound = pytest.mark.parametrize("crb", [deterministic_crb, stochastic_crb, uncorrelated_crb])


def derivatives(function, point):
    return [(function(point + step) - function(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))]


def gaussian_bound(covariance_at, point, n_snapshots):
    relative = [np.linalg.solve(covariance_at(point), d) for d in derivatives(covariance_at, point)]
    return np.linalg.inv([[n_snapshots * np.trace(a @ b).real for a in relative] for b in relative])


def array_covariance(frequencies, covariance, noise_variance, rows):
    A = steering_matrix(frequencies, 10)[rows]
    return A @ covariance @ A.conj().T + noise_variance * np.eye(len(A))


@pytest.mark.skipif(not PUBLISHED.exists(), reason="needs the doatools matrices")
@pytest.mark.parametrize(
    ("crb", "name"),
    [
        (deterministic_crb, "deterministic"),
        (stochastic_crb, "stochastic"),
        (uncorrelated_crb, "stochastic_uncorrelated"),
    ],
)
def test_angle_bounds_match_doatools(crb, name):
    case = json.loads(PUBLISHED.read_text())
    spacing = case["spacing_wavelengths"]
    frequencies = spacing * np.sin(case["theta_rad"]) % 1
    correlated = np.array(case["P_re"]) + 1j * np.array(case["P_im"])
    sources = case["p_uncorrelated"] if crb is uncorrelated_crb else correlated
    bound = crb(frequencies, sources, case["noise_variance"], case["n_sensors"], case["n_snapshots"])
    assert_allclose(angle_crb(bound, frequencies, spacing), case[f"crb_{name}_rad2"], rtol=1e-6)


@every_bound
@pytest.mark.parametrize("n_samples", [2, 16, 10_000])
@pytest.mark.parametrize("snr", [1e-3, 4, 1e12])
def test_one_tone_has_the_closed_form(crb, n_samples, snr):
    expected = 6 / ((2 * np.pi) ** 2 * snr * 7 * n_samples * (n_samples**2 - 1))
    if crb is not deterministic_crb:
        expected *= 1 + 1 / (n_samples * snr)
    assert_allclose(crb([0.3], [0.5 * snr], 0.5, n_samples, 7), [[expected]], rtol=1e-9)


@pytest.mark.parametrize("rows", [range(10), SPARSE])
def test_deterministic_bound_inverts_the_numerical_information(rows):
    def mean_at(x):
        return (steering_matrix(x[:3], 10)[rows] @ (x[3:15] + 1j * x[15:]).reshape(3, 4)).ravel()

    slopes = np.array(derivatives(mean_at, np.r_[LINES, SOURCES.real.ravel(), SOURCES.imag.ravel()]))
    expected = np.linalg.inv(2 / 0.7 * (slopes.conj() @ slopes.T).real)[:3, :3]
    assert_allclose(deterministic_crb(LINES, COVARIANCE, 0.7, 10, 4, observed=rows), expected, rtol=1e-6)


@pytest.mark.parametrize("rows", [range(10), SPARSE])
def test_stochastic_bound_inverts_the_numerical_information(rows):
    def covariance_at(x):
        change = x[4:].reshape(3, 3)
        return array_covariance(x[:3], COVARIANCE + change + change.T + 1j * (change - change.T), x[3], rows)

    expected = gaussian_bound(covariance_at, np.r_[LINES, 0.7, np.zeros(9)], 20)[:3, :3]
    assert_allclose(stochastic_crb(LINES, COVARIANCE, 0.7, 10, 20, observed=rows), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("frequencies", "rows"),
    [(LINES, range(10)), (LINES, SPARSE), ([0.03, 0.2, 0.31, 0.5, 0.62, 0.77, 0.9], SPARSE)],
)
def test_uncorrelated_bound_inverts_the_numerical_information(frequencies, rows):
    K = len(frequencies)
    powers = np.linspace(1, 3, K)

    def covariance_at(x):
        return array_covariance(x[:K], np.diag(x[K:-1]), x[-1], rows)

    expected = gaussian_bound(covariance_at, np.r_[frequencies, powers, 0.7], 20)[:K, :K]
    assert_allclose(uncorrelated_crb(frequencies, powers, 0.7, 10, 20, observed=rows), expected, rtol=1e-5)


def test_the_bound_for_close_lines_grows_as_the_inverse_square_of_their_separation():
    wide, close = (deterministic_crb([0.3, 0.3 + gap / 20], [1, 1], 1, 20, 5) for gap in (1e-3, 1e-5))
    assert close[0, 0] / wide[0, 0] == pytest.approx(1e4, rel=1e-4)


@pytest.mark.parametrize("noise_variance", [1e-10, 1e-18])
def test_both_models_agree_for_strong_coherent_sources(noise_variance):
    case = (LINES, np.outer(SOURCES[:, 0], SOURCES[:, 0].conj()), noise_variance, 10, 5)
    assert_allclose(stochastic_crb(*case), deterministic_crb(*case), rtol=1e-8)


@every_bound
def test_a_mask_selects_the_same_rows_as_indices(crb):
    bound = partial(crb, LINES, [1, 2, 3], 1, 10, 5)
    assert_allclose(bound(observed=np.isin(np.arange(10), SPARSE)), bound(observed=SPARSE[::-1]))


def test_angles_are_harder_to_find_away_from_broadside():
    sixty_degrees_left = 1 - 0.25 * np.sin(np.pi / 3)
    assert_allclose(angle_crb(np.ones((2, 2)), [0, sixty_degrees_left], 0.25), [[16, 32], [32, 64]])


@every_bound
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequencies": []}, "empty"),
        ({"frequencies": [0.2, 0.2]}, "singular"),
        ({"frequencies": [0.2, 0.7], "observed": [0, 2, 4, 6]}, "singular"),
        ({"n_samples": 2}, "at most 1 lines|singular"),
        ({"n_samples": 1}, "at most 0 lines|singular"),
        ({"n_snapshots": 0}, "n_snapshots"),
        ({"noise_variance": 0}, "noise_variance"),
        ({"source_covariance": [1, 1, 1]}, "shape"),
        ({"source_covariance": [1, 0]}, "positive power"),
        ({"source_covariance": [[1, 2], [2, 1]]}, "semidefinite"),
        ({"source_covariance": [[1, 0.5], [0, 1]]}, "Hermitian"),
        ({"observed": [0, 1, 8]}, "observed"),
        ({"observed": [0, 1, 1, 2]}, "distinct"),
        ({"observed": [0, 0.5, 2]}, "integers"),
        ({"observed": [True, False]}, "mask of length 8"),
    ],
)
def test_impossible_settings_are_refused(crb, changes, message):
    valid = dict(frequencies=[0.1, 0.3], source_covariance=[1, 1], noise_variance=1, n_samples=8, n_snapshots=5)
    with pytest.raises(ValueError, match=message):
        crb(**{**valid, **changes})


def test_one_snapshot_of_four_samples_cannot_determine_three_lines():
    with pytest.raises(ValueError, match="singular"):
        deterministic_crb(LINES, np.outer(SOURCES[:, 0], SOURCES[:, 0].conj()), 1, 4, 1)


def test_correlated_sources_cannot_be_declared_uncorrelated():
    with pytest.raises(ValueError, match="diagonal"):
        uncorrelated_crb(LINES, COVARIANCE, 1, 10, 5)


@pytest.mark.parametrize(
    ("frequencies", "spacing", "message"),
    [
        ([0.5], 0.5, "endfire"),
        ([0.3], 0.25, "endfire"),
        ([0.1], 0, "spacing"),
        ([0, 0.1], 0.5, "per frequency"),
    ],
)
def test_impossible_angles_are_refused(frequencies, spacing, message):
    with pytest.raises(ValueError, match=message):
        angle_crb([[1.0]], frequencies, spacing)
