"""The convex solve for every atom family, audited with dense matrices and none of the package's code."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from reference import planar_optimal_value
from signals import gaussian, with_gaps

from toeplitz_admm import PlanarLines, ToeplitzADMM
from toeplitz_admm._model import weight as weights
from toeplitz_admm._model.families import GridFamily, PlaneGridFamily, PlanePositionsFamily, StampFamily
from toeplitz_admm._model.families.base import Region
from toeplitz_admm._model.observations import prepare_observations
from toeplitz_admm._model.problem import Problem
from toeplitz_admm._model.stored_weight import dual_norms, store_weight, stored_from_format_1, weight_values
from toeplitz_admm._solver.driver import solve_problem
from toeplitz_admm._solver.limits import check_size
from toeplitz_admm._solver.settings import Settings

SKY = Region(-np.ones(2), np.ones(2), 1.0)
CORNER = Region(np.array([0.1, -0.3]), np.array([0.9, 1.0]), 1.0)


def stamps(rng, count=30, span=20):
    return np.append(0, np.sort(span * rng.random(count - 1)))


# Each family with three lines. Those on an edge of the region stay there, or are pushed against it by noise.
FAMILIES = {
    "grid": lambda rng: (GridFamily(24, False), [[0.1], [0.13], [0.7]]),
    "stamps": lambda rng: (StampFamily(stamps(rng), (-0.5, 1.5), False), [[-0.5], [0.2], [0.24]]),
    "real stamps from zero": lambda rng: (StampFamily(stamps(rng), (0, 2), True), [[0.0], [0.7], [2.0]]),
    "real stamps in a band": lambda rng: (StampFamily(stamps(rng), (1, 3), True), [[1.0], [1.7], [2.2]]),
    "plane grid": lambda rng: (PlaneGridFamily((5, 6), False), [[0.1, 0.2], [0.2, 0.3], [0.7, 0.9]]),
    "real plane grid": lambda rng: (PlaneGridFamily((6, 6), True), [[0.1, 0.2], [0.3, 0.3], [0.2, 0.7]]),
    "sky": lambda rng: (PlanePositionsFamily(3 * rng.random((20, 2)), SKY, False), [[0.6, 0.8], [-1, 0], [0.1, 0.2]]),
    "part of the sky": lambda rng: (
        PlanePositionsFamily(4 * rng.random((14, 2)), CORNER, False),
        [[0.9, 0.19**0.5], [0.1, 0.0], [0.5, 0.7]],
    ),
}
EVERY_FAMILY = pytest.mark.parametrize("name", FAMILIES)


def waves(family, points):
    return np.exp(2j * np.pi * family.positions @ np.reshape(points, (-1, family.dimension)).T)


def record(rng, name, noise, channels=2):
    """Return a family, its atoms, and data."""
    family, lines = FAMILIES[name](rng)
    lines = np.array(lines, float)
    Y = waves(family, lines) @ np.exp(2j * np.pi * rng.random((3, channels)))
    Y += noise * gaussian(rng, family.n_rows, channels)
    if family.is_real:
        return family, np.unique(np.vstack([lines, -lines]) + 0.0, axis=0), Y.real
    return family, lines, Y


def in_region(family, points, rounding=0.0):
    lower, upper, radius = family.region
    in_box = ((points >= lower - rounding) & (points <= upper + rounding)).all(axis=1)
    if family.is_real:
        in_box |= ((-points >= lower - rounding) & (-points <= upper + rounding)).all(axis=1)
    return in_box & (np.linalg.norm(points, axis=1) <= radius + rounding)


def region_points(family, atoms):
    """Return a dense grid over the region, its rim, and points at every small distance from the atoms."""
    lower, upper, radius = family.region
    if family.is_periodic:
        lower, upper = np.zeros(family.dimension), np.ones(family.dimension)
    axes = np.linspace(lower, upper, 20_000 if family.dimension == 1 else 200).T
    points = [np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, family.dimension)]
    angles = np.linspace(0, 2 * np.pi, 40)
    directions = np.array([[-1], [1]]) if family.dimension == 1 else np.c_[np.cos(angles), np.sin(angles)]
    moves = (np.geomspace(1e-8, 0.1, 60)[:, None, None] * directions).reshape(-1, family.dimension)
    points.append((atoms[:, None] + moves).reshape(-1, family.dimension))
    points = np.vstack(points)
    points = np.vstack([points, -points]) if family.is_real else points
    points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True) / radius, 1)
    return points[in_region(family, points, 1e-15)]


def audit(family, Y, factor, solution, *, scale=1.0, eta=0.0, tau=None):
    """Assert that the atoms and the dual are feasible, and return their gap. The weight is |factor @ a|."""
    atoms = solution.frequencies.reshape(-1, family.dimension)
    assert in_region(family, atoms, 1e-12).all()
    scan = waves(family, region_points(family, atoms))
    ratios = np.linalg.norm(solution.dual.conj().T @ scan, axis=0) / np.linalg.norm(factor @ scan, axis=0)
    assert ratios.max() <= 1 + 1e-10
    assert not solution.dual[np.isnan(Y)].any()
    A, dual = waves(family, atoms), solution.dual / scale
    norm = np.linalg.norm(factor @ A, axis=0) @ np.linalg.norm(solution.amplitudes, axis=1)
    misfit = np.linalg.norm(np.nan_to_num(scale * (Y - A @ solution.amplitudes)))
    overlap = np.vdot(dual, np.nan_to_num(scale * Y)).real
    if tau:
        upper, lower = misfit**2 / 2 + tau * norm, tau * overlap - np.linalg.norm(tau * dual) ** 2 / 2
    else:
        assert misfit <= eta + 1e-6 * np.linalg.norm(np.nan_to_num(Y))
        upper, lower = norm, overlap - eta * np.linalg.norm(dual)
    assert_allclose(solution.objective, upper, rtol=1e-7)
    return 1 - lower / upper


def solved(observations, weight, *, eta=None, tau=None, hint=None, **settings):
    outcome = solve_problem(Problem.from_caller_units(observations, weight, eta, tau), Settings(**settings), None, hint)
    assert outcome.solution.status == "solved", outcome.shortfall
    return outcome.solution


def inverse_root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors / np.sqrt(values)).conj().T


def line_factor(family, atoms, ratios, scale):
    B = scale[:, None] * waves(family, atoms)
    return inverse_root(np.eye(len(B)) + (B * ratios) @ B.conj().T) * scale


def weight_of_kind(rng, kind, observations, atoms, Y):
    """Return a weight, and the factor that defines it."""
    n, family = len(Y), observations.family
    if kind == "uniform":
        return weights.uniform_weight(observations), np.eye(n) / np.sqrt(n)
    if kind == "lines":
        weight = weights.line_weight(observations, atoms, np.ones(len(atoms)), 0.01)
        return weight, line_factor(family, atoms, 100, np.ones(n))
    if kind == "paper":
        weight = weights.sample_covariance(observations).weight(0.1 / observations.scale)
        return weight, inverse_root(np.eye(n) + Y @ Y.conj().T / (0.01 * Y.shape[1]))
    factor = rng.standard_normal((n + 5, n)) + (0 if family.is_real else gaussian(rng, n + 5, n))
    return weights.matrix_weight(observations, *np.linalg.eigh((factor.conj().T @ factor).astype(complex))), factor


@EVERY_FAMILY
@pytest.mark.parametrize("kind", ["uniform", "lines", "paper", "matrix"])
@pytest.mark.parametrize("form", ["penalty", "ball", "exact"])
def test_every_form_and_weight_passes_the_audit(rng, name, kind, form):
    family, atoms, Y = record(rng, name, 0.0 if form == "exact" else 0.1)
    observations = prepare_observations(Y, family)
    weight, factor = weight_of_kind(rng, kind, observations, atoms, Y)
    tau = 0.15 * len(Y) ** 0.5 / (weight.scale * weight.rms)
    fidelity = {"penalty": {"tau": tau}, "ball": {"eta": 0.1 * Y.size**0.5}, "exact": {}}[form]
    solution = solved(observations, weight, **fidelity)
    assert abs(audit(family, Y, factor, solution, **fidelity)) <= 1e-6
    assert solution.frequencies.shape[1:] == (() if family.dimension == 1 else (2,))
    assert (np.diff(solution.frequencies.reshape(-1, family.dimension)[:, 0]) >= 0).all()
    assert len(solution.toeplitz) == (len(Y) if name == "grid" else 0)


@pytest.mark.parametrize(
    ("name", "method"), [*((name, "atoms") for name in FAMILIES), ("grid", "admm"), ("grid", "auto")]
)
@pytest.mark.parametrize("whole_rows", [True, False])
@pytest.mark.parametrize("fidelity", [{"tau": 0.2}, {"eta": 0.7}, {}])
def test_error_bars_and_gaps_pass_the_audit(rng, name, method, whole_rows, fidelity):
    family, atoms, Y = record(rng, name, 0.1 if fidelity else 0.0)
    Y = with_gaps(rng, Y, 0.15, whole_rows)
    sigma = 10 ** rng.uniform(-0.5, 0.5, (len(Y), 1 if whole_rows else 2)) * np.ones(Y.shape)
    scale = 1 / sigma / np.sqrt(np.mean(sigma[~np.isnan(Y)] ** -2))
    observations = prepare_observations(Y, family, sigma)
    weight = weights.line_weight(observations, atoms, np.ones(len(atoms)), 0.05)
    factor = line_factor(family, atoms, 20, np.sqrt((scale**2 * ~np.isnan(Y)).mean(axis=1)))
    solution = solved(observations, weight, hint=atoms, method=method, **fidelity)
    assert abs(audit(family, Y, factor, solution, scale=scale, **fidelity)) <= 1e-6


@EVERY_FAMILY
@pytest.mark.parametrize("gaps", [0.0, 0.2])
def test_a_weight_kept_as_a_table_alone_is_the_same_and_certifies(rng, name, gaps, monkeypatch):
    family, atoms, Y = record(rng, name, 0.1)
    Y = with_gaps(rng, Y, gaps, whole_rows=False)
    observations = prepare_observations(Y, family)
    monkeypatch.setattr(weights, "_MOST_BASIS_ENTRIES", 0)
    weight = weights.line_weight(observations, atoms, np.ones(len(atoms)), 0.01)
    assert not weight.form.has_factors
    factor = line_factor(family, atoms, 100, np.sqrt((~np.isnan(Y)).mean(axis=1)))
    assert abs(audit(family, Y, factor, solved(observations, weight, tau=0.2, hint=atoms), tau=0.2)) <= 1e-6


@pytest.mark.parametrize("tol", [1e-4, 1e-9])
def test_a_long_record_is_certified_however_strong_its_lines(rng, tol):
    family, atoms = GridFamily(20_000, False), np.array([[0.1], [0.10002], [0.4], [0.8]])
    observations = prepare_observations(
        waves(family, atoms).sum(axis=1, keepdims=True) + 1e-5 * gaussian(rng, 20_000, 1)
    )
    weight = weights.line_weight(observations, atoms, np.ones(4), 1e-10, tol)
    assert not weight.form.has_factors
    assert len(solved(observations, weight, tau=5e-5, hint=atoms, tol=tol).frequencies) == 4


@EVERY_FAMILY
def test_lines_far_above_the_noise_are_certified_on_edges_too(rng, name):
    family, atoms, Y = record(rng, name, 1e-6, channels=50)
    observations = prepare_observations(Y, family)
    noise = 1e-6 / observations.scale
    weight = weights.line_weight(observations, atoms, np.full(len(atoms), observations.scale**-2), noise**2)
    assert len(solved(observations, weight, tau=1.2e-5, hint=atoms).frequencies) == len(atoms)


def test_a_deep_dip_on_the_rim_is_not_judged_from_a_coarse_box(rng):
    turns = 2 * np.pi * np.arange(5) / 5
    family, source = (
        PlanePositionsFamily(0.35 * np.c_[np.cos(turns), np.sin(turns)], SKY, False),
        np.array([[0.6, 0.8]]),
    )
    for _ in range(10):  # A node of the mesh lies straight out from this source.
        observations = prepare_observations(waves(family, source) + 1e-7 * gaussian(rng, 5, 1), family)
        weight = weights.line_weight(observations, source + 1e-8 * rng.standard_normal(2), np.ones(1), 1e-12)
        solved(observations, weight, tau=4e-6, hint=source)


@pytest.mark.parametrize(("name", "seed"), [("part of the sky", [2, 17]), ("sky", [8, 13])])
def test_an_atom_on_a_saddle_of_the_dual_splits(name, seed):
    """In these draws Newton's method converges with a peak of the dual just beside an atom."""
    test_every_form_and_weight_passes_the_audit(np.random.default_rng(seed), name, "uniform", "ball")


