"""Finding the lines: greed first, then reweighted convex solves wherever greed may have failed."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.noise import WHITE
from .._solver.certificate import Candidate
from .._solver.settings import Settings
from .._stages import announce
from .colour import estimate_noise
from .detection import Judged, shortest
from .model import Model
from .path import Step, has_room_for_many_atoms, reweighting_path
from .refit import HELD, LineFit, fit_of_atoms, known_fit
from .selection import grow, prune, stands_out
from .unsteady.decays import decaying_tones
from .unsteady.tones import Tone, growing_tone

# In coloured noise ever more lines pass a white test. Greed stops at this many, once it has done this much work.
_MANY_LINES = 12
_BRIEF_WORK = 3e8
TALL_GHOST = 0.4  # Of a line's height. Two ghosts of this size can add up to about a line.
_STRONG = 30.0  # Times the noise power. A weaker line may be an artefact of those that greed missed.
_PATH_WORK = 1e11  # The search may do this much more if it follows the path, whose solves it pays for.
_BETTER = 1.0  # Nats.
# Steps without improvement. On the hard scenarios of `make accuracy`, lines appear within the first number beneath a
# good fit of few lines, and otherwise within the second.
_PATIENCE = 3
_LONG_PATIENCE = 8
_MOSTLY_UNEXPLAINED = 0.2  # Of the energy.
_DENSE = 0.25  # Of the lines that the samples can hold.
_SURPLUS_ATOMS = 40  # A step with so many atoms beyond the best lines is fitting noise.
_SHARE_OF_CAPACITY = 0.85  # A step's weaker atoms are left out, so that the rest have freedom to be judged by.
_SLOW = 1.5  # Cycles in the record. A slower line in real data may be standing in for an offset.


class Greedy(NamedTuple):
    """A greedy fit, and any unsteady tones that stopped it."""

    judged: Judged
    tones: Sequence[Tone] = ()


def greedy_fit(first: Judged, watches_tones: bool) -> Greedy:
    """Add the residual's peaks one round at a time, as if the noise were white, until steady lines stop helping."""
    effort = first.fit.model.effort
    first_work = effort.work
    tones: list[Tone] = []

    def should_stop(judged: Judged, peak: ndarray) -> bool:
        nonlocal tones
        fit = judged.fit
        announce(f"searching, {len(fit)} lines so far")
        tones = (decaying_tones(judged) or growing_tone(fit)) if watches_tones else []
        is_costly = len(fit) >= _MANY_LINES and effort.work - first_work > _BRIEF_WORK
        return bool(tones) or (is_costly and not stands_out(judged, peak) and estimate_noise(fit) is not WHITE)

    judged = grow(first, should_stop)
    return Greedy(judged, tones) if tones else Greedy(with_offset(judged))


def with_offset(judged: Judged) -> Judged:
    """Try a constant beside a slow real line. The line absorbs it so well that the residual shows no peak."""
    fit = judged.fit
    if not fit.family.is_real or fit.model.trend_terms or not 0 < len(fit) < fit.model.most_lines:
        return judged
    constant = np.zeros((1, fit.family.dimension))
    if not 0 < fit.family.distances(fit.lines, constant).min() < _SLOW:
        return judged
    return shortest(judged, prune(LineFit(fit.model, np.vstack([fit.lines, constant]))))


def select_from_atoms(model: Model, solved: Candidate) -> Judged:
    """Refit a convex solution's atoms, and keep those that pass their test."""
    most = max(round(_SHARE_OF_CAPACITY * model.most_lines), min(model.most_lines, 2))
    return prune(LineFit(model, fit_of_atoms(model, solved.frequencies, solved.amplitudes, most).lines))


def reweighted_fit(greedy: Judged, settings: Settings) -> tuple[Judged, Step | None]:
    """Return the shortest description along the reweighting path, and its last step.

    The path starts from greed's strong lines, to look beneath them. Where tall ghosts may have misled greed, it first
    starts from none.
    """
    fit = greedy.fit
    fit.model.effort.most_work += _PATH_WORK
    is_strong = fit.sizes**2 > _STRONG * fit.variance * fit.observations.n_channels
    is_strong[: len(fit.model.prior.known)] = True
    starts = [LineFit(fit.model, fit.lines[is_strong], HELD)]
    if len(starts[0]) > len(fit.model.prior.known) and fit.observations.ghost_level > TALL_GHOST:
        starts.insert(0, known_fit(fit.model))
    last = None
    for start in starts:
        best, last = _best_along(reweighting_path(start, settings), greedy)
        if best is not greedy:
            return best, last
    return greedy, last


def _best_along(path: Iterable[Step], best: Judged) -> tuple[Judged, Step | None]:
    """Select lines from each step, until the steps stop helping or have begun to fit the noise."""
    model = best.fit.model
    atoms_per_line = 2 / model.parts
    step = None
    idle = 0
    for count, step in enumerate(path, 1):
        announce(f"reweighting, step {count}, {len(best.fit)} lines so far")
        found = select_from_atoms(model, step.outcome.candidate)
        idle += 1
        if found.length < best.length - _BETTER:
            best = with_offset(grow(found))
            idle = 0
        is_dense = idle > 0 and len(step.outcome.candidate.atoms) > len(best.fit) * atoms_per_line + _SURPLUS_ATOMS
        if is_dense or idle >= _patience(best.fit) or model.effort.is_spent or best.fit.energy <= best.rounding_energy:
            break
    return best, step


def _patience(best: LineFit) -> int:
    if has_room_for_many_atoms(best.observations):
        return 1
    is_poor = best.energy > _MOSTLY_UNEXPLAINED * best.observations.norm**2
    return _LONG_PATIENCE if is_poor or len(best) > _DENSE * best.model.most_lines else _PATIENCE
