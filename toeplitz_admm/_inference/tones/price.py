"""What a tone costs in the score. It is priced as the shorter of two descriptions.

A simple tone is exp(u + i v) for polynomials u and v. It costs a line and a half, and a price for each further
coefficient. If its modulus beats, that is the price of a line's parameter, so that lines win whenever they need no
more parameters. If not, separate lines would be a coincidence, and the price is lower. Any other envelope costs
several lines, and then only the knots of its spline, or half as much if just its phase is free.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._kernels.splines import ORDER
from ..._model.families import Family
from .baseband import KNOT_PRICE, Baseband, Smooth, principal_shape
from .smoothing import smoothed

_SIMPLE_ENTRY = 1.5  # Lines. The half keeps a barely resolved pair from passing for one tone.
_SHAPED_DECAY_ENTRY = 1.1  # Modes. A decay of another shape is nearly as common as an exponential one.
_BENT_DECAY = 1.0  # Modes, for each further coefficient of a decay's phase.
_LOST_IN_NOISE = 4.0  # Nats in a knot's stretch, of which noise gives one.
_BEATING = 0.4  # The modulus's relative deviation. Lines of comparable size beat at least this deeply.
_LEAST_PRICE = 1.5  # Nats for a coefficient, of which noise gives a half.
_FREE_ENTRY = 7.0  # Lines. True clusters, such as a tide's, have fewer.
_HIGHEST_DEGREE = 24
_GAUSS_NEWTON_STEPS = 5
_ABOVE_ENVELOPE = 1.0  # Nepers. Where a tone is lost in noise, a polynomial may otherwise rise without limit.


class Price(NamedTuple):
    """The nats of the simple and the free description, each with what it leaves, and their amplitudes' digits.

    `unexplained` is the share of the tone's energy that the simple one leaves.
    """

    simple: float
    free: float
    simple_digits: float
    free_digits: float
    unexplained: float

    @property
    def with_digits(self) -> float:
        """The shorter description, as different noise models compare it."""
        return min(self.simple + self.simple_digits, self.free + self.free_digits)


def simple_entry(family: Family) -> float:
    """Return the lines that a simple tone costs before its further coefficients."""
    return _SHAPED_DECAY_ENTRY if family.decays else _SIMPLE_ENTRY


def tone_price(baseband: Baseband, spline: Smooth, line_price: float, family: Family, in_full: bool) -> Price:
    """Price the tone whose spline this is. It pays `in_full` if the lines that it replaces are plainly distinct."""
    line_parameters = 2 + family.dimension
    moduli = np.linalg.norm(spline.values, axis=1)
    steadiness = np.average(moduli, weights=baseband.weights) ** 2 / np.average(
        moduli**2 + 1e-300, weights=baseband.weights
    )
    depth = 1.0 if in_full else min((1 - steadiness) / _BEATING**2, 1)
    each = max(depth * line_price / line_parameters, _LEAST_PRICE)
    # A decay's shape is often not exponential, but its phase seldom bends unless it is two modes.
    of_phase = _BENT_DECAY * line_price if family.decays else each
    energy = baseband.misfit(0.0) - spline.misfit
    misfit, of_parameters = _simple_tone(baseband, spline, each, of_phase)
    misfit = max(misfit, spline.misfit)  # The model holds the spline, so a description earns nothing by fitting more.
    spread = np.zeros((baseband.size, spline.values.shape[1]), complex)
    spread[baseband.cells] = np.sqrt(baseband.weights)[:, None] * spline.values
    powers = np.abs(np.fft.fft(spread, axis=0, norm="ortho")) ** 2
    free = (spline.score, float(np.log1p(np.sort(powers, axis=0)[-spline.knots :]).sum()))
    free = min(free, _phase_only(baseband, spline, free[1]))
    return Price(
        misfit + simple_entry(family) * line_price + of_parameters - each * line_parameters,
        free[0] + _FREE_ENTRY * line_price,
        powers.shape[1] * math.log1p(max(energy, 0) / line_price),
        free[1],
        (misfit - spline.misfit) / max(energy, 1e-300),
    )


def _phase_only(baseband: Baseband, spline: Smooth, digits: float) -> tuple[float, float]:
    """Return the score and the digits of a free phase under a slow modulus. It needs half of each knot."""
    shape, shares = principal_shape(baseband, spline.values)
    modulus = smoothed(baseband.places, baseband.weights, np.abs(shape)[:, None], ORDER)[1][:, 0]
    misfit = baseband.misfit(np.outer(modulus * np.exp(1j * np.angle(shape)), shares))
    return misfit + KNOT_PRICE * (spline.knots + ORDER) / 2, digits / 2 / len(shares)


def _simple_tone(baseband: Baseband, spline: Smooth, each: float, of_phase: float) -> tuple[float, float]:
    """Return the misfit of the best simple tone, and its parameters' price. Each step chooses the degrees anew."""
    shape, shares = principal_shape(baseband, spline.values)
    values = baseband.values @ shares.conj()
    shape = np.where(shape == 0, 1e-150, shape)
    basis = np.polynomial.legendre.legvander(2 * baseband.places - 1, min(_HIGHEST_DEGREE, len(values) // 4))
    exponent = np.log(np.abs(shape)) + 1j * np.unwrap(np.angle(shape))
    highest = exponent.real.max() + _ABOVE_ENVELOPE
    # Where the spline only follows noise, its logarithm must not steer the first step. That phase can be
    # many turns off, so the trust falls steeply.
    nats = np.abs(shape) ** 2 * baseband.weights.sum() / spline.knots
    trust = (nats / (nats + _LOST_IN_NOISE)) ** 4
    found: list[tuple[float, float]] = []
    for _ in range(_GAUSS_NEWTON_STEPS):
        scales = np.sqrt(baseband.weights) * (1 if len(found) else trust)
        roots = scales * np.abs(shape)
        target = roots * exponent + scales * (values - shape) * np.exp(-1j * exponent.imag)
        axes, triangle = np.linalg.qr(roots[:, None] * basis)
        curves = []
        price = 0.0
        for coordinates, fewest, further in ((target.real @ axes, 1, each), (target.imag @ axes, 2, of_phase)):
            count = fewest + int((coordinates**2 - further).cumsum()[fewest - 1 :].argmax())
            curves.append(basis[:, :count] @ np.linalg.lstsq(triangle[:count, :count], coordinates[:count], None)[0])
            price += each * fewest + further * (count - fewest)
        exponent = np.minimum(curves[0], highest) + 1j * curves[1]
        shape = np.exp(exponent)
        found.append((baseband.misfit(np.outer(shape, shares)), price))
        if len(found) > 1 and abs(found[-1][0] - found[-2][0]) < max(1, found[-1][0] / 100):
            break
    return min(found, key=sum)
