"""One fit: the search, a certified convex solve, and lines with their errors."""

from .._solver.certificate import Candidate
from .._solver.warm_start import WarmStart
from .._stages import announce
from .estimate import Estimate, atoms_as_lines, known_noise, refined_estimate
from .moves.atoms import lines_from_atoms
from .options import Options
from .path import detrended, last_step
from .pilot import is_plain, pilot_of
from .preparation import to_caller
from .score import Scored, saving
from .search import Search, Selection
from .stated import Solved, solve_stated

_MOST_LAST_STEPS = 3  # A new line changes the weight, which may show another. A third is already very rare.


def estimate_lines(search: Search, options: Options, start: WarmStart | None) -> Estimate:
    """Solve the convex problem that the options and the data call for, and report lines."""
    selection, exact = search.found if options.needs_search else (None, None)
    prepared = search.prepared
    announce("solving and certifying")
    if selection is not None and exact is None and not options.states_problem:
        selection, solved = _end_of_path(search, selection, options, start)
    elif selection is None:
        solved = solve_stated(prepared.model.observations, options, exact, start)
    else:
        solved = solve_stated(detrended(selection.fit), options, exact or pilot_of(selection), start)

    atoms = solved.outcome.candidate
    if not options.refine or solved.outcome.problem.is_exact:
        trend = prepared.trend
        if selection is not None:
            trend = trend + to_caller(selection.fit.model, selection.fit.trend_coefficients)
        return atoms_as_lines(prepared, solved, trend, 0.0 if exact else known_noise(selection, options), options)
    if selection is None or exact or options.restricts_lines:
        selection = search.resumed(lines_from_atoms(prepared.model, atoms), may_add=not options.restricts_lines)
    elif options.states_problem:
        selection = _with_new_atoms(search, selection, atoms, options) or selection
    return refined_estimate(prepared, solved, selection)


def estimate_modes(search: Search) -> Estimate:
    """Report decaying modes, which have no convex solve."""
    selection = search.found[0]
    assert selection is not None
    return refined_estimate(search.prepared, None, selection)


def _end_of_path(
    search: Search, selection: Selection, options: Options, start: WarmStart | None
) -> tuple[Selection, Solved]:
    """Solve at the noise level, weighted by the lines, and again if that solve shows a new one."""
    for remaining in reversed(range(_MOST_LAST_STEPS)):
        step = last_step(detrended(selection.fit), pilot_of(selection), options.settings, start)
        if not remaining or (more := _with_new_atoms(search, selection, step.outcome.candidate, options)) is None:
            break
        selection = more
    scale = selection.fit.observations.scale
    return selection, Solved(step.outcome, step.variance * scale * scale)


def _with_new_atoms(search: Search, selection: Selection, solved: Candidate, options: Options) -> Selection | None:
    """Return a better selection, if a solve has atoms beyond the lines that pass their test."""
    fit = selection.fit
    n_atoms = 2 * len(fit) - fit.n_pinned if fit.family.is_real else len(fit)
    if len(solved.atoms) <= n_atoms or options.n_lines is not None or not is_plain(selection):
        return None
    if fit.model.effort.is_spent:
        return None
    found = lines_from_atoms(fit.model, solved)
    if len(found.fit) <= len(fit) or saving(Scored(fit), found) <= 0:
        return None
    return search.resumed(found, may_add=True)
