"""What a series pays in the score.

Each set of orders is one test of all its harmonics together, and has a share of the false-alarm rate. The shares are a
prior that sums to under one, and favours few harmonics without gaps.
"""

import math

import numpy as np
from numpy import ndarray

from ..._model.families import Family
from ..model import Series
from ..threshold import FALSE_ALARM_RATE, log_energy_ratio

# Half a true fundamental fits at least as well as it does. So one that is far weaker than its strongest harmonic
# has only this share, and noise halves a frequency no more often than it adds a line.
_WEAK_FUNDAMENTAL = -math.log(FALSE_ALARM_RATE)
# Most samplers filter out what would fold. And if a period is a whole number of samples, folding gives its series
# other, higher names.
_FOLDED = math.log(10)
_TABLE_NATS = 16.0  # A threshold is nearly linear in the logarithm of its trials, so two tables serve every share.


def gap_nats(gaps: ndarray) -> ndarray:
    """Return minus the logarithm of the prior of each step from one order to the next."""
    return np.log(gaps * (gaps + 1.0))


def folding_nats(series: Series, family: Family) -> ndarray:
    """Return what each harmonic pays for lying past the Nyquist frequency, or in complex data past the sample rate."""
    highest = (0.5 if family.is_real else 1.0) if family.is_periodic else np.inf
    return _FOLDED * ((series.orders - 0.5) * abs(series.fundamental - round(series.fundamental)) > highest)


def pattern_nats(series: Series, sizes: ndarray, family: Family) -> float:
    """Return the logarithm of a series' trials over a line's: for its share, and as high orders make finer peaks."""
    orders = series.orders
    count = len(orders)
    if orders[-1] == 1:
        return 0.0
    nats = gap_nats(np.diff(orders, prepend=0)).sum() + math.log(max(count * (count - 1), 1))
    nats += _WEAK_FUNDAMENTAL * (1 - (sizes[0] / (sizes.max() or 1)) ** 2 * (orders[0] == 1))
    nats += folding_nats(series, family).sum()
    return float(nats + math.log(orders @ orders / count) / 2)


def series_log_ratio(line_freedom: float, freedom: float, length: float, nats: float) -> float:
    """Return `log_energy_ratio` for a search with exp(nats) times the trials of this length."""
    low = log_energy_ratio(line_freedom, freedom, (length, 0.0), FALSE_ALARM_RATE)
    high = log_energy_ratio(line_freedom, freedom, (length * math.exp(_TABLE_NATS), 0.0), FALSE_ALARM_RATE)
    return low + (high - low) * nats / _TABLE_NATS
