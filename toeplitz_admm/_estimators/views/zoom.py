"""A narrow band of a long record, mixed down, filtered and decimated so that only its own lines need fitting.

Only outputs whose filter lies wholly inside the record are kept. A line, steady or decaying, then stays exactly a line,
with its amplitude multiplied by the filter's response.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._inference.model import Model
from ..._inference.options import Options, Sampled
from ..._inference.preparation import last_digit, to_caller
from ..._inference.refit import known_fit
from ..._inference.robust import screen
from ..._inference.uncertainty import Lines
from ..._model.envelope import Envelope
from ..._model.families import Family, restore_family
from ..._model.families.base import Region
from ..._model.observations import prepare_observations
from .base import Result

# Kaiser's design rules, for a stop band 140 dB down.
_KAISER_BETA = 14.5
_TAPS_BY_TRANSITION = 9.2
_STOP_BAND = 1e-6  # Of the largest sample: weaker lines could have come through the stop band.
_RECORD_LOST = 0.02  # The filter's share of the record. Standard errors grow by about 3%.
# With the half-amplitude point this share of the transition past the new Nyquist frequency, white noise stays white.
_CUTOFF_SHIFT = 0.052
_LEAST_FACTOR = 4  # A smaller saving is not worth the loss.
# A mode decays during the filter. Across a transition this many bands wide, a mode a tenth as wide as the band keeps
# 70% of its amplitude.
_TRANSITION_FOR_DECAYS = 4.0
_ENVELOPE_ROWS = 32


class Zoom(NamedTuple):
    """The decimated samples and their options, and what leads back to the whole record."""

    sampled: Sampled
    options: Options
    whole: Family
    centre: float
    factor: int
    taps: ndarray
    trend: ndarray

    def parameters(self, lines: ndarray) -> ndarray:
        """Return the decimated record's lines as the whole one's."""
        return self.whole.folded(self.sampled.family.wrapped(lines) / self.factor + self.whole.steady(self.centre))

    def restored(self, result: Result) -> Result:
        """Return the band's results as the whole record's."""
        solution = result.solution
        if solution is not None:
            frequencies = (result.family.wrapped(solution.frequencies) / self.factor + self.centre) % 1
            order = np.argsort(frequencies)
            amplitudes = solution.amplitudes[order]
            solution = replace(solution, frequencies=frequencies[order], amplitudes=amplitudes, _warm_start=None)
        outliers = np.zeros((self.whole.n_rows, result.outliers.shape[1]), bool)
        stored = {"family": result.family.stored(), "centre": self.centre, "factor": self.factor}
        return Result(self.whole, self._lines(result.lines), self.trend, outliers, solution, self.factor**0.5, stored)

    def _envelope(self, envelope: Envelope) -> Envelope:
        delay = (len(self.taps) - 1) / 2
        offset = envelope.frequency / self.factor
        gain = np.exp(-2j * np.pi * offset * delay) * (2 if self.whole.is_real > self.sampled.family.is_real else 1)
        span = envelope.span * self.factor
        return Envelope(self.centre + offset, delay, span, envelope.phase, gain * envelope.coefficients)

    def _lines(self, lines: Lines) -> Lines:
        # Near zero frequency the filter passes a real line's mirror image too, which would fold back onto it.
        lines = lines.only(self.options.is_reported(lines.parameters))
        units = self.whole.lattice.units
        exponents = self.sampled.family.wrapped(lines.parameters) @ units / self.factor
        response = np.exp(np.outer(exponents, np.arange(len(self.taps)))) @ self.taps
        if self.whole.is_real and not self.sampled.family.is_real:
            response /= 2
        amplitudes = lines.amplitudes / response[:, None]
        errors = lines.parameter_std / self.factor
        # The filter's delay lengthens the lever by which an error in a line turns and scales its first amplitude.
        levers = errors * np.abs(units) * (len(self.taps) - 1) / 2
        turned = levers[:, self.whole.oscillates].sum(axis=1, keepdims=True)
        scaled = levers[:, ~self.whole.oscillates].sum(axis=1, keepdims=True)
        modulus_std = lines.modulus_std / np.abs(response)[:, None] + scaled * np.abs(amplitudes)
        phase_std = np.minimum(lines.phase_std + turned, np.pi)
        envelopes = lines.mapped_envelopes(self._envelope)
        return Lines(self.parameters(lines.parameters), amplitudes, errors, modulus_std, phase_std, envelopes)


def zoom_in(sampled: Sampled, options: Options) -> Zoom | None:
    """Return the band's own short record, unless the band is too wide or the samples cannot be filtered."""
    family = sampled.family
    data = sampled.data
    band = options.band
    if band is None or not family.is_periodic or options.is_literal or sampled.groups is not None:
        return None
    transition = _TAPS_BY_TRANSITION / (_RECORD_LOST * len(data))
    low = float(band.lower[0])
    high = float(band.upper[0])
    edge = 2 / len(data)
    stays_real = family.is_real and low < edge
    centre = 0.0 if stays_real else (low + high) / 2
    width = 2 * (high - centre)
    if family.decays:
        widest = (1 / (_LEAST_FACTOR + 0.5) - width) / (1 + 2 * _CUTOFF_SHIFT)
        transition = max(transition, min(_TRANSITION_FOR_DECAYS * width, widest))
    factor = int(1 / (width + (1 + 2 * _CUTOFF_SHIFT) * transition))
    holds_trend = options.trend_terms > 0 and abs(centre - round(centre)) < 1 / max(factor, 1)
    if factor < _LEAST_FACTOR or holds_trend or (family.is_real and high > 0.5 - edge):
        return None
    known = options.known.reshape(-1, family.dimension)
    if not family.lie_in(known, band).all() or not _can_be_filtered(sampled, options):
        return None

    trend = np.empty((0, data.shape[1]))
    if options.trend_terms:
        model = Model(prepare_observations(data, family), options.trend_terms)
        trend = to_caller(model, known_fit(model).trend_coefficients)
        data = data - model.trend @ trend
    length = factor * math.ceil(_TAPS_BY_TRANSITION / transition / factor)
    taps = _low_pass(0.5 / factor + _CUTOFF_SHIFT * transition, length)
    short = _decimated(data, taps, centre, factor) if not stays_real else _decimated(data, taps, 0.0, factor).real
    inner = restore_family(family.stored() | {"n": len(short), "is_real": stays_real})
    shift = family.steady(centre)[0]
    inner_options = replace(
        options,
        band=Region((band.lower - shift) * factor, (band.upper - shift) * factor, np.inf),
        family=inner,
        known=family.wrapped(known - shift) * factor,
        noise_std=options.noise_std and options.noise_std / math.sqrt(factor),
        trend_terms=0,
        reject_outliers=False,
        least_step=max(last_digit(sampled.data), _STOP_BAND * float(np.abs(data).max())),
    )
    return Zoom(Sampled(np.ascontiguousarray(short), inner), inner_options, family, centre, factor, taps, trend)


