"""Experiment 3: only M of the N rows are observed."""

import numpy as np

from toeplitz_admm.baselines import capon, esprit
from toeplitz_admm.simulate import simulate_lines

from .figures import draw_curves, draw_rates, new_figure
from .methods import EPS, N_SAMPLES, classical, line_pair, unweighted, weighted
from .sweep import percentage, print_table

TITLE = "Experiment 3: missing rows"
OBSERVED_ROWS = np.arange(3, N_SAMPLES + 1)  # Two lines need at least three.


def weight_of(Y):
    return np.linalg.inv(np.eye(len(Y)) + Y @ Y.conj().T / (Y.shape[1] * EPS))


def problem(observed_rows, seed):
    truth = line_pair(0.7)
    return truth, simulate_lines(truth, N_SAMPLES, 3, missing_rows=N_SAMPLES - observed_rows, rng=seed)


def is_aliased(Y):
    """Return whether the observed rows lie on a coarser grid, on which other frequencies fit as well."""
    return np.gcd.reduce(np.diff(np.flatnonzero(~np.isnan(Y[:, 0])))) > 1


def trial(observed_rows, seed):
    truth, Y = problem(observed_rows, seed)
    zero_filled = np.nan_to_num(Y)
    return truth, {
        "WANM, observed rows": weighted(Y),
        "WANM, zero-filled": weighted(Y, weight=weight_of(zero_filled)),
        "ANM": unweighted(Y),
        "ESPRIT": classical(esprit, zero_filled),
        "Capon": classical(capon, zero_filled, eps=EPS),
    }


def print_caveats(scores, trials):
    aliased = [[is_aliased(problem(rows, seed)[1]) for seed in range(trials)] for rows in OBSERVED_ROWS]
    shares = {"Aliased rows": aliased, "No answer from ESPRIT": scores["ESPRIT"].n_lines == 0}
    print_table("Trials (%)", "Rows", OBSERVED_ROWS, {name: percentage(flags) for name, flags in shares.items()})


def run(runner):
    scores = runner.sweep(trial, OBSERVED_ROWS)
    rates = {name: method.recovered for name, method in scores.items()}
    errors = {name: method.rmse for name, method in scores.items()}
    print_table("Recovered (%)", "Rows", OBSERVED_ROWS, rates)
    print_table("RMSE (cycles per sample)", "Rows", OBSERVED_ROWS, errors, ".1e")
    print_caveats(scores, runner.trials)
    figure, (left, right) = new_figure(1, 2, size=(9, 3.9))
    x_axis = {"xlabel": "Observed rows, M", "xticks": OBSERVED_ROWS[1::2]}
    draw_rates(left, OBSERVED_ROWS, rates, **x_axis)
    draw_curves(right, OBSERVED_ROWS, errors, ylabel="RMSE (cycles per sample)", yscale="log", **x_axis)
    figure.legend(handles=left.lines, loc="outside upper center", ncols=5, frameon=False)
    return figure