def test_elements_on_a_slanting_line_are_certified(rng):
    family, atoms = PlanePositionsFamily(np.outer(np.arange(6), [0.3, 0.4]), SKY, False), np.array([[0.2, 0.3]])
    Y = waves(family, atoms) @ gaussian(rng, 1, 20) + 0.1 * gaussian(rng, 6, 20)
    observations = prepare_observations(Y, family)
    solution = solved(observations, weights.line_weight(observations, atoms, np.ones(1), 0.01), tau=0.7, hint=atoms)
    assert abs(audit(family, Y, line_factor(family, atoms, 100, np.ones(6)), solution, tau=0.7)) <= 1e-6


@EVERY_FAMILY
def test_a_path_of_solves_resumes_from_each_last_one(rng, name):
    family, _, Y = record(rng, name, 0.1)
    observations = prepare_observations(Y, family)
    atoms, powers, start, steps = family.no_lines, np.empty(0), None, np.zeros(2)
    for variance in 0.1 * 0.4 ** np.arange(4):
        weight = weights.line_weight(observations, atoms, powers, variance)
        problem = Problem(observations, weight, tau=(3 * variance) ** 0.5 * weight.scale)
        warm, cold = (solve_problem(problem, Settings("atoms", 1e-5), given) for given in (start, None))
        assert warm.status == cold.status == "solved"
        assert_allclose(warm.candidate.objective, cold.candidate.objective, rtol=1e-5)
        steps += [len(warm.solution.history), len(cold.solution.history)]
        again = solve_problem(problem, Settings("atoms", 1e-5), warm.start)
        assert len(again.solution.history) == 1 < len(cold.solution.history)
        atoms, start = warm.candidate.atoms, warm.start
        powers = np.linalg.norm(warm.candidate.amplitudes, axis=1) ** 2 / 2
    assert steps[0] <= steps[1]


