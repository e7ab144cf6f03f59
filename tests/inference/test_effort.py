"""Limits on time and work: each stops early, says so, and leaves a certificate that is still true."""

import numpy as np
import pytest
from reference import audit, weight_matrix_factor
from signals import assert_finds, atoms, gaussian, lines, literal, spread

from toeplitz_admm import ConvergenceWarning, ToeplitzADMM, solve
from toeplitz_admm._inference import path, refit
from toeplitz_admm._inference.noise import estimation
from toeplitz_admm._model.observations import prepare_observations
from toeplitz_admm._model.weight import sample_covariance
from toeplitz_admm._solver import costs, effort, settings
from toeplitz_admm._solver.dual_bound import check_dual

METHODS = pytest.mark.parametrize("method", ["auto", "admm", "atoms"])
FINE_GRID = np.linspace(0, 1, 5000)
pytestmark = pytest.mark.filterwarnings("ignore::toeplitz_admm.ResolutionWarning")


@METHODS
@pytest.mark.parametrize("form", [{}, {"eta": 1.0}, {"tau": 0.5}])
def test_the_limit_on_work_stops_a_solve_with_a_true_gap(rng, monkeypatch, method, form):
    monkeypatch.setattr(settings, "_MOST_WORK", 1.0)
    Y = gaussian(rng, 20, 3)
    with pytest.warns(ConvergenceWarning, match="limit on work"):
        fit = literal(np.inf, method=method, **form).fit(Y)
    assert fit.solution_.status == "max_time"
    assert fit.dual_polynomial(FINE_GRID).max() <= 1 + 1e-9
    gap, excess_misfit = audit(Y, weight_matrix_factor(Y, np.inf), fit.solution_, **form)
    assert 1e-6 < max(gap, excess_misfit) <= fit.solution_.gap + 1e-9


@pytest.mark.parametrize("max_time", [1000, np.inf])
def test_a_stated_time_lifts_the_limit_on_work(rng, monkeypatch, max_time):
    monkeypatch.setattr(settings, "_MOST_WORK", 1.0)
    assert solve(gaussian(rng, 20, 3), tau=0.5, max_time=max_time).status == "solved"


def test_each_fit_of_one_estimator_has_the_whole_allowance(rng, monkeypatch):
    Y, estimator = gaussian(rng, 20, 3), literal(np.inf, tau=0.5, method="admm")
    monkeypatch.setattr(settings, "_MOST_WORK", 1e9)
    assert all(estimator.fit(Y).solution_.status == "solved" for _ in range(100))


def test_a_dual_bound_that_is_cut_short_is_looser_but_true(rng):
    Y, dual = lines(rng, [0.2, 0.21], 24, 2), gaussian(rng, 24, 2)
    weight = sample_covariance(prepare_observations(Y)).weight(1e-3)
    full, brief = check_dual(weight, dual, 1e-6), check_dual(weight, dual, 1e-6, most_work=1.0)
    assert brief.work < full.work and brief.bound > full.bound


def test_with_no_time_to_bound_the_dual_nothing_is_certified_and_the_line_is_kept(rng, monkeypatch):
    monkeypatch.setattr(effort, "_BRIEF_WORK", 0.0)
    with pytest.warns(ConvergenceWarning, match="max_time"):
        fit = ToeplitzADMM(max_time=1e-9).fit(lines(rng, [0.1], 200, 1, 0.1))
    assert fit.solution_.status == "max_time" and fit.solution_.gap >= 1 and not fit.solution_.dual.any()
    assert_finds(fit.frequencies_, [0.1], 1e-3)


def test_a_costly_weight_dips_only_at_the_strongest_atoms(rng, monkeypatch):
    samples, powers = prepare_observations(gaussian(rng, 50, 1)), np.array([1.0, 5.0, 0.1, 3.0])
    assert len(powers[path._affordable_dips(samples, powers, effort.Effort())]) == 4
    monkeypatch.setattr(path, "_MOST_WEIGHT_WORK", costs.weight_table(samples, 2))
    assert powers[path._affordable_dips(samples, powers, effort.Effort())].tolist() == [5, 3]


def test_lines_without_a_dip_are_still_reported_and_certified(rng, monkeypatch):
    monkeypatch.setattr(path, "_MOST_WEIGHT_WORK", 0.0)
    truth = spread(rng, 5)
    fit = ToeplitzADMM().fit(lines(rng, truth, 200, 1, 0.1))
    assert fit.solution_.status == "solved"
    assert_finds(fit.frequencies_, truth, 1e-3)


def test_admm_gives_up_soon_where_rounding_stalled_newtons_method(rng):
    truth = spread(rng, 5)
    with pytest.warns(ConvergenceWarning, match="double precision"):
        fits = [ToeplitzADMM(eps=1e-20).fit(lines(rng, truth, 64, 1, 1e-10)) for _ in range(5)]
    assert 0 < np.median([fit.n_iter_ for fit in fits]) <= 30
    for fit in fits:
        assert_finds(fit.frequencies_, truth, 1e-9)


def test_a_clear_line_in_white_noise_needs_one_look_at_the_noise(rng, monkeypatch):
    looks, improved = [], estimation.improved_colour
    monkeypatch.setattr(estimation, "improved_colour", lambda state: looks.append(1) or improved(state))
    for _ in range(10):
        assert_finds(ToeplitzADMM().fit(lines(rng, [0.3], 64, 1, 0.1)).frequencies_, [0.3], 5e-3)
    assert 10 <= len(looks) <= 13


def test_a_warm_start_on_a_like_frame_refits_its_lines_once(rng, monkeypatch):
    signal, refits, build = atoms([0.1, 0.4], 64) @ [1, 2j], [], refit.LineFit.__init__

    def counted(fit, *args, **keywords):
        build(fit, *args, **keywords)
        refits.append(fit.tolerance != refit.HELD and len(fit) > 0)

    estimator = ToeplitzADMM(warm_start=True).fit(signal + 0.03 * gaussian(rng, 64))
    monkeypatch.setattr(refit.LineFit, "__init__", counted)
    assert_finds(estimator.fit(signal + 0.03 * gaussian(rng, 64)).frequencies_, [0.1, 0.4], 1e-3)
    assert sum(refits) == 1
