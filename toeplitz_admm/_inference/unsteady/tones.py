"""Taking an unsteady tone out of the data, so that it is reported as one line and hides no others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.families.modulated import ModulatedFamily
from ..._model.noise import WHITE
from ..._model.observations import frobenius
from ..model import Model, Prior
from ..refit import EXACT, LineFit
from .clusters import LINK, MARGIN, Group, suspect_clusters

# Lines that a decay or a chirp fits as well are still kept, unless they cancel or all but one are weak.
_CANCELLING = 2.0  # Times the envelope.
_SIDEBAND = 0.4  # Of the strongest line.
_SLIGHT = 0.02  # Of the energy. Three equal lines half a cell apart differ from one line by 7% or more.
_SUBTRACTION_ERROR = 1e-9  # Of a tone. Taking it out leaves this much, which counts as rounding.
# These bound the cost, since a modulated fit has none of a grid's shortcuts.
_MOST_CLUSTERS = 20
_MOST_NEIGHBOURS = 6
_MOST_JOINT_LINES = 20


class Tone(NamedTuple):
    """An unsteady tone: its samples, the steady line that best stands for it, and the lines that it replaces.

    `reach` is the cells around it in which no line is sought. If it `wanders`, its samples are only approximate.
    """

    signal: ndarray
    steady: LineFit
    members: ndarray
    reach: float
    wanders: bool = False
    modulation: ndarray | None = None  # Its `ModulatedFamily` parameters, if it only decays and chirps.

    @property
    def n_lines(self) -> int:
        """How many lines have about as many parameters."""
        return len(self.members) if self.modulation is None else 2


def growing_tone(fit: LineFit) -> list[Tone]:
    """Return the tone that the strongest cluster of three or more lines has begun to imitate, if it has."""
    clusters = suspect_clusters(fit, fewest=3)
    tone = _tone_around(clusters[0], is_final=False) if clusters else None
    return [tone] if tone else []


def finished_tone(fit: LineFit, cleared: list[ndarray]) -> list[Tone]:
    """Return the strongest tone that a cluster of a finished fit imitates. `cleared` collects those that do not."""
    for cluster in suspect_clusters(fit)[:_MOST_CLUSTERS]:
        carrier = fit.lines[cluster.members[:1]]
        if fit.model.effort.is_spent or (cleared and fit.family.distances(carrier, np.vstack(cleared)).min() < LINK):
            continue
        if (tone := _tone_around(cluster, is_final=True)) is not None:
            return [tone]
        cleared.append(carrier)
    return []


def _tone_around(cluster: Group, is_final: bool) -> Tone | None:
    """Try each story in turn, from the most exact, on the cluster and on wider groups."""
    for group in cluster.widenings():
        if group.may_decay_or_chirp() and group.stands_alone() and (tone := _simple_tone(group, is_final)):
            return tone
        if group.wanders():
            return _tone_of(group, 2 * group.width + MARGIN)._replace(wanders=True)
        if group.cancels() and group.stands_alone():
            return _tone_of(group, group.width + MARGIN)
        if is_final and group.resembles_tone() and _is_nearly_steady(tone := _tone_of(group, LINK)):
            return tone if group.stands_alone() else None
    return None


def _tone_of(group: Group, reach: float, signal: ndarray | None = None) -> Tone:
    fit = group.fit
    signal = fit.signal(group.members) if signal is None else signal
    return Tone(signal, steady_stand_in(fit.isolating(group.members), signal), group.members, reach)


def steady_stand_in(alone: Model, signal: ndarray) -> LineFit:
    """Return the one steady line that best fits data in which only a tone is left."""
    family = alone.family
    start = family.peaks(family.padded(alone.observations.row_scale**2 * signal), 1)[0]
    return LineFit(replace(alone, prior=alone.prior.levels_only(), noise=WHITE), start, EXACT)


def _is_nearly_steady(tone: Tone) -> bool:
    return frobenius(tone.signal - tone.steady.signal()) ** 2 < _SLIGHT * frobenius(tone.signal) ** 2


def _simple_tone(group: Group, is_final: bool) -> Tone | None:
    """Return a tone that decays and chirps, if it should replace the lines. True ones that resemble it stay."""
    fit = group.fit
    # The nearest other lines move with the tone, since some of them may only have been mending the group's misfit.
    others = np.setdiff1d(np.flatnonzero(~fit.held[:, 0]), group.members)
    others = others[np.argsort(fit.separations[group.members[0], others])[:_MOST_NEIGHBOURS]]
    alone = fit.isolating(np.append(group.members, others))
    joint = _joint_fit(alone, group.envelope.simple_tone[1][None], fit.lines[others])
    excess = LineFit(alone.less(joint.signal()), fit.family.no_lines).energy - fit.energy
    by_chance = group.by_chance / fit.model.noise.spectrum(fit.lines[group.members, 0]).max()
    sizes = fit.sizes[group.members]
    is_lopsided = sizes[0] > _CANCELLING * group.envelope.peak or sizes[1:].max() < _SIDEBAND * sizes[0]
    if not (excess < -by_chance or (is_final and is_lopsided and excess < by_chance)):
        return None
    modulation = joint.lines[0]
    return _tone_of(group, abs(modulation[1]) + LINK, joint.signal(slice(1)))._replace(modulation=modulation)


def _joint_fit(model: Model, tones: ndarray, steady: ndarray) -> LineFit:
    """Fit modulated tones together with steady lines, in white noise."""
    observations = replace(model.observations, family=ModulatedFamily(model.family))
    modulated = replace(model, observations=observations, noise=WHITE, prior=Prior())
    held = np.zeros((len(tones) + len(steady), 3), bool)
    held[len(tones) :, 1:] = True
    held[len(tones) :, 0] = model.family.is_pinned(steady) | (np.arange(len(steady)) < len(model.prior.known))
    return LineFit(modulated, np.vstack([tones, np.pad(steady, ((0, 0), (0, 2)))]), EXACT, held)


def without_tones(fit: LineFit, tones: list[Tone]) -> LineFit:
    """Return the fit of the other lines to the data less some tones, with their surroundings closed to new lines."""
    prior = fit.model.prior
    signal = np.sum([tone.signal for tone in tones], axis=0)
    step = max(prior.step, _SUBTRACTION_ERROR * float(np.abs(signal).max()))
    prior = replace(prior, step=step, closed=(*prior.closed, *((tone.steady.lines, tone.reach) for tone in tones)))
    others = np.delete(fit.lines, np.concatenate([tone.members for tone in tones]), axis=0)
    return LineFit(replace(fit.model.less(signal), prior=prior), others)


def refit_tones(fit: LineFit, tones: list[Tone]) -> tuple[LineFit, list[Tone]]:
    """Refit the tones that decay and chirp together with the lines found since, which had biased them."""
    simple = [tone for tone in tones if tone.modulation is not None]
    if not simple or len(fit) > _MOST_JOINT_LINES or len(simple) + len(fit) == 1:
        return fit, tones
    whole = fit.model.less(-np.sum([tone.signal for tone in simple], axis=0))
    joint = _joint_fit(whole, np.array([tone.modulation for tone in simple]), fit.lines)
    refitted = [
        tone._replace(signal=joint.signal(np.array([index])), modulation=joint.lines[index])
        for index, tone in enumerate(simple)
    ]
    rest = LineFit(whole.less(joint.signal(slice(len(simple)))), joint.lines[len(simple) :, :1])
    return rest, [tone for tone in tones if tone.modulation is None] + refitted
