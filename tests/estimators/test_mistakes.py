"""Common mistakes get the right answer, or a warning that names the cause."""

import astropy.units as u
import dask.array as da
import numpy as np
import pytest
import sklearn
from astropy.time import Time
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from signals import assert_finds, atoms, gaussian, lines, real_tones
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from toeplitz_admm import FitWarning, ModelWarning, ToeplitzADMM, dual_certificate


@pytest.fixture
def y(rng):
    return real_tones(rng, [0.11, 0.27], [1, 0.6], np.arange(160)) + 0.01 * rng.standard_normal(160)


def said(call, *args):
    with pytest.warns(FitWarning) as caught:
        call(*args)
    return " ".join(str(warning.message) for warning in caught)


def test_stamps_passed_as_data(rng, y):
    t = np.sort(100 * rng.random(160))
    assert "fit(y, times=t)" in said(ToeplitzADMM().fit, t, y)
    assert "times=Y[:, 0]" in said(ToeplitzADMM().fit, np.c_[t, y])
    assert_finds(ToeplitzADMM().fit(y, np.arange(160)).frequencies_, [0.11, 0.27], 1e-4)


@pytest.mark.parametrize("shape", [lambda y: y, lambda y: np.c_[y], lambda y: np.c_[y, y]])
def test_data_passed_as_times(y, shape):
    fit = ToeplitzADMM().fit(shape(y))
    assert "predict takes times" in said(fit.predict, shape(y))
    assert_allclose(fit.predict(np.arange(160)[::-1]), fit.predict()[::-1], atol=1e-9)


def test_a_small_transposed_array(rng):
    assert "transposed" in said(
        ToeplitzADMM().fit, (atoms([0.17], 3) @ gaussian(rng, 1, 30)).T + 0.05 * gaussian(rng, 30, 3)
    )


def test_a_transposed_array_is_named_even_when_a_crowd_of_lines_fits_its_one_waveform(rng):
    arrays = [(atoms([0.17], 3) @ gaussian(rng, 1, 30)).T + 0.05 * gaussian(rng, 30, 3) for _ in range(60)]
    assert sum("transposed" in said(ToeplitzADMM().fit, Y) for Y in arrays) >= 55


@pytest.mark.parametrize("counts", [False, True])
def test_a_clipped_sine_blames_clipping_and_not_drift(rng, counts):
    y = real_tones(rng, [0.0227], [1.5], np.arange(2000)) + 0.002 * rng.standard_normal(2000)
    clipped = np.clip(np.round(500 * y), -511, 511) if counts else np.minimum(y, 1.2)
    message = said(ToeplitzADMM().fit, clipped)
    assert "clipped" in message and "drifts" not in message
    assert len(ToeplitzADMM().fit(np.round(40 * y + 0.3 * rng.standard_normal(2000))).frequencies_) == 1


def test_element_errors_are_named(rng):
    gains = 10 ** (0.025 * rng.standard_normal(8)) * np.exp(1j * np.radians(3) * rng.standard_normal(8))
    Y = gains[:, None] * atoms([0.17], 8) @ gaussian(rng, 1, 200) + 0.1 * gaussian(rng, 8, 200)
    assert "calibrate" in said(ToeplitzADMM().fit, Y).lower()


def test_a_faint_independent_source_is_no_ghost(rng):
    Y = atoms([0.17, 0.6], 8) @ (gaussian(rng, 2, 200) * [[1], [0.1]]) + 0.1 * gaussian(rng, 8, 200)
    assert_finds(ToeplitzADMM().fit(Y).frequencies_, [0.17, 0.6], 0.01)


def test_a_source_far_from_endfire_does_not_warn_of_it(rng):
    fit = ToeplitzADMM(n_lines=1).fit(lines(rng, [0.5 * np.sin(np.radians(64))], 4, 1, 0.02))
    fit.frequency_std_[:] = 0.02
    assert_allclose(fit.angles(), [64], atol=1)


@pytest.mark.parametrize(
    "mask", [Masked, lambda y, mask: da.ma.masked_array(y, mask), lambda y, mask: Masked(y * u.V, mask)]
)
def test_masks_of_other_libraries_are_gaps(y, mask):
    bad = np.arange(160) % 9 == 0
    expected = ToeplitzADMM().fit(np.where(bad, np.nan, y))
    assert_array_equal(ToeplitzADMM().fit(mask(np.where(bad, 0.5, y), bad)).amplitudes_, expected.amplitudes_)


def test_units_on_times_are_kept(y):
    days = np.arange(160) * u.day
    fit = ToeplitzADMM().fit(y, times=days)
    assert "cycles/d" in fit.summary() and "period (d)" in fit.summary()
    assert_allclose(fit.predict(days.to(u.hour)), fit.predict(), atol=1e-9)
    dated = ToeplitzADMM().fit(y, times=Time(2460000.5, format="jd") + days)
    assert_allclose(86400 * dated.frequencies_, fit.frequencies_, rtol=1e-8)


def test_a_trend_posing_as_a_line_suggests_detrend(rng, y):
    assert "detrend" in said(ToeplitzADMM().fit, y + np.linspace(0, 2, 160) ** 2)


def test_a_pipeline_scores_under_metadata_routing(y):
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(with_mean=False), ToeplitzADMM())
        assert pipeline.fit(y[:, None], times=np.arange(160) / 2).score(y[:, None]) > 0.99
    assert_allclose(pipeline[-1].frequencies_, [0.22, 0.54], atol=1e-3)


def test_a_caller_without_a_module_name_can_fit(y):
    assert len(eval("fit(y)", {"fit": ToeplitzADMM().fit, "y": y}).frequencies_)


def test_cross_validation_that_splices_rows_warns(y):
    with pytest.warns(FitWarning) as caught:
        cross_val_score(ToeplitzADMM(), y[:, None], cv=KFold(3), error_score="raise")
    assert sum(warning.category is ModelWarning and "spliced" in str(warning.message) for warning in caught) == 1
    assert cross_val_score(ToeplitzADMM(), y[:, None], cv=TimeSeriesSplit(3), error_score="raise").min() > 0.99


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ToeplitzADMM().fit(np.broadcast_to(np.int16(1), 400_000_000)), "limit"),
        (lambda: ToeplitzADMM().fit(np.broadcast_to(np.int16(1), (1000, 400_000))), "entries"),
        (lambda: ToeplitzADMM(method="admm").fit(np.random.default_rng(0).random((2000, 4000))), "at least 301"),
        (lambda: ToeplitzADMM(detrend=5000).fit(np.broadcast_to(1.0, 1_000_000)), "lower degree"),
        (lambda: dual_certificate([0.1], [1], 10**9), "limit"),
    ],
)
def test_sizes_are_checked_before_the_work(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
