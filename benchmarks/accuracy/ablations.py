"""The default fit with one move of the search left out. Most moves have no public switch, so they are patched away."""

from contextlib import ExitStack
from typing import NamedTuple
from unittest.mock import patch

from toeplitz_admm._inference import pipeline, search

from .trials import our_lines, our_lines_told_count


class Without(NamedTuple):
    """An estimate that lacks the moves of these names in the search's module."""

    moves: tuple[str, ...]

    def __call__(self, trial, **parameters):
        with ExitStack() as patches:
            for move in self.moves:
                patches.enter_context(patch(f"{search.__name__}.{move}", lambda *_, **__: ()))
            return our_lines(trial, **parameters)


def without(*moves):
    return Without(moves)


without_path = without("Reweighting.__call__")
without_covariance_likelihood = without("better_sources")


def without_extra_atoms(trial):
    with _last_solve_only_certifies():
        return our_lines(trial)


def without_convex_solves(trial, **parameters):
    with _last_solve_only_certifies():
        return without_path(trial, **parameters)


def without_convex_solves_told_count(trial):
    """Tell a greedy search that stops too early from one that takes the wrong peaks."""
    return without_convex_solves(trial, n_lines=len(trial.truth))


def without_colour(trial):
    return our_lines(trial, noise_model="white")


def without_outlier_screening(trial):
    return our_lines(trial, reject_outliers=False)


def _last_solve_only_certifies():
    return patch.object(pipeline, "_MOST_LAST_STEPS", 1)


# Our columns in every comparison.
VARIANTS = {
    "Default": our_lines,
    "No convex solve": without_convex_solves,
    "Told K": our_lines_told_count,
    "Told K, no convex solve": without_convex_solves_told_count,
}
