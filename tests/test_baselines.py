import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from toeplitz_admm.baselines import capon, capon_spectrum, esprit, root_music
from toeplitz_admm.bounds import stochastic_crb
from toeplitz_admm.simulate import frequency_errors, simulate_lines, steering_matrix

LINES = [0.1234, 0.15, 0.8765]
every_method = pytest.mark.parametrize("method", [esprit, root_music, capon])
subspace_methods = pytest.mark.parametrize("method", [esprit, root_music])


def direct_capon(R, frequencies, eps):
    A = steering_matrix(frequencies, len(R))
    return 1 / np.sum(A.conj() * np.linalg.solve(R + eps * np.eye(len(R)), A), axis=0).real


@every_method
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("n_channels", [4, 50])
def test_noiseless_lines_are_found_at_any_scale(method, scale, n_channels):
    Y = scale * simulate_lines(LINES, 16, n_channels, rng=0)
    assert_allclose(method(Y, 3), LINES, rtol=0, atol=1e-7 if method is capon else 1e-12)


def test_root_music_takes_each_double_root_once():
    rng = np.random.default_rng(1)
    for _ in range(100):
        truth = rng.random() + np.array([0, 0.01, 0.3, 0.6])
        found = root_music(simulate_lines(truth, 12, 5, rng=rng), 4)
        assert frequency_errors(truth, found).max() < 1e-11


@subspace_methods
@pytest.mark.parametrize("truth", [[0], [0, 0.5], [0, 0.25, 0.5, 0.75], np.arange(7) / 8])
def test_lines_on_the_fourier_grid_are_exact(method, truth):
    assert_allclose(method(simulate_lines(truth, 8, 8, rng=2), len(truth)), truth, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("method", "options"), [(esprit, {}), (root_music, {}), (capon, {"eps": 1e-14})])
def test_lines_a_hundredth_of_a_bin_apart_are_resolved(method, options):
    truth = [0.3, 0.3 + 0.01 / 20]
    assert_allclose(method(simulate_lines(truth, 20, 3, rng=3), 2, **options), truth, rtol=0, atol=1e-9)


@every_method
@pytest.mark.parametrize("n_channels", [1, 30])
def test_smoothing_separates_coherent_lines(method, n_channels):
    Y = simulate_lines(LINES, 24, n_channels, coherent=True, rng=4)
    assert_allclose(method(Y.squeeze(), 3, window=16), LINES, atol=1e-6)


@every_method
def test_a_real_sinusoid_is_two_lines(method):
    assert_allclose(method(np.cos(0.4 * np.pi * np.arange(12) + 1), 2, window=8), [0.2, 0.8], atol=1e-7)


@pytest.mark.parametrize(("method", "limit"), [(esprit, 2.5), (root_music, 1.25), (capon, 1.6)])
def test_errors_in_noise_are_near_the_cramer_rao_bound(method, limit):
    truth, rng = [0.2, 0.45], np.random.default_rng(5)
    trials = [simulate_lines(truth, 8, 60, noise_std=0.3, rng=rng) for _ in range(150)]
    mean_square = np.mean([frequency_errors(truth, method(Y, 2)) ** 2 for Y in trials])
    assert 0.8 < mean_square / stochastic_crb(truth, [1, 1], 0.09, 8, 60)[0, 0] < limit


@pytest.mark.parametrize(("n_channels", "eps"), [(2, 0.1), (20, 0.1), (20, 0)])
def test_the_spectrum_follows_its_definition(n_channels, eps):
    Y, grid = simulate_lines(LINES, 8, n_channels, noise_std=0.2, rng=6), np.linspace(0, 1, 41)
    assert_allclose(capon_spectrum(Y, grid, eps=eps), direct_capon(Y @ Y.conj().T / n_channels, grid, eps))


def test_the_smoothed_spectrum_averages_windows_both_ways():
    Y, grid = simulate_lines(LINES, 8, 2, noise_std=0.2, rng=7), np.linspace(0, 1, 41)
    forward = np.mean([Y[i : i + 5] @ Y[i : i + 5].conj().T / 2 for i in range(4)], axis=0)
    R = (forward + forward[::-1, ::-1].conj()) / 2
    assert_allclose(capon_spectrum(Y, grid, eps=0.1, window=5), direct_capon(R, grid, 0.1))


@pytest.mark.parametrize("eps", [1e-18, 1.0])
def test_a_lone_peak_is_the_power_plus_the_loading(eps):
    height = capon_spectrum(simulate_lines([0.3], 10, amplitudes=[2]), 0.3, eps=eps)
    assert height.shape == ()
    assert height == pytest.approx(4 + eps / 10, rel=1e-8)


def test_capon_returns_the_highest_peaks_of_its_spectrum():
    Y = simulate_lines(LINES, 10, 12, noise_std=1, rng=8)
    grid = np.arange(50_000) / 50_000
    power = capon_spectrum(Y, grid, eps=0.1)
    peaks = np.flatnonzero((power > np.roll(power, 1)) & (power > np.roll(power, -1)))
    highest = np.sort(peaks[np.argsort(power[peaks])[-3:]])
    found = capon(Y, 3, eps=0.1)
    assert_allclose(found, grid[highest], atol=2e-5)
    assert np.all(capon_spectrum(Y, found, eps=0.1) >= power[highest])


@every_method
def test_the_samples_are_left_unchanged(method):
    Y = simulate_lines(LINES, 12, 4, noise_std=0.1, rng=9)
    original = Y.copy()
    method(Y, 3)
    method(Y, 3, window=8)
    assert_array_equal(Y, original)


@every_method
@pytest.mark.parametrize(
    ("Y", "n_lines", "window", "message"),
    [
        (simulate_lines(LINES, 8, 4, missing_rows=1, rng=0), 3, None, "gaps.*ToeplitzADMM"),
        (np.ma.masked_equal([1, 2, 3, 4], 2), 1, None, "gaps"),
        ([1, np.inf, 1], 1, None, "infinite"),
        (np.zeros((8, 2)), 1, None, "zero everywhere"),
        (np.ones((4, 4, 4)), 1, None, "shape"),
        (np.ones((1, 8)), 1, None, "shape"),
        (np.ones((8, 0)), 1, None, "shape"),
        (np.ones(8), 0, None, "n_lines must be an integer"),
        (np.ones(8), 1.5, None, "n_lines must be an integer"),
        (np.ones((4, 9)), 4, None, "at most 3 lines"),
        (np.ones((8, 2)), 3, None, "fewer channels.*window"),
        (np.ones(8), 1, True, "window must be an integer"),
        (np.ones(8), 1, 9, "longer than"),
        (np.ones(8), 3, 3, "too short"),
        (np.ones(8), 3, 8, "only 2 snapshots"),
        (simulate_lines(LINES, 8, 5, coherent=True, rng=0), 3, None, "rank 1.*coherent"),
        (np.eye(8, 1), 1, None, "found only 0 of 1"),
    ],
)
def test_unusable_input_is_refused(method, Y, n_lines, window, message):
    with pytest.raises(ValueError, match=message):
        method(Y, n_lines, window=window)


def test_capon_does_not_pad_missing_peaks():
    with pytest.raises(ValueError, match="found only 1 of 2"):
        capon(simulate_lines([0.2, 0.21], 3, 4, rng=0) * [[1], [1], [0]], 2, eps=1)


@pytest.mark.parametrize(("eps", "message"), [(-1, "at least 0"), (np.inf, "finite"), (0, "singular")])
def test_unusable_loading_is_refused(eps, message):
    with pytest.raises(ValueError, match=message):
        capon_spectrum(np.ones(8), [0.1], eps=eps)
