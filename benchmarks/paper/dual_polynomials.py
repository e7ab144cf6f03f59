"""The dual polynomials of one problem from Experiment 1."""

import numpy as np

from toeplitz_admm.plotting import plot_dual_polynomial

from .epsilon import problem, trial
from .figures import new_figure
from .methods import paper_estimator, quietly
from .sweep import is_recovered, line_errors

TITLE = "Dual polynomials"
RECOVERS_IN_PAPER = {1e-3: True, 1.0: True, 1e3: False, np.inf: False}


def recovers(eps, seed):
    truth, estimates = trial(eps, seed)
    return is_recovered(line_errors(truth, estimates["WANM"].frequencies))


def first_seed_like_the_papers():
    """Find a problem that is recovered at the same values of eps as the one that the paper shows."""
    for seed in range(100):
        if all(recovers(eps, seed) == expected for eps, expected in RECOVERS_IN_PAPER.items()):
            return seed
    raise RuntimeError("No problem of Experiment 1 is recovered at small eps only.")


def describe(fit):
    values = fit.dual_polynomial(np.linspace(0, 1, 4001))
    return (
        f"{fit.solution_.status}, {'unique' if fit.solution_.unique else 'not unique'}, "
        f"{len(fit.frequencies_)} atoms, polynomial between {values.min():.6f} and {values.max():.6f}"
    )


def run(runner):
    seed = first_seed_like_the_papers()
    print(f"Problem {seed} of Experiment 1")
    figure, axes = new_figure(2, 2, size=(8, 5), sharex=True, sharey=True)
    for eps, ax in zip(RECOVERS_IN_PAPER, axes.flat, strict=True):
        fit = quietly(paper_estimator(eps).fit, problem(seed)[1])
        print(f"eps = {eps:g}: {describe(fit)}")
        plot_dual_polynomial(fit, ax=ax).get_legend().remove()
        ax.set(title=f"eps = {eps:g}" if eps < np.inf else "eps = ∞ (ANM)", ylim=(0, 1.08))
        ax.label_outer()
    return figure
