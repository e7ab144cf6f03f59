"""How high to search at uneven stamps when no band is given."""

import numpy as np
from numpy import ndarray

from .._model.families import StampFamily
from .._solver.limits import MAX_BINS

DEFAULT_BINS = 1 << 16  # The bound on work. Over ten years it reaches periods of 80 minutes.
PAST_NYQUIST = 5.0  # The least reach in mean Nyquist frequencies, as is usual for Lomb-Scargle.
_BITS_PER_STAMP = 2 / 3  # Among more bins than a few stamps can number, some alias fits any line by chance.
# Root mean square jitter, in steps, up to which stamps count as a grid. A nearly empty grid is an observer's schedule,
# whose jitter tells aliases apart. A full one is a sampler's clock, and nothing above its Nyquist frequency is meant.
_TINY_JITTER = (0.01, 0.05)
_NEAR_REPEAT = 0.9  # Of the spectral window's height. A scan shows any such grid above this.
_WINDOW_PEAKS = 50
_SCAN_GROWTH = 16.0  # The window is scanned in stretches, so that a grid's first peak is among the highest seen.


def default_reach(positions: ndarray, most_bins: int = DEFAULT_BINS) -> float:
    """Return the highest frequency to search, for ascending positions from zero.

    It is as high as the bound on work allows, or the Nyquist frequency of a grid that the stamps nearly lie on.
    """
    distinct = np.unique(positions)
    span = float(distinct[-1])
    mean_nyquist = (len(distinct) - 1) / span / 2
    # Stamps in close pairs do not justify any band.
    by_spacing = min(0.5 / float(np.median(np.diff(distinct))), PAST_NYQUIST**3 * mean_nyquist)
    bins = 2.0 ** min(_BITS_PER_STAMP * len(distinct), np.log2(most_bins))
    highest = min(max(PAST_NYQUIST * mean_nyquist, by_spacing, bins / span), MAX_BINS / span / 2)
    rate = repeat_rate(distinct, 2 * highest)
    return highest if rate is None else rate / 2


def repeat_rate(distinct: ndarray, highest: float) -> float | None:
    """Return the lowest rate, up to `highest`, of a grid from which ascending stamps differ by only a tiny jitter."""
    count = len(distinct)
    low = (count - 1) / float(distinct[-1]) / 2
    while low < highest:
        high = min(_SCAN_GROWTH * low, highest)
        window = StampFamily(distinct, (low, high), True)
        rates, heights = window.peaks(np.ones((1, count), complex), _WINDOW_PEAKS)
        for rate in np.sort(rates[heights > (_NEAR_REPEAT * count) ** 2, 0]):
            turns = rate * distinct
            steps = np.rint(turns - np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi))
            used = len(np.unique(steps))
            if 2 * used > count:  # Bursts of stamps resolve far more than the rate at which the bursts come.
                line = np.polyfit(distinct, steps, 1)
                jitter = np.std(steps - np.polyval(line, distinct))
                if jitter <= np.interp(used / (np.ptp(steps) + 1), (0, 1), _TINY_JITTER):
                    return float(line[0])
        low = high
    return None
