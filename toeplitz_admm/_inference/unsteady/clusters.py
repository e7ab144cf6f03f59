"""Groups of close lines, and the stories in which such a group is a single tone."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from ..._kernels.neighbours import cluster_labels, likeness_of_linked
from ..._model.lazy import lazy_property
from ..._model.noise import WHITE
from ..refit import LineFit
from ..uncertainty import parameter_errors
from .envelope import Envelope

LINK = 2.0  # Cells between neighbours in a cluster.
MARGIN = 6.0  # Cells beside a tone in which its unsteadiness still shows.
_ALIKE = 0.7  # The least correlation across channels of lines that imitate one tone, allowing for noise.
_WELL_SEPARATED = 12.0  # Standard errors. A pair that imitates a modulated tone has a vague separation.
_POINTS_PER_CELL = 8  # Of the group's width. Local means then flatten its envelope by about 1%.
_FEWEST_POINTS = 32
_WIDENING = 4.0  # A chirp or a wandering tone may reach beyond its first cluster, so wider groups are tried.
_WIDEST = 1000.0  # Cells.
_SPARSEST = 20.0  # Cells of a group's half-width for each of its lines. Sparser lines are not imitating one tone.
_DEVIATIONS = 3.0  # Of the energy that surplus lines take from noise.
_HIGHEST_DEGREE = 6
_MODULUS_DEGREE = 5
_FEWEST_WANDERING = 6  # Lines. With fewer, they may be the first of a periodic modulation's true sidebands.
_SMOOTHER = 0.05  # Noise disturbs the modulus as much as the phase. A wandering tone does so this much less.
_TRUNCATED = 0.25  # Three or more lines may beat a tone by this share of their misfit, and still be imitating it.
_ABSURD = 300.0  # Times its envelope. Four or more true lines never cancel so well.
# Shares of an envelope's energy.
_PURE = 0.03  # A tone leaves under this share, and its modulus beats by less. A peak of noise has wider tails.
_ENVELOPE_ERROR = 5e-3  # From the local means, and from lines just outside the group.
_MOSTLY_LEFT = 0.8  # If the lines leave more, the envelope is leakage from elsewhere.
_PROMINENT = 0.9  # What a tone holds of a band four times as wide.


class Group:
    """Some of a fit's lines, strongest first, within `width` cells of that one."""

    def __init__(self, fit: LineFit, members: ndarray, width: float | None = None) -> None:
        self.fit = fit
        self.members = members
        self.is_cluster = width is None
        self.width = max(float(fit.separations[members[0], members[1:]].max()), LINK) if width is None else width

    @lazy_property
    def envelope(self) -> Envelope:
        """The group and the residual, mixed down by the strongest line."""
        points = max(_FEWEST_POINTS, round(2 * _POINTS_PER_CELL * self.width))
        return Envelope(self.fit, self.members, self.fit.lines[self.members[0]], points)

    @lazy_property
    def by_chance(self) -> float:
        """By how much the lines may beat a true tone, through what their surplus takes from the noise."""
        fit = self.fit
        count = len(self.members)
        level = fit.variance * fit.model.noise.spectrum(fit.lines[self.members, 0]).max()
        surplus = (count - 1) * fit.observations.n_channels
        from_noise = level * 2 / fit.model.parts * (surplus + _DEVIATIONS * np.sqrt(surplus) + count)
        return float(max(from_noise, fit.rounding_energy))

    def widenings(self) -> Iterator["Group"]:
        """Yield the group, and then the lines within ever greater distances of it while they may be one tone."""
        fit = self.fit
        if self.envelope.beyond_shape > _PURE * self.envelope.energy:
            return
        yield self
        if fit.model.noise is not WHITE:  # Wide tones are taken out before the noise is modelled.
            return
        width = self.width
        while (width := width * _WIDENING) <= min(_WIDEST, fit.observations.per_channel / _POINTS_PER_CELL):
            wider = self._within(width, ~fit.held[:, 0])
            is_dense = len(wider.members) >= max(_FEWEST_WANDERING, width / _SPARSEST)
            if is_dense and wider.envelope.beating + wider.envelope.beyond_shape < _PURE * wider.envelope.energy:
                yield wider

    def _within(self, width: float, is_eligible: ndarray) -> "Group":
        near = np.flatnonzero(is_eligible & (self.fit.separations[self.members[0]] < width))
        return Group(self.fit, np.append(self.members[0], near), width)

    def stands_alone(self) -> bool:
        """Whether the group outweighs its surroundings. In a white fit, a peak of noise can look like a tone."""
        if self.fit.model.noise is not WHITE:
            return True
        wider = self._within(_WIDENING * self.width + MARGIN, ~self.fit.pinned)
        return self.envelope.energy > _PROMINENT * wider.envelope.energy

    def may_decay_or_chirp(self) -> bool:
        """Whether such a tone fits the envelope well enough to be tried on the samples."""
        envelope = self.envelope
        allowed = envelope.left_by_lines + self.by_chance + _ENVELOPE_ERROR * envelope.energy
        return envelope.simple_tone[0] < min(allowed, _PURE * envelope.energy)

    def wanders(self) -> bool:
        """Whether the modulus is smooth, though the phase defeats the lines."""
        envelope = self.envelope
        if len(self.members) < _FEWEST_WANDERING or self.fit.model.noise is not WHITE:
            return False
        if envelope.left_by_lines > _MOSTLY_LEFT * envelope.energy:
            return False
        left = envelope.left_by_smooth_modulus(_MODULUS_DEGREE)
        return left < min(_SMOOTHER * envelope.left_by_lines, _PURE * envelope.energy)

    def cancels(self) -> bool:
        """Whether several lines all but cancel, and so can only be imitating some envelope."""
        is_several = self.is_cluster and len(self.members) > 3
        return is_several and bool(self.fit.sizes[self.members[0]] > _ABSURD * self.envelope.peak)

    def resembles_tone(self) -> bool:
        """Whether a modulated tone with fewer parameters than the lines fits as well."""
        envelope = self.envelope
        count = len(self.members)
        truncation = _TRUNCATED * envelope.left_by_lines if count > 2 else 0.0
        allowed = envelope.left_by_lines + max(self.by_chance, truncation)
        degree = min(3 * (count - 1) // 2, _HIGHEST_DEGREE)
        return self.is_cluster and envelope.beyond_shape < allowed and envelope.left_by_tone(degree) < allowed


def suspect_clusters(fit: LineFit, fewest: int = 2) -> list[Group]:
    """Return the clusters of steady lines that might be one tone, strongest first."""
    if len(fit) < fewest or not fit.family.is_time_series or fit.family.dimension > 1 or fit.closest > LINK:
        return []
    if len(fit.coefficients) > 1 and not likeness_of_linked(fit.separations, fit.held, LINK, fit.coefficients) > _ALIKE:
        return []
    labels = cluster_labels(fit.separations, fit.held, LINK).tolist()
    by_label: dict[int, list[int]] = {}
    for index in (-fit.sizes).argsort().tolist():
        by_label.setdefault(labels[index], []).append(index)
    clusters = [members for members in by_label.values() if len(members) >= fewest]
    if any(len(members) == 2 for members in clusters):
        least = (parameter_errors(fit)[:, 0] * (_WELL_SEPARATED * fit.family.spans[0])).tolist()
        clusters = [m for m in clusters if len(m) > 2 or fit.separations[m[0], m[1]] < max(least[m[0]], least[m[1]])]
    return [Group(fit, np.array(members)) for members in clusters]
