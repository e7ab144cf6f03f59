"""With no noise and no settings, any lines that double precision can tell apart are found and certified."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import assert_finds, atoms, cluster, gaussian, lines, literal, spread, with_gaps

from toeplitz_admm import ConvergenceWarning, ResolutionWarning, ToeplitzADMM


def assert_exact(Y, truth, limit=1e-9, **params):
    fit = ToeplitzADMM(**params).fit(Y)
    assert fit.solution_.status == "solved" and fit.noise_std_ == 0
    assert_finds(fit.frequencies_, np.asarray(truth) % 1, limit)
    return fit


@pytest.mark.parametrize(
    ("count", "bins", "channels"), [(2, 1e-2, 3), (2, 1e-4, 3), (2, 1e-3, 1), (3, 1e-2, 4), (4, 0.03, 5), (4, 0.2, 1)]
)
def test_clusters(rng, count, bins, channels):
    assert_exact(lines(rng, cluster(bins, count), 20, channels), cluster(bins, count), 1e-3 * bins / 20)


@pytest.mark.parametrize("method", ["admm", "atoms"])
def test_each_method_certifies_a_close_pair(rng, method):
    fit = assert_exact(lines(rng, cluster(0.01), 20, 3), cluster(0.01), method=method)
    assert (fit.n_iter_ > 0) == (method == "admm")


def test_the_reported_eps_poses_the_same_problem(rng):
    Y = 50 * lines(rng, cluster(0.01), 20, 3)
    fit = ToeplitzADMM().fit(Y)
    assert_allclose(literal(fit.eps_).fit(Y).solution_.objective, fit.solution_.objective, rtol=1e-6)


def test_a_pair_across_zero(rng):
    truth = np.array([-1e-4, 1e-4])
    assert_allclose(assert_exact(lines(rng, truth, 20, 3), truth, centered=True).frequencies_, truth)


@pytest.mark.parametrize("channels", [1, 3])
def test_amplitudes_80_db_apart(rng, channels):
    amplitudes = gaussian(rng, 2, channels) * [[1], [1e-4]]
    assert_allclose(assert_exact(atoms(cluster(0.3), 20) @ amplitudes, cluster(0.3)).amplitudes_, amplitudes, rtol=1e-6)


@pytest.mark.parametrize(("count", "n", "channels"), [(19, 20, 19), (15, 20, 8), (9, 20, 1), (1, 2, 1), (20, 1000, 1)])
def test_many_lines(rng, count, n, channels):
    truth = spread(rng, count)
    assert_exact(lines(rng, truth, n, channels), truth)


def test_precision_runs_out_plainly(rng):
    with pytest.warns(ConvergenceWarning, match="Double precision has run out"):
        fit = ToeplitzADMM().fit(lines(rng, cluster(1e-7), 20, 3))
    assert fit.solution_.status == "stalled"
    assert_finds(fit.frequencies_, cluster(1e-7), 1e-8)


@pytest.mark.parametrize(("fraction", "whole_rows"), [(0, True), (0.25, True), (0.25, False)])
def test_coherent_sources_with_gaps(rng, fraction, whole_rows):
    Y = lines(rng, cluster(0.05), 20, 1) @ gaussian(rng, 1, 5)
    assert_allclose(assert_exact(with_gaps(rng, Y, fraction, whole_rows), cluster(0.05)).predict(), Y, atol=1e-9)


def test_many_lines_in_one_channel_with_gaps(rng):
    for _ in range(5):
        truth = spread(rng, 8)
        assert_exact(with_gaps(rng, lines(rng, truth, 48, 1), 0.25), truth)


def test_the_smoothed_weight_is_that_of_the_forward_backward_covariance(rng):
    Y, grid = lines(rng, cluster(1), 20, 2), rng.random(30)
    windows = np.hstack([Y[first : first + 12] for first in range(9)])
    both = np.hstack([windows, windows[::-1].conj()])
    W = np.linalg.inv(np.eye(12) + both @ both.conj().T / both.shape[1] / 0.01)
    expected = np.sqrt((atoms(grid, 12).conj() * (W @ atoms(grid, 12))).sum(axis=0).real)
    assert_allclose(literal(0.01, smoothing=12).fit(Y).weight_function(grid), expected, rtol=1e-8)


@pytest.mark.parametrize("rows", [[0, 1, 2, 3, 4, 9, 14, 19], [0, 3, 5, 6, 9, 10, 12, 15, 20, 25]])
def test_nested_and_coprime_arrays(rng, rows):
    truth, Y = [0.1, 0.11, 0.4, 0.7], np.full((rows[-1] + 1, 8), np.nan, complex)
    Y[rows] = lines(rng, truth, len(Y), 8)[rows]
    assert_exact(Y, truth)


def test_a_sparse_array_covariance_holds_more_sources_than_sensors(rng):
    truth, absent = spread(rng, 8), np.setdiff1d(np.arange(12), [0, 1, 2, 3, 7, 11])
    R = atoms(truth, 12) @ atoms(truth, 12).conj().T
    R[absent], R[:, absent] = np.nan, np.nan
    fit = ToeplitzADMM(1e-9, noise_std=0, smoothing=False, n_lines=None).fit_covariance(R)
    assert_finds(fit.frequencies_, truth, 1e-5)


@pytest.mark.filterwarnings("ignore:The lines are not resolved")
@pytest.mark.parametrize("rows", [slice(0, None, 2), slice(1, None, 3), slice(4, 5)])
def test_rows_that_cannot_tell_frequencies_apart_warn(rng, rows):
    Y = np.full((20, 3), np.nan, complex)
    Y[rows] = lines(rng, [0.1], 20, 3)[rows]
    with pytest.warns(ResolutionWarning, match="ambiguous"):
        ToeplitzADMM().fit(Y)


def test_a_covariance_gives_the_frequencies_and_powers_of_its_samples(rng):
    Y = 3 * lines(rng, cluster(0.1), 20, 40)
    fit = ToeplitzADMM().fit_covariance(Y @ Y.conj().T / 40, n_snapshots=40)
    assert_finds(fit.frequencies_, cluster(0.1), 1e-9)
    assert_allclose(np.linalg.norm(fit.amplitudes_, axis=1) ** 2 / 40, 9, rtol=1e-6)


def test_eps_continues_down_without_a_pilot_fit_to_go_on(rng):
    # Without smoothing, one channel has no subspace, so only full solves can tell when to stop.
    assert_exact(lines(rng, cluster(1.5), 20, 1), cluster(1.5), smoothing=False)


def test_more_lines_than_one_channel_determines_warn_even_below_full_rank(rng):
    with pytest.warns(ResolutionWarning, match="determine at most 13"):
        fit = literal(np.inf).fit(gaussian(rng, 20))
    assert fit.solution_.unique and np.isinf(fit.frequency_std_).all()


def test_a_line_at_zero_comes_first_whichever_way_it_rounds(rng):
    for _ in range(10):
        assert_allclose(ToeplitzADMM().fit(lines(rng, [0, 5e-5], 20, 3)).frequencies_, [0, 5e-5], atol=1e-11)


@pytest.mark.parametrize("scale", [1, 1.1, 1.7])  # Each rounds differently, as another processor would.
@pytest.mark.parametrize("missing", [0, 0.5])
def test_a_long_noiseless_ramp_keeps_its_tone_and_names_detrend(rng, missing, scale):
    t = np.arange(300)
    Y = np.cos(2 * np.pi * 0.2 * t[:, None] + [0, 1]) + t[:, None]
    Y[rng.random(Y.shape) < missing] = np.nan
    with pytest.warns(ConvergenceWarning, match="set detrend"):
        fit = ToeplitzADMM(max_iter=100).fit(scale * Y)
    assert fit.n_iter_ == 0
    assert fit.frequencies_[fit.frequencies_ > 0.01] == pytest.approx([0.2], abs=1e-9)
