"""Keeps the benchmarks runnable, their scoring strict, and the rivals at their best on the library's own problem."""

import inspect
import os
import pkgutil
import time
from importlib import import_module

import numpy as np
import pytest

from benchmarks import measure, problems, suite, workloads
from benchmarks.accuracy import ablations, gaps, grid_scenarios, uneven_scenarios
from benchmarks.accuracy.__main__ import main as accuracy
from benchmarks.accuracy.from_truth import likelihood_from_truth
from benchmarks.accuracy.lomb_scargle import prewhiten
from benchmarks.accuracy.subspace import Peers
from benchmarks.accuracy.trials import Trial, our_lines, successes
from benchmarks.certified import certified_solve
from benchmarks.compare.solvers import SOLVERS
from benchmarks.measure import Child
from benchmarks.ratios import lean_peers
from benchmarks.ratios.__main__ import SUBJECTS
from benchmarks.ratios.rows import HEADER
from benchmarks.suite.kernels import Iteration
from toeplitz_admm import ConvergenceWarning, ToeplitzADMM
from toeplitz_admm.baselines import esprit, root_music
from toeplitz_admm.simulate import frequency_errors


def asv_benchmarks():
    for found in pkgutil.iter_modules(suite.__path__, f"{suite.__name__}."):
        for _, group in inspect.getmembers(import_module(found.name), inspect.isclass):
            for name in dir(group):
                if name.startswith(("time_", "timeraw_", "track_", "peakmem_")):
                    yield pytest.param(group, name, id=f"{group.__name__}.{name}")


def call_at_smallest_size(group, name):
    axes = getattr(group, "params", [])
    smallest = [axis[0] for axis in (axes if len(getattr(group, "param_names", [])) != 1 else [axes])]
    benchmark = group()
    if hasattr(benchmark, "setup"):
        benchmark.setup(*smallest)
    try:
        return getattr(benchmark, name)(*smallest)
    finally:
        if hasattr(benchmark, "teardown"):
            benchmark.teardown(*smallest)


@pytest.mark.parametrize(("group", "name"), list(asv_benchmarks()))
def test_asv_benchmark_runs(group, name):
    result = call_at_smallest_size(group, name)
    if name.startswith("timeraw_"):  # A script, or a script and its set-up, which would change this process.
        exec(result if isinstance(result, str) else result[0], {})
    elif name.startswith("track_"):
        assert result >= 0


def test_steady_state_iteration_allocates_nothing():
    assert call_at_smallest_size(Iteration, "track_allocations") == 0


def test_uncertified_solve_is_refused():
    with pytest.warns(ConvergenceWarning), pytest.raises(AssertionError, match="not certified"):
        certified_solve(problems.exact(20), "admm", max_iter=2)


@pytest.mark.parametrize("n", [20, 64])
def test_full_rank_regime_has_full_rank(n):
    assert not certified_solve(problems.full_rank(n)).unique


EASY_PROBLEMS = {
    "exact": problems.exact(10, eps=1.0, bins_apart=2),
    "unweighted": problems.exact(10, eps=float("inf"), bins_apart=2),
    "ball": problems.ball(10, noise_std=0.3, bins_apart=2),
    "missing rows": problems.exact(10, eps=1.0, bins_apart=2, missing_rows=2),
}


@pytest.mark.parametrize("form", EASY_PROBLEMS)
@pytest.mark.parametrize("solver", ["textbook ADMM", "QICS"])
def test_rival_agrees_with_the_library(solver, form):
    answer = SOLVERS[solver](EASY_PROBLEMS[form])()
    assert answer.status in ("converged", "optimal")
    assert answer.objective == pytest.approx(certified_solve(EASY_PROBLEMS[form]).objective, rel=1e-4)


def test_child_times_out():
    with Child(time.sleep, 60) as child, pytest.raises(TimeoutError):
        child.receive(0.05)


def test_child_reports_a_crash():
    with Child(os._exit, 1) as child, pytest.raises(EOFError):
        child.receive(60)


# The other subjects have no size, or are the same calls in a second process.
TINY_SUBJECTS = {
    "default-fit": {"shapes": [(8, 200)], "count": 1},
    "hard-fit": {"count": 1},
    "warm-start": {"count": 2},
    "eps-path": {"n": 20, "count": 2},
    "admm-full-rank": {"n": 10},
    "admm-noisy": {"n": 64},
    "admm-beside-atoms": {"shapes": [(12, 2, 3, 10)], "count": 1},
    "admm-iteration": {"n": 20},
    "million": {"n": 2000},
    "many-channels": {"n_channels": 1000},
    "uneven": {"n": 1000},
    "band": {"n": 2000},
    "planar": {"side": 32},
    "damped": {"n": 500},
    "misfits": {"shrink": 64},
    "oboe": {"n": 4096},
}


