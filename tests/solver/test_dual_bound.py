"""Each margin in the bound on the dual, and in the certificate, on a case that needs it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import atoms, cluster, gaussian, lines

from toeplitz_admm._kernels.polynomials import Errors, evaluate
from toeplitz_admm._kernels.supremum import bound_intervals
from toeplitz_admm._model import forms
from toeplitz_admm._model import weight as weights
from toeplitz_admm._model.families import GridFamily, PlaneGridFamily, PlanePositionsFamily, StampFamily
from toeplitz_admm._model.families.base import Region
from toeplitz_admm._model.mesh import mesh_of
from toeplitz_admm._model.observations import prepare_observations
from toeplitz_admm._model.problem import Problem
from toeplitz_admm._solver.certificate import certify
from toeplitz_admm._solver.dual_bound import check_dual, suspect_intervals

SKY = Region(-np.ones(2), np.ones(2), 1.0)
FAMILIES = {
    "grid": lambda rng: GridFamily(16, False),
    "stamps": lambda rng: StampFamily(np.append(0, np.sort(9 * rng.random(11))), (0.0, 1.0), False),
    "plane grid": lambda rng: PlaneGridFamily((4, 8), False),
    "sky": lambda rng: PlanePositionsFamily(2 * rng.random((9, 2)), SKY, False),
}
NO_ERRORS = Errors(0.0, 0.0, 0.0, 0.0)


@pytest.fixture(params=FAMILIES)
def family(request, rng):
    return FAMILIES[request.param](rng)


def waves(family, points):
    return np.exp(2j * np.pi * family.positions @ np.reshape(points, (-1, family.dimension)).T)


def flat_weight(family):
    return weights.uniform_weight(prepare_observations(np.ones((family.n_rows, 1), complex), family))


def mesh_point(family, fraction):
    """Return a point this far across an interval near the middle of the mesh, and the interval's flat index."""
    mesh = mesh_of(family)
    corner = np.array(mesh.intervals) // 2
    point = mesh.origin + (corner + fraction) * mesh.steps
    return point[-family.dimension :], corner[0] * mesh.intervals[1] + corner[1]


def dip_at(family, point):
    """Return the form 2 - |a(point)^H a|^2 / N^2, whose least value is one."""
    n = family.n_rows
    basis = waves(family, point).T / n**0.5
    return forms.tabulate(family, forms.new_factors(family, np.arange(n), None, basis, [1 / n], 2 / n))


def fastest_sinusoid(family, point):
    """Return the dual with power (1 + cos) / 2 about a point, at the highest rate that the positions allow."""
    ends = [np.argmin(family.positions.sum(axis=1)), np.argmax(family.positions.sum(axis=1))]
    dual = np.zeros((family.n_rows, 1), complex)
    dual[ends] = waves(family, point)[ends] / 2
    return dual


@pytest.mark.parametrize("fraction", [0.5, 0.3])
def test_a_peak_between_nodes_is_found(family, fraction):
    point, _ = mesh_point(family, fraction)
    check = check_dual(flat_weight(family), (1 + 1e-5) * waves(family, point) / family.n_rows, 1e-8)
    assert 1 + 1e-5 - 1e-13 <= check.bound <= 1 + 1.01e-5
    assert family.distances(check.peaks[:1], point[None]) < 1e-3


def test_a_dip_between_nodes_is_found(family):
    weight = weights.Weight(family, dip_at(family, mesh_point(family, 0.5)[0]), 1.0)
    assert 1 + 1e-5 - 1e-13 <= check_dual(weight, (1 + 1e-5) * np.eye(family.n_rows, 1), 1e-8).bound <= 1 + 1.01e-5


@pytest.mark.parametrize("name", ["grid", "stamps", "plane grid"])
@pytest.mark.parametrize("varies", ["dual", "weight"])
def test_a_flat_topped_excess_that_second_differences_miss_is_suspected(rng, name, varies):
    family = FAMILIES[name](rng)
    interval, mesh = mesh_point(family, 0.5)[1], mesh_of(family)
    steps = np.arange(mesh.shape[1]) - mesh.halo[1] - mesh.intervals[1] // 2 - 0.5
    # With harmonics at the top rate and half of it, the second differences vanish at the interval's ends.
    rates = mesh.phase_steps[1] * np.array([0.5, 1])
    sags = (1 - np.cos(rates)) * np.cos(rates / 2)
    shares = np.array([1, -sags[0] / sags[1]])
    shape = lambda x: (shares.sum() - np.cos(np.multiply.outer(x, rates)) @ shares) / 4  # noqa: E731
    assert shape(0.5) < 0
    excess = np.tile(shape(steps) - 0.5 * shape(0.5), mesh.shape[0])  # Positive only between the ends.
    flat = flat_weight(family).form
    quartic = forms._quartic_by_bernstein(mesh) if family.is_periodic else forms._quartic(mesh, excess, 1.0)
    varying = flat._replace(table=1 + (excess if varies == "dual" else -excess), errors=Errors(0.0, 0.0, 0.0, quartic))
    pair = (varying, flat) if varies == "dual" else (flat, varying)
    assert interval in suspect_intervals(*pair, 1.0, np.inf)


