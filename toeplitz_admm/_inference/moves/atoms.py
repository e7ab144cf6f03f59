"""The move that finds crowded lines: taking the atoms of reweighted convex solves."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._model.noise import WHITE
from ..._solver.certificate import Candidate
from ..._solver.settings import Settings
from ..._stages import announce
from ..hidden import MOSTLY_UNEXPLAINED, TALL_SIDELOBE, Prediction, may_hide_lines
from ..model import Model
from ..path import Step, has_room_for_many_atoms, reweighting_path
from ..pruning import prune
from ..refit import HELD, LineFit, known_fit
from ..score import Scored, saving

_STRONG = 30.0  # Times the noise power. A weaker line may be an artefact of those that greedy pursuit missed.
_PATH_WORK = 1e11  # The search may do this much more if it follows the path, whose solves it pays for.
_BETTER = 1.0  # Nats.
# Steps without improvement. On the hard scenarios of `make accuracy`, lines appear within the first number beneath a
# good fit of few lines, and otherwise within the second.
_PATIENCE = 3
_LONG_PATIENCE = 8
_DENSE = 0.25  # Of the lines that the samples can hold.
_SURPLUS_ATOMS = 40  # A step with so many atoms beyond the best lines is fitting noise.
_SHARE_OF_CAPACITY = 0.85  # A step's weaker atoms are left out, so that the rest have freedom to be judged by.
_SAME_LINE = 0.02  # Bins. A solve at a loose tolerance puts the mirror images of a real line this far apart.


def lines_from_atoms(model: Model, solved: Candidate, beside: ndarray | None = None) -> Scored:
    """Refit a convex solution's strongest atoms, beside the known lines or others, and keep those that pass."""
    family = model.family
    beside = model.prior.known.reshape(-1, family.dimension) if beside is None else beside
    most = max(round(_SHARE_OF_CAPACITY * model.most_lines), min(model.most_lines, 2))
    lines, sizes = family.lines(solved.frequencies, np.abs(solved.amplitudes), _SAME_LINE)
    taken = np.vstack([beside, np.zeros((min(model.trend_terms, 1), family.dimension))])  # A trend holds the constant.
    is_new = family.distances(lines, taken).min(axis=1, initial=np.inf) > _SAME_LINE
    strongest = np.argsort(-np.linalg.norm(sizes[is_new], axis=1))[: max(most - len(beside), 0)]
    return prune(Scored(LineFit(model, np.vstack([beside, lines[is_new][strongest]]))))


class Reweighting:
    """Follows the path where lines may hide each other: once in white noise, and once in any other.

    `grow` adds lines to a state for as long as they pass their test.
    """

    def __init__(self, settings: Settings, grow: Callable[[Scored], Scored]) -> None:
        self._settings = settings
        self._grow = grow
        self.followed: set[bool] = set()
        self.last_step: Step | None = None
        self.prediction: tuple[Model, Prediction] | None = None  # Of a model's complete data, if one is at hand.

    def __call__(self, state: Scored) -> Iterator[Scored]:
        """Yield the best state along the path."""
        fit = state.fit
        model = fit.model
        is_white = model.noise is WHITE
        if is_white in self.followed or model.tones or fit.family.decays:
            return
        seen = fit if is_white else _whitened_residual(fit)
        prediction = self.prediction[1] if self.prediction and self.prediction[0] is model else None
        if state.is_exact or not may_hide_lines(seen, prediction, not is_white):
            return
        self.followed.add(is_white)
        model.effort.most_work += _PATH_WORK
        beside = fit.lines[model.is_outside(fit.lines) | np.isinf(state.margins) | (not is_white)]
        for start in _starts(fit) if is_white else [seen]:
            if (best := self._best_along(start, state, beside)) is not state:
                yield best

    def _best_along(self, start: LineFit, best: Scored, beside: ndarray) -> Scored:
        """Select lines from each step, until the steps stop helping or have begun to fit the noise."""
        model = best.fit.model
        idle = 0
        for count, step in enumerate(reweighting_path(start, self._settings), 1):
            announce(f"reweighting, step {count}, {len(best.fit)} lines so far")
            self.last_step = step if model.noise is WHITE else self.last_step
            found = lines_from_atoms(model, step.outcome.candidate, beside)
            idle += 1
            if saving(best, found) > _BETTER:
                best = self._grow(found)
                idle = 0
            is_dense = idle > 0 and len(step.outcome.candidate.atoms) > len(best.fit) * 2 / model.parts + _SURPLUS_ATOMS
            if is_dense or idle >= _patience(best.fit) or model.effort.is_spent or best.is_exact:
                break
        return best


def _starts(fit: LineFit) -> list[LineFit]:
    """Start from the strong lines, to look beneath them. Where tall sidelobes may mislead, start from none first."""
    known = len(fit.model.prior.known)
    is_strong = (fit.sizes**2 > _STRONG * fit.variance * fit.observations.n_channels) | fit.model.is_outside(fit.lines)
    is_strong[:known] = True
    strong = LineFit(fit.model, fit.lines[is_strong], HELD)
    is_misled = len(strong) > known and fit.observations.sidelobe_level > TALL_SIDELOBE
    return [known_fit(fit.model), strong] if is_misled and not fit.model.is_outside(fit.lines).any() else [strong]


def _whitened_residual(fit: LineFit) -> LineFit:
    """Return the fit of nothing to the whitened residual, in which a line is still nearly a line."""
    values = fit.white[:, : fit.observations.n].T
    values = np.ascontiguousarray(values.real if fit.family.is_real else values)
    return known_fit(Model(replace(fit.observations, values=values, root_precision=None), effort=fit.model.effort))


def _patience(best: LineFit) -> int:
    if has_room_for_many_atoms(best.observations):
        return 1
    is_poor = best.energy > MOSTLY_UNEXPLAINED * best.observations.norm**2
    return _LONG_PATIENCE if is_poor or len(best) > _DENSE * best.model.most_lines else _PATIENCE
