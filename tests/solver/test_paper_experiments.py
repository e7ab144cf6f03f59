"""The paper's findings, on a few trials of the experiments that draw its figures."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from toeplitz_admm.simulate import simulate_lines

pytest.importorskip("matplotlib")
sys.path.insert(0, str(Path(__file__).parents[2]))  # The benchmarks are not installed.

from benchmarks.paper import covariance, epsilon, methods, missing_rows, noise, precision, separation  # noqa: E402
from benchmarks.paper.__main__ import main  # noqa: E402
from benchmarks.paper.sweep import Runner, line_errors  # noqa: E402


def sweep(experiment, settings, trials):
    scores = Runner(trials).sweep(experiment.trial, settings)
    assert all(set(method.statuses.flat) <= {"solved", ""} for method in scores.values())
    return scores


def test_the_plain_norm_fails_up_to_half_a_bin_on_the_exact_covariance():
    scores = sweep(covariance, [0.1, 0.5, 0.55], trials=1)
    assert_array_equal(scores["ANM"].recovered, [0, 0, 100])
    assert_array_equal(scores["WANM"].recovered, 100)


def test_a_small_eps_recovers_what_the_plain_norm_misses():
    small, infinite = sweep(epsilon, [1e-3, np.inf], trials=10)["WANM"].recovered
    assert small == 100
    assert 20 <= infinite <= 80


def test_the_weight_lowers_the_resolution_limit():
    scores = sweep(separation, [0.25, 1], trials=6)
    assert_array_equal(scores["WANM"].recovered, [100, 100])
    assert_array_equal(scores["ANM"].recovered, [0, 100])


def test_the_weight_from_observed_rows_wins_with_missing_rows():
    rates = {name: method.recovered for name, method in sweep(missing_rows, [8, 20], trials=10).items()}
    assert rates["WANM, observed rows"][0] > max(rates["WANM, zero-filled"][0], rates["ANM"][0])
    assert_array_equal(rates["ESPRIT"], [0, 100])
    assert rates["Capon"].min() >= 80


def test_rows_on_a_coarser_grid_count_as_aliased():
    for rows, expected in (([1, 4, 10], True), ([1, 4, 6], False)):
        assert missing_rows.is_aliased(np.where(np.isin(np.arange(12), rows), 1, np.nan)[:, None]) == expected


def test_the_zero_filled_weight_is_the_papers_weight_when_nothing_is_missing():
    Y, grid = epsilon.problem(0)[1], np.linspace(0, 1, 41)
    given = methods.paper_estimator(1.0, weight=missing_rows.weight_of(Y)).fit(Y)
    built = methods.paper_estimator(methods.EPS).fit(Y)
    assert_allclose(given.weight_function(grid), built.weight_function(grid), rtol=1e-6)


def test_the_default_estimator_keeps_up_with_smoothed_peers_and_matches_maximum_likelihood_in_noise():
    scores = sweep(noise, [5, 20], trials=10)
    default = scores["ToeplitzADMM()"]
    for name in ("ESPRIT", "root-MUSIC"):
        smoothed = noise.at_best_window(scores, name)[0][0]
        assert noise.resolved(scores[name, None])[0] < smoothed <= noise.resolved(default)[0] + 10
    assert default.rmse[1] == pytest.approx(scores["ML from the truth"].rmse[1], rel=0.01)


def test_the_noise_bound_holds_for_most_but_not_all_draws():
    draws = [np.linalg.norm(simulate_lines([], 20, 10, noise_std=3, rng=seed)) for seed in range(500)]
    assert 0.95 < np.mean(np.array(draws) < noise.noise_bound(3, 200)) < 0.995


def test_lines_a_thousandth_of_a_bin_apart_are_certified():
    separations = np.array([1, 1e-3])
    for scores in sweep(precision, separations, trials=3).values():
        assert precision.is_found(scores, separations).all()


def test_only_the_strongest_two_lines_are_scored():
    truth = np.array([0.3, 0.4])
    assert_allclose(line_errors(truth, np.array([0.45, 0.3, 0.4])), [0, 0.05])
    assert_allclose(line_errors(truth, np.array([0.32])), [0.02, 0.08])
    assert_allclose(line_errors(truth, np.empty(0)), [0.5, 0.5])


def test_unsolved_problems_are_counted_and_named(capsys):
    def trial(setting, seed):
        status = "stalled" if setting == 2 and seed else "solved"
        return [0.1, 0.2], {"convex": methods.Estimate([0.1, 0.2], status), "other": methods.Estimate([0.1])}

    Runner(3).sweep(trial, [1, 2])
    assert capsys.readouterr().out == "6 solves, 2 not solved\n  convex at 2: 2 stalled\n"


def test_the_command_draws_every_figure_that_the_docs_show(tmp_path, capsys):
    main(["--trials", "1", "--jobs", "1", "--out", str(tmp_path / "new")])
    figures = list((tmp_path / "new").iterdir())
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text(encoding="utf-8")
    assert len(figures) == page.count("](figures/paper-") == 7
    assert all(f"(figures/{path.name})" in page and 2_000 < path.stat().st_size < 60_000 for path in figures)
    assert capsys.readouterr().out.count("\n## ") == 7


@pytest.mark.parametrize("flag", ["--trials", "--jobs"])
def test_the_command_refuses_zero(flag, capsys):
    with pytest.raises(SystemExit):
        main([flag, "0"])
    assert f"{flag} must" in capsys.readouterr().err
