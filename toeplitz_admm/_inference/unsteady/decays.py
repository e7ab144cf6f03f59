"""Recognising a few decaying modes, which steady lines imitate with cancelling clumps far out on their skirts."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._model.families import DampedFamily
from ..._model.families.damped import unseen_rows
from ..._model.noise import WHITE
from ..detection import Judged
from ..model import Model
from ..refit import EXACT, ROUGH, LineFit
from .clusters import LINK, suspect_clusters
from .tones import Tone, steady_stand_in

_FEWEST_CROWDED = 4  # A smaller cluster is compared with a tone by its envelope, which is quicker.
_LINES_PER_MODE = 3  # A mode must replace so many, and then has under half of their parameters.
_MOST_MODES = 12
_LEAST_DECAY = 0.5  # Nepers across the record. A slower mode may be a close pair of true lines.
_MOST_DECAY = 300.0  # Tones are refitted with atoms centred on the record, whose products would overflow.
_LEAST_SEPARATION = 4.0  # In the modes' own cells.


def decaying_tones(judged: Judged) -> list[Tone]:
    """Return a few distinct modes that fit better than all the lines in clusters, if there are any."""
    fit = judged.fit
    if len(fit) < _FEWEST_CROWDED or fit.model.noise is not WHITE or fit.model.effort.is_spent:
        return []
    crowded = [index for cluster in suspect_clusters(fit, _LINES_PER_MODE) for index in cluster.members.tolist()]
    if len(crowded) < _FEWEST_CROWDED:
        return []
    joint, lone = _modes_for(fit, crowded)
    if joint is None or joint.energy > fit.energy - judged.threshold:
        return []
    joint = LineFit(joint.model, joint.lines, EXACT, joint.held)
    members = np.setdiff1d(np.arange(len(fit)), lone)
    return [_as_tone(fit.model, joint, index, members) for index in range(len(lone), len(joint))]


def _modes_for(fit: LineFit, crowded: list[int]) -> tuple[LineFit | None, ndarray]:
    """Add modes in place of the crowded lines. Return their fit, which begins with the lone lines, and those."""
    family = DampedFamily(fit.family, unseen=unseen_rows(fit.observations.mask))
    prior = fit.model.prior.levels_only()
    model = replace(fit.model, observations=replace(fit.observations, family=family), prior=prior)
    scale = fit.observations.row_scale
    left = fit.residual + scale * fit.signal(np.array(crowded))
    lone = np.setdiff1d(np.arange(len(fit)), crowded)
    modes = family.no_lines
    joint = None
    while len(modes) < min(len(crowded) // _LINES_PER_MODE, _MOST_MODES) and not model.effort.is_spent:
        peak = family.peaks(family.padded(scale * left), 1)[0]
        if not (peak[:, 1] > 0).any():
            break
        kept = _clear_of(fit, lone, peak[:, :1])
        trial = _beside_lines(model, np.vstack([modes, peak]), fit, kept)
        if not _are_distinct_modes(trial, len(kept)) or (joint is not None and not _is_significant(trial)):
            break
        joint = trial
        lone = kept
        modes = joint.lines[len(lone) :]
        left = joint.residual
    return joint, lone


def _clear_of(fit: LineFit, chosen: ndarray, centre: ndarray) -> ndarray:
    """Leave out any free line at a mode's centre, which was only imitating it."""
    family = fit.family
    is_apart = family.distances(family.folded(fit.lines[chosen]), family.folded(centre))[:, 0] > LINK
    return chosen[is_apart | fit.held[chosen, 0]]


def _beside_lines(model: Model, modes: ndarray, fit: LineFit, chosen: ndarray) -> LineFit:
    """Fit modes together with some of a fit's lines, which stay steady."""
    lines = np.vstack([np.pad(fit.lines[chosen], ((0, 0), (0, 1))), modes])
    held = np.zeros(lines.shape, bool)
    held[: len(chosen), 0] = fit.held[chosen, 0]
    held[: len(chosen), 1] = True
    return LineFit(model, lines, ROUGH, held)


def _are_distinct_modes(joint: LineFit, first: int) -> bool:
    """Whether the modes decay clearly and do not overlap. Overlapping ones can imitate a chirp or a peak of noise."""
    nepers = joint.lines[first:, 1] * joint.family.spans[0]
    is_clear = (nepers > _LEAST_DECAY) & (nepers < _MOST_DECAY)
    return bool(is_clear.all() and joint.separations[first:, first:].min() > _LEAST_SEPARATION)


def _is_significant(joint: LineFit) -> bool:
    return bool(Judged(joint).margins[-1] >= 1)


def _as_tone(model: Model, joint: LineFit, index: int, members: ndarray) -> Tone:
    signal = joint.signal(np.array([index]))
    frequency, decay = joint.lines[index]
    steady = steady_stand_in(model.less(joint.signal() - signal), signal)
    modulation = np.array([frequency, 0.0, decay * joint.family.positions[-1, 0]])
    return Tone(signal, steady, members, LINK, modulation=modulation)
