"""Chooses and sequences the methods for one problem."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.problem import Problem
from .admm import Admm
from .admm_loop import AdmmLoop
from .barrier import run_barrier
from .exchange import Ending, offer_exact_fit, run_exchange
from .interpolation import Atoms
from .limits import AUTO_ADMM_ORDER, admm_fits, cone_order, is_toeplitz
from .outcome import Outcome, conclude
from .progress import Progress
from .settings import Settings
from .starts import carried_over, cold_mixture, hinted_mixture, warm_mixture
from .subspace import subspace_frequencies
from .warm_start import Guess, Slack, WarmStart, read_slack, resume

_FIRST_POLISH = 10  # ADMM iterations: by then T's rank has usually settled.
# Each pause comes this many times later than the last, so polishing is a bounded share of the work.
_POLISH_SPACING = 3
# ADMM iterations after fitted atoms stall. If two polishes do not help, rounding is the cause and no more will.
_BRIEF_RETRY = _FIRST_POLISH * _POLISH_SPACING
_STEPS_BEFORE_ADMM = 60  # Atom space seldom needs more on a problem that suits it.
_SPARSE_FRACTION = 0.4  # Of N: with more atoms than this, T is the better variable.
_FEWEST_ROWS_FOR_T = 32  # Below it the channels make the cone large, and atoms stay the cheaper.
_CHEAP_ADMM_ORDER = 400  # Up to here a whole ADMM run costs no more than a long one in atom space.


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
    iterations = _try_atom_space(progress, leads) if _starts_in_atom_space(progress, leads) else settings.max_iter
    return conclude(progress, _try_admm(progress, leads, iterations) if iterations else None)


def certify_frequencies(problem: Problem, settings: Settings, frequencies: ndarray) -> Outcome:
    """Try only the interpolating certificate, on frequencies that fit the data exactly."""
    progress = Progress(problem, settings)
    _offer_frequencies(progress, frequencies)
    if not progress.has_candidate:  # Whether cancelling atoms fit to the last digit is luck, so they are kept anyway.
        samples = problem.samples
        atoms = Atoms(samples, frequencies)
        amplitudes = samples.by_channel(atoms.span.split(samples.by_group(samples.values))[0])
        progress.offer("interpolate", atoms.frequencies, amplitudes, np.zeros(samples.values.shape, complex))
    return conclude(progress, None)


def _try_interpolation(progress: Progress, leads: _Leads) -> None:
    """Offer what reproduces the data without iterating: nothing, the earlier atoms, or the likely ones."""
    problem = progress.problem
    if problem.samples.norm <= problem.eta:
        progress.offer_nothing()
    if progress.solved or not problem.is_exact or progress.settings.method == "admm":
        return
    if leads.start:
        offer_exact_fit(progress, *carried_over(problem, leads.start))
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


def _starts_in_atom_space(progress: Progress, leads: _Leads) -> bool:
    problem = progress.problem
    method = progress.settings.method
    if method != "auto":
        return method == "atoms"
    has_lead = leads.start is not None or leads.hint is not None
    is_small = is_toeplitz(problem.samples) and cone_order(problem.samples) <= AUTO_ADMM_ORDER
    return not is_small or (problem.tau > 0 and has_lead)


def _try_atom_space(progress: Progress, leads: _Leads) -> int:
    """Run atom space, and return how many ADMM iterations may follow. Some do if they are cheap, or atoms too many."""
    if progress.settled:
        return 0
    problem = progress.problem
    settings = progress.settings
    samples = progress.problem.samples
    has_fallback = settings.method == "auto" and admm_fits(samples)
    is_cheap = has_fallback and cone_order(samples) <= _CHEAP_ADMM_ORDER
    step_limit = max(_STEPS_BEFORE_ADMM, samples.n) if is_cheap else settings.max_iter
    too_dense = _SPARSE_FRACTION * samples.n if has_fallback and samples.n > _FEWEST_ROWS_FOR_T else math.inf
    is_hinted = _has_penalty_hint(problem, leads)
    if is_hinted:
        mixture = hinted_mixture(problem, np.asarray(leads.hint))
    elif leads.start:
        mixture = warm_mixture(problem, *carried_over(problem, leads.start))
    else:
        mixture = cold_mixture(problem)
    ending = run_exchange(progress, mixture, step_limit, too_dense, is_complete=is_hinted)
    if ending is Ending.FINISHED or progress.steps_left <= 0 or not (is_cheap or ending is Ending.TOO_DENSE):
        return 0
    return _BRIEF_RETRY if is_hinted and ending is Ending.STALLED else settings.max_iter


def _has_penalty_hint(problem: Problem, leads: _Leads) -> bool:
    return problem.tau > 0 and leads.hint is not None and len(leads.hint) > 0


def _try_admm(progress: Progress, leads: _Leads, iterations: int) -> Slack | None:
    """Run ADMM, and return the state that a warm start needs if one was asked for."""
    problem = progress.problem
    settings = progress.settings
    # ADMM cannot bring a relative gap down to an optimum of zero. That needs tau w >= |a^H Y| everywhere,
    # and so in root mean square too.
    if problem.tau * problem.weight.rms >= _scaled_norm(problem):
        progress.offer_nothing()
    if progress.settled or (progress.has_candidate and progress.effort.is_spent):
        return None
    loop = AdmmLoop(Admm(problem), progress)
    _start_admm(loop.admm, problem, leads)
    if settings.method == "auto":
        _run_with_polishing(loop, iterations)
    else:
        loop.run_until(iterations)
    if loop.broken:
        return None
    if not progress.solved:
        loop.offer()
    return read_slack(loop.admm, problem) if settings.resumable else None


def _scaled_norm(problem: Problem) -> float:
    samples = problem.samples
    return samples.norm if samples.root_precision is None else float(np.linalg.norm(samples.row_scale * samples.values))


def _start_admm(admm: Admm, problem: Problem, leads: _Leads) -> None:
    guess: Guess
    if leads.start:
        guess = leads.start.guess(problem)
    elif _has_penalty_hint(problem, leads):
        mixture = hinted_mixture(problem, np.asarray(leads.hint))
        guess = (mixture.atoms[:, 0].copy(), *mixture.columns())
    else:
        return
    frequencies, amplitudes, dual = guess
    if len(frequencies):
        slack = leads.start.slack if leads.start else None
        resume(admm, problem, (frequencies, amplitudes, problem.samples.row_scale * dual), slack)


def _run_with_polishing(loop: AdmmLoop, iterations: int) -> None:
    """Pause ADMM at growing intervals to try to finish by Newton's method."""
    progress = loop.progress
    pause = _FIRST_POLISH
    while True:
        loop.run_until(min(pause, progress.iterations + progress.steps_left))
        if loop.broken:
            run_exchange(progress, cold_mixture(progress.problem), _STEPS_BEFORE_ADMM)
            return
        _polish(loop, is_first=pause == _FIRST_POLISH)
        if progress.finished or loop.stalled or progress.steps_left <= 0 or pause >= iterations:
            return
        pause *= _POLISH_SPACING


def _polish(loop: AdmmLoop, is_first: bool) -> None:
    """Finish from ADMM's iterate: on its atoms the first time if they are few, and otherwise on T."""
    progress = loop.progress
    problem = loop.progress.problem
    guess = loop.guess()
    if problem.is_exact:
        offer_exact_fit(progress, *guess)
    if progress.finished:
        return
    is_sparse = len(guess[0]) <= _SPARSE_FRACTION * problem.samples.n
    if not (is_first and is_sparse):
        run_barrier(loop.admm, progress)
    elif not problem.is_exact:
        run_exchange(progress, warm_mixture(problem, *guess), _FIRST_POLISH)
