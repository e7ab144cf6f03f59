"""How much energy a line must remove to be believed.

Under noise alone, the share of the residual's energy that one more atom removes has a beta law. Rice's formula for
upcrossings, with a term for the area in two dimensions, counts how often it passes a level anywhere in the region.
"""

import math
from functools import lru_cache

import numpy as np
from numpy import ndarray
from scipy import special

FALSE_ALARM_RATE = 0.01  # The chance of any false line in a record.
# Thresholds are tabulated against half the residual's degrees of freedom. At the last, the noise is as good as known.
_REST_STEP = 0.16
_RESTS = 0.5 * np.exp(_REST_STEP * np.arange(135))
KNOWN_FREEDOM = 2 * float(_RESTS[-2])
_TABLE_STEP = 0.02  # Tables are shared by regions and channel counts within this ratio, which moves a rate by 2%.


def log_energy_ratio(line_freedom: float, freedom: float, size: tuple[float, float], rate: float) -> float:
    """Return the logarithm of the factor by which a line must divide the energy, for this rate of false alarms.

    The line's amplitudes have `line_freedom` real degrees of freedom and leave `freedom`. `size` is the length and the
    area of the search region.
    """
    table = _nearest_table(line_freedom / 2, *size, rate)
    rest = max(freedom, 1) / 2
    index, share = divmod(min(math.log(2 * rest) / _REST_STEP, len(table) - 1.001), 1)
    return math.exp((1 - share) * table[int(index)] + share * table[int(index) + 1]) / rest


def _false_alarm_chance(log_ratio: ndarray, rest: ndarray, signal: float, length: float, area: float) -> ndarray:
    """Return the chance that noise lets a line divide the energy by exp(log_ratio). Freedoms are halved."""
    share = -np.expm1(-log_ratio)
    tail = special.betainc(rest, signal, np.exp(-log_ratio))
    density = np.exp((signal - 0.5) * np.log(share) - (rest - 0.5) * log_ratio - special.betaln(signal, rest))
    height = rest * np.expm1(log_ratio)
    crossings = length + area * np.maximum(height - signal + 0.5, 0) / np.sqrt(height)
    return np.where(tail > 0.5, 1.0, tail + crossings * density / np.sqrt(rest))


@lru_cache(maxsize=512)
def _threshold_table(signal: float, length: float, area: float, rate: float) -> list[float]:
    """Return the logarithm of rest * log_ratio at which that chance is `rate`, by bisection."""
    rest = _RESTS
    low = np.log(0.01 * np.minimum(rest, signal))
    high = np.log(np.minimum(100 * rest, 100 + 100 * signal))
    for _ in range(24):
        middle = (low + high) / 2
        too_low = _false_alarm_chance(np.exp(middle) / rest, rest, signal, length, area) > rate
        low = np.where(too_low, middle, low)
        high = np.where(too_low, high, middle)
    return high.tolist()


def _rounded(value: float) -> float:
    return math.exp(round(math.log(value) / _TABLE_STEP) * _TABLE_STEP) if value > 0 else 0.0


@lru_cache(maxsize=64)
def _nearest_table(signal: float, length: float, area: float, rate: float) -> list[float]:
    return _threshold_table(_rounded(signal), _rounded(length), _rounded(area), rate)
