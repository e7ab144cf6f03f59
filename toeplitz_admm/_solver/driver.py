"""Chooses and sequences the methods for one problem."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._problem.problem import Problem
from .admm import Admm
from .admm_loop import AdmmLoop
from .certificate import Candidate, certify
from .exchange import cold_mixture, offer_exact_fit, run_exchange, warm_mixture
from .interpolation import fit_exactly, restore_fit
from .limits import AUTO_ADMM_ORDER, admm_fits, cone_order
from .progress import Progress
from .settings import Settings
from .solution import Solution, Status, build_solution
from .subspace import subspace_frequencies
from .warm_start import Slack, WarmStart, least_squares_amplitudes, read_slack, resume

Guess = tuple[ndarray, ndarray, ndarray]
_FIRST_POLISH = 10


class Outcome(NamedTuple):
    """A solve in the caller's units and in normalised ones, and why it fell short if it did."""

    problem: Problem
    candidate: Candidate
    solution: Solution
    shortfall: str | None


def solve_problem(
    problem: Problem, settings: Settings, start: WarmStart | None = None, hint: ndarray | None = None
) -> Outcome:
    """Solve, from an earlier solve or from likely frequencies."""
    progress, slack = Progress(problem, settings), None
    guess = start.guess(problem) if start and len(start.candidate.frequencies) else None
    _offer_no_atoms(progress)
    if not progress.solved and settings.method != "admm" and problem.is_exact:
        _offer_exact_guesses(progress, guess, hint)
    if not progress.solved and not progress.at_rounding_limit:
        if (
            guess is None
            and hint is not None
            and len(hint)
            and problem.tau
            and _starts_in_atom_space(progress)
        ):
            guess = hint, least_squares_amplitudes(problem.samples, hint), problem.samples.values
        slack = _iterate(progress, guess, start.slack if start else None)
    if progress.solved:
        _drop_negligible_atoms(progress)
    return _conclude(progress, slack)


def certify_frequencies(problem: Problem, settings: Settings, frequencies: ndarray) -> Outcome:
    """Try only the interpolating certificate, on frequencies that fit the data exactly."""
    progress = Progress(problem, settings)
    _offer_exact_guesses(progress, None, frequencies)
    return _conclude(progress, None)


def _conclude(progress: Progress, slack: Slack | None) -> Outcome:
    if progress.best.gap == np.inf:
        progress.offer_nothing()
    status = _status(progress)
    solution = build_solution(progress, status, slack)
    return Outcome(progress.problem, progress.best, solution, _shortfall(progress, status))


def _offer_no_atoms(progress: Progress) -> None:
    """Settle the cases in which zero may be optimal: a relative gap cannot be iterated down to them."""
    problem = progress.problem
    norm, weight = problem.samples.norm, problem.weight
    # A polynomial's peak is at least its root mean square, so a smaller tau admits an atom.
    if norm <= problem.eta or problem.tau * weight.rms >= norm:
        progress.offer_nothing()


def _offer_exact_guesses(progress: Progress, guess: Guess | None, hint: ndarray | None) -> None:
    samples, form = progress.problem.samples, progress.problem.weight.form
    if guess is not None and offer_exact_fit(progress, *guess) and progress.solved:
        return
    frequencies = subspace_frequencies(form.rows, form.basis) if hint is None else hint
    nothing = np.zeros(samples.values.shape, complex)
    offer_exact_fit(progress, frequencies, np.zeros((len(frequencies), nothing.shape[1]), complex), nothing)


def _starts_in_atom_space(progress: Progress) -> bool:
    method = progress.settings.method
    return method == "atoms" or (method == "auto" and cone_order(progress.problem.samples) > AUTO_ADMM_ORDER)


def _iterate(progress: Progress, guess: Guess | None, slack: Slack | None) -> Slack | None:
    problem, settings, method = progress.problem, progress.settings, progress.settings.method
    admm_follows = method != "atoms" and admm_fits(problem.samples)
    if _starts_in_atom_space(progress):
        mixture = warm_mixture(progress, *guess) if guess else cold_mixture(progress)
        run_exchange(progress, mixture, min(settings.max_iter, 200) if admm_follows else settings.max_iter)
        if progress.finished or not admm_follows:
            return None
    loop = AdmmLoop(Admm(problem), progress)
    if guess is not None:
        resume(loop.admm, problem, guess, slack)
    if method == "auto":
        _run_with_polishing(loop)
    else:
        loop.run_until(settings.max_iter)
    if not progress.solved and not loop.broken:
        loop.offer()
    return read_slack(loop.admm, problem) if settings.resumable and not loop.broken else None


def _run_with_polishing(loop: AdmmLoop) -> None:
    """Pause ADMM at growing intervals to try to finish in atom space."""
    progress, pause = loop.progress, _FIRST_POLISH
    while not (progress.finished or loop.stalled or progress.iterations >= progress.settings.max_iter):
        loop.run_until(min(pause, progress.settings.max_iter))
        if loop.broken:
            run_exchange(progress, cold_mixture(progress), 200)
            return
        if progress.out_of_time:
            return
        guess = loop.guess()
        if progress.problem.is_exact:
            offer_exact_fit(progress, *guess)
        if not progress.finished and (pause > _FIRST_POLISH or not progress.problem.is_exact):
            run_exchange(progress, warm_mixture(progress, *guess), min(pause * 3 // 4, 200))
        pause *= 4


def _drop_negligible_atoms(progress: Progress) -> None:
    """Remove atoms that only reflect the tolerance, if the rest still meet it with the same dual."""
    problem, best, tol = progress.problem, progress.best, progress.settings.tol
    masses = problem.weight(best.frequencies) * np.linalg.norm(best.amplitudes, axis=1)
    for share in (100 * tol, tol):
        kept = masses > share * masses.sum()
        if kept.all() or not kept.any():
            continue
        frequencies, amplitudes = best.frequencies[kept], best.amplitudes[kept]
        if problem.is_exact and progress.settings.method != "admm":
            if (fitted := fit_exactly(problem.samples, frequencies, amplitudes)) is None:
                continue
            frequencies, amplitudes = fitted[0].frequencies, fitted[1]
        candidate = certify(
            problem, frequencies, restore_fit(problem, frequencies, amplitudes), best.dual, 1.0
        )
        if candidate.gap <= tol:
            progress.best = candidate
            return


def _status(progress: Progress) -> Status:
    if progress.solved:
        return Status.SOLVED
    if progress.out_of_time:
        return Status.MAX_TIME
    spent = progress.iterations or progress.newton_steps
    return Status.MAX_ITER if spent >= progress.settings.max_iter else Status.STALLED


def _shortfall(progress: Progress, status: Status) -> str | None:
    if status == Status.SOLVED:
        return None
    if progress.best.rounding > progress.settings.tol / 10 or progress.settings.tol < 1e-13:
        cause = "double precision has run out. Use a larger eps or tol"
    elif status != Status.STALLED:
        cause = f"it reached {status}. Raise {status} or tol"
    elif progress.out_of_atoms:
        cause = "the solution needs more atoms than atom space holds. Allow for noise with a larger noise_std, eta or tau"
    else:
        cause = "it stopped improving. Try a larger eps or tol, or allow for noise"
    gaps = f"certified a gap of {progress.best.gap:.1e}, above tol={progress.settings.tol:.1e}"
    return f"The solve {gaps}: {cause}. The best answer found is kept."
