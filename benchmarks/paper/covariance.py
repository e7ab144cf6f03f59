"""The paper's first figure: the plain atomic norm has a resolution limit even with endless clean data."""

from dataclasses import replace

import numpy as np

from toeplitz_admm.simulate import steering_matrix

from .figures import SEPARATION_LABEL, draw_rates, new_figure
from .methods import EPS, N_SAMPLES, estimate_of, line_pair, paper_estimator, quietly
from .sweep import print_table

TITLE = "Exact covariance"
SEPARATIONS = np.arange(1, 21) / 20


def trial(bins_apart, seed):
    truth = line_pair(bins_apart, first=0.1)
    atoms = steering_matrix(truth, N_SAMPLES)
    return truth, {
        name: estimate_of(quietly(paper_estimator(eps).fit_covariance, atoms @ atoms.conj().T))
        for name, eps in (("WANM", EPS), ("ANM", np.inf))
    }


def run(runner):
    scores = replace(runner, trials=1).sweep(trial, SEPARATIONS)  # Nothing here is random.
    rates = {name: method.recovered for name, method in scores.items()}
    print_table("Recovered (%)", "Separation", SEPARATIONS, rates)
    figure, ax = new_figure()
    draw_rates(ax, SEPARATIONS, rates, xlabel=SEPARATION_LABEL)
    ax.legend()
    return figure