def test_the_quartic_margin_covers_what_second_differences_leave(rng, family):
    point, _ = mesh_point(family, 0.5)
    form, mesh = forms.dual_form(family, fastest_sinusoid(family, point)), mesh_of(family)
    table = form.table.reshape(mesh.shape)
    row, column = np.array(mesh.intervals) // 2 + mesh.halo
    cubic = np.array([-1, 9, 9, -1]) / 16
    across = table[:, column - 1 : column + 3] @ cubic
    middle = across[0] if family.dimension == 1 else across[row - 1 : row + 3] @ cubic
    assert 0 < 1 - middle <= form.errors.quartic


def test_the_supremum_holds_between_nodes_and_outside_the_region(family):
    outside = np.full(family.dimension, 7.0) + mesh_point(family, 0.5)[0]
    assert forms.dual_form(family, waves(family, outside) / family.n_rows).supremum >= 1 - 1e-14


@pytest.mark.parametrize("name", ["grid", "stamps", "plane grid"])
def test_the_bound_allows_for_the_interpolants_error(rng, name):
    """A form whose supremum is far above its table may hide that much more between two nodes."""
    family = FAMILIES[name](rng)
    flat, mesh = flat_weight(family).form, mesh_of(family)
    steep = flat._replace(supremum=1e5)
    least = 1e5 * max(mesh.phase_steps) ** 6 / 46080
    for pair in ((steep, flat), (flat, steep)):
        assert bound_intervals(*pair, np.array([3]), 1.0, 0.1, np.inf)[0] >= 1 + least


@pytest.mark.parametrize("error", [{"table": 1e-7}, {"table_root": 5e-8}, {"sum_root": 5e-8, "table": 1.0}])
@pytest.mark.parametrize("of_dual", [True, False])
def test_every_error_of_a_value_counts_against_the_bound(family, error, of_dual):
    flat = flat_weight(family).form
    unsure = flat._replace(errors=NO_ERRORS._replace(**error))
    pair = (unsure, flat) if of_dual else (flat, unsure)
    interval = mesh_point(family, 0.5)[1]
    exact = [form._replace(supremum=0.0) for form in pair]  # Leaves no other margin.
    assert_allclose(bound_intervals(*exact, np.array([interval]), 1.0, 1e-5, np.inf)[0], 1 + 1e-7, rtol=1e-9)


@pytest.mark.parametrize("error", [{"table": 1e-7}, {"table_root": 5e-8}])
def test_a_table_within_its_error_of_the_weight_is_suspected(family, error):
    flat = flat_weight(family).form
    close = flat._replace(table=flat.table - 0.9e-7)
    assert not len(suspect_intervals(close, flat, 1.0, np.inf))
    assert len(suspect_intervals(close._replace(errors=NO_ERRORS._replace(**error)), flat, 1.0, np.inf))
    assert len(suspect_intervals(close, flat._replace(errors=NO_ERRORS._replace(**error)), 1.0, np.inf))


def precise_waves(family, points):
    turns = family.positions.astype(np.longdouble) @ points.T.astype(np.longdouble)
    return np.exp(2j * np.pi * (turns - np.rint(turns)).astype(float))


