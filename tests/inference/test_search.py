"""Noisy problems where a greedy search goes wrong, and answers that would be silently wrong."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import audit
from signals import assert_finds, atoms, gaussian, keep, lines, real_tones, scattered

from toeplitz_admm import ConvergenceWarning, FitWarning, ModelWarning, ResolutionWarning, ToeplitzADMM
from toeplitz_admm._inference import search
from toeplitz_admm._inference.moves import atoms as atoms_move
from toeplitz_admm.bounds import stochastic_crb
from toeplitz_admm.simulate import frequency_errors

SPARSE_ARRAY = [0, 1, 2, 6, 10, 13]


def few_samples(rng):
    truth = scattered(rng, 8, 64, 1)
    return truth, keep(lines(rng, truth, 64, 1, 0.03), rng.choice(64, 24, replace=False))


def is_right(fit, truth, n):
    return len(fit.frequencies_) == len(truth) and frequency_errors(truth, fit.frequencies_).max() < 0.25 / n


@pytest.mark.filterwarnings("ignore::toeplitz_admm.ResolutionWarning", "ignore::toeplitz_admm.ModelWarning")
def test_the_reweighting_path_finds_what_greed_does_not(rng, monkeypatch):
    cases = [few_samples(rng) for _ in range(20)]
    assert sum(is_right(ToeplitzADMM().fit(Y), truth, 64) for truth, Y in cases) >= 17
    monkeypatch.setattr(atoms_move, "may_hide_lines", lambda *_: False)
    assert sum(is_right(ToeplitzADMM().fit(Y), truth, 64) for truth, Y in cases) <= 8


@pytest.mark.parametrize("method", ["auto", "admm", "atoms"])
def test_the_path_ends_on_a_certified_solve_whose_atoms_are_the_lines(rng, method):
    truth, Y = few_samples(rng)
    fit = ToeplitzADMM(method=method).fit(Y)
    assert is_right(fit, truth, 64) and fit.solution_.status == "solved"
    assert_finds(fit.solution_.frequencies, truth, 0.25 / 64)
    assert (fit.n_iter_ > 0) == (method == "admm")
    assert_allclose(fit.eps_, fit.noise_std_**2)


def test_the_last_solve_is_optimal_for_the_weight_of_the_reported_lines(rng):
    _, Y = few_samples(rng)
    fit, rows = ToeplitzADMM().fit(Y), ~np.isnan(Y[:, 0])
    scaled = atoms(fit.frequencies_, 64)[rows] * abs(fit.amplitudes_[:, 0])
    W = np.linalg.inv(np.eye(24) + scaled @ scaled.conj().T / fit.eps_)
    factor, solution = np.linalg.cholesky(W).conj().T @ np.eye(64)[rows], fit.solution_
    misfit = (Y - atoms(solution.frequencies, 64) @ solution.amplitudes)[rows]
    tau = np.linalg.norm(misfit) / np.linalg.norm(solution.dual)
    assert abs(audit(Y, factor, solution, tau=tau)[0]) < 1e-5


def test_lines_that_hide_each_other_in_complete_data(rng):
    for _ in range(5):
        truth = scattered(rng, 14, 32, 1)
        assert is_right(ToeplitzADMM().fit(lines(rng, truth, 32, 1, 0.03)), truth, 32)


def test_lines_hidden_beneath_a_strong_one(rng):
    truth = scattered(rng, 11, 32, 1.5)
    y = atoms(truth, 32) @ (np.r_[1e3, np.ones(10)] * np.exp(2j * np.pi * rng.random(11))) + 0.01 * gaussian(rng, 32)
    assert is_right(ToeplitzADMM().fit(y), truth, 32)


@pytest.mark.filterwarnings("ignore:The data does not determine")
def test_close_triples_are_not_merged(rng):
    for _ in range(60):
        fit = ToeplitzADMM().fit(lines(rng, rng.random() + np.arange(3) / 64, 32, 1, 0.03))
        assert np.std(fit.residual_) < 0.06 and 0.8 < fit.noise_std_ / np.std(fit.residual_) < 1.3


def test_more_sources_than_sensors_are_counted_and_have_honest_errors(rng):
    truth, scores = (np.arange(8) + 0.3 * rng.random(8)) / 8, []
    for _ in range(12):
        Y = keep(atoms(truth, 14) @ gaussian(rng, 8, 500) + 0.3 * gaussian(rng, 14, 500), SPARSE_ARRAY)
        fit, from_covariance = ToeplitzADMM().fit(Y), ToeplitzADMM().fit_covariance(Y @ Y.conj().T / 500, 500)
        assert_finds(from_covariance.frequencies_, fit.frequencies_, fit.frequency_std_.min())
        scores.append((fit.frequencies_ - truth) / fit.frequency_std_)
    bound = stochastic_crb(truth, np.ones(8), 0.09, 14, 500, observed=SPARSE_ARRAY, uncorrelated=True)
    assert_allclose(fit.frequency_std_, np.sqrt(bound.diagonal()), rtol=0.4)
    assert_allclose(np.linalg.norm(from_covariance.amplitudes_, axis=1) ** 2 / 500, 1, rtol=0.35)
    assert 0.75 < np.std(scores) < 1.3


@pytest.mark.parametrize("rows", [SPARSE_ARRAY, range(14)])
def test_coherent_sources_in_many_snapshots_keep_their_noise_level(rng, rows):
    Y = atoms([0.17, 0.3], 14) @ [[1], [0.8j]] @ gaussian(rng, 1, 300) + 0.1 * gaussian(rng, 14, 300)
    fit = ToeplitzADMM().fit(keep(Y, list(rows)))
    assert_finds(fit.frequencies_, [0.17, 0.3], 1e-3)
    assert_allclose(fit.noise_std_, 0.1, rtol=0.06)


@pytest.mark.parametrize("offset", [1e6, 1e7, 5e9])
@pytest.mark.parametrize("detrend", [None, 0])
def test_a_round_offset_is_not_a_rounding_step(rng, offset, detrend):
    y = offset + 0.1 * np.sin(2 * np.pi * np.arange(1000) / 120) + 0.01 * rng.standard_normal(1000)
    assert_allclose(ToeplitzADMM(detrend=detrend).fit(y).frequencies_[-1], 1 / 120, rtol=2e-3)


def test_half_a_cycle_on_an_offset_is_two_lines_and_a_warning(rng):
    y = 2 + real_tones(rng, [0.5], [1], np.arange(30) / 30) + 0.005 * rng.standard_normal(30)
    with pytest.warns(ResolutionWarning, match="detrend"):
        assert_allclose(ToeplitzADMM(sample_rate=30).fit(y).frequencies_, [0, 0.5], atol=0.05)


def test_the_alias_of_a_long_gap_is_named(rng):
    y = keep(real_tones(rng, [0.13], [1], np.arange(3100)) + rng.standard_normal(3100), np.r_[:100, 3000:3100])
    with pytest.warns(ResolutionWarning, match="alias") as caught:
        fit = ToeplitzADMM().fit(y)
    rival = float(str(caught[0].message).split("well: ")[1].split()[0])
    assert_allclose(abs(rival - fit.frequencies_), 1 / 3000, rtol=0.05)


def test_a_strong_line_across_the_same_gap_has_no_alias(rng):
    y = keep(real_tones(rng, [0.13], [1], np.arange(3100)) + 0.02 * rng.standard_normal(3100), np.r_[:100, 3000:3100])
    assert_finds(ToeplitzADMM().fit(y).frequencies_, [0.13], 2e-6)


def test_lines_that_the_data_does_not_determine_are_never_reported_silently(rng):
    y = (np.arange(40) / 40) ** 3 * np.exp(2j * np.arange(40)) + 1e-4 * gaussian(rng, 40)
    with pytest.warns(FitWarning) as caught:
        fit = ToeplitzADMM(n_lines=4).fit(y)
    assert (fit.amplitude_std_ > abs(fit.amplitudes_)).any()
    assert any("does not determine" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "tone", [lambda n: np.sin(1.3 * n) * np.exp(-5 * n / 2048), lambda n: np.sin(0.3 * n + 2e-5 * n**2)]
)
def test_a_noiseless_unsteady_tone_is_one_line_and_a_steady_one_beside_it_is_found(tone):
    n = np.arange(2048)
    with pytest.warns(ModelWarning, match="DampedLines"):
        fit = ToeplitzADMM().fit(tone(n) + 1e-3 * np.cos(2.5 * n))
    assert len(fit.frequencies_) == 2 and fit.solution_.status == "solved"
    assert_allclose([fit.frequencies_[1], fit.amplitudes_[1, 0]], [2.5 / (2 * np.pi), 1e-3], rtol=1e-3)
    assert_allclose(fit.noise_std_, np.std(fit.residual_), rtol=0.01)


def test_a_wandering_tone_in_a_long_record_is_one_line(rng):
    phase = 0.8 * np.arange(40_000) + 1e-5 * np.cumsum(np.cumsum(rng.standard_normal(40_000)))
    with pytest.warns(ModelWarning, match="not steady"):
        fit = ToeplitzADMM().fit(np.cos(phase) + 0.01 * rng.standard_normal(40_000))
    assert_finds(fit.frequencies_, [0.8 / (2 * np.pi)], 1e-3)


def test_max_time_bounds_the_search_and_keeps_its_lines(rng):
    y = atoms([0.1, 0.3, 0.7], 200) @ [10, 1, 0.1] + 0.01 * gaussian(rng, 200)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = ToeplitzADMM(max_time=1e-9).fit(y)
    assert any(w.category is ConvergenceWarning and "search for lines reached" in str(w.message) for w in caught)
    assert 0 < len(fit.frequencies_) < 3 and abs(fit.frequencies_[0] - 0.1) < 1e-3


def test_the_limit_on_work_stops_the_search_with_a_warning(rng, monkeypatch):
    monkeypatch.setattr(search, "_MOST_WORK", 1.0)
    with pytest.warns(ModelWarning, match="limit on work"):
        ToeplitzADMM().fit(atoms([0.1, 0.7], 200) @ [10, 0.01] + 1e-3 * gaussian(rng, 200))


def test_a_warm_start_spares_the_path_but_follows_a_change(rng, monkeypatch):
    truth, Y = few_samples(rng)
    estimator, paths = ToeplitzADMM(warm_start=True).fit(Y), []
    follow = atoms_move.reweighting_path
    monkeypatch.setattr(atoms_move, "reweighting_path", lambda *args: paths.append(1) or follow(*args))
    assert is_right(estimator.fit(Y + 0.005 * gaussian(rng, 64, 1)), truth, 64) and not paths
    moved = np.where(np.isnan(Y), np.nan, lines(rng, (truth + 0.3) % 1, 64, 1, 0.03))
    assert is_right(estimator.fit(moved), (truth + 0.3) % 1, 64) and paths


def test_one_bad_snapshot_does_not_cost_a_sparse_array_its_sources(rng):
    truth = scattered(rng, 8, 14, 1.2)
    Y = keep(atoms(truth, 14) @ gaussian(rng, 8, 500) + 0.3 * gaussian(rng, 14, 500), SPARSE_ARRAY)
    Y[2, 77] = 1e4
    with pytest.warns(ModelWarning, match="1 of the 3000"):
        fit = ToeplitzADMM().fit(Y)
    assert is_right(fit, truth, 14) and np.argwhere(fit.outliers_).tolist() == [[2, 77]]


def test_lines_left_after_a_first_round_are_not_taken_for_coloured_noise(rng):
    truth = np.r_[0.01, 0.01 + 0.5 / 20_000, (1 + np.arange(18) + 0.3 * rng.random(18)) / 20]
    y = atoms(truth, 20_000) @ np.r_[0.3, -0.3j, np.ones(18)] + 0.1 * gaussian(rng, 20_000)
    fit = ToeplitzADMM().fit(y)
    assert is_right(fit, truth, 20_000) and abs(fit.noise_std_ - 0.1) < 0.005
