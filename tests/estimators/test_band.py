"""A band, and known frequencies."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import assert_finds, atoms, gaussian, real_tones

from toeplitz_admm import ToeplitzADMM


def test_a_strong_line_just_outside_the_band_does_not_leak_in(rng):
    y = real_tones(rng, [0.0985, 0.11, 0.3], [100, 0.02, 30], np.arange(1000)) + 0.01 * rng.standard_normal(1000)
    fit = ToeplitzADMM(band=(1.0, 1.2), sample_rate=10).fit(y)
    assert_allclose([*fit.frequencies_, *abs(fit.amplitudes_[0]), fit.noise_std_], [1.1, 0.02, 0.01], rtol=0.08)
    assert fit.band_ == (1.0, 1.2)
    assert_allclose(fit.residual_, y - fit.predict(), atol=1e-9)


@pytest.mark.parametrize(
    ("band", "expected"), [((-0.2, 0.2), [-0.1, 0.15]), ((0.8, 1.2), [0.9, 1.15]), ((0.3, 0.5), [0.4])]
)
def test_complex_lines_are_named_inside_the_band(rng, band, expected):
    y = atoms([0.15, 0.4, 0.9], 64).sum(axis=1) + 0.01 * gaussian(rng, 64)
    assert_allclose(ToeplitzADMM(band=band).fit(y).frequencies_, expected, atol=1e-3)


def test_n_lines_counts_the_lines_in_the_band(rng):
    y = atoms([0.1, 0.15, 0.4], 64) @ [1, 0.5, 5] + 0.01 * gaussian(rng, 64)
    assert_finds(ToeplitzADMM(band=(0, 0.2), n_lines=1).fit(y).frequencies_, [0.1], 1e-3)
    assert len(ToeplitzADMM(band=(0, 0.2), n_lines=3).fit(y).frequencies_) == 3


@pytest.mark.parametrize(("real", "centre"), [(True, 0.2), (False, 0.7), (True, 0.0015)])
def test_a_narrow_band_of_a_long_record_is_fitted_on_a_short_one(rng, real, centre):
    n, truth, amplitudes = 40_000, centre + np.array([0, 2e-5, 1e-3]), np.array([1, 0.5j, -0.3])
    others = rng.uniform(0.01, 0.19, 40)
    y = atoms(np.append(truth, others), n) @ np.append(amplitudes, 10 * gaussian(rng, 40))
    y = y.real + 0.1 * rng.standard_normal(n) if real else y + 0.1 * gaussian(rng, n)
    fit = pickle.loads(pickle.dumps(ToeplitzADMM(band=(max(centre - 0.002, 0), centre + 0.002)).fit(y)))
    assert len(fit.solution_.dual) < n / 20 and fit.solution_.status == "solved"
    assert np.all(abs(fit.frequencies_ - truth) < 4 * fit.frequency_std_)
    assert np.all(abs(np.angle(fit.amplitudes_[:, 0] / amplitudes)) < 4 * fit.phase_std_[:, 0])
    assert_allclose(abs(fit.amplitudes_[:, 0]), abs(amplitudes), atol=0.01)
    assert_allclose([fit.noise_std_, *fit.noise_spectrum(truth)], 0.1, rtol=0.1)
    assert_allclose(fit.residual_, y - fit.predict(), atol=1e-9)
    inside = fit.solution_.frequencies[abs(fit.solution_.frequencies - centre) < 0.0015]
    assert_allclose(fit.dual_polynomial(inside), 1, atol=1e-4)


@pytest.mark.parametrize("stamped", [False, True])
def test_known_frequencies_are_held_and_reported_beside_the_rest(rng, stamped):
    t = np.sort(200 * rng.random(200)) if stamped else np.arange(200)
    known = [0.1, 0.1005, 0.4]  # Two are a tenth of a bin apart, and the last is absent.
    y = real_tones(rng, [0.1, 0.1005, 0.25], [1, 0.5, 0.3], t) + 0.003 * rng.standard_normal(200)
    fit = ToeplitzADMM(known_frequencies=known).fit(y, times=t)
    assert_array_equal(fit.frequencies_[[0, 1, 3]], known)
    assert_array_equal(fit.frequency_std_[[0, 1, 3]], 0)
    assert_allclose(abs(fit.amplitudes_[:, 0]), [1, 0.5, 0.3, 0], atol=0.01)


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"band": (0.3, 0.1)}, "empty"),
        ({"band": (0.6, 0.7)}, "empty"),
        ({"band": 0.3}, "pair"),
        ({"band": (0, np.nan)}, "finite"),
        ({"known_frequencies": [0.1, 0.9]}, "twice"),
        ({"known_frequencies": [0], "detrend": 0}, "detrend"),
        ({"known_frequencies": [0.1], "refine": False}, "refit"),
        ({"known_frequencies": [0.1, 0.2], "n_lines": 1}, "counts"),
        ({"known_frequencies": np.linspace(0.01, 0.49, 12)}, "fewer"),
    ],
)
def test_bad_bands_and_known_frequencies(rng, params, cause):
    with pytest.raises(ValueError, match=cause):
        ToeplitzADMM(**params).fit(rng.standard_normal(20))


def test_a_real_line_in_a_band_near_zero_is_reported_once(rng):
    y = np.cos(2 * np.pi * 0.004 * np.arange(16000)) + 0.01 * rng.standard_normal(16000)
    fit = ToeplitzADMM(band=(0.003, 0.01)).fit(y)
    assert fit.frequencies_ == pytest.approx([0.004], abs=1e-6)
    assert abs(fit.amplitudes_[0, 0]) == pytest.approx(1, abs=1e-3)
