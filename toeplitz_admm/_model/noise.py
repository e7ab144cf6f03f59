"""The noise model: a covariance of (D K D) kron Sigma, up to one factor, the variance, which the fit estimates.

K runs along the rows. It is white noise plus bumps in frequency, whose covariance is known at any lag, so grids, gaps
and stamps are one case. D is the level along the record, and Sigma the covariance between channels.

Each row is whitened by predicting it from a few before it (Vecchia's approximation). Narrow bumps at zero frequency
remember further back, so a Kalman filter takes what the prediction leaves of them.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._kernels.prediction import GAUSSIAN, LORENTZIAN, kalman_gains, prediction_filters
from .._kernels.whitening import Whitener
from .observations import Observations

CENTRE, WIDTH, VARIANCE, SHAPE = range(4)  # The columns of a bump. A Lorentzian's width is at half power.
_ORDER = 24  # Earlier rows that predict each one. They resolve a peak of about a hundredth of the band.
_LONGEST_PREDICTED = 8.0  # Rows of correlation time. A bump at zero with a longer one needs the Kalman filter.
_MOSTLY_UNBROKEN = 0.25  # With fewer rows than this just after a gap, it pays to treat the rest as a whole.


class Whitening(NamedTuple):
    """A noise model on given rows: its whitener, and the log determinant of one channel's covariance."""

    whitener: Whitener
    log_determinant: float


@dataclass(frozen=True, eq=False)
class Colour:
    """K: a white variance and bumps. Spectra are powers per sample, for samples `step` apart."""

    white: float
    bumps: ndarray
    step: float
    is_real: bool
    is_periodic: bool

    def shapes(self, bumps: ndarray, frequencies: ndarray) -> ndarray:
        """Return the spectrum of each bump for a variance of one, as a row."""
        centres = bumps[:, CENTRE, None]
        if self.is_real:
            return (self._shapes(bumps, frequencies - centres) + self._shapes(bumps, frequencies + centres)) / 2
        return self._shapes(bumps, frequencies - centres)

    def _shapes(self, bumps: ndarray, offsets: ndarray) -> ndarray:
        widths = bumps[:, WIDTH, None]
        if self.is_periodic:
            offsets = offsets - np.rint(offsets)
            shapes = np.sinh(2 * np.pi * widths) / 2 / (np.sinh(np.pi * widths) ** 2 + np.sin(np.pi * offsets) ** 2)
        else:
            shapes = widths / (np.pi * self.step) / (widths**2 + offsets**2)
        is_steep = bumps[:, SHAPE] != LORENTZIAN
        widths = widths[is_steep]
        squares = np.square(offsets[is_steep] / widths)
        steep = 2 / np.pi / np.square(1 + squares)
        is_gaussian = bumps[is_steep, SHAPE] == GAUSSIAN
        steep[is_gaussian] = np.exp(-squares[is_gaussian] / 2) / math.sqrt(2 * np.pi)
        shapes[is_steep] = steep / (widths * self.step)
        return shapes

    def spectrum(self, frequencies: ndarray) -> ndarray:
        """Return the power at frequencies of any shape."""
        power = self.white + self.bumps[:, VARIANCE] @ self.shapes(self.bumps, np.ravel(frequencies))
        return power.reshape(np.shape(frequencies))

    def steady_taps(self, most_rows: int = _ORDER) -> ndarray:
        """Return the filter that whitens a row of a grid from up to so many before it, with no gap."""
        rows = np.arange(min(max(most_rows, 1), _ORDER) + 1)
        taps = np.zeros((len(rows), len(rows)), complex)
        prediction_filters(rows * 1.0, rows, rows[::-1].copy(), self._split(1.0)[0], self.white, self.is_real, taps)
        return taps[0].real if self.is_real else taps[0]

    def whitening(self, observations: Observations) -> Whitening:
        """Return the filters of the observed rows."""
        scale = observations.whitener.scale
        groups, rows = np.nonzero(scale)
        starts = np.searchsorted(groups, np.arange(len(scale) + 1))
        earlier = np.arange(len(rows)) - starts[groups]
        times = observations.family.positions[rows, 0]
        is_broken = (earlier < _ORDER) | (rows - np.roll(rows, _ORDER) != _ORDER) | (not self.is_periodic)
        patterns = np.cumsum(is_broken) * is_broken
        predicted, rates, variances = self._split(observations.family.spans[0] / observations.per_channel)
        taps = np.zeros((1 + np.count_nonzero(is_broken), _ORDER + 1), complex)
        prediction_filters(times, earlier, patterns, predicted, self.white, self.is_real, taps)
        log_determinant = -2 * np.log(taps[patterns, 0].real).sum()
        whitener = Whitener(scale, np.array(rows), starts, patterns, taps, False)
        if len(rates):
            # A slow state passes each filter as a constant does. An innovation's phase is free, so that gain is real.
            gains = taps.sum(axis=1)
            taps *= np.divide(np.abs(gains), gains, out=np.ones_like(gains), where=gains != 0)[:, None]
            whitener = whitener._replace(slow=kalman_gains(times, earlier, np.abs(gains)[patterns], rates, variances))
            log_determinant -= 2 * np.log(whitener.slow[:, 1]).sum()
        elif observations.whitener.lists_gaps and len(scale) == 1 and is_broken.mean() < _MOSTLY_UNBROKEN:
            broken = np.flatnonzero(np.diff(is_broken, prepend=False, append=False)).reshape(-1, 2)
            is_skipped = np.ones(scale.shape[1], bool)
            is_skipped[rows[~is_broken]] = False
            whitener = whitener._replace(broken=np.array(broken), skipped=np.flatnonzero(is_skipped))
        return Whitening(whitener, float(log_determinant) / len(scale))

    def _split(self, spacing: float) -> tuple[ndarray, ndarray, ndarray]:
        """Return the bumps to predict, and the decay rates and variances of the Kalman filter's states.

        A slow bump is a wider one with the same tail, which is predicted, and a state that makes up its peak.
        """
        narrowest = 1 / (2 * np.pi * _LONGEST_PREDICTED * spacing)
        bumps = self.bumps.copy()
        is_slow = (bumps[:, CENTRE] == 0) & (bumps[:, WIDTH] < narrowest) & (bumps[:, SHAPE] == LORENTZIAN)
        slow = self.bumps[is_slow]
        narrowing = slow[:, WIDTH] / narrowest
        bumps[is_slow, VARIANCE] *= narrowing
        bumps[is_slow, WIDTH] = narrowest
        return bumps, 2 * np.pi * slow[:, WIDTH], slow[:, VARIANCE] * (1 - narrowing**2)


