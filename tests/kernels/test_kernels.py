"""Each compiled kernel against plain NumPy."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import weight_matrix_factor
from signals import atoms, cluster, gaussian, lines, symmetric, with_gaps, with_spectrum

from toeplitz_admm._kernels import anderson
from toeplitz_admm._kernels.fidelity import fit_data_block
from toeplitz_admm._kernels.iteration import pack_difference, split_step
from toeplitz_admm._kernels.linalg import least_squares, solve_semidefinite
from toeplitz_admm._kernels.polynomials import evaluate_on_line
from toeplitz_admm._kernels.psd import project_psd
from toeplitz_admm._kernels.ridge import shrunk_fit
from toeplitz_admm._kernels.sinusoids import sinusoids
from toeplitz_admm._kernels.toeplitz import average_toeplitz
from toeplitz_admm._kernels.vandermonde import decompose
from toeplitz_admm._model.observations import prepare_observations
from toeplitz_admm._model.problem import Problem
from toeplitz_admm._model.weight import sample_covariance, uniform_weight
from toeplitz_admm._solver.admm import Admm
from toeplitz_admm._solver.certificate import certify
from toeplitz_admm._solver.dual_bound import check_dual

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def weighted_problem(Y, eps, **fidelity):
    samples = prepare_observations(Y)
    return Problem(samples, sample_covariance(samples).weight(eps**0.5 / samples.scale), **fidelity)


@given(seeds, st.integers(2, 12), st.floats(-4, 2))
def test_averaging_is_least_squares_over_whitened_toeplitz_matrices(rng, n, log_eps):
    frame = Admm(weighted_problem(lines(rng, rng.random(2), n, 3), 10**log_eps)).frame
    whiten = np.linalg.inv(frame.basis.T)
    columns = [*np.eye(n), *(1j * np.eye(n)[1:])]
    basis = np.array([(whiten @ scipy.linalg.toeplitz(c) @ whiten.conj().T).ravel() for c in columns]).T
    assert np.abs(basis.imag).max() < 1e-9 * np.abs(basis).max()
    matrix = symmetric(rng, n)
    expected = basis.real @ np.linalg.lstsq(basis.real, matrix.ravel(), rcond=None)[0]
    whole = symmetric(rng, n + 2)
    whole[:n, :n] = matrix
    along = scipy.linalg.block_diag(expected.reshape(n, n), whole[n:, n:])
    step = np.empty((n + 2) * (n + 3) // 2)
    pack_difference(whole, np.zeros_like(whole), step)
    residuals = split_step(step, np.empty_like(whole), frame)
    assert_allclose(residuals, [np.linalg.norm(whole - along), np.linalg.norm(along)], atol=1e-7)
    average_toeplitz(matrix, frame, 0.0)
    assert_allclose(np.tril(matrix), np.tril(expected.reshape(n, n)), atol=1e-7)


@pytest.mark.parametrize("eps", [1.0, 1e-6, 1e-14])
def test_the_cost_matrix_gives_the_weight_and_stays_near_the_identity(rng, eps):
    problem = weighted_problem(lines(rng, cluster(2), 20, 3), eps)
    frame, frequencies = Admm(problem).frame, rng.random(9)
    lower = np.zeros((20, 20))
    average_toeplitz(lower, frame, -1.0)
    cost = lower + np.tril(lower, -1).T
    whitened = np.linalg.solve(frame.basis.T, atoms(frequencies, 20))
    assert_allclose((whitened.conj() * (cost @ whitened)).sum(axis=0), problem.weight(frequencies) ** 2, rtol=1e-6)
    assert np.linalg.cond(cost) < 10


def with_mirrored_gaps(rng, Y):
    Y[[2, -3]] = np.nan
    return Y


GAPS = {
    "none": lambda rng, Y: Y,
    "mirrored": with_mirrored_gaps,
    "rows": lambda rng, Y: with_gaps(rng, Y, 0.3, True),
    "entries": lambda rng, Y: with_gaps(rng, Y, 0.3, False),
}


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("fidelity", [{}, {"tau": 0.3}, {"eta": 0.2}])
@pytest.mark.parametrize(("n", "eps"), [(9, 0.5), (10, 0.5), (9, 1e-8)])
def test_the_data_step_is_the_proximal_map(rng, gaps, fidelity, n, eps):
    problem = weighted_problem(GAPS[gaps](rng, lines(rng, [0.2, 0.7], n, 2)), eps, **fidelity)
    admm, samples, rho, scale = Admm(problem), problem.samples, 1.7, 0.6
    matrix = symmetric(rng, admm.order)
    before = matrix[n:, :n].T.copy().view(complex) / scale
    fit_data_block(matrix, admm.data.at_step_size(0.5 / (rho * scale**2)), rho, scale)
    after, dual = matrix[n:, :n].T.copy().view(complex) / scale, admm.data.dual()
    misfit = samples.mask * (samples.values - admm.frame.basis.T @ after)
    assert_allclose(2 * rho * scale**2 * (after - before), admm.frame.basis.conj() @ dual, atol=1e-10)
    assert_allclose(misfit, admm.data.step.tau[0] * dual, atol=1e-10)
    if "eta" in fidelity:
        assert_allclose(np.linalg.norm(misfit), 0.2)


@pytest.mark.parametrize("count", [1, 3, 9, 12])  # From 9 the negative side is the smaller, and 12 is a full rank.
def test_the_decomposition_gives_back_t_and_the_data_block(rng, count):
    n, scale = 12, 0.6
    admm = Admm(weighted_problem(lines(rng, [0.2, 0.7], n, 2), 0.5))
    frequencies, amplitudes = (np.arange(count) + rng.random(count) / 2) / count, gaussian(rng, count, 2)
    centred = atoms(frequencies, n) * np.exp(-1j * np.pi * (n - 1) * frequencies)
    factor = np.vstack([np.linalg.solve(admm.frame.basis.T, centred).real, scale * amplitudes.view(float).T])
    positive = np.empty((admm.order, admm.order))
    project_psd(factor @ factor.T - 1e-13 * np.eye(admm.order), positive, admm.tracker, 0.0)
    found, coefficients = decompose(positive, admm.tracker, admm.frame, scale, 1e-12)
    assert len(found) == count
    assert_allclose(atoms(found, n) @ coefficients, centred @ amplitudes, atol=1e-9)
    powers = np.linalg.lstsq(atoms(found, n), atoms(frequencies, n).sum(axis=1), rcond=None)[0]
    assert_allclose(atoms(found, n) @ powers.real, atoms(frequencies, n).sum(axis=1), atol=1e-9)


@pytest.mark.parametrize("gaps", GAPS)
def test_the_shrunk_fit_meets_the_penalty_forms_conditions_at_its_frequencies(rng, gaps):
    frequencies, tau = np.array([0.2, 0.7]), 1e-3
    problem = weighted_problem(GAPS[gaps](rng, lines(rng, frequencies, 14, 2, noise=0.05)), 0.5)
    samples, weights, columns = problem.samples, problem.weight(frequencies), atoms(frequencies, 14)
    none = np.empty((0, 0), complex)
    amplitudes, masses, dual = shrunk_fit(
        problem.weight.form, 1e-8, frequencies, none, samples.values, samples.whitener.scale, tau
    )
    sizes = np.linalg.norm(amplitudes, axis=1)
    assert_allclose(masses, weights * sizes)
    assert_allclose(tau * dual, samples.mask * (samples.values - columns @ amplitudes), atol=1e-13)
    assert_allclose(columns.conj().T @ dual, (weights / sizes)[:, None] * amplitudes, rtol=1e-3)


def test_least_squares_gives_a_dependent_row_no_part(rng):
    rows, targets = rng.standard_normal((4, 9)), rng.standard_normal((3, 9))
    rows[2] = rows[0] - 2 * rows[1]
    expected = np.linalg.lstsq(rows[[0, 1, 3]].T, targets.T, rcond=None)[0].T
    assert_allclose(least_squares(rows, targets, 1e-13), np.insert(expected, 2, 0, axis=1), atol=1e-12)


def test_a_singular_system_gets_a_solution_in_its_range(rng):
    factor = rng.standard_normal((6, 4)) * np.logspace(-8, 8, 6)[:, None]
    rhs = factor @ rng.standard_normal(4)
    assert_allclose(factor @ (factor.T @ solve_semidefinite(factor @ factor.T, rhs)), rhs, rtol=1e-9)


@pytest.mark.parametrize("scale", [1.0, 1e-60, 1e60])  # Beyond the range of the history's single precision.
def test_anderson_solves_a_small_linear_map(rng, scale):
    contraction, offset = with_spectrum(rng, np.linspace(0.9, 0.999, 5)), scale * rng.standard_normal(5)
    point, history = np.zeros(5), anderson.new_history(5, 10)
    for _ in range(15):
        step = contraction @ point + offset - point
        anderson.advance(point, step, np.linalg.norm(step), history)
    assert_allclose(point, np.linalg.solve(np.eye(5) - contraction, offset), rtol=1e-4)


def test_anderson_undoes_a_harmful_jump():
    point, history = np.zeros(1), anderson.new_history(1, 10)
    for step in (1.0, 0.9):
        anderson.advance(point, np.array([step]), step, history)
    assert_allclose(point, 10, rtol=1e-6)
    anderson.advance(point, np.array([50.0]), 50.0, history)
    assert_allclose(point, 1.9)


def test_sinusoids_keep_their_phase_on_long_records():
    numerator, n = 3_141_592_653_589, 100_000
    turns = np.array([k * numerator % 2**44 for k in range(n)]) / 2**44
    assert_allclose(sinusoids(np.array([numerator / 2**44]), n)[0], np.exp(2j * np.pi * turns), atol=1e-14, rtol=0)


@given(seeds, st.integers(4, 40))
def test_both_routes_to_the_weight_match_its_definition(rng, n):
    Y = lines(rng, rng.random(2), n, 2)
    Y[1] = np.nan
    form, factor, f = weighted_problem(Y, 0.01).weight.form, weight_matrix_factor(Y, 0.01), rng.random()
    value, slope, curve = (factor @ ((2j * np.pi * np.arange(n)) ** p * atoms([f], n)[:, 0]) for p in range(3))
    expected = np.real(
        [np.vdot(value, value), 2 * np.vdot(value, slope), 2 * np.vdot(slope, slope) + 2 * np.vdot(value, curve)]
    )
    units = float(n) ** np.arange(1, 4)
    assert_allclose(evaluate_on_line(form, f, 0.0) / units, expected / units, atol=1e-10)
    assert_allclose(evaluate_on_line(form, f, 1.0) / units, expected / units, atol=1e-10)


@given(seeds, st.integers(3, 30), st.floats(-12, 0))
def test_the_dual_bound_is_never_below_the_truth_and_never_far_above(rng, n, log_eps):
    frequencies = rng.random(2)
    Y, dual = lines(rng, frequencies, n, 2), gaussian(rng, n, 2)
    weight, near = weighted_problem(Y, 10**log_eps).weight, np.logspace(-12, -1, 1500)
    grid = atoms(np.r_[np.arange(8000) / 8000, np.add.outer(frequencies, np.r_[near, -near]).ravel()], n)
    ratios = np.linalg.norm(grid.conj().T @ dual, axis=1) / np.linalg.norm(
        weight_matrix_factor(Y, 10**log_eps) @ grid, axis=0
    )
    bound = check_dual(weight, dual * 1.001 / ratios.max(), 1e-6).bound
    assert 1.001 * (1 - 1e-8) <= bound <= 1.0011


def test_a_dual_that_is_not_finite_certifies_nothing():
    samples = prepare_observations(atoms([0.1], 8))
    problem = Problem(samples, uniform_weight(samples))
    amplitudes = np.array([[1 / problem.samples.scale + 0j]])
    assert certify(problem, np.array([0.1]), amplitudes, atoms([0.1], 8) / 8, 1.0).gap < 1e-12
    assert certify(problem, np.array([0.1]), amplitudes, np.full((8, 1), np.nan), 1.0).gap == np.inf
