"""Experiment 1: recovery of two lines half a bin apart, against eps."""

import numpy as np

from toeplitz_admm.simulate import simulate_lines

from .figures import draw_rates, new_figure
from .methods import N_SAMPLES, line_pair, weighted
from .sweep import print_table

TITLE = "Experiment 1: eps"
EPS_VALUES = np.append(10.0 ** np.arange(-4, 5), np.inf)


def problem(seed):
    truth = line_pair(0.5)
    return truth, simulate_lines(truth, N_SAMPLES, 3, rng=seed)


def trial(eps, seed):
    truth, Y = problem(seed)
    return truth, {"WANM": weighted(Y, eps)}


def run(runner):
    rates = runner.sweep(trial, EPS_VALUES)["WANM"].recovered
    print_table("Recovered (%), where an infinite eps is ANM", "     eps", EPS_VALUES, {"WANM": rates})
    curves = {"WANM": rates[:-1], "ANM": np.full(len(rates) - 1, rates[-1])}
    figure, ax = new_figure()
    draw_rates(ax, EPS_VALUES[:-1], curves, xlabel="eps", xscale="log")
    ax.legend(loc="lower left")
    return figure