@pytest.mark.parametrize("name", TINY_SUBJECTS)
def test_ratio_is_measured(name, monkeypatch):
    monkeypatch.setattr(measure, "repeats", lambda budget: range(1))
    rows = list(SUBJECTS[name](**TINY_SUBJECTS[name]))
    assert {len(row) for row in rows} == {len(HEADER)}
    assert float(rows[0][-1].replace(",", "")) > 0


def test_fit_that_misses_a_line_is_refused():
    with pytest.raises(AssertionError, match="2 lines of 3"):
        workloads.fit_of_count(ToeplitzADMM(), 3, problems.noisy_record(20))


@pytest.mark.parametrize(("lean", "careful"), [(lean_peers.esprit, esprit), (lean_peers.root_music, root_music)])
def test_timed_peer_agrees_with_the_baseline(lean, careful):
    Y = workloads.small_fits(64, 1, count=1)[0].Y
    assert frequency_errors(careful(Y, 5, window=42), lean(Y, 5, 42)).max() < 1e-8


def test_a_trial_needs_every_line_and_no_other():
    trial = Trial(np.array([0.001, 0.002]), np.zeros(100))
    assert trial.is_right([0.003, 0.9995])
    assert not any(map(trial.is_right, ([], [0.0015], [0.001, 0.005], [0.001, 0.002, 0.5])))


def test_separated_frequencies_keep_their_distance_round_the_circle():
    for seed in range(20):
        frequencies = problems.separated_frequencies(np.random.default_rng(seed), 14, 1 / 16)
        assert np.diff(frequencies, append=frequencies[0] + 1).min() >= 1 / 16 - 1e-12


def test_cadzow_restores_missing_samples():
    Y = problems.record(32, 3, 1, bins_apart=2)
    assert np.abs(gaps.low_rank_completed(problems.only_rows(Y, np.arange(32) % 5 != 2), 3) - Y).max() < 0.05


def test_peers_get_the_co_array_when_sources_outnumber_sensors():
    flags, setting = Peers(grid_scenarios.SPARSE_ARRAY[1].trials(1)).best(root_music)
    assert flags.all()
    assert setting.endswith("lags")


@pytest.mark.parametrize(
    "scenario",
    [grid_scenarios.FEW_SAMPLES[0], grid_scenarios.SPARSE_ARRAY[1], grid_scenarios.COLOURED[2]],
    ids=lambda scenario: scenario.name,
)
def test_likelihood_moves_a_little_from_the_truth(scenario):
    trial = scenario.trials(1)[0]
    assert 1e-4 < trial.errors(likelihood_from_truth(trial)).max() < 0.1


def test_prewhitening_needs_its_clipping_for_spikes():
    trials = uneven_scenarios.SPIKED[0].trials(2)
    assert all(trial.is_right(prewhiten(trial, refits_all=True, clips=True)) for trial in trials)
    assert not any(trial.is_right(prewhiten(trial, refits_all=True, clips=False)) for trial in trials)


@pytest.mark.parametrize(
    ("ablated", "scenario"),
    [
        (ablations.without_convex_solves, grid_scenarios.FEW_SAMPLES[1]),
        (ablations.without_covariance_likelihood, grid_scenarios.SPARSE_ARRAY[1]),
        (ablations.without_colour, grid_scenarios.COLOURED[0]),
        (ablations.without_outlier_screening, uneven_scenarios.SPIKED[0]),
    ],
)
def test_ablation_takes_its_stage_away(ablated, scenario):
    assert successes(ablated, scenario, 1).sum() < successes(our_lines, scenario, 1).sum()


def test_accuracy_prints_only_the_part_asked_for(capsys):
    accuracy(["uneven", "--trials", "1", "--jobs", "1"])
    printed = capsys.readouterr().out
    assert printed.count("###") == 1
    assert "| 3 tones at 100 random times | 1 | 100 |" in printed


@pytest.mark.parametrize("arguments", [["nonsense"], ["--trials", "0"]])
def test_accuracy_refuses_bad_arguments(arguments):
    with pytest.raises(SystemExit):
        accuracy(arguments)