class Prices(NamedTuple):
    """The nats that each part of a noise model must save."""

    colour: float = 0.0
    level: float = 0.0
    channels: float = 0.0


@dataclass(frozen=True, eq=False)
class Noise:
    """The three parts. One that is None is the identity.

    `level` is D's diagonal, with a mean square of one. `channels` has a determinant of one, and whitens the rows of an
    array of compressed channels.
    """

    colour: Colour | None = None
    level: ndarray | None = None
    channels: ndarray | None = None
    prices: Prices = Prices()
    cache: dict[str, Any] = field(default_factory=dict, repr=False)  # What is costly to derive from the parts.

    @property
    def is_white(self) -> bool:
        """Whether every sample has the same noise, and none depends on another."""
        return self.colour is None and self.level is None and self.channels is None

    @property
    def n_bumps(self) -> int:
        """Number of bumps in the spectrum."""
        return 0 if self.colour is None else len(self.colour.bumps)

    def whitening(self, observations: Observations) -> Whitening:
        """Return the map that whitens each channel along the rows."""
        whitening = Whitening(observations.whitener, 0.0)
        if self.colour is not None:
            if self.cache.get("colour") is not self.colour or self.cache["mask"] is not observations.mask:
                self.cache.update(colour=self.colour, mask=observations.mask)
                self.cache["whitening"] = self.colour.whitening(observations)
            whitening = self.cache["whitening"]
        if self.level is None:
            return whitening
        scale = observations.family.padded(observations.row_scale / self.level[:, None], float)
        groups, rows = np.nonzero(scale)
        starts = np.searchsorted(groups, np.arange(len(scale) + 1))
        filters = whitening.whitener
        whitener = Whitener(scale, np.array(rows), starts, filters.patterns, filters.taps, False, slow=filters.slow)
        return Whitening(whitener, whitening.log_determinant + 2 * float(np.log(self.level[rows]).sum()) / len(scale))

    def spectrum(self, frequencies: ndarray) -> ndarray:
        """Return the noise power per sample at these frequencies, over the variance."""
        return np.ones(np.shape(frequencies)) if self.colour is None else self.colour.spectrum(frequencies)

    def stored(self, step: float = 1.0) -> dict[str, Any]:
        """Return the spectrum for samples this far apart, as plain values. They are part of the pickle format."""
        return {"kind": "white"} if self.colour is None else {"kind": "bumps", **vars(self.colour), "step": step}


WHITE = Noise()


def restore_colour(stored: dict[str, Any]) -> Colour | None:
    """Return the colour of a stored noise model, if it is of today's kind."""
    return Colour(**{name: stored[name] for name in stored if name != "kind"}) if stored["kind"] == "bumps" else None


def stored_spectrum(stored: dict[str, Any], frequencies: ndarray) -> ndarray:
    """Return the spectrum of a stored noise model. Pickle format 2 had two kinds of its own."""
    if stored["kind"] == "autoregression":
        taps = np.ones(1)
        for reflection in stored["reflections"]:  # Levinson's recursion.
            taps = np.append(taps, 0) + reflection * np.append(0, taps[::-1].conj())
        return 1 / np.abs(np.polyval(taps, np.exp(2j * np.pi * frequencies))) ** 2
    if stored["kind"] == "damped walk":
        time = stored["time"]
        return 1 + stored["share"] * 2 * time / stored["spacing"] / (1 + (2 * np.pi * frequencies * time) ** 2)
    return Noise(restore_colour(stored)).spectrum(frequencies)
