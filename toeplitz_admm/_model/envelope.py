"""A tone that is not steady: a carrier, whose phase follows the tone's, times a smooth complex envelope."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._kernels.splines import spline_values

_DIFFERENCE = 1e-6  # Of the span: the step of a central difference, far under the finest knots and above rounding.


class Envelope(NamedTuple):
    """The tone e(t) exp(i (2 pi f t + v(t))), for splines e and v. The fields are part of the pickle format.

    The knots cover `span` from `start`. Beyond them, the tone keeps its last amplitude and the carrier's frequency f.
    """

    frequency: float
    start: float
    span: float
    phase: ndarray  # The coefficients of v, or none if it is zero.
    coefficients: ndarray  # Those of e, with a column per channel.

    def places(self, times: ndarray) -> ndarray:
        """Return times as the splines take them."""
        return (times - self.start) / self.span

    def turning(self, times: ndarray) -> ndarray:
        """Return v."""
        if not len(self.phase):
            return np.zeros(len(times))
        return spline_values(self.places(times), np.array(self.phase[None]))[0]

    def carrier(self, times: ndarray) -> ndarray:
        """Return the factor of the envelope."""
        return np.exp(1j * (2 * np.pi * self.frequency * times + self.turning(times)))

    def values(self, times: ndarray) -> ndarray:
        """Return e, with a column per channel."""
        parts = np.array(np.ascontiguousarray(self.coefficients).view(float).T, order="C")
        return np.ascontiguousarray(spline_values(self.places(times), parts).T).view(complex)

    def baseband(self, times: ndarray) -> ndarray:
        """Return the tone mixed down by f."""
        return self.values(times) * np.exp(1j * self.turning(times))[:, None]

    def signal(self, times: ndarray) -> ndarray:
        """Return the complex tone."""
        return self.values(times) * self.carrier(times)[:, None]

    def frequencies(self, times: ndarray) -> ndarray:
        """Return the instantaneous frequency, with the channels weighted by their power."""
        step = _DIFFERENCE * self.span
        middle = np.clip(times, self.start + step, self.start + self.span - step)
        middle = np.where(np.abs(middle - times) <= 2 * step, middle, times)
        unit = self._replace(coefficients=self.coefficients / (np.abs(self.coefficients).max() or 1))
        turn = np.angle((unit.baseband(middle + step) * unit.baseband(middle - step).conj()).sum(axis=1))
        return self.frequency + turn / (4 * np.pi * step)
