"""A bound on the dual polynomial over the weight, at every frequency of the region."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._kernels.polynomials import Quadratic
from .._kernels.screening import largest_at_nodes, mark_summits, mark_suspects
from .._kernels.supremum import bound_intervals
from .._model.forms import dual_form
from .._model.mesh import is_mirrored
from .._model.weight import Weight

# The slack is how far the bound on the squared ratio may overshoot.
SLACK_PER_TOL = 1 / 20
_LEAST_SLACK = 1e-14  # The rounding of a ratio of sums.
_MOST_SLACK = 1e-4
_INFEASIBLE_SLACK = 1e-3  # Of the excess: far from feasible, the peaks matter only roughly.


class DualCheck(NamedTuple):
    """A bound on max(1, |a^H V| / w), and the atoms at which V breaks the constraint, worst first."""

    bound: float
    peaks: ndarray
    heights: ndarray
    work: float  # As `Effort` counts it.


def check_dual(weight: Weight, dual: ndarray, tol: float, most_work: float = math.inf) -> DualCheck:
    """Bound the dual polynomial over the whole region, overestimating by a small fraction of tol.

    The dual is that of the caller's rows: |a^H V| with no factor for error bars. With a mirror image it must be real.
    Once `most_work` is done, the bound is left loose. It is always a true one.
    """
    family = weight.family
    mesh = weight.form.mesh
    form = dual_form(family, dual)
    if not math.isfinite(form.supremum):
        return DualCheck(math.inf, family.no_lines, np.empty(0), 0.0)
    highest = largest_at_nodes(mesh, form.table, weight.form.table, table_error(form), table_error(weight.form))
    level = math.sqrt(highest)  # Only the higher peaks are located: those above the geometric mean of one and that.
    slack = min(max(SLACK_PER_TOL * tol, _LEAST_SLACK), _MOST_SLACK)
    slack = max(slack, _INFEASIBLE_SLACK * min(level - 1, 1))
    suspects = suspect_intervals(form, weight.form, highest, level)
    bound, ratios, places, work = bound_intervals(form, weight.form, suspects, level, slack, most_work)
    bound = max(bound, highest)
    least_violation = level * (1 + 2 * slack)
    if bound <= least_violation:
        return DualCheck(math.sqrt(bound), family.no_lines, ratios[:0], work)
    summits = mark_summits(mesh, suspects, ratios, least_violation).nonzero()[0]
    summits = summits[(-ratios[summits]).argsort()]
    peaks = places[summits, -family.dimension :]
    heights = np.sqrt(ratios[summits])
    if is_mirrored(family):
        return DualCheck(math.sqrt(bound), *_with_mirror_images(peaks, heights), work)
    return DualCheck(math.sqrt(bound), peaks, heights, work)


def suspect_intervals(dual: Quadratic, weight: Quadratic, level: float, lowest_peak: float) -> ndarray:
    """Return the flat indices of the intervals on which the tables alone cannot show dual <= level * weight.

    Those round each peak of the ratio above `lowest_peak` are included too.
    """
    marks = np.zeros(weight.mesh.intervals, bool)
    margin = _screening_margin(dual) + level * _screening_margin(weight)
    mark_suspects(weight.mesh, dual.table, weight.table, level, margin, lowest_peak, marks)
    return marks.reshape(-1).nonzero()[0]


def table_error(form: Quadratic) -> float:
    """Return the most that any entry of the table errs by."""
    return form.errors.table + 2 * form.errors.table_root * math.sqrt(form.supremum)


def _screening_margin(form: Quadratic) -> float:
    # A node's value less a sixth of its second differences holds at most this many errors, on up to two axes.
    return form.errors.quartic + (1 + 2 * 4 / 6) * table_error(form)


def _with_mirror_images(peaks: ndarray, heights: ndarray) -> tuple[ndarray, ndarray]:
    both = np.hstack([peaks, -peaks]).reshape(-1, peaks.shape[1])
    return both, np.repeat(heights, 2)
