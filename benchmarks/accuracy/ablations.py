"""The default fit with one stage left out. Most stages have no public switch, so they are patched away."""

from contextlib import contextmanager
from unittest.mock import patch

from toeplitz_admm._inference import findings, pipeline, search

from .trials import our_lines, our_lines_told_count


def without_path(trial, **parameters):
    with patch.object(findings, "may_hide_lines", lambda *_: False):
        return our_lines(trial, **parameters)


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


def without_covariance_likelihood(trial):
    with patch.object(findings, "with_sources", lambda selection, *_: selection):
        return our_lines(trial)


def without_alias_swaps(trial):
    with patch.object(findings, "settle_aliases", lambda judged: (judged, [])):
        return our_lines(trial)


def without_outlier_screening(trial):
    return our_lines(trial, reject_outliers=False)


@contextmanager
def no_decaying_modes():
    with patch.object(findings, "decaying_tones", lambda _: []), patch.object(search, "decaying_tones", lambda _: []):
        yield


def _last_solve_only_certifies():
    return patch.object(pipeline, "_MOST_LAST_STEPS", 1)


# Our columns in every comparison.
VARIANTS = {
    "Default": our_lines,
    "No convex solve": without_convex_solves,
    "Told K": our_lines_told_count,
    "Told K, no convex solve": without_convex_solves_told_count,
}