@pytest.mark.parametrize(("shape", "channels"), [((4, 5), 1), ((4, 4), 2)])
@pytest.mark.parametrize("eps", [np.inf, 0.3])
def test_a_plane_grid_agrees_with_the_two_level_toeplitz_program(rng, shape, channels, eps):
    family = PlaneGridFamily(shape, False)
    Y = waves(family, [[0.1, 0.2], [0.55, 0.7]]) @ gaussian(rng, 2, channels) + 0.05 * gaussian(
        rng, family.n_rows, channels
    )
    observations = prepare_observations(Y, family)
    if eps == np.inf:
        weight, factor, tau = weights.uniform_weight(observations), np.eye(len(Y)) / len(Y) ** 0.5, 1.0
    else:
        weight, tau = weights.sample_covariance(observations).weight(eps**0.5 / observations.scale), 0.3
        factor = inverse_root(np.eye(len(Y)) + Y @ Y.conj().T / (eps * channels))
    solution = solved(observations, weight, tau=tau)
    assert len(solution.frequencies) < min(shape)  # Then T has a Vandermonde decomposition, and the program is tight.
    assert_allclose(solution.objective, planar_optimal_value(Y, factor, shape, tau), rtol=2e-6)


def test_a_source_beyond_the_horizon_is_put_at_the_best_point_of_the_rim(rng):
    family = PlanePositionsFamily(2 * rng.random((12, 2)), SKY, False)
    Y = waves(family, [0.75, 0.7])
    observations = prepare_observations(Y, family)
    solution = solved(observations, weights.uniform_weight(observations), tau=8.0, tol=1e-9)
    rim = lambda angle: np.array([np.cos(angle), np.sin(angle)])  # noqa: E731
    best = scipy.optimize.minimize_scalar(lambda angle: -abs(np.vdot(waves(family, rim(angle)), Y)), (0.7, 0.8))
    assert_allclose(solution.frequencies, [rim(best.x)], atol=1e-5)


