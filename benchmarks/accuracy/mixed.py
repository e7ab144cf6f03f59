"""How the default fit does when several things are unusual at once, and whether it warns when it is wrong."""

import warnings

import numpy as np

from toeplitz_admm import ToeplitzADMM

from ..report import print_table
from . import mixed_scenarios
from .trials import rows_of

HEADER = [
    "Records",
    "Trials",
    "Right",
    "A false line",
    "A missed line",
    "Wrong with no warning",
    "Right with a warning",
]


def verdict(trial):
    """Return whether the fit is right, has a false line, misses one, is silently wrong and is needlessly doubtful."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = ToeplitzADMM(**trial.parameters).fit(trial.Y, times=trial.times).frequencies_
    doubts = any("outliers" not in str(warning.message) for warning in caught)
    matched = np.count_nonzero(trial.errors(found) < trial.tolerance)
    is_right = trial.is_right(found)
    return is_right, len(found) > matched, len(trial.truth) > matched, not (is_right or doubts), is_right and doubts


def row(scenario, count):
    verdicts = [verdict(trial) for trial in scenario.trials(count)]
    return scenario.name, len(verdicts), *(f"{100 * share:.1f}" for share in np.mean(verdicts, axis=0))


def main(trials):
    print_table("Mixed records, %", HEADER, rows_of(row, mixed_scenarios.MIXED + mixed_scenarios.UNSTEADY, trials))
