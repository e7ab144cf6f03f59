"""Chooses and sequences the methods for one problem. Under "auto" they take turns by the work that each has done."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.observations import frobenius
from .._model.problem import Problem
from . import costs
from .admm import Admm
from .admm_loop import AdmmLoop
from .exchange import Ending, offer_exact_fit, run_exchange
from .interpolation import Atoms, restore_fit
from .limits import admm_fits, cone_order, is_admm_first, is_toeplitz
from .newton import Mixture
from .outcome import Outcome, conclude, is_out_of_precision
from .progress import Progress
from .settings import Settings
from .starts import cold_mixture, hinted_mixture, warm_mixture
from .subspace import subspace_frequencies
from .warm_start import Guess, WarmStart

# ADMM iterations. Most problems are solved by then, and Newton's method would not have been quicker.
_FIRST_POLISH = 30
# Each pause comes this many times later than the last, so polishing is a bounded share of the work.
_POLISH_SPACING = 3
# Where atom space has stalled, ADMM seldom helps. It is tried if that costs no more than this, a third of a second.
_WORTH_A_TRY = 3e9


class _Leads(NamedTuple):
    """What is known beforehand: an earlier solve that found atoms, and likely atoms."""

    start: WarmStart | None
    hint: ndarray | None


def solve_problem(
    problem: Problem, settings: Settings, start: WarmStart | None = None, hint: ndarray | None = None
) -> Outcome:
    """Solve, from an earlier solve or from likely atoms if there are any."""
    progress = Progress(problem, settings)
    leads = _Leads(start if start and len(start.candidate.atoms) else None, hint)
    _try_interpolation(progress, leads)
    iterations = settings.max_iter if _starts_with_admm(problem, settings.method) else _try_atom_space(progress, leads)
    if iterations:
        _try_admm(progress, leads, iterations)
    return conclude(progress)


def certify_frequencies(problem: Problem, settings: Settings, frequencies: ndarray) -> Outcome:
    """Try only the interpolating certificate, on frequencies that fit the data exactly."""
    progress = Progress(problem, settings)
    _offer_frequencies(progress, frequencies)
    if not progress.has_candidate:  # Whether cancelling atoms fit to the last digit is luck, so they are kept anyway.
        samples = problem.samples
        atoms = Atoms(samples, frequencies)
        amplitudes = samples.by_channel(atoms.span.split(samples.by_group(samples.values))[0])
        progress.offer("interpolate", atoms.frequencies, amplitudes, np.zeros(samples.values.shape, complex))
    return conclude(progress)


def _try_interpolation(progress: Progress, leads: _Leads) -> None:
    """Offer what reproduces the data without iterating: nothing, the earlier atoms, or the likely ones."""
    problem = progress.problem
    if problem.samples.norm <= problem.eta:
        progress.offer_nothing()
    if progress.solved or not problem.is_exact or progress.settings.method == "admm":
        return
    if leads.start:
        offer_exact_fit(progress, *leads.start.guess(problem))
    if progress.solved:
        return
    if leads.hint is not None:
        _offer_frequencies(progress, leads.hint)
    elif is_toeplitz(problem.samples):
        factors = problem.weight.form.factors
        _offer_frequencies(progress, subspace_frequencies(factors.rows, factors.basis))


def _offer_frequencies(progress: Progress, frequencies: ndarray) -> None:
    n, channels = progress.problem.samples.values.shape
    offer_exact_fit(
        progress, frequencies, np.zeros((len(frequencies), channels), complex), np.zeros((n, channels), complex)
    )


def _starts_with_admm(problem: Problem, method: str) -> bool:
    return is_admm_first(problem.samples, problem.tau > 0) if method == "auto" else method == "admm"


def _try_atom_space(progress: Progress, leads: _Leads) -> int:
    """Run atom space, under "auto" for as much work as ADMM would need. Return how many iterations may follow."""
    if progress.settled:
        return 0
    problem = progress.problem
    has_fallback = progress.settings.method == "auto" and admm_fits(problem.samples)
    admm_work = costs.admm_run(cone_order(problem.samples)) if has_fallback else math.inf
    is_hinted = _has_penalty_hint(problem, leads)
    ending = run_exchange(progress, _first_mixture(problem, leads), admm_work, is_complete=is_hinted)
    if ending is Ending.FINISHED or progress.steps_left <= 0 or not has_fallback:
        return 0
    if ending is Ending.STALLED and admm_work > _WORTH_A_TRY:
        return 0
    # Fitted atoms that stall are held up by rounding. If one polish does not help, no more iterations will.
    is_rounding = is_hinted and (ending is Ending.STALLED or is_out_of_precision(progress))
    return _FIRST_POLISH if is_rounding else progress.settings.max_iter


def _has_penalty_hint(problem: Problem, leads: _Leads) -> bool:
    return problem.tau > 0 and leads.hint is not None and len(leads.hint) > 0


def _first_mixture(problem: Problem, leads: _Leads) -> Mixture:
    if _has_penalty_hint(problem, leads):
        return hinted_mixture(problem, np.asarray(leads.hint))
    return warm_mixture(problem, *leads.start.guess(problem)) if leads.start else cold_mixture(problem)


def _admm_lead(problem: Problem, leads: _Leads) -> Guess | ndarray | None:
    """Return where ADMM starts. In the penalty form, frequencies are enough to fix the amplitudes and the dual."""
    if _has_penalty_hint(problem, leads):
        return leads.hint
    if leads.start is None:
        return None
    if problem.tau:
        return leads.start.candidate.atoms
    atoms, amplitudes, dual = leads.start.guess(problem)
    return Guess(atoms, restore_fit(problem, atoms, amplitudes), dual)


def _try_admm(progress: Progress, leads: _Leads, iterations: int) -> None:
    problem = progress.problem
    # ADMM cannot bring a relative gap down to an optimum of zero. That needs tau w >= |a^H Y| everywhere,
    # and so in root mean square too.
    if problem.tau * problem.weight.rms >= frobenius(problem.samples.scaled(problem.samples.values)):
        progress.offer_nothing()
    if progress.settled or (progress.has_candidate and progress.effort.is_spent):
        return
    loop = AdmmLoop(Admm(problem, _admm_lead(problem, leads)), progress)
    if progress.settings.method == "auto":
        _run_with_polishing(loop, iterations)
    else:
        loop.run_until(iterations)
    if not (loop.broken or progress.solved):
        loop.offer()


def _run_with_polishing(loop: AdmmLoop, iterations: int) -> None:
    """Pause ADMM at growing intervals, and give Newton's method as much work to finish from its atoms."""
    progress = loop.progress
    problem = progress.problem
    pause = _FIRST_POLISH
    while True:
        work_before = progress.effort.work
        loop.run_until(min(pause, progress.iterations + progress.steps_left))
        if loop.broken:
            run_exchange(progress, cold_mixture(problem), math.inf)
        if loop.broken or progress.finished:
            return
        guess = loop.guess()
        if problem.is_exact:
            offer_exact_fit(progress, *guess)
        if not progress.finished:
            run_exchange(progress, warm_mixture(problem, *guess), progress.effort.work - work_before, is_complete=True)
        if progress.finished or loop.stalled or progress.steps_left <= 0 or pause >= iterations:
            return
        pause *= _POLISH_SPACING