def test_data_that_the_band_cannot_reproduce_is_not_called_solved(rng):
    family = StampFamily(stamps(rng), (0.0, 0.05), False)
    observations = prepare_observations(waves(family, [0.02, 0.9]) @ [[1], [1e-7]], family)
    outcome = solve_problem(Problem(observations, weights.uniform_weight(observations)), Settings(max_iter=200))
    assert outcome.status != "solved" and outcome.solution.gap == np.inf and len(outcome.solution.frequencies)


def test_repeated_stamps_count_once_towards_full_rank(rng):
    family = StampFamily(np.repeat(stamps(rng, 5, 4), 4), (-2, 2), False)
    Y = gaussian(rng, 20, 3)
    observations = prepare_observations(Y, family)
    weight = weights.uniform_weight(observations)
    largest = np.linalg.norm(waves(family, np.linspace(-2, 2, 999)).conj().T @ Y, axis=1).max()
    many, few = (solved(observations, weight, tau=share * largest) for share in (0.01, 0.99))
    assert len(few.frequencies) < 5 <= len(many.frequencies) < 20
    assert few.unique and not many.unique


def test_admm_starts_from_the_hint(rng):
    family, atoms, Y = record(rng, "grid", 0.01)
    observations = prepare_observations(Y, family)
    weight = weights.line_weight(observations, atoms, np.ones(3), 1e-4)
    hinted, cold = (solved(observations, weight, tau=0.04, hint=hint, method="admm").n_iter for hint in (atoms, None))
    assert 0 < hinted < cold
    assert solved(observations, weight, tau=0.04, hint=atoms).n_iter == hinted


