"""Moves that widen a cluster of lines into an unsteady tone, and refit the tones."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._kernels.neighbours import cluster_labels, likeness_of_linked
from ..._kernels.splines import ORDER
from ..._model.noise import WHITE, Prices
from ..model import Tone
from ..noise.periodogram import noise_level, resolution
from ..peaks import residual_peaks, with_lines
from ..pruning import prune
from ..refit import HELD, LineFit
from ..score import BEYOND_DOUBT, Scored, cancellation
from ..tones.feature import MOST_RIVAL_LINES, Feature, Revision, energy_of
from ..uncertainty import parameter_errors
from .greedy import next_peaks

_LINK = 2.0  # Bins between neighbours in a cluster.
_SKIRT = 6.0  # Bins from a line within which a peak of the residual may be the same tone's.
_FEWEST_ROWS = 48  # With fewer, the simplest envelope fills a quarter of the spectrum.
_LONG_RECORD = 1500  # Rows. From here, looking at a line's envelope costs less than growing its cluster.
_GROWN = 4  # Lines in a cluster.
_ALIKE = 0.7  # The least correlation across channels of lines that imitate one tone, allowing for noise.
_WELL_SEPARATED = 12.0  # Standard errors. A pair that imitates a modulated tone has a vague separation.
_RESOLVED = 1.7  # Bins. A plain periodogram shows such lines as two peaks.
_EARLY_LEAD = 0.5  # Lines. While the noise still holds other lines, a true cluster can look simple.
_NEARLY_AS_GOOD = 3.0  # Nats.
_MOSTLY_SIMPLE = 0.2  # Of a tone's energy. One that leaves more, and is wide enough to be a bump, is noise.
_MOST_TONES = 48
_EXPOSED_AT_ONCE = 4
_WORTH_EXPOSING = 0.2  # Of the threshold. A decay's peak holds only a small part of its energy.
_WIDEST_NARROWED = 32.0  # Bins to either side. A wider tone would take too many lines.
_QUIETER = 0.5  # What was decided in noise twice as strong is decided again.
_WORTH_REFITTING = 3.0  # Nats.
_SLIGHT_GAIN = 0.1  # Of a tone's price. A large envelope gains so much from any change in the noise model.


class Widening:
    """The move from lines to a tone. It remembers the clusters that it has left as lines.

    `grow` adds lines to a state for as long as they pass their test, and `settle` also refits tones and noise.
    """

    def __init__(self, grow: Callable[[Scored], Scored], settle: Callable[[Scored], Scored]) -> None:
        self._grow = grow
        self._settle = settle
        self._left: dict[tuple[int, int, bool], float] = {}  # The noise level, by bin, count and whether it was final.
        self._doubted: set[tuple[int, int, bool]] = set()

    def growing(self, state: Scored) -> Iterator[Scored]:
        """Try the clusters that greedy pursuit is about to add to."""
        fit = state.fit
        is_long = fit.observations.per_channel >= _LONG_RECORD
        may_have_cluster = len(fit) > 0 if is_long else len(fit) >= _GROWN and fit.closest <= _LINK
        if not (may_have_cluster and _has_room_for_tones(fit)):
            return
        clusters = _clusters(fit, 1 if is_long else _GROWN)
        if clusters and len(peaks := next_peaks(state)):
            is_growing = fit.family.distances(fit.family.folded(fit.lines), peaks).min(axis=1) < _SKIRT
            clusters = [members for members in clusters if is_growing[members].any() or len(members) >= _GROWN]
            yield from self._widened(state, clusters, is_final=False)

    def finished(self, state: Scored) -> Iterator[Scored]:
        """Try every cluster that might be one tone."""
        if clusters := _suspect_clusters(state.fit):
            yield from self._widened(state, clusters, is_final=True)

    def doubtful_lines(self, fit: LineFit) -> list[int]:
        """Return the strongest line of each cluster that one tone would describe nearly as well."""
        clusters = _suspect_clusters(fit) if self._doubted else []
        return [members[0] for members in clusters if _key(fit, members, True) in self._doubted]

    def _widened(self, state: Scored, clusters: list[list[int]], is_final: bool) -> Iterator[Scored]:
        fit = state.fit
        revision = Revision(state)
        for members in clusters:
            frequency = float(fit.family.wrapped(fit.family.folded(fit.lines[members[:1]]))[0, 0])
            key = _key(fit, members, is_final)
            level = noise_level(state, frequency)
            is_new = revision.is_left[members[0]] and level < _QUIETER * self._left.get(key, np.inf)
            if not is_new or len(revision.tones) >= _MOST_TONES or fit.model.effort.is_spent:
                continue
            self._left[key] = level
            if revision.most_knots(frequency, energy_of(fit, members)) < 2 * ORDER:
                continue
            feature = Feature(revision, frequency)
            price, lead, rival = self._contest(feature)
            self._doubted.discard(key)
            if lead > (0 if is_final else _EARLY_LEAD * feature.line_price):
                revision.take(feature, feature.as_tone(price))
            elif is_final and lead > -_NEARLY_AS_GOOD and rival is not None and len(rival) > 1:
                self._doubted.add(key)
        if revision.has_changed:
            yield prune(Scored(revision.refitted()))

    def exposed(self, state: Scored) -> Iterator[Scored]:
        """Try tones in place of the noise's colour and level. A decay looks like a resonance, or noise that fades."""
        fit = state.fit
        noise = fit.model.noise
        if (noise.colour is None and noise.level is None) or fit.is_costly or fit.family.decays:
            return
        white = replace(noise, colour=None, level=None, prices=Prices(channels=noise.prices.channels), cache={})
        bare = Scored(LineFit(replace(fit.model, noise=WHITE if white.is_white else white), fit.lines, HELD))
        peaks = residual_peaks(bare.fit, _EXPOSED_AT_ONCE, _WORTH_EXPOSING * bare.threshold)[0]
        revision = Revision(bare)
        for frequency in fit.family.wrapped(peaks)[:, 0].tolist():
            if revision.most_knots(frequency, bare.fit.energy) >= ORDER:
                feature = Feature(revision, frequency)
                price, lead, _ = self._contest(feature)
                if lead > -feature.line_price:  # The other peaks are still its noise, so a fair judgement comes later.
                    revision.take(feature, feature.as_tone(price))
        if revision.has_changed:
            yield self._settle(prune(Scored(revision.refitted())))

    def narrowed(self, state: Scored) -> Iterator[Scored]:
        """Try lines in place of each small tone, now that the noise is known better."""
        fit = state.fit
        for tone in fit.model.tones:
            frequency = tone.envelope.frequency
            key = (round(frequency * fit.family.spans[0]), 0, True)
            level = noise_level(state, frequency)
            if tone.reach > _WIDEST_NARROWED or level > _QUIETER * self._left.get(key, np.inf):
                continue
            self._left[key] = level
            revision = Revision(state)
            feature = Feature(revision, frequency, tone)
            _, lead, lines = self._contest(feature)
            if lead < 0 and lines is not None:
                revision.take(feature, None)
                yield prune(Scored(with_lines(revision.refitted(), feature.from_rival(lines))))

    def _contest(self, feature: Feature) -> tuple[float, float, LineFit | None]:
        """Return a tone's price beyond its envelope's misfit, its lead over the best lines, and their fit."""
        fit = feature.state.fit
        price = feature.price(False)
        is_narrow = feature.bandwidth < 2 * resolution(fit.family, feature.frequency)
        is_tone_like = price.unexplained < _MOSTLY_SIMPLE or is_narrow
        if not is_tone_like or np.count_nonzero(feature.members < len(fit.model.prior.known)) > 1:
            return 0.0, -np.inf, None
        lines = self._grow(feature.as_lines())
        price = feature.price(_are_distinct(lines.fit))
        noise_std = lines.fit.model.prior.noise_std or 1.0
        of_lines = feature.misfit + lines.fit.energy / noise_std**2 + len(lines.fit) * feature.line_price
        of_lines += cancellation(lines.fit)
        # Lines that end far above the threshold are complete, and a free envelope could fit any such set.
        are_complete = len(lines.fit) < MOST_RIVAL_LINES and lines.least_margin > BEYOND_DOUBT
        of_tone = price.simple if are_complete or fit.family.decays else min(price.simple, price.free)
        return of_tone - feature.misfit, of_lines - of_tone, lines.fit


