"""One fit: observations, search, convex solve, and lines with their errors."""

from dataclasses import replace

from .._solver.certificate import Candidate
from .._solver.warm_start import WarmStart
from .._stages import announce
from .detection import Judged
from .estimate import Estimate, atoms_as_lines, known_noise, refined_estimate
from .findings import Findings, Selection, completed
from .options import Options
from .path import last_step
from .pilot import is_plain, pilot_of, whole_observations
from .preparation import to_caller
from .refit import EXACT, LineFit
from .search import Greedy, select_from_atoms
from .selection import force_count
from .stated import Solved, solve_stated

_MOST_LAST_STEPS = 3  # A new line changes the weight, which may show another. A third is already very rare.


def estimate_lines(findings: Findings, options: Options, start: WarmStart | None) -> Estimate:
    """Solve the convex problem that the options and the data call for, and report lines."""
    selection, exact = findings.found if options.needs_search else (None, None)
    prepared = findings.prepared
    announce("solving and certifying")
    if selection is not None and exact is None and not options.states_problem:
        selection, solved = _end_of_path(selection, options, start)
    elif selection is None:
        solved = solve_stated(prepared.model.observations, options, exact, start)
    else:
        solved = solve_stated(whole_observations(selection), options, exact or pilot_of(selection), start)

    if not options.refine or solved.outcome.problem.is_exact:
        trend = prepared.trend
        if selection is not None:
            trend = trend + to_caller(selection.fit.model, selection.fit.trend_coefficients)
        return atoms_as_lines(prepared, solved, trend, 0.0 if exact else known_noise(selection, options), options)
    if selection is None or exact or options.restricts_lines:
        atoms = select_from_atoms(prepared.model, solved.outcome.candidate)
        selection = polished(completed(Greedy(atoms), options, may_add=not options.restricts_lines), options)
    elif options.states_problem:
        selection = polished(_with_new_atoms(selection, solved.outcome.candidate, options) or selection, options)
    return refined_estimate(prepared, solved, selection)


def polished(selection: Selection, options: Options) -> Selection:
    """Bring the lines to any stated count, and to the top of the likelihood."""
    fit = selection.fit
    if options.n_lines is not None and selection.sources is None:
        fit = force_count(fit, options.n_lines, options.is_reported)
    return replace(selection, fit=fit if fit.tolerance == EXACT else LineFit(fit.model, fit.lines, EXACT))


def _end_of_path(selection: Selection, options: Options, start: WarmStart | None) -> tuple[Selection, Solved]:
    """Solve at the noise level, weighted by the lines, and again if that solve shows a new one."""
    for remaining in reversed(range(_MOST_LAST_STEPS)):
        selection = polished(selection, options)
        step = last_step(whole_observations(selection), pilot_of(selection), options.settings, start)
        if not remaining or (more := _with_new_atoms(selection, step.outcome.candidate, options)) is None:
            break
        selection = more
    scale = selection.fit.observations.scale
    return selection, Solved(step.outcome, step.variance * scale * scale)


def _with_new_atoms(selection: Selection, solved: Candidate, options: Options) -> Selection | None:
    """Return a better selection, if a solve has atoms beyond the lines that pass their test."""
    fit = selection.fit
    n_atoms = 2 * len(fit) - fit.n_pinned if fit.family.is_real else len(fit)
    if len(solved.atoms) <= n_atoms or options.n_lines is not None or not is_plain(selection):
        return None
    if fit.model.effort.is_spent:
        return None
    found = select_from_atoms(fit.model, solved)
    if len(found.fit) <= len(fit) or found.length >= Judged(fit).length:
        return None
    return completed(Greedy(found), options, may_add=True)
