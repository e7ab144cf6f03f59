"""Statuses, limits, warm starts and the fields of a solution."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from reference import audit, weight_matrix_factor
from signals import assert_finds, atoms, cluster, gaussian, lines, literal, spread, with_gaps

from toeplitz_admm import ConvergenceWarning, ResolutionWarning, dual_certificate, eps_path, solve

METHODS = pytest.mark.parametrize("method", ["auto", "admm", "atoms"])


@METHODS
def test_a_solution_is_consistent_in_the_callers_units(rng, method):
    Y = 1e4 * lines(rng, cluster(0.5), 20, 50)
    solution, factor = solve(Y, 1e5, method=method), weight_matrix_factor(Y, 1e5)
    T = scipy.linalg.toeplitz(solution.toeplitz)
    assert_finds(solution.frequencies, cluster(0.5), 1e-8)
    assert_allclose(atoms(solution.frequencies, 20) @ solution.amplitudes, Y, atol=1e-2)
    assert_allclose(np.trace(factor @ T @ factor.conj().T), solution.objective, rtol=1e-6)
    assert_allclose(np.vdot(solution.dual, Y).real, solution.objective, rtol=1e-6)
    assert solution.unique and solution.gap <= 1e-6 and len(solution.residuals) == solution.n_iter


@pytest.mark.parametrize("eps", [1e-2, 1e-6, 1e-12])
def test_admm_alone_needs_few_iterations_at_any_eps(rng, eps):
    assert 0 < solve(lines(rng, cluster(0.5), 20, 3), eps, method="admm").n_iter <= 60


@METHODS
def test_a_full_rank_solution_says_that_it_is_not_unique(rng, method):
    Y = lines(rng, cluster(0.2), 20, 3)
    with pytest.warns(ResolutionWarning, match="not resolved"):
        solution = solve(Y, method=method)
    assert solution.status == "solved" and not solution.unique
    assert np.abs(audit(Y, weight_matrix_factor(Y, np.inf), solution)).max() <= 1e-6


@METHODS
@pytest.mark.filterwarnings("ignore::toeplitz_admm.ResolutionWarning")
@pytest.mark.parametrize(("limit", "value"), [("max_iter", 3), ("max_time", 1e-9)])
def test_a_limit_warns_and_keeps_a_feasible_dual_and_an_honest_gap(rng, method, limit, value):
    Y = gaussian(rng, 20, 3)
    with pytest.warns(ConvergenceWarning, match=limit):
        fit = literal(np.inf, tau=0.5, method=method, **{limit: value}).fit(Y)
    solution = fit.solution_
    assert solution.status == limit and (limit == "max_time" or fit.n_iter_ <= value)
    assert fit.dual_polynomial(np.linspace(0, 1, 5000)).max() <= 1 + 1e-9
    assert 1e-6 < audit(Y, weight_matrix_factor(Y, np.inf), solution, tau=0.5)[0] <= solution.gap * (1 + 1e-9)


@pytest.mark.parametrize("options", [{"eps": 1e-3, "tol": 1e-17, "method": "admm"}, {"eps": 1e-29}])
def test_an_unreachable_gap_stalls(rng, options):
    with pytest.warns(ConvergenceWarning, match="double precision"):
        solution = solve(lines(rng, cluster(1), 20, 3), **options)
    assert solution.status == "stalled"
    assert_finds(solution.frequencies, cluster(1), 1e-9)


@METHODS
def test_a_tight_tolerance_is_met(rng, method):
    Y = lines(rng, cluster(1), 20, 3, noise=0.05)
    solution = solve(Y, 0.1, tau=1.0, tol=1e-10, method=method)
    assert abs(audit(Y, weight_matrix_factor(Y, 0.1), solution, tau=1.0)[0]) <= 1e-10


@METHODS
def test_zero_is_optimal_for_zero_data_a_wide_ball_or_a_large_penalty(rng, method):
    Y = gaussian(rng, 12, 2)
    for data, keywords, objective in [(0 * Y, {}, 0), (Y, {"eta": 50}, 0), (Y, {"tau": 50}, np.vdot(Y, Y).real / 2)]:
        solution = solve(data, method=method, **keywords)
        assert solution.status == "solved" and solution.amplitudes.shape == (0, 2)
        assert_allclose(solution.objective, objective)


def test_a_faint_penalty_is_the_exact_form_times_tau(rng):
    Y = lines(rng, cluster(1), 20, 3)
    assert_allclose(solve(Y, 0.01, tau=1e-40).objective, 1e-40 * solve(Y, 0.01).objective, rtol=1e-6)


def test_atoms_that_only_reflect_the_tolerance_are_dropped():
    assert_finds(solve(atoms(cluster(0.55), 20)).frequencies, cluster(0.55), 1e-9)


@pytest.mark.parametrize("method", ["auto", "admm"])
def test_a_weight_built_from_zero_filled_data_is_solved(rng, method):
    for _ in range(12):
        Y = with_gaps(rng, lines(rng, cluster(0.7), 20, 3), 0.6)
        factor = weight_matrix_factor(np.nan_to_num(Y), 1e-3)
        assert np.abs(audit(Y, factor, solve(Y, weight=factor.conj().T @ factor, method=method))).max() <= 1e-6


def test_a_warm_path_needs_under_half_the_cold_iterations(rng):
    Y, values = lines(rng, spread(rng, 4), 40, 6), np.logspace(-1, -5, 13)
    path = eps_path(literal("auto", method="admm"), Y, values)
    assert 2 * sum(fit.n_iter_ for fit in path) < sum(solve(Y, eps, method="admm").n_iter for eps in values)


def test_warm_start_helps_on_similar_data_and_ignores_another_shape(rng):
    Y = lines(rng, cluster(1.5), 20, 4, noise=0.1)
    estimator = literal(0.1, eta=1.0, method="admm", warm_start=True)
    cold = estimator.fit(Y).n_iter_
    assert estimator.fit(Y + 1e-4 * gaussian(rng, 20, 4)).n_iter_ < 0.7 * cold
    assert estimator.fit(Y[:15]).n_iter_ == literal(0.1, eta=1.0, method="admm").fit(Y[:15]).n_iter_


def test_verbose_prints_a_table_and_changes_nothing(rng, capsys):
    Y = lines(rng, cluster(1), 20, 3)
    quiet = solve(Y, 0.1, method="admm")
    assert capsys.readouterr().out == ""
    assert solve(Y, 0.1, method="admm", verbose=True).n_iter == quiet.n_iter
    rows = capsys.readouterr().out.splitlines()
    assert "gap" in rows[0] and len(rows) > 3 and rows[-1].split()[1] == str(quiet.n_iter)


def test_methods_agree_on_a_longer_record_with_gaps_and_smoothing(rng):
    Y = with_gaps(rng, lines(rng, cluster(0.6, n=260), 260, 1, noise=0.05), 0.1)
    admm, in_atoms = (literal(0.05, eta=0.85, smoothing=170, method=m).fit(Y).solution_ for m in ("admm", "atoms"))
    assert in_atoms.n_iter == 0 < admm.n_iter
    assert_allclose(in_atoms.objective, admm.objective, rtol=2e-6)


def test_a_long_record_passes_the_audit_of_its_certificate(rng):
    Y = with_gaps(rng, lines(rng, spread(rng, 5), 3000, 2, noise=0.3), 0.1)
    solution, data = solve(Y, tau=100.0), np.nan_to_num(Y)
    misfit = np.nansum(np.abs(Y - atoms(solution.frequencies, 3000) @ solution.amplitudes) ** 2)
    upper = misfit / 2 + 100 * np.linalg.norm(solution.amplitudes, axis=1).sum()
    lower = 100 * np.vdot(solution.dual, data).real - np.linalg.norm(100 * solution.dual) ** 2 / 2
    assert np.linalg.norm(np.fft.fft(solution.dual, 1 << 20, axis=0), axis=1).max() <= 1 + 1e-9
    assert len(solution.frequencies) == 5 and 0 <= 1 - lower / upper <= 1e-6


def test_the_explicit_certificate_is_the_papers_formula(rng):
    frequencies, S, n = cluster(0.5), gaussian(rng, 2, 3), 20
    A, signs = atoms(frequencies, n), S / np.linalg.norm(S, axis=1, keepdims=True)
    slopes, factor = 2j * np.pi * np.arange(n)[:, None] * A, weight_matrix_factor(A @ S, 1e-3)
    weights = np.linalg.norm(factor @ A, axis=0)
    tilts = ((factor @ A).conj() * (factor @ slopes)).sum(axis=0) / weights
    system = np.vstack([np.kron(np.eye(3), A.conj().T), scipy.linalg.khatri_rao(signs.T, slopes).conj().T])
    expected = np.linalg.pinv(system) @ np.r_[(weights[:, None] * signs).T.ravel(), tilts]
    certificate = dual_certificate(frequencies, S, n, 1e-3)
    assert_allclose(certificate.dual.T.ravel(), expected, atol=1e-9)
    assert certificate.valid and certificate.peak < 1 + 1e-6


def test_the_explicit_certificate_fails_where_the_plain_norm_does(rng):
    certificate = dual_certificate(cluster(0.2), gaussian(rng, 2, 3), 20)
    assert not certificate.valid and certificate.peak > 1.1


@pytest.mark.parametrize("method", ["auto", "admm"])
def test_a_solution_one_short_of_full_rank_is_certified(method):
    y = atoms(cluster(0.2, n=70), 70) @ [1, -1] + atoms([0.7], 70)[:, 0]
    solution = solve(y, 1e-3, method=method)
    assert solution.status == "solved" and len(solution.frequencies) > 60


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_thousands_of_channels_pass_the_audit(rng, noise):
    Y, eta = lines(rng, cluster(1), 20, 3000, noise), noise * 246
    assert np.abs(audit(Y, weight_matrix_factor(Y, 0.1), solve(Y, 0.1, eta=eta), eta=eta)).max() <= 1e-6