def _can_be_filtered(sampled: Sampled, options: Options) -> bool:
    """Whether every sample counts alike. A filter would smear a gap or an outlier over its neighbours."""
    data = sampled.data
    if sampled.sigma is not None or sampled.n_snapshots or np.isnan(data).any():
        return False
    centred = data - data.mean(axis=0)
    if sampled.family.decays:
        centred = _levelled(centred, last_digit(data))
    return not (options.screens_outliers and screen(centred, np.zeros(centred.shape, bool), 1.0, 0.0).outliers.any())


def _levelled(data: ndarray, step: float) -> ndarray:
    """Divide out the envelope and drop the first rows, so that the strong start of a decay is no outlier."""
    blocks = data[: len(data) // _ENVELOPE_ROWS * _ENVELOPE_ROWS].reshape(-1, _ENVELOPE_ROWS, data.shape[1])
    sizes = np.maximum(np.median(np.abs(blocks), axis=1, keepdims=True), step or np.finfo(float).tiny)
    return (blocks[1:] / np.maximum(sizes[1:], sizes[:-1])).reshape(-1, data.shape[1])


def _low_pass(cutoff: float, length: int) -> ndarray:
    taps = np.sinc(2 * cutoff * (np.arange(length) - (length - 1) / 2)) * np.kaiser(length, _KAISER_BETA)
    return taps / taps.sum()


def _decimated(data: ndarray, taps: ndarray, centre: float, factor: int) -> ndarray:
    """Filter in polyphase form, with the mixing moved into the taps and the outputs."""
    phases = (taps * np.exp(-2j * np.pi * centre * np.arange(len(taps)))).reshape(-1, factor)
    blocks = data[: len(data) // factor * factor].reshape(-1, factor, data.shape[1])
    partial = np.tensordot(phases, blocks, axes=(1, 1))
    count = len(blocks) - len(phases) + 1
    short = np.sum([part[delay : delay + count] for delay, part in enumerate(partial)], axis=0)
    return short * np.exp(-2j * np.pi * (centre * factor % 1) * np.arange(count))[:, None]
