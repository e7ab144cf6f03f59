"""The statistical model: lines of one family, a polynomial trend and noise."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy import ndarray

from .._kernels.refit import Data, Limits
from .._kernels.whitening import whiten
from .._model.families import Family
from .._model.lazy import lazy_property
from .._model.noise import WHITE, Noise
from .._model.observations import Observations
from .._solver.effort import Effort

MOST_LINES = 300  # A refit costs the cube of the count, and about a second at this one.


@dataclass(frozen=True)
class Prior:
    """What is known before fitting: the noise's standard deviation, the data's last digit, and fixed lines."""

    noise_std: float | None = None
    step: float = 0.0
    known: ndarray = field(default_factory=lambda: np.empty((0, 1)))
    may_be_coloured: bool = False
    closed: tuple[tuple[ndarray, float], ...] = ()  # Lines, and the cells around each in which no other is sought.

    def levels_only(self) -> "Prior":
        """Keep the noise level and the rounding step, which also hold for any part of the data."""
        return Prior(self.noise_std, self.step)


@dataclass(frozen=True)
class Model:
    """Everything about a fit but its lines. The known ones always come first."""

    observations: Observations
    trend_terms: int = 0
    prior: Prior = Prior()
    noise: Noise = WHITE
    effort: Effort = field(default_factory=Effort)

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
        """The trend's columns."""
        return self.family.trend(self.trend_terms)

    @lazy_property
    def _whitening(self) -> tuple:
        return self.noise.whitening(self.observations)

    @property
    def log_determinant(self) -> float:
        """Of one channel's noise covariance, for a variance of one."""
        return self._whitening[1]

    @lazy_property
    def data(self) -> Data:
        """The model in the form that the compiled refit takes."""
        whitener = self._whitening[0]
        values = self.observations.padded
        groups = len(whitener.scale)
        if not self.trend_terms:
            weighted_trend = np.empty((groups, 0, values.shape[1]), complex)
            trend = weighted_trend[0]
            trend_gram = np.empty((groups, 0, 0), complex)
        else:
            trend = self.family.padded(self.trend)
            weighted_trend = whiten(whitener, np.tile(trend, (groups, 1)))[1].reshape(groups, *trend.shape)
            trend_gram = trend @ weighted_trend.swapaxes(1, 2)
        is_white = self.noise is WHITE and self.observations.is_complete
        weighted_values = values if is_white else whiten(whitener, values)[1]
        family = self.family
        return Data(
            family.lattice, whitener, values, weighted_values, trend, weighted_trend, trend_gram, family.is_real
        )

    @lazy_property
    def limits(self) -> Limits:
        """Where the refit may take a line."""
        return Limits(*self.family.region, self.family.spans)

    def freedom(self, lines: int, pinned: int = 0) -> float:
        """Return the real degrees of freedom that so many lines leave in the residual."""
        observations = self.observations
        columns = self.trend_terms + (2 * lines - pinned if self.parts == 1 else lines)
        if observations.mask.shape[1] == 1:
            spare_rows = max(observations.per_channel - columns, 0)
        else:
            spare_rows = np.maximum(observations.rows_per_group - columns, 0).mean()
        moving = max(lines - pinned - len(self.prior.known), 0) * self.family.dimension
        return float(self.parts * observations.n_channels * spare_rows - moving - self.noise.n_parameters)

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
        """The most lines that selection will hold."""
        return max(min(self.capacity(strict=True), MOST_LINES), len(self.prior.known))

    def with_values(self, values: ndarray) -> "Model":
        """Return the same model of other values, which are scaled and compressed like its own."""
        return replace(self, observations=replace(self.observations, values=values))

    def less(self, signal: ndarray) -> "Model":
        """Return the same model of the data less a signal, in the same compressed channels."""
        return self.with_values(self.observations.values - self.observations.row_scale * signal)
