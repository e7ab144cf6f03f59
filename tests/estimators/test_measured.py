"""Public recordings, with no settings but their units. They are read in place, and skipped if absent."""

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
from numpy.testing import assert_allclose

from toeplitz_admm import ModelWarning, ToeplitzADMM

pytestmark = pytest.mark.filterwarnings("ignore::toeplitz_admm.ModelWarning")


def nearest(fit, frequencies):
    indices = np.abs(fit.frequencies_[:, None] - frequencies).argmin(axis=0)
    return fit.frequencies_[indices], np.abs(fit.amplitudes_[indices, 0])


@pytest.mark.parametrize(("elements", "degrees"), [(86, 0.15), (16, 0.6), (10, 1.5)])
def test_radar_reflectors(measured, elements, degrees):
    fit = ToeplitzADMM().fit(scipy.io.loadmat(measured / "radar_ula86.mat")["bv_final"].ravel()[:elements])
    strongest = np.argsort(-np.abs(fit.amplitudes_[:, 0]))[:2]
    assert_allclose(np.sort(fit.angles()[strongest]), [0, 7], atol=degrees)


@pytest.mark.filterwarnings("ignore:.*less than one cycle")  # The annual tide, in one year.
def test_tide_constituents(measured):
    constituents = [0.0387306544, 0.0415525871, 0.0417807462, 0.0789992487, 0.0805114007, 0.0833333333, 0.0835614924]
    fit = ToeplitzADMM().fit(np.loadtxt(measured / "honolulu_2010.asc")[:, 1])
    frequencies, amplitudes = nearest(fit, constituents)
    assert_allclose(frequencies, constituents, atol=0.3 / 8760)
    assert_allclose(amplitudes[4], 177, atol=4)
    assert len(fit.frequencies_) < 40


def test_co2_seasons(measured):
    y = np.genfromtxt(measured / "mauna_loa_co2.csv", delimiter=",", skip_header=1)[:, 1]
    frequencies, amplitudes = nearest(ToeplitzADMM(sample_rate=365.2422 / 7, detrend=3).fit(y), [1, 2, 3])
    assert_allclose(frequencies, [1, 2, 3], atol=0.004)
    assert_allclose(amplitudes, [2.8, 0.76, 0.12], rtol=0.05)


def test_mains_harmonics(measured):
    rate, y = scipy.io.wavfile.read(measured / "mains_50hz.wav")
    with pytest.warns(ModelWarning, match="drifts"):
        fit = ToeplitzADMM(sample_rate=rate).fit(y[:800])
    frequencies, amplitudes = nearest(fit, [50, 100, 150])
    assert_allclose(frequencies[::2] / [1, 3], 50.035, atol=0.001)
    second_error = fit.frequency_std_[np.abs(fit.frequencies_ - 100).argmin()]  # It is 60 dB down.
    assert abs(frequencies[1] - 2 * frequencies[0]) < 2 * second_error < 0.02
    assert_allclose(20 * np.log10(amplitudes[1:] / amplitudes[0]), [-60, -31], atol=1)
