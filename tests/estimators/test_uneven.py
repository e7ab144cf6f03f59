"""Uneven stamps, error bars, outliers, and indexed data."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from signals import assert_finds, gaussian, keep, real_tones

from toeplitz_admm import ModelWarning, ResolutionWarning, ToeplitzADMM

TRUTH = np.array([0.11, 0.115, 1.7])


def light_curve(rng, n=80):
    t, sigma = 100 * rng.random(n), rng.uniform(0.02, 0.2, n)
    return t, sigma, 5 + real_tones(rng, TRUTH, [1, 1, 0.5], t) + sigma * rng.standard_normal(n)


def test_unsorted_julian_dates_give_the_lines_with_honest_errors(rng):
    scores = []
    for _ in range(15):
        t, sigma, y = light_curve(rng)
        fit = ToeplitzADMM(band=(0, 2), detrend=0).fit(y, times=2455000 + t, sigma=sigma)
        if len(fit.frequencies_) == 3 and fit.solution_.status == "solved":
            scores.append((fit.frequencies_ - TRUTH) / fit.frequency_std_)
    assert len(scores) >= 14 and 0.7 < np.std(scores) < 1.35


def test_results_keep_the_callers_rows_and_units(rng):
    t, sigma, y = light_curve(rng)
    fit = pickle.loads(pickle.dumps(ToeplitzADMM(band=(0, 2), detrend=0).fit(y, times=t + 7, sigma=sigma)))
    assert_allclose(fit.residual_, y - fit.predict(t + 7), atol=1e-9)
    assert_allclose(fit.predict(), fit.predict(t + 7), atol=1e-9)
    waves = np.exp(2j * np.pi * np.outer(t - t.min(), fit.frequencies_))
    assert np.ptp(fit.predict() - (waves @ fit.amplitudes_[:, 0]).real) < 1e-9
    atoms = fit.solution_.frequencies
    products = np.exp(-2j * np.pi * np.outer(atoms, t - t.min())) @ fit.solution_.dual[:, 0]
    assert_allclose(abs(products), fit.weight_function(atoms), rtol=1e-4)
    assert fit.score(y) > 0.95 and fit.score(y[:50], times=t[:50] + 7) > 0.95


@pytest.mark.parametrize("kind", ["datetime64", "timedelta64", "aware", "objects", "integers"])
def test_stamps_of_any_kind_keep_their_nanoseconds(rng, kind):
    ticks = rng.choice(2_000_000, 60, replace=False) * (1000 if kind == "objects" else 1)
    frequency = 1e5 / (1000 if kind == "objects" else 1) / 10
    y = np.cos(2 * np.pi * frequency * (ticks - ticks.min()) * 1e-9 + 0.5) + 1e-6 * rng.standard_normal(60)
    dates = np.datetime64("2025-03-01", "ns") + ticks
    times = {
        "datetime64": dates,
        "timedelta64": ticks.astype("timedelta64[ns]"),
        "aware": pd.Series(dates).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        "objects": list(dates.astype("datetime64[us]").astype(datetime.datetime)),
        "integers": dates.astype(np.int64),
    }[kind]
    fit = ToeplitzADMM().fit(y, times=times)
    assert_allclose(fit.frequencies_, [frequency * (1e-9 if kind == "integers" else 1)], rtol=1e-7)
    assert_allclose(fit.amplitudes_, [[np.exp(0.5j)]], atol=1e-5)
    assert_allclose(fit.predict(times), y, atol=1e-5)
    assert ("(Hz)" in fit.summary()) == (kind != "integers")


def test_stamps_on_a_grid_give_the_answer_of_gaps(rng):
    rows = rng.permutation(np.r_[0, 99, rng.choice(np.arange(1, 99), 60, replace=False)])
    y = real_tones(rng, [0.1, 0.31], [1, 0.5], np.arange(100)) + 0.05 * rng.standard_normal(100)
    gapped = ToeplitzADMM(sample_rate=4).fit(keep(y, rows))
    stamped = ToeplitzADMM(method="admm").fit(y[rows], times=2455000.1 + rows / 4)
    assert_allclose(stamped.frequencies_, gapped.frequencies_, rtol=1e-7)
    assert_allclose(stamped.residual_, gapped.residual_[rows], atol=1e-5)
    assert_allclose(stamped.solution_.frequencies, 4 * gapped.solution_.frequencies, atol=1e-4)


def test_repeated_stamps_and_complex_channels(rng):
    t = np.repeat(30 * rng.random(25), 2)
    Y = np.exp(2j * np.pi * np.outer(t, [-0.9, 0.2])) @ gaussian(rng, 2, 3) + 0.05 * gaussian(rng, 50, 3)
    assert_allclose(ToeplitzADMM(band=(-1, 1)).fit(Y, times=t).frequencies_, [-0.9, 0.2], atol=2e-3)


def test_the_default_band_passes_the_mean_nyquist_frequency_only_if_the_stamps_allow(rng):
    t, _, y = light_curve(rng)
    fit = ToeplitzADMM(detrend=0).fit(y, times=t)
    assert fit.band_[1] > 1.7 and abs(fit.frequencies_[-1] - 1.7) < 2e-3
    jittered = np.arange(200) + 0.01 * rng.standard_normal(200)
    fit = ToeplitzADMM().fit(np.cos(jittered) + 0.1 * rng.standard_normal(200), times=jittered)
    assert_allclose(fit.band_, (0, 0.5), atol=0.01)


def test_a_nightly_pattern_warns_of_its_alias(rng):
    t = rng.choice(200, 60, replace=False) + 0.01 * rng.standard_normal(60)
    with pytest.warns(ResolutionWarning, match=r"alias.*0\.(7|3|69|29)"):
        ToeplitzADMM(band=(0, 0.9)).fit(real_tones(rng, [0.3], [1], t) + 0.3 * rng.standard_normal(60), times=t)


@pytest.mark.parametrize("intruder", [0.203, 0.37])
def test_a_strong_line_outside_the_band_of_stamps_does_not_leak_in(rng, intruder):
    t = np.sort(200 * rng.random(200))
    y = real_tones(rng, [0.15, intruder], [0.05, 20], t) + 0.02 * rng.standard_normal(200)
    assert_finds(ToeplitzADMM(band=(0.1, 0.2)).fit(y, times=t).frequencies_, [0.15], 5e-4)


@pytest.mark.parametrize("per_entry", [False, True])
def test_error_bars_show_a_line_that_noisy_samples_hide(rng, per_entry):
    sigma = np.where(rng.random((1000, 2 if per_entry else 1)) < 0.1, 10.0, 0.3)
    Y = real_tones(rng, [0.123], [0.1], np.arange(1000))[:, None] + sigma * rng.standard_normal((1000, 2))
    fit = ToeplitzADMM().fit(Y, sigma=sigma)
    assert_finds(fit.frequencies_, [0.123], 2e-4)
    assert_allclose(fit.amplitude_std_, 0.3 * np.sqrt(2 / 900), rtol=0.1)
    assert not fit.outliers_.any() and fit.solution_.status == "solved"


def test_scatter_beyond_the_error_bars_is_estimated(rng):
    t, sigma = 300 * rng.random(400), 10 ** rng.uniform(-2, 0, 400)
    y = real_tones(rng, [0.3], [0.5], t) + np.hypot(sigma, 0.2) * rng.standard_normal(400)
    fit = ToeplitzADMM(band=(0, 1)).fit(y, times=t, sigma=sigma)
    assert_finds(fit.frequencies_, [0.3], 4 * fit.frequency_std_[0])
    assert_allclose(fit.scatter_, 0.2, rtol=0.15)


def test_noise_at_stamps_rarely_gives_a_line(rng):
    t, sigma = 300 * rng.random(300), rng.uniform(0.5, 2, 300)
    fits = (ToeplitzADMM(band=(0, 1)).fit(sigma * rng.standard_normal(300), times=t, sigma=sigma) for _ in range(100))
    assert sum(len(fit.frequencies_) > 0 for fit in fits) <= 4


@pytest.mark.parametrize("rows", [[300], np.arange(5, 720, 20) + np.arange(36) % 7, np.arange(400, 430)])
@pytest.mark.parametrize("red", [0, 0.03])
def test_outliers_are_set_aside_and_reported(rng, rows, red):
    y = real_tones(rng, [0.0418, 0.0805], [0.3, 1], np.arange(720)) + 0.03 * rng.standard_normal(720)
    y += red * np.cumsum(rng.standard_normal(720))
    assert not ToeplitzADMM(detrend=0).fit(y).outliers_.any()
    y[rows] = rng.uniform(5, 30, len(rows))
    original = y.copy()
    with pytest.warns(ModelWarning, match=f"{len(rows)} of the 720 samples are gross outliers"):
        fit = ToeplitzADMM(detrend=0).fit(y)
    assert_finds(fit.frequencies_, [0.0418, 0.0805], 2e-4)
    assert_array_equal(np.flatnonzero(fit.outliers_), rows)
    assert_array_equal(y, original)
    assert (fit.residual_[rows] > 2).all()


@pytest.mark.filterwarnings("ignore::toeplitz_admm.ResolutionWarning")
@pytest.mark.parametrize("params", [{"reject_outliers": False}, {"tau": 300.0}, {"eta": 200.0}])
def test_a_stated_problem_keeps_every_sample(rng, params):
    y = rng.standard_normal(60)
    y[7] = 100
    assert not ToeplitzADMM(**params).fit(y).outliers_.any()


def test_a_pulse_train_is_its_harmonics(rng):
    fit = ToeplitzADMM().fit((np.arange(600) % 20 == 0) + 0.01 * rng.standard_normal(600))
    assert_allclose(fit.frequencies_, np.arange(11) / 20, atol=1e-4)
    assert not fit.outliers_.any()


def test_a_transient_is_not_thrown_away(rng):
    t = np.maximum(np.arange(1000) - 300, 0)
    with pytest.warns(ModelWarning, match="bursts"):
        fit = ToeplitzADMM().fit(np.sin(t) * np.exp(-t / 12) + 1e-3 * rng.standard_normal(1000))
    assert not fit.outliers_.any()


@pytest.mark.parametrize(
    "wrap",
    [
        lambda y, index: pd.Series(y, index),
        lambda y, index: pd.DataFrame({"level": y}, index.to_period()),
        lambda y, index: pd.Series(y, index - index[0]),
        lambda y, index: xr.DataArray(y, {"time": index}),
        lambda y, index: pd.Series(y, (index - index[0]) // pd.Timedelta(hours=1)),
    ],
)
def test_skipped_stamps_in_an_index_are_gaps(rng, wrap):
    y = real_tones(rng, [0.11, 0.27], [1, 0.6], np.arange(160)) + 0.01 * rng.standard_normal(160)
    rows, index = np.delete(np.arange(160), [80, 81, 100]), pd.date_range("2024-01-01", periods=160, freq="h")
    data = wrap(y, index)
    fit, gapped = (ToeplitzADMM(sample_rate=24).fit(Y) for Y in (getattr(data, "iloc", data)[rows], keep(y, rows)))
    assert_allclose(fit.frequencies_, gapped.frequencies_, rtol=1e-9)
    assert_allclose(fit.residual_.ravel(), gapped.residual_[rows], atol=1e-7)
    assert_allclose(fit.predict([1.0, 2.5]).ravel(), gapped.predict([1.0, 2.5]), atol=1e-7)


def test_an_uneven_index_gives_cycles_per_step(rng):
    t = np.arange(200) + 0.1 * rng.standard_normal(200).clip(-1, 1)
    series = pd.Series(np.cos(2 * np.pi * 0.2 * t) + 1e-3 * rng.standard_normal(200), 5 * t)
    assert_allclose(ToeplitzADMM().fit(series).frequencies_, [0.2], rtol=2e-3)


def test_an_index_that_is_even_by_its_calendar_counts_rows(rng):
    index = pd.date_range("2000", periods=60, freq="MS")
    y = np.cos(np.arange(60)) + 0.01 * rng.standard_normal(60)
    assert_array_equal(ToeplitzADMM().fit(pd.Series(y, index)).frequencies_, ToeplitzADMM().fit(y).frequencies_)


def test_positions_in_wavelengths_give_angles(rng):
    x, truth = np.sort(6 * rng.random(12)), np.array([-40.0, 10.0])
    Y = np.exp(2j * np.pi * np.outer(x, np.sin(np.radians(truth)))) @ gaussian(rng, 2, 10) + 0.05 * gaussian(
        rng, 12, 10
    )
    assert_allclose(ToeplitzADMM(band=(-1, 1)).fit(Y, times=x).angles(), truth, atol=0.3)


T = np.array([0, 2**0.5, 2.1, 3.7, 5.2, 6.9])


@pytest.mark.parametrize(
    ("params", "keywords", "cause"),
    [
        ({}, {"times": T[:5]}, "one stamp for each"),
        ({}, {"times": np.r_[T[:5], np.nan]}, "entry 5"),
        ({}, {"times": np.array(["2024", "NaT"] * 3, "datetime64[s]")}, "finite"),
        ({}, {"times": np.ones(6)}, "all equal"),
        ({}, {"times": list("abcdef")}, "numbers"),
        ({}, {"sigma": T}, "positive.*row 0"),
        ({}, {"sigma": np.ones(5)}, "each of Y's 6 rows"),
        ({"sample_rate": 2}, {"times": T}, "leave sample_rate out"),
        ({"band": (0, 1e9)}, {"times": T}, "too wide.*Narrow"),
        ({"band": (-2, -1)}, {"times": T}, "empty"),
        ({"method": "admm"}, {"times": T}, "evenly spaced"),
        ({"smoothing": True}, {"times": T}, "evenly spaced"),
        ({"noise_model": "pink"}, {}, "noise_model"),
    ],
)
def test_bad_input(params, keywords, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        ToeplitzADMM(**params).fit(np.cos(T), **keywords)


def test_predict_wants_stamps_of_the_fitted_kind(rng):
    t, _, y = light_curve(rng)
    with pytest.raises(ValueError, match="must be numbers"):
        ToeplitzADMM(detrend=0).fit(y, times=t).predict(np.array(["2024"], "datetime64[s]"))


@pytest.mark.filterwarnings("ignore::toeplitz_admm.FitWarning")
@pytest.mark.parametrize("level", [0.0, 1.0])
def test_error_bars_far_above_the_data_give_no_lines_and_no_scatter(rng, level):
    fit = ToeplitzADMM().fit(level * rng.standard_normal(40), sigma=np.full(40, 1e120))
    assert len(fit.frequencies_) == 0 and fit.scatter_ == 0