def _are_distinct(fit: LineFit) -> bool:
    """Whether the two strongest lines are resolved, or are the only two and clearly apart."""
    if len(fit) < 2:
        return False
    pair = np.argsort(-fit.removed)[:2]
    bins = fit.separations[pair[0], pair[1]]
    error = parameter_errors(fit)[pair, 0].max() * fit.family.spans[0]
    return bool(bins > _RESOLVED or (len(fit) == 2 and bins > _WELL_SEPARATED * error))


class Refitting:
    """The moves that fit envelopes again, with as many knots as the noise now allows."""

    def __init__(self) -> None:
        # Both are kept by a tone's frequency and price, which a refit changes.
        self._levels: dict[tuple[float, float], float] = {}
        self._peaks: dict[tuple[float, float], set[int]] = {}

    def under_peaks(self, state: Scored) -> Iterator[Scored]:
        """Refit the tones whose skirts have a new peak, which would otherwise pass for a line."""
        return self._refitted(state, self._has_new_peak)

    def in_new_noise(self, state: Scored) -> Iterator[Scored]:
        """Refit the tones that are new, or whose noise has changed."""
        return self._refitted(state, self._has_new_noise)

    def _refitted(self, state: Scored, is_due: Callable[[Scored, Tone], bool]) -> Iterator[Scored]:
        fit = state.fit
        if not fit.model.tones:
            return
        revision = Revision(state)
        for tone in fit.model.tones:
            if is_due(state, tone) and not fit.model.effort.is_spent:
                feature = Feature(revision, tone.envelope.frequency, tone)
                if feature.gain > _WORTH_REFITTING + _SLIGHT_GAIN * tone.price:
                    revision.take(feature, feature.as_tone())
        if revision.has_changed:
            yield prune(Scored(revision.refitted()))

    def _has_new_peak(self, state: Scored, tone: Tone) -> bool:
        family = state.fit.family
        bins = family.distances(next_peaks(state), family.steady(tone.envelope.frequency))[:, 0]
        peaks = set(bins[bins < 2 * tone.reach + _SKIRT].round().astype(int).tolist())
        seen = self._peaks.setdefault((tone.envelope.frequency, tone.price), set())
        is_new = not peaks <= seen
        seen |= peaks
        return is_new

    def _has_new_noise(self, state: Scored, tone: Tone) -> bool:
        key = (tone.envelope.frequency, tone.price)
        level = noise_level(state, tone.envelope.frequency)
        last = self._levels.get(key, np.inf)
        if _QUIETER * last < level < last / _QUIETER:
            return False
        self._levels[key] = level
        return True


