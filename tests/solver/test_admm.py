"""When ADMM runs, how it starts, and how it does away from its easy cases. Work is counted, never timed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import audit, weight_matrix_factor
from signals import atoms, gaussian, lines, spread

from benchmarks import problems
from toeplitz_admm import ConvergenceWarning, ToeplitzADMM, eps_path, solve
from toeplitz_admm._kernels.iteration import unpack
from toeplitz_admm._kernels.tracking import FULL_DECOMPOSITIONS
from toeplitz_admm._model.observations import prepare_observations
from toeplitz_admm._model.problem import Problem
from toeplitz_admm._model.weight import line_weight
from toeplitz_admm._solver import exchange
from toeplitz_admm._solver.admm import Admm
from toeplitz_admm._solver.driver import solve_problem
from toeplitz_admm._solver.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::toeplitz_admm.ResolutionWarning")


@pytest.fixture
def runs(monkeypatch):
    """Collect the ADMM state of each solve."""
    states = []
    construct = Admm.__init__

    def record(admm, *arguments):
        construct(admm, *arguments)
        states.append(admm)

    monkeypatch.setattr(Admm, "__init__", record)
    return states


@pytest.mark.parametrize("gaps", [[], [3, 4]], ids=["complete", "gaps"])
@pytest.mark.parametrize(("n", "channels"), [(8, 200), (20, 10), (32, 1)])
def test_admm_solves_by_default_up_to_32_rows(rng, n, channels, gaps):
    Y = lines(rng, spread(rng, 2), n, channels, noise=0.03)
    Y[gaps] = np.nan
    for fit in (ToeplitzADMM().fit(Y), ToeplitzADMM(0.01).fit(Y), *eps_path(ToeplitzADMM(), Y, [1, 0.1])):
        solution = fit.solution_
        assert (solution.status, solution.method) == ("solved", "admm")
        assert solution.n_iter > solution.newton_steps
        assert f"by ADMM in {solution.n_iter} iteration" in fit.summary()


def test_a_longer_record_and_exact_data_name_the_methods_that_they_take(rng):
    longer = ToeplitzADMM(0.01).fit(lines(rng, spread(rng, 2), 33, 1, noise=0.03))
    exact = ToeplitzADMM().fit(lines(rng, spread(rng, 2), 20, 3))
    assert longer.solution_.method == "atoms" and "in atom space in" in longer.summary()
    assert exact.solution_.method == "direct" and "with no iteration" in exact.summary()


def test_many_channels_with_their_own_gaps_are_left_to_atom_space(rng):
    Y = lines(rng, spread(rng, 2), 16, 100, noise=0.03)
    Y[rng.integers(16, size=100), np.arange(100)] = np.nan
    assert ToeplitzADMM().fit(Y).solution_.method == "atoms"


@pytest.mark.parametrize("method", ["auto", "admm"])
def test_admm_itself_moves_a_hint_to_the_optimum(rng, monkeypatch, method):
    truth = spread(rng, 3)
    samples = prepare_observations(lines(rng, truth, 24, 4, noise=0.03))
    problem = Problem(samples, line_weight(samples, truth[:, None], np.ones(3), 0.01), tau=0.1)
    expected = solve_problem(problem, Settings("atoms", tol=1e-12), hint=truth).solution.frequencies
    monkeypatch.setattr(exchange, "improve", lambda *_: pytest.fail("A Newton step was taken."))
    solution = solve_problem(problem, Settings(method), hint=truth + 1e-3).solution
    assert solution.status == "solved"
    assert_allclose(solution.frequencies, expected, atol=1e-5)


def test_a_start_that_lacks_an_atom_is_given_up_before_it_reaches_a_plateau(rng):
    records = (lines(rng, spread(rng, 2), 20, 10, noise=0.03) for _ in range(150))
    fits = [ToeplitzADMM(method="admm").fit(Y) for Y in records]
    with_noise_atom = [fit.n_iter_ for fit in fits if len(fit.solution_.frequencies) > len(fit.frequencies_)]
    assert with_noise_atom and np.median(with_noise_atom) <= 60  # A cold start takes about 30.


@pytest.mark.parametrize("gaps", [[], [3, 4, 11]], ids=["complete", "gaps"])
@pytest.mark.parametrize("form", [{}, {"eta": 0.5}, {"tau": 0.3}], ids=["exact", "ball", "penalty"])
def test_a_start_at_the_solution_is_nearly_a_fixed_point(rng, form, gaps):
    Y = lines(rng, spread(rng, 2), 20, 3, noise=0.05 if form else 0.0)
    Y[gaps] = np.nan
    cold = solve(Y, 0.01, method="admm", tol=1e-10, **form)
    warm = solve(Y, 0.01, method="admm", start=cold, **form)
    assert warm.residuals[0] < 0.01 * cold.residuals[0]
    assert 2 * warm.n_iter < cold.n_iter


def test_a_warm_start_carries_the_eigenspace(rng, runs):
    Y = lines(rng, spread(rng, 3), 40, 4)
    solve(Y, 1e-3, method="admm", start=solve(Y, 1e-2, method="admm"))
    assert runs[1].tracker.counts[FULL_DECOMPOSITIONS] == 0


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("n", [20, 64])
def test_a_full_rank_takes_hundreds_of_iterations_and_few_decompositions(runs, n, tol):
    Y = problems.full_rank(n).Y
    solution = solve(Y, method="admm", tol=tol, max_iter=600)
    gap, infeasibility = audit(Y, weight_matrix_factor(Y, np.inf), solution)
    assert abs(gap) <= tol and infeasibility <= tol
    assert runs[0].rank > n / 2
    assert runs[0].tracker.counts[FULL_DECOMPOSITIONS] < solution.n_iter / 5


def test_a_long_noisy_record_needs_no_decomposition_and_no_singular_basis(runs):
    instance = problems.high_penalty(256)
    solution = solve(instance.Y, instance.eps, tau=instance.tau, method="admm", max_iter=45)
    assert len(solution.frequencies) == instance.n_lines
    assert runs[0].tracker.counts[FULL_DECOMPOSITIONS] == 0
    assert runs[0].data.step.rotation.size == 0


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
def test_two_samples_are_solved_though_every_symmetric_block_is_toeplitz(rng, tol):
    Y = lines(rng, [0.3], 2, 1, noise=1e-4)
    assert solve(Y, 1.0, method="admm", tol=tol, max_iter=400).status == "solved"


def test_rounding_errors_do_not_drive_rho_until_the_answer_is_lost(rng):
    with pytest.warns(ConvergenceWarning):
        solution = solve(lines(rng, [0.3, 0.35], 20, 3), 1e-3, method="admm", tol=1e-19)
    assert solution.gap < 1e-12
    assert len(solution.frequencies) == 2


@pytest.mark.parametrize(("eps", "tol"), [(1e-8, 1e-11), (1e-14, 1e-8)])
def test_a_residual_held_up_by_rounding_does_not_delay_the_certificate(rng, eps, tol):
    solution = solve(lines(rng, [0.3, 0.325, 0.7], 20, 4), eps, method="admm", tol=tol)
    assert solution.status == "solved"
    assert solution.n_iter <= 100


def primal_and_dual_points(admm):
    state = np.empty((admm.order, admm.order))
    unpack(admm.iterate.state, state)
    values, vectors = np.linalg.eigh(state)
    positive = (vectors * np.maximum(values, 0)) @ vectors.T
    factors = np.where(np.arange(admm.order) < admm.n, 1.0, admm.channel_scale)
    scaling = np.outer(factors, factors)
    return positive / scaling, admm.rho * (positive - state) * scaling


def test_a_change_of_rho_keeps_the_primal_and_dual_points(runs):
    solve(problems.full_rank(20).Y, method="admm", tol=1e-2)
    admm = runs[0]
    admm.distrust_tracking()
    before = primal_and_dual_points(admm)
    scale = admm.channel_scale
    admm.set_rho(8 * admm.rho)
    assert admm.channel_scale < scale
    assert_allclose(primal_and_dual_points(admm), before, atol=1e-9)


def reweighting_path(Y, warm):
    """Yield the solves of a path on which each weight is the inverse covariance of the last solution."""
    n, channels = Y.shape
    rows = np.flatnonzero(~np.isnan(Y[:, 0]))
    eps = np.nanmean(np.abs(Y) ** 2) / 2
    covariance = np.zeros((len(rows),) * 2)
    solution = None
    for _ in range(8):
        factor = np.linalg.inv(np.linalg.cholesky(np.eye(len(rows)) + covariance / eps)) @ np.eye(n)[rows]
        tau = np.sqrt(1.5 * channels * eps)
        start = solution if warm else None
        solution = solve(Y, weight=factor.conj().T @ factor, tau=tau, method="admm", tol=1e-3, start=start)
        assert abs(audit(Y, factor, solution, tau=tau)[0]) <= 1e-3
        yield solution
        columns = atoms(solution.frequencies, n)
        powers = np.linalg.norm(solution.amplitudes, axis=1) * eps / (tau * np.linalg.norm(factor @ columns, axis=0))
        covariance = (columns[rows] * powers) @ columns[rows].conj().T
        eps *= 0.4


@pytest.mark.parametrize(("n", "observed", "count", "channels"), [(32, 10, 6, 4), (64, 30, 10, 1), (128, 32, 8, 1)])
def test_a_reweighting_path_is_short_and_shorter_when_warm(rng, n, observed, count, channels):
    Y = lines(rng, (np.arange(count) + rng.random(count) / 2) / count, n, channels) + 0.05 * gaussian(rng, n, channels)
    Y[rng.choice(n, n - observed, replace=False)] = np.nan
    warm, cold = ([solution.n_iter for solution in reweighting_path(Y, warm)] for warm in (True, False))
    assert np.mean(warm + cold) <= 80  # The longest single solve moves with rounding.
    assert sum(warm) < sum(cold)
