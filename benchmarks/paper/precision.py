"""Beyond the paper: how close two noiseless lines can be before double precision runs out."""

import numpy as np

from toeplitz_admm.simulate import simulate_lines

from .figures import SEPARATION_LABEL, draw_rates, new_figure
from .methods import N_LINES, N_SAMPLES, automatic, line_pair
from .sweep import percentage, print_table

TITLE = "Beyond the paper: the limit of double precision"
SEPARATIONS = np.logspace(0, -6, 19)


def trial(bins_apart, seed):
    truth = line_pair(bins_apart)
    return truth, {f"L = {L}": automatic(simulate_lines(truth, N_SAMPLES, L, rng=seed)) for L in (3, 1)}


def is_found(scores, separations):
    """Test against the separation, since one line would meet the paper's fixed threshold for both."""
    allowed = separations[:, None] / N_SAMPLES / 10
    return (scores.n_lines == N_LINES) & (scores.errors.max(axis=-1) < allowed)


def run(runner):
    found, certified, wrong = {}, {}, {}
    for name, scores in runner.sweep(trial, SEPARATIONS).items():
        right, solved = is_found(scores, SEPARATIONS), scores.statuses == "solved"
        found[name], certified[name], wrong[name] = map(percentage, (right, right & solved, ~right & solved))
    print_table("Recovered and certified (%)", "Separation", SEPARATIONS, certified)
    print_table("Recovered, whatever the status (%)", "Separation", SEPARATIONS, found)
    print_table("Solved but not recovered (%)", "Separation", SEPARATIONS, wrong)
    figure, ax = new_figure()
    draw_rates(ax, SEPARATIONS, certified, "Recovered and certified (%)", xlabel=SEPARATION_LABEL, xscale="log")
    ax.legend()
    return figure