WIDE = {
    "grid": lambda rng: GridFamily(300, False),
    "many stamps": lambda rng: StampFamily(np.append(0, np.sort(3000 * rng.random(299))), (5.0, 6.0), False),
    "short band": lambda rng: StampFamily(np.append(0, np.sort(9 * rng.random(5))), (0.0, 1.0), False),
    "few stamps": lambda rng: StampFamily(np.append(0, np.sort(3000 * rng.random(5))), (0.0, 1.0), False),
    "plane grid": lambda rng: PlaneGridFamily((8, 5), False),
    "sky": lambda rng: PlanePositionsFamily(5 * rng.random((12, 2)), SKY, False),
}


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="the reference needs extended precision")
@pytest.mark.parametrize("name", WIDE)
@pytest.mark.parametrize("kind", ["one channel", "three channels", "one atom's weight", "three atoms' weight"])
def test_stated_errors_cover_the_true_ones(rng, name, kind):
    family = WIDE[name](rng)
    lower, upper = (0, 1) if family.is_periodic else family.region[:2]
    points = rng.uniform(lower, upper, (3000, family.dimension))
    count, n, A = 1 if kind.startswith("one") else 3, family.n_rows, precise_waves(family, points)
    if "channel" in kind:
        dual = gaussian(rng, n, count)
        form, expected = forms.dual_form(family, dual), np.linalg.norm(dual.conj().T @ A, axis=0) ** 2
    else:
        basis = np.linalg.qr(A[:, :count])[0]
        form = forms.tabulate(family, forms.new_factors(family, np.arange(n), None, basis.T, np.zeros(count), 1.0))
        expected = np.linalg.norm(A - basis @ (basis.conj().T @ A), axis=0) ** 2
    tabulated, errors = evaluate(form._replace(has_factors=False), points, 1.0)
    assert (np.abs(tabulated[:, 0, 0] - expected) <= errors).all()
    summed, errors = evaluate(form, points, 0.0)
    assert (np.abs(summed[:, 0, 0] - expected) <= errors + 1e-14 * form.supremum).all()
    assert_allclose(summed, tabulated, atol=1e-8 * np.abs(tabulated).max(axis=0).max())


@pytest.mark.parametrize("angle", np.linspace(0, 2 * np.pi, 7)[:-1] + 0.01)
def test_the_rim_is_bounded_tightly_and_what_lies_beyond_it_is_ignored(rng, angle):
    family = FAMILIES["sky"](rng)
    dual = waves(family, 1.1 * np.array([np.cos(angle), np.sin(angle)]))
    angles = angle + np.linspace(-0.3, 0.3, 200_001)
    dual /= np.abs(waves(family, np.c_[np.cos(angles), np.sin(angles)]).conj().T @ dual).max()
    assert check_dual(flat_weight(family), dual, 1e-8).bound <= 1 + 1e-9
    assert 1 + 1e-6 - 1e-13 <= check_dual(flat_weight(family), (1 + 1e-6) * dual, 1e-8).bound <= 1 + 1.01e-6


def single_line(weight_of):
    """Return the gap of the true atom and its exact dual."""
    observations = prepare_observations(atoms([0.25], 16))
    weight = weight_of(observations)
    frequency = np.array([0.25])
    dual = atoms(frequency, 16) * weight(frequency) / 16
    return certify(Problem(observations, weight), frequency, np.array([[1 / observations.scale + 0j]]), dual, 1.0).gap


def test_a_weight_lost_in_the_rounding_of_its_atom_certifies_nothing():
    paper = lambda root_eps: lambda observations: weights.sample_covariance(observations).weight(root_eps)  # noqa: E731
    assert single_line(paper(1e-6)) < 1e-12
    assert single_line(paper(1e-14)) > 1e-3


def test_the_error_of_a_tabulated_weight_counts_against_the_gap():
    def tabulated(observations):
        weight = weights.sample_covariance(observations).weight(1e-5)
        return replace(weight, form=weight.form._replace(has_factors=False))

    assert single_line(tabulated) > 1e-5


def test_a_misfit_under_error_bars_is_charged_what_removing_it_costs(rng):
    Y, sigma = lines(rng, cluster(3), 20, 1), np.where(np.arange(20) == 4, 1e3, 1.0)[:, None]
    spike = 5 * np.eye(20)[:, 4:5]
    observations = prepare_observations(Y + spike, sigma=sigma)
    amplitudes = np.linalg.lstsq(atoms(cluster(3), 20), Y, rcond=None)[0] / observations.scale
    problem = Problem(observations, weights.uniform_weight(observations))
    # This dual's bound is the norm of the two atoms alone, so the gap is the spike's share of the upper bound.
    dual = np.eye(20)[:, 4:5] / observations.root_precision
    dual = dual * np.abs(amplitudes).sum() / np.vdot(observations.values, dual)
    assert_allclose(certify(problem, cluster(3), amplitudes, dual, 1.0).gap, 5 / 7, rtol=1e-6)
