"""Runs seeded trials along one setting, and scores them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from toeplitz_admm.simulate import frequency_errors

from .methods import N_LINES

RECOVERY_RMSE = 1e-4
_LARGEST_ERROR = 0.5


def line_errors(truth, found):
    """Score the strongest two lines. One alone stands for both, and none gets the largest possible error."""
    if not len(found):
        return np.full(N_LINES, _LARGEST_ERROR)
    return frequency_errors(truth, np.resize(found, N_LINES))


def is_recovered(errors):
    return np.sqrt(np.mean(errors**2, axis=-1)) < RECOVERY_RMSE


@dataclass(frozen=True)
class Scores:
    """One method's results, by setting and trial. `errors` has a last axis for the two lines."""

    errors: np.ndarray
    n_lines: np.ndarray
    statuses: np.ndarray

    @property
    def recovered(self):
        """Percentage of trials that meet the paper's test for noiseless data."""
        return percentage(is_recovered(self.errors))

    @property
    def rmse(self):
        return np.sqrt(np.mean(self.errors**2, axis=(1, 2)))


def percentage(successes):
    return 100 * np.mean(successes, axis=-1)


@dataclass(frozen=True)
class Runner:
    trials: int
    jobs: int = 1

    def sweep(self, trial, settings):
        """Return each method's `Scores`, where ``trial(setting, seed)`` gives the truth and named estimates.

        Every setting gets the same seeds, so neighbouring points differ by the setting and not by chance.
        """
        tasks = [delayed(trial)(setting, seed) for setting in settings for seed in range(self.trials)]
        stream = Parallel(self.jobs, return_as="generator")(tasks)
        results = list(tqdm(stream, total=len(tasks), unit="problem", leave=False))
        scores = {name: _score(results, name, (len(settings), self.trials)) for name in results[0][1]}
        print_statuses(scores, settings)
        return scores


def _score(results, name, shape):
    pairs = [(truth, estimates[name]) for truth, estimates in results]
    return Scores(
        np.reshape([line_errors(truth, found.frequencies) for truth, found in pairs], (*shape, N_LINES)),
        np.reshape([len(found.frequencies) for _, found in pairs], shape),
        np.reshape([found.status or "" for _, found in pairs], shape),
    )


def print_statuses(scores, settings):
    """Count the convex solves, and name those that ended without a certificate."""
    unsolved = [
        (name, setting, status, count)
        for name, method in scores.items()
        for setting, statuses in zip(settings, method.statuses, strict=True)
        for status, count in Counter(statuses).items()
        if status not in ("", "solved")
    ]
    solves = sum(np.count_nonzero(method.statuses != "") for method in scores.values())
    print(f"{solves} solves, {sum(count for *_, count in unsolved)} not solved")
    for name, setting, status, count in unsolved:
        print(f"  {name} at {setting:.3g}: {count} {status}")


def print_table(title, setting_name, settings, columns, style=".0f"):
    """Print a Markdown table with a row per setting and a column per method."""
    header = [setting_name, *columns]
    rows = [
        [f"{setting:.3g}", *(format(values[i], style) for values in columns.values())]
        for i, setting in enumerate(settings)
    ]
    print(f"\n{title}\n")
    for row in [header, ["-" * len(name) for name in header], *rows]:
        print("|", " | ".join(cell.rjust(len(name)) for cell, name in zip(row, header, strict=True)), "|")
