"""Experiment 2: recovery against the separation of the two lines."""

import numpy as np

from toeplitz_admm.simulate import simulate_lines

from .figures import SEPARATION_LABEL, draw_rates, new_figure
from .methods import N_SAMPLES, line_pair, unweighted, weighted
from .sweep import print_table

TITLE = "Experiment 2: separation"
SEPARATIONS = np.arange(1, 41) / 20  # The paper starts at zero, where there is only one line to find.


def trial(bins_apart, seed):
    truth = line_pair(bins_apart)
    Y = simulate_lines(truth, N_SAMPLES, 3, rng=seed)
    return truth, {"WANM": weighted(Y), "ANM": unweighted(Y)}


def run(runner):
    rates = {name: method.recovered for name, method in runner.sweep(trial, SEPARATIONS).items()}
    print_table("Recovered (%)", "Separation", SEPARATIONS, rates)
    figure, ax = new_figure()
    draw_rates(ax, SEPARATIONS, rates, xlabel=SEPARATION_LABEL)
    ax.legend()
    return figure