@EVERY_FAMILY
@pytest.mark.parametrize("most_entries", [0, 1 << 16])
def test_stored_weights_and_duals_are_evaluated_anywhere(rng, name, most_entries, monkeypatch):
    family, atoms, Y = record(rng, name, 0.1)
    observations = prepare_observations(with_gaps(rng, Y, 0.2), family, 0.5 + rng.random((len(Y), 1)))
    monkeypatch.setattr(weights, "_MOST_BASIS_ENTRIES", most_entries)
    stored = store_weight(weights.line_weight(observations, atoms, np.ones(len(atoms)), 0.01))
    assert all(value is None or isinstance(value, int | float | np.ndarray) for value in stored.values())
    points = np.vstack([atoms, rng.uniform(-4, 4, (50, family.dimension))]).squeeze()
    factor = line_factor(family, atoms, 100, observations.row_scale[:, 0])
    assert_allclose(weight_values(family, stored, points), np.linalg.norm(factor @ waves(family, points), axis=0), 1e-6)
    assert_allclose(dual_norms(family, Y, points), np.linalg.norm(waves(family, points).conj().T @ Y, axis=1), 1e-6)


def test_a_weight_of_format_1_keeps_its_values(rng):
    rows, basis = np.array([0, 2, 3, 7]), np.linalg.qr(gaussian(rng, 4, 2))[0].T
    family, points = GridFamily(9, False), rng.random((3, 5))
    inside = np.abs(basis.conj() @ waves(family, points)[rows]) ** 2
    expected = 3 * np.sqrt([0.1, 0.2] @ inside + 4 - inside.sum(axis=0)).reshape(3, 5)
    assert_allclose(
        weight_values(family, stored_from_format_1((rows, basis, np.array([0.1, 0.2]), 1.0), 3.0), points), expected
    )


@pytest.mark.parametrize("family", [StampFamily(np.array([0, 1, 2.5]), (0, 1), False), PlaneGridFamily((3, 3), False)])
def test_admm_off_a_grid_is_refused_with_the_remedy(family):
    with pytest.raises(ValueError, match="method='auto'"):
        check_size(prepare_observations(np.ones((family.n_rows, 1), complex), family), "admm")


def test_what_cannot_be_certified_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"width of 0\.00105"):
        ToeplitzADMM(band=(0, 1)).fit(np.ones(4, complex), times=[0, 1, 2.5, 1e9])
    with pytest.raises(ValueError, match="tiles"):
        PlanarLines().fit(np.ones((300, 300), complex))
    with pytest.raises(ValueError, match="in wavelengths"):
        PlanarLines().fit(np.ones(3, complex), positions=[[0, 0], [1e4, 0], [0, 1e4]])
