"""The band that uneven stamps are searched in."""

import tracemalloc

import numpy as np
import pytest

from toeplitz_admm import ToeplitzADMM
from toeplitz_admm._estimators.reach import DEFAULT_BINS, default_reach


def tone(rng, frequency, times):
    return np.cos(2 * np.pi * frequency * times) + 0.05 * rng.standard_normal(len(times))


@pytest.mark.parametrize(("days", "per_night"), [(2000, 1), (70, 1), (300, 4)])
def test_nightly_stamps_hold_a_period_of_hours(days, per_night, rng):
    times = np.repeat(rng.choice(days, 60 // per_night, replace=False), per_night) + rng.uniform(-0.12, 0.12, 60)
    fit = ToeplitzADMM().fit(tone(rng, 9.3, times), times=times)
    assert fit.frequencies_ == pytest.approx([9.3], abs=1e-3)
    assert fit.band_[1] * np.ptp(times) == pytest.approx(DEFAULT_BINS)
    assert f"Band: 0 to {fit.band_[1]:.6g} " in fit.summary()


@pytest.mark.parametrize(("rows", "jitter"), [(200, 0.03), (4000, 0.003), (4000, 0)])
def test_tiny_jitter_still_ends_at_the_nyquist_frequency(rows, jitter, rng):
    times = np.sort(rng.choice(rows, 200, replace=False) + jitter * rng.standard_normal(200))
    assert default_reach(times - times[0]) == pytest.approx(0.5, rel=1e-3)


def test_stamps_on_a_sparse_grid_give_the_answer_of_gaps(rng):
    rows = np.cumsum(rng.integers(7, 33, 60))  # No two are a step apart.
    rows -= rows[0]
    gappy = np.full(rows[-1] + 1, np.nan)
    gappy[rows] = tone(rng, 0.3, rows)
    stamped = ToeplitzADMM().fit(gappy[rows], times=rows)
    assert stamped.frequencies_ == pytest.approx([0.3], abs=1e-4) and stamped.band_ == (0, 0.5)
    assert stamped.amplitudes_ == pytest.approx(ToeplitzADMM().fit(gappy).amplitudes_)


def test_memory_follows_a_bands_width_and_not_its_position(rng):
    times = rng.uniform(0, 100, 100)
    peaks = []
    for low in (100, 100, 100_000):  # The first fit loads kernels.
        tracemalloc.start()
        fit = ToeplitzADMM(band=(low, low + 1)).fit(tone(rng, low + 0.3, times), times=times)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert fit.frequencies_ == pytest.approx([low + 0.3], abs=1e-3)
    assert peaks[2] < 2 * peaks[1]


@pytest.mark.filterwarnings("ignore:The sampling leaves frequencies ambiguous")
def test_a_faint_slow_line_wins_against_its_daily_aliases(rng):
    right = 0
    for _ in range(6):
        times = rng.choice(2000, 60, replace=False) + rng.uniform(-0.035, 0.035, 60)
        y = np.cos(2 * np.pi * 0.011 * times) + 0.55 * rng.standard_normal(60)
        right += ToeplitzADMM().fit(y, times=times).frequencies_ == pytest.approx([0.011], abs=2e-4)
    assert right >= 5
