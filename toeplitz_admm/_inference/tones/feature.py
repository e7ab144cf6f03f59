"""A cluster of lines or a tone, with the residual around it, and the envelope that would describe it all."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._kernels.splines import ORDER
from ..._model.envelope import Envelope
from ..._model.families import on_complex_grid
from ..._model.lazy import lazy_property
from ..._model.observations import prepare_observations
from ..model import Model, Prior, Tone
from ..noise.periodogram import MOST_SLICES
from ..refit import LineFit
from ..score import Scored
from .baseband import (
    CELLS_PER_KNOT,
    KNOT_PRICE,
    Baseband,
    Smooth,
    best_spline,
    bins_to_neighbour,
    following_phase,
    mixed_down,
    spline_of,
)
from .price import Price, simple_entry, tone_price
from .smoothing import envelope_coefficients

_ROWS_PER_KNOT = 4  # With fewer, an envelope could imitate any spectrum.
_SHARE_OF_SPACING = 0.6  # Knots for each bin to the next tone. A spline reaches a little over half a bin for each.
_KNOTS_PER_BIN = 1.2  # To a neighbouring line, which then stays outside the spline's reach.
_NEGLIGIBLE = 1e-4  # Of a tone's energy. A weaker neighbour may be a part of its skirt.
_FIRST_KNOTS = 256  # The most that a new tone may have. Each refit allows `_GROWTH` times as many as it has.
_GROWTH = 4
_FEWEST_CELLS = 128
_CELLS_PER_KNOT_FOR_LINES = 8
_FEWEST_KNOTS_TO_FOLLOW = 12
_FAINT = 1e-2  # Of a tone's highest power. Where it is weaker, its frequency is too vague to count in its sweep.
_USUAL_LINE_PRICE = 15.0  # Nats. It stands in where rounding, and not noise, sets the threshold.
MOST_RIVAL_LINES = 16  # A cluster that needs more is no list of lines that anyone could use.


class Revision:
    """A state whose features become tones one after another. Each sees what those before it have left."""

    def __init__(self, state: Scored) -> None:
        fit = state.fit
        self.state = state
        self.tones = list(fit.model.tones)
        self.residual = fit.padded_residual[:, : fit.observations.n]
        self.is_left = np.ones(len(fit), bool)
        self.has_changed = False

    def most_knots(self, frequency: float, energy: float, own: Tone | None = None) -> int:
        """Return the knots that keep an envelope clear of other tones, the trend and its mirror image about zero."""
        model = self.state.fit.model
        family = model.family
        line = family.steady(frequency)
        room = np.inf
        for tone in self.tones:
            bins = family.distances(line, family.steady(tone.envelope.frequency))[0, 0]
            if tone is not own and tone.energy > _NEGLIGIBLE * energy:
                room = min(room, _SHARE_OF_SPACING * bins if own or bins > tone.reach else 0)
        if family.is_real or model.trend_terms:
            room = min(room, (2 if room == np.inf else 1) * family.distances(line, 0 * line)[0, 0])
        # Beyond the width of the narrowest bump, a skirt is left to the noise model.
        widest = max(_FIRST_KNOTS, 2 * family.spans[0] / family.noise_step / MOST_SLICES)
        return int(min(room, widest, model.observations.per_channel / _ROWS_PER_KNOT))

    def take(self, feature: "Feature", tone: Tone | None) -> None:
        """Put a tone, or nothing, in place of a feature."""
        channels = self.state.fit.model.noise.channels
        change = (feature.signal - (0 if tone is None else tone.signal)).T
        self.residual = self.residual + (change if channels is None else channels @ change)
        self.tones = [other for other in self.tones if other is not feature.old] + ([tone] if tone else [])
        self.is_left[feature.members] = False
        self.has_changed = True

    def refitted(self) -> LineFit:
        """Fit the other lines again. Known ones stay, even if a tone has left them nothing to fit."""
        fit = self.state.fit
        is_kept = self.is_left | (np.arange(len(fit)) < len(fit.model.prior.known))
        return LineFit(replace(fit.model, tones=tuple(self.tones)), fit.lines[is_kept])


class Feature:
    """What lies around a frequency. `members` are the lines that its envelope takes the place of."""

    baseband: Baseband
    spline: Smooth

    def __init__(self, revision: Revision, frequency: float, tone: Tone | None = None) -> None:
        self.state = state = revision.state
        self._rows = revision.residual
        self.frequency = frequency
        self.old = tone
        self._prices: dict[bool, Price] = {}
        fit = state.fit
        times = fit.family.positions[:, 0]
        self._span = float(times[-1])
        bare = Envelope(frequency, 0.0, self._span, np.empty(0), np.zeros((ORDER, len(fit.white)), complex))
        self._start = bare if tone is None else tone.envelope
        self._carrier = fit.family.columns(fit.family.steady(frequency))[:, 0] if tone is None else tone.carrier
        allowed = max(_FIRST_KNOTS, _GROWTH * len(self._start.coefficients))
        self._bins = np.where(revision.is_left, np.abs(self._offsets(fit.lines)[:, 0]) * self._span, np.inf)
        energy = tone.energy if tone else energy_of(fit, np.flatnonzero(self._bins < 1))
        most = max(min(revision.most_knots(frequency, energy, tone), allowed), ORDER)
        size = 1 << (max(CELLS_PER_KNOT * most, _FEWEST_CELLS) - 1).bit_length()
        self._residual = mixed_down(state, self._rows, self._carrier, frequency, energy, size)

        # Nearby lines are put back first. Those on the tone's skirt then merge into it, and true ones stand apart.
        sweep = 0.0 if tone is None else tone.reach - len(tone.envelope.coefficients) / 2
        own = 0 if tone is None else max(len(tone.envelope.coefficients), len(tone.envelope.phase))
        self.members = np.flatnonzero(self._bins < sweep + most / 2)
        room = bins_to_neighbour(self._with_members(self._residual), len(self._start.phase) // 2)
        most = max(min(most, round(_KNOTS_PER_BIN * room)), ORDER)
        self._fit_spline(self._bins < sweep + most / 2, most, own)
        is_within = self._bins < sweep + self.spline.knots / 2
        if beyond := np.count_nonzero(~is_within[self.members]):
            # Lines beyond the spline's reach stay lines only if they pay their price. Otherwise they were its skirt.
            merged = (self.members, self.baseband, self.spline)
            self._fit_spline(is_within, self.spline.knots, own)
            if merged[2].score < self.spline.score + beyond * self.line_price:
                self.members, self.baseband, self.spline = merged

    def _fit_spline(self, is_member: ndarray, most_knots: int, own_knots: int) -> None:
        self.members = self.members[is_member[self.members]]
        self.baseband = self._with_members(self._residual)
        self.spline = best_spline(self.baseband, most_knots, own_knots)

    def _offsets(self, lines: ndarray) -> ndarray:
        family = self.state.fit.family
        return family.wrapped(family.folded(lines) - family.steady(self._start.frequency))

    def _with_members(self, residual: Baseband) -> Baseband:
        fit = self.state.fit
        times = residual.places * self._span
        lines, amplitudes = fit.family.standard_form(fit.lines[self.members], fit.amplitudes[self.members])
        signal = np.exp(np.outer(times, self._offsets(lines) @ fit.family.lattice.units)) @ amplitudes
        signal = signal * np.exp(-1j * self._start.turning(times))[:, None] + self._start.values(times)
        channels = fit.model.noise.channels
        return residual.plus(signal if channels is None else signal @ channels.T)

    @lazy_property
    def coarse(self) -> Baseband:
        """The feature over a steady carrier, in no more cells than it needs."""
        fine = self._residual.turned(self._start.turning(self._residual.places * self._span))
        sweep = 0.0 if self.old is None else 2 * self.old.reach
        residual = fine.coarser(max(round(_CELLS_PER_KNOT_FOR_LINES * max(self.spline.knots, sweep)), _FEWEST_CELLS))
        turning = self._start.turning(residual.places * self._span)
        return self._with_members(residual.turned(-turning)).turned(turning)

    @lazy_property
    def misfit(self) -> float:
        """What the envelope leaves of `coarse`."""
        return self._coarse_spline.misfit

    @lazy_property
    def _coarse_spline(self) -> Smooth:
        turning = self._start.turning(self.coarse.places * self._span)
        spline = spline_of(self.coarse.turned(-turning), self.spline.knots)
        return spline._replace(values=spline.values * np.exp(1j * turning)[:, None])

    @property
    def line_price(self) -> float:
        """The nats that a line must save."""
        state = self.state
        return state.threshold / state.nat if state.threshold > state.rounding_energy else _USUAL_LINE_PRICE

    def price(self, lines_are_distinct: bool) -> Price:
        """Return the tone's descriptions of `coarse`."""
        if lines_are_distinct not in self._prices:
            family = self.state.fit.family
            price = tone_price(self.coarse, self._coarse_spline, self.line_price, family, lines_are_distinct)
            self._prices[lines_are_distinct] = price
        return self._prices[lines_are_distinct]

    @property
    def bandwidth(self) -> float:
        """The root mean square width of the tone's spectrum, in bins."""
        values = self._coarse_spline.values
        slopes = np.diff(values, axis=0) / np.diff(self.coarse.places)[:, None] / (2 * np.pi)
        energy = np.vdot(values[1:], values[1:]).real or 1.0
        mean = np.vdot(values[1:], slopes).imag / energy
        return float(np.sqrt(max(np.vdot(slopes, slopes).real / energy - mean**2, 0)))

    def as_lines(self) -> Scored:
        """Return the members as a start for a search of the envelope, in which the noise's variance is a nat."""
        fit = self.state.fit
        coarse = self.coarse
        data = np.full((coarse.size, coarse.values.shape[1]), np.nan, complex)
        data[coarse.cells] = self._coarse_spline.values
        sigma = np.ones((coarse.size, 1))
        sigma[coarse.cells, 0] = coarse.weights**-0.5
        observations = prepare_observations(data, on_complex_grid(fit.family, coarse.size), sigma)
        prior = Prior(noise_std=coarse.weights.mean() ** -0.5 / observations.scale, most_lines=MOST_RIVAL_LINES)
        strongest = self.members[np.argsort(-fit.removed[self.members])[:MOST_RIVAL_LINES]]
        lines = self._offsets(fit.lines[strongest]) * (self._span / coarse.size)
        return Scored(LineFit(Model(observations, prior=prior, effort=fit.model.effort), lines))

    def from_rival(self, rival: LineFit) -> ndarray:
        """Return the lines of a search of `coarse`, as the record's."""
        return self.state.fit.family.steady(self._start.frequency) + rival.family.wrapped(rival.lines) * (
            self.coarse.size / self._span
        )

    @lazy_property
    def signal(self) -> ndarray:
        """The old tone and the members at the rows."""
        if self.old is not None and not len(self.members):
            return self.old.signal
        return self.state.fit.signal(self.members) + (0 if self.old is None else self.old.signal)

    @property
    def gain(self) -> float:
        """About the nats that a refit of the old tone would save."""
        knots = len(self._start.coefficients) * self.baseband.values.shape[1]
        return self._residual.misfit(0.0) + KNOT_PRICE * knots + self.line_price * len(self.members) - self.spline.score

    def as_tone(self, price: float | None = None) -> Tone:
        """Fit the envelope to the samples themselves. A new tone has this price, and an old one keeps its own."""
        fit = self.state.fit
        model = fit.model
        times = fit.family.positions[:, 0]
        envelope, knots, sweep = self._followed()
        carrier = self._carrier if envelope is self._start else envelope.carrier(times)
        target = model.recoloured(self._rows).T
        target = (target.real if fit.family.is_real else target) + self.signal
        precisions = model.whitening.whitener.scale[:, : len(times)] ** 2 * self._nats_per_energy
        groups = zip(precisions, np.split(target, len(precisions), axis=1), strict=True)
        places = envelope.places(times)
        coefficients = np.hstack([envelope_coefficients(places, *group, carrier, knots) for group in groups])
        envelope = envelope._replace(coefficients=coefficients)
        signal = envelope.values(times) * carrier[:, None]
        if self.old is not None:
            price = self.old.price + KNOT_PRICE * (coefficients.size - self._start.coefficients.size)
        assert price is not None
        price += (knots - self.spline.knots) * coefficients.shape[1] * (self.old is None)
        price = max(price, simple_entry(fit.family) * self.line_price + coefficients.size - 2)
        digits = max(self.price(False).with_digits - self.misfit - price, 0)
        signal = signal.real.copy() if fit.family.is_real else signal
        return Tone(envelope, carrier, signal, float(np.vdot(signal, signal).real), sweep + knots / 2, price, digits)

    @property
    def _nats_per_energy(self) -> float:
        total = np.vdot(scale := self.state.fit.model.whitening.whitener.scale, scale) / len(scale)
        return float(self.baseband.weights.sum() / total * 2 / self.state.fit.model.parts)

    def _followed(self) -> tuple[Envelope, int, float]:
        """Return the carrier that needs the fewest knots, those, and the bins that it sweeps to either side."""
        start = self._start
        knots = self.spline.knots
        places = self.baseband.places
        turning = start.turning(places * self._span)
        if knots >= _FEWEST_KNOTS_TO_FOLLOW:
            cycles, *following = following_phase(self.baseband, self.spline, turning, len(start.phase))
            score = self.spline.score + len(start.phase)
            mixed = self.baseband.turned(turning - 2 * np.pi * cycles * places)
            # A phase follows noise where the tone is faint, and smears its neighbours. A shift alone may do as well.
            for phase, new in ((np.empty(0), 0 * turning), following):
                spline = best_spline(mixed.turned(-new), self.spline.knots, self.spline.knots)
                if spline.knots < self.spline.knots and spline.score + len(phase) < score:
                    start = start._replace(frequency=self._start.frequency + cycles / self._span, phase=phase)
                    knots = spline.knots
                    score = spline.score + len(phase)
                    turning = new
        power = np.square(np.abs(self.spline.values)).sum(axis=1)
        bins = np.abs(np.diff(turning) / np.diff(places)) / (2 * np.pi)
        return start, knots, float(bins[power[1:] > _FAINT * power.max()].max(initial=0))


def energy_of(fit: LineFit, members: ndarray | list[int]) -> float:
    """Return about the energy of some close lines. They may cancel, so it is held to the data's."""
    alone = float(fit.sizes[members].max(initial=0)) ** 2 * fit.observations.per_channel * fit.model.parts / 2
    return min(alone, fit.observations.norm**2)
