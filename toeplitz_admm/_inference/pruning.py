"""Dropping the lines that fail their test, or that their neighbours could replace by moving."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .refit import HELD, LineFit
from .score import Scored

_NEAR = 1.5  # Bins. Within this distance a neighbour can take over a line's energy by moving.
# Merging two lines d bins apart costs at least d^2 / 6 of what either removes, the case of equal phases.
_MERGING_COST = 1 / 10
_NEIGHBOURS = 6  # In a large fit, only this many lines move while one is tested.
_STANDS_IN = 0.3  # Lines whose amplitudes are more correlated than this can stand in for each other.
_AMPLE_FREEDOM = 400  # With less, spurious lines use up enough freedom to make true ones look weak.
_NEAR_EDGE = 0.5  # Bins.


def merge_lines(state: Scored) -> Iterator[Scored]:
    """Make the trials that `prune` has put off."""
    if state.fit.puts_off_detail:
        yield prune(state, is_thorough=True)


def prune(state: Scored, is_thorough: bool = False) -> Scored:
    """Remove lines until all that are left pass their test, refitting as they go."""
    cleared = state.fit.family.no_lines
    is_refitted = True
    while len(fit := state.fit):
        if state.least_margin < 1:
            state = Scored(LineFit(fit.model, _without(fit.lines, _weak_lines(state)), HELD))
            is_refitted = False
            continue
        if is_refitted and fit.puts_off_detail and not is_thorough:
            break
        lines, cleared = _simplified(state, cleared) if is_refitted else (fit.lines, cleared)
        if lines is None:
            break
        state = Scored(LineFit(fit.model, lines))
        is_refitted = True
    return state


def _without(lines: ndarray, dropped: list[int]) -> ndarray:
    return lines.take([index for index in range(len(lines)) if index not in dropped], 0)


def _weak_lines(state: Scored) -> list[int]:
    """Return failing lines to drop together. Two that stand in for each other both look weak, so one is spared."""
    weak = state.margins.argsort()[: np.count_nonzero(state.margins < 1)]
    if state.fit.freedom < _AMPLE_FREEDOM:
        weak = weak[: max(1, len(weak) // 2)]
    return independent(state.fit, weak)


def independent(fit: LineFit, candidates: ndarray) -> list[int]:
    """Return the first candidate, and those after it that cannot stand in for any taken."""
    chosen = [int(candidates[0])]
    if len(candidates) == 1:
        return chosen
    count = len(fit)
    atoms = slice(2 * fit.model.trend_terms, fit.coefficients.shape[1])
    squares = (fit.swept[:, atoms, atoms] ** 2).sum(axis=0).reshape(count, 2, count, 2).sum(axis=(1, 3))
    own = np.sqrt(squares.diagonal())
    stands_in = squares > _STANDS_IN**2 * own * own[:, None]
    for index in candidates[1:]:
        if not stands_in[index, chosen].any():
            chosen.append(int(index))
    return chosen


def _simplified(state: Scored, cleared: ndarray) -> tuple[ndarray | None, ndarray]:
    """Look for a line that its neighbours could replace by moving, or that could as well be pinned.

    Return the simpler lines if there are any, and the lines that have passed this costly test.
    """
    fit = state.fit
    family = state.fit.family
    if fit.model.effort.is_spent:
        return None, cleared
    tested: list[int] = []
    for index in _doubtful(state):
        if fit.model.effort.is_spent:
            break
        line = fit.lines[index : index + 1]
        neighbours = (fit.separations[index] < _NEAR).nonzero()[0]
        if len(neighbours) == 1 and neighbours[0] in tested:  # Removing either of a pair leads to the same fit.
            continue
        tested.append(index)
        if len(fit) > 2 * _NEIGHBOURS and (family.distances(line, cleared) < _NEAR_EDGE / 2).any():
            continue
        loss, lines = replaced(fit, index, family.no_lines)
        if loss < state.threshold:
            return lines, cleared
        cleared = np.concatenate([cleared, line])
    for index in _nearly_pinned(fit):
        loss, lines = replaced(fit, index, family.nearest_pinned(fit.lines[[index]]))
        if loss < state.threshold:
            return lines, cleared
    return None, cleared


def _doubtful(state: Scored) -> list[int]:
    """Return the lines whose margin a moving neighbour might use up, weakest first."""
    closest = state.fit.closest
    if closest >= _NEAR or state.least_margin * (_MERGING_COST * closest**2) ** (len(state.fit) - 1) >= 1:
        return []
    separations = state.fit.separations
    shares = np.where(separations < _NEAR, _MERGING_COST * separations**2 + 1e-30, 1.0).prod(axis=1)
    doubtful = (state.margins * shares < 1).nonzero()[0]
    return doubtful[state.margins[doubtful].argsort()].tolist()


def _nearly_pinned(fit: LineFit) -> list[int]:
    family = fit.family
    if not family.is_real:
        return []
    edges = family.nearest_pinned(fit.lines)
    is_near = np.linalg.norm((fit.lines - edges) * family.spans_at(fit.lines), axis=1) < _NEAR_EDGE
    is_free = ~fit.held.any(axis=1) & (family.distances(edges, fit.lines).min(axis=1) > 0)
    return np.flatnonzero(is_near & is_free).tolist()


def replaced(fit: LineFit, index: int, substitutes: ndarray) -> tuple[float, ndarray]:
    """Return the energy lost when other lines, or none, take a line's place and the rest move, and all the lines."""
    if len(fit) <= 2 * _NEIGHBOURS:
        trial = LineFit(fit.model, np.concatenate([_without(fit.lines, [index]), substitutes]))
        return trial.energy - fit.energy, trial.lines
    known = len(fit.model.prior.known)
    near = np.sort(np.argsort(fit.separations[index])[:_NEIGHBOURS])
    moving = near[near >= known]
    model = fit.isolating(np.append(near, index))
    model = replace(model, prior=replace(model.prior, known=fit.lines[near[near < known]]))
    trial = LineFit(model, np.vstack([fit.lines[near], substitutes]))
    still = np.delete(fit.lines, np.append(moving, index), axis=0)
    return trial.energy - fit.energy, np.vstack([still, trial.lines[len(near) - len(moving) :]])
