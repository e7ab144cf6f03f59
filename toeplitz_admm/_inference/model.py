"""The statistical model: lines of one family, unsteady tones, a polynomial trend and noise."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._kernels.refit import Data, Limits
from .._kernels.whitening import whiten
from .._model.envelope import Envelope
from .._model.families import Family
from .._model.lazy import lazy_property
from .._model.noise import WHITE, Noise, Whitening
from .._model.observations import Observations, frobenius
from .._solver.effort import Effort

MOST_LINES = 300  # A refit costs the cube of the count, and about a second at this one.


class Series(NamedTuple):
    """A fundamental in its family's units, and the ascending multiples of it that are fitted."""

    fundamental: float
    orders: ndarray


@dataclass(frozen=True)
class Prior:
    """What is known before fitting: the noise's standard deviation, the data's last digit, and fixed lines."""

    noise_std: float | None = None
    step: float = 0.0
    known: ndarray = field(default_factory=lambda: np.empty((0, 1)))
    may_be_coloured: bool = False
    most_lines: int = MOST_LINES
    wider: Family | None = None  # Lines outside the family's band leak into it, and are sought this far.
    series: tuple[Series, ...] = ()  # If there are any, the known lines are their harmonics, in this order.

    def levels_only(self) -> "Prior":
        """Keep what also holds for any part of the lines."""
        return Prior(self.noise_std, self.step, wider=self.wider)


class Tone(NamedTuple):
    """An unsteady tone in the compressed channels, with its carrier and its signal at the rows.

    No line is sought within `reach` bins of its frequency. `price` and `digits` are its terms in the score.
    """

    envelope: Envelope
    carrier: ndarray
    signal: ndarray
    energy: float
    reach: float
    price: float
    digits: float

    def in_channels(self, change: ndarray) -> "Tone":
        """Return the tone in other channels, which are its own times a matrix."""
        envelope = self.envelope._replace(coefficients=self.envelope.coefficients @ change)
        signal = self.signal @ change
        return self._replace(envelope=envelope, signal=signal, energy=frobenius(signal) ** 2)


@dataclass(frozen=True)
class Model:
    """Everything about a fit but its steady lines. The known ones always come first."""

    observations: Observations
    trend_terms: int = 0
    prior: Prior = Prior()
    noise: Noise = WHITE
    effort: Effort = field(default_factory=Effort)
    tones: tuple[Tone, ...] = ()
    groups: ndarray | None = None

    @lazy_property
    def family(self) -> Family:
        """The atoms."""
        return self.observations.family

    @lazy_property
    def parts(self) -> int:
        """Real numbers in one sample."""
        return 1 if self.observations.family.is_real else 2

    @lazy_property
    def trend(self) -> ndarray:
        """The trend's columns, and then one that marks each group of rows after the first."""
        if self.groups is None:
            return self.family.trend(self.trend_terms)
        marks = self.groups[:, None] == np.arange(1, self.groups.max() + 1)
        return np.hstack([self.family.trend(self.trend_terms - marks.shape[1]), marks])

    @lazy_property
    def whitening(self) -> Whitening:
        """The noise model on these rows."""
        return self.noise.whitening(self.observations)

    @lazy_property
    def tone_signal(self) -> ndarray:
        """The sum of the tones, with a column per compressed channel."""
        return sum((tone.signal for tone in self.tones), np.zeros_like(self.observations.values))

    @lazy_property
    def data(self) -> Data:
        """What the lines must fit, with independent channels, in the form that the compiled refit takes."""
        whitener = self.whitening.whitener
        family = self.family
        values = self.observations.padded
        if self.tones:
            values = values - family.padded(self.tone_signal)
        if self.noise.channels is not None:
            values = self.noise.channels @ values
        groups = len(whitener.scale)
        if not self.trend_terms:
            weighted_trend = np.empty((groups, 0, values.shape[1]), complex)
            trend = weighted_trend[0]
            trend_gram = np.empty((groups, 0, 0), complex)
        else:
            trend = family.padded(self.trend)
            weighted_trend = whiten(whitener, np.tile(trend, (groups, 1)))[1].reshape(groups, *trend.shape)
            trend_gram = trend @ weighted_trend.swapaxes(1, 2)
        is_white = self.noise is WHITE and self.observations.is_complete
        weighted_values = values if is_white else whiten(whitener, values)[1]
        return Data(
            family.lattice, whitener, values, weighted_values, trend, weighted_trend, trend_gram, family.is_real
        )

    def recoloured(self, rows: ndarray) -> ndarray:
        """Map an array with a row per independent channel back to the compressed channels."""
        return rows if self.noise.channels is None else np.linalg.solve(self.noise.channels, rows)

    @lazy_property
    def limits(self) -> Limits:
        """Where the refit may take a line."""
        return Limits(*(self.prior.wider or self.family).region, self.family.spans)

    def is_outside(self, lines: ndarray) -> ndarray:
        """Mark the lines beyond the family's own band."""
        return ~self.family.lie_in(lines, self.family.region) if self.prior.wider else np.zeros(len(lines), bool)

    def freedom(self, lines: int, pinned: int = 0) -> float:
        """Return the real degrees of freedom that so many lines leave in the residual."""
        observations = self.observations
        moving = max(lines - pinned - len(self.prior.known), 0) * self.family.dimension + len(self.prior.series)
        for tone in self.tones:
            lines += len(tone.envelope.coefficients)
        columns = self.trend_terms + (2 * lines - pinned if self.parts == 1 else lines)
        if observations.mask.shape[1] == 1:
            spare_rows = max(observations.per_channel - columns, 0)
        else:
            spare_rows = np.maximum(observations.rows_per_group - columns, 0).mean()
        return float(self.parts * observations.n_channels * spare_rows - moving - self.noise.n_bumps)

    def capacity(self, strict: bool) -> int:
        """Return the most lines that the samples determine; if `strict`, with enough left to judge them."""
        channels = self.observations.n_channels
        numbers = self.parts * channels * max(self.observations.per_channel - self.trend_terms, 0)
        if strict:
            atoms = int(2 * numbers / self.parts / (2 * channels + 1 + self.family.dimension))
        else:
            atoms = int((2 * numbers / self.parts - 1) / (2 * channels + self.family.dimension))
        return max(0, (atoms + 1) // 2 if self.parts == 1 else atoms)

    @lazy_property
    def most_lines(self) -> int:
        """The most lines that the search will hold."""
        return max(min(self.capacity(strict=True), self.prior.most_lines), len(self.prior.known))