def _has_room_for_tones(fit: LineFit) -> bool:
    if not fit.family.is_time_series or fit.observations.per_channel < _FEWEST_ROWS:
        return False
    return fit.observations.n_channels < fit.observations.per_channel


def _key(fit: LineFit, members: list[int], is_final: bool) -> tuple[int, int, bool]:
    return round(fit.family.folded(fit.lines[members[:1]])[0, 0] * fit.family.spans[0]), len(members), is_final


def _clusters(fit: LineFit, fewest: int) -> list[list[int]]:
    """Return the chains of at least so many close lines, with the strongest first."""
    labels = cluster_labels(fit.separations, fit.pinned, _LINK).tolist()
    by_label: dict[int, list[int]] = {}
    for index in (-fit.sizes).argsort().tolist():
        by_label.setdefault(labels[index], []).append(index)
    return [members for members in by_label.values() if len(members) >= fewest]


def _suspect_clusters(fit: LineFit) -> list[list[int]]:
    """Return the clusters that are not plainly separate lines."""
    if fit.closest > _LINK or not _has_room_for_tones(fit):
        return []
    if len(fit.coefficients) > 1 and likeness_of_linked(fit.separations, fit.pinned, _LINK, fit.coefficients) < _ALIKE:
        return []
    clusters = _clusters(fit, 2)
    if fit.family.decays or all(len(members) > 2 for members in clusters):
        return clusters
    least: ndarray = parameter_errors(fit)[:, 0] * (_WELL_SEPARATED * fit.family.spans[0])
    return [m for m in clusters if len(m) > 2 or fit.separations[m[0], m[1]] < max(least[m[0]], least[m[1]])]
