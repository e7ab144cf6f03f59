"""An array's sample covariance, how many sources it can hold, and the ways in which its receivers may differ."""

import math
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import special

from ..._model.lazy import lazy_property
from ..._model.observations import Observations
from ..._solver.effort import Effort
from ..model import Model
from ..threshold import FALSE_ALARM_RATE

MOST_ROWS = 128  # A step of the refit costs the cube of the rows and of the sources.
_MOST_SOURCES = 64
_SNAPSHOTS_PER_ROW = 2  # With fewer, the covariance is too rough to say more than the samples do.
_SAME_SPACING = 1e-3  # Of the aperture.
_FALSE_MISMATCH_RATE = 1e-3  # The chance that receivers which are alike pass for one kind of unequal ones.
_GAIN_SPREAD = 0.25  # Nepers, or about 2 dB: the scatter of uncalibrated receivers of one make.
_GAIN_FREEDOM = 4  # The usual choice for a robust Student law.
_TRIALS_PER_AREA = 3  # Worsley's factor for two dimensions, at the height where a source is believed.


def suits_sources(model: Model) -> bool:
    """Whether there are many snapshots of an array whose spacings can hold more than least squares can."""
    observations = model.observations
    family = model.family
    rows = observations.per_channel
    is_filled_grid = family.is_periodic and observations.mask.all()
    is_plain = not (family.is_real or model.trend_terms or len(model.prior.known)) and family.oscillates.all()
    is_array = observations.mask.shape[1] == 1 and 2 < rows <= MOST_ROWS and observations.norm > 0
    return bool(is_plain and is_array and not is_filled_grid and observations.n_channels >= _SNAPSHOTS_PER_ROW * rows)


def most_sources(observations: Observations) -> int:
    """Return how many sources the distinct spacings determine, at two real numbers for each spacing."""
    family = observations.family
    positions = family.positions[observations.mask[:, 0]] / (_SAME_SPACING * family.spans)
    spacings = np.rint(positions[:, None] - positions).reshape(-1, family.dimension)
    distinct = np.unique(spacings + 0.0, axis=0)  # The sum turns a negative zero positive.
    return min((len(distinct) - 1) // (1 + family.dimension), _MOST_SOURCES)


class Array:
    """The covariance of the observed rows, and the nats that a source must save to be believed."""

    def __init__(self, observations: Observations, effort: Effort) -> None:
        self.observations = observations
        self.effort = effort
        self.family = observations.family
        self.snapshots = observations.n_channels
        self.rows = np.flatnonzero(observations.mask[:, 0])
        self.rates = self.family.rates()[self.rows]
        values = observations.values[self.rows]
        self.covariance = values @ values.conj().T / self.snapshots
        length, area = observations.search_size
        self.price = math.log((1 + length + _TRIALS_PER_AREA * area) / FALSE_ALARM_RATE)

    @lazy_property
    def least_misfit(self) -> float:
        """The negative log likelihood of the covariance under itself, which no model can beat."""
        return self.snapshots * float(np.linalg.slogdet(self.covariance)[1] + len(self.rows))

    def columns(self, lines: ndarray) -> ndarray:
        """Return the atoms on the observed rows."""
        return (self.family.columns(lines) * self.observations.row_scale)[self.rows]

    def schwarz_price(self, n_parameters: int) -> float:
        """Return the nats that so many further real parameters must save."""
        return n_parameters / 2 * math.log(self.snapshots)


class Mismatch(Enum):
    """How the receivers differ."""

    NONE = auto()
    NOISE = auto()
    GAIN = auto()  # After the noise has entered, so that it scales the noise too.
    BOTH = auto()


@lru_cache(maxsize=16)
def mismatch_design(mismatch: Mismatch, rows: int) -> tuple[ndarray, ndarray]:
    """Return the matrices that take the free parameters to the logarithms of the gains and of the noise variances.

    The gains' mean is left to the sources' powers.
    """
    identity = np.eye(rows)
    centring = identity - 1 / rows
    match mismatch:
        case Mismatch.NONE:
            return np.zeros((rows, 1)), np.ones((rows, 1))
        case Mismatch.NOISE:
            return np.zeros((rows, rows)), identity
        case Mismatch.GAIN:
            return centring / 2, identity
    return np.hstack([np.zeros((rows, rows)), centring[:, 1:]]), np.eye(rows, 2 * rows - 1)


class Receivers(NamedTuple):
    """Each receiver's real gain and noise variance."""

    mismatch: Mismatch
    gains: ndarray
    variances: ndarray

    @classmethod
    def alike(cls, array: Array, variance: float) -> "Receivers":
        """Return receivers of unit gain and this noise variance."""
        return cls(Mismatch.NONE, np.ones(len(array.rows)), np.full(len(array.rows), variance))

    @property
    def design(self) -> tuple[ndarray, ndarray]:
        """The result of `mismatch_design`."""
        return mismatch_design(self.mismatch, len(self.gains))

    def prior(self) -> tuple[float, ndarray, ndarray]:
        """Return the nats that the gains cost in their prior, with the slope and curvature in the parameters.

        Only gains that leave the noise alone have one. Without it, they could mimic any separation of a coherent pair.
        It is Student's law for the logarithms about their median, whose heavy tail allows for a faulty receiver.
        """
        by_gain = self.design[0]
        if self.mismatch is not Mismatch.BOTH:
            return 0.0, np.zeros(by_gain.shape[1]), np.zeros((by_gain.shape[1], by_gain.shape[1]))
        middle = np.argsort(self.gains)[len(self.gains) // 2]
        logarithms = np.log(self.gains / self.gains[middle])
        jacobian = by_gain - by_gain[middle]
        width = _GAIN_FREEDOM * _GAIN_SPREAD**2
        nats = (_GAIN_FREEDOM + 1) / 2 * float(np.log1p(logarithms**2 / width).sum())
        weighted = jacobian.T * (_GAIN_FREEDOM + 1) / (width + logarithms**2)
        return nats, weighted @ logarithms, weighted @ jacobian

    def price(self, array: Array) -> float:
        """Return the nats that these differences must save, by a likelihood-ratio test (Wilks).

        Two coherent sources can look just like one source and gains that leave the noise alone. So such gains pay the
        price of the second source too, and the sources win a tie.
        """
        if self.mismatch is Mismatch.NONE:
            return 0.0
        price = float(special.gammainccinv((self.design[0].shape[1] - 1) / 2, _FALSE_MISMATCH_RATE))
        return price + array.price + array.schwarz_price(2) if self.mismatch is Mismatch.BOTH else price
