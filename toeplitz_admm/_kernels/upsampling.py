"""Interpolating a band-limited table onto a finer mesh."""

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .loops import each

_BLOCK = 1024  # Nodes taken at a time, so that they stay in the processor's cache.


@kernel
def upsample_rows(table: ndarray, taps: ndarray) -> ndarray:
    """Filter each row by each phase's taps wherever they fit, and interleave the phases."""
    phases, length = taps.shape
    size = table.shape[1] - length + 1
    finer = np.empty((len(table), size * phases))
    total = np.empty(_BLOCK)
    for row in range(len(table)):
        for start in range(0, size, _BLOCK):
            count = min(_BLOCK, size - start)
            for phase in range(phases):
                for j in each(count):
                    total[j] = 0.0
                for tap in range(length):
                    share = taps[phase, tap]
                    source = table[row, start + tap :]
                    for j in each(count):
                        total[j] += share * source[j]
                for j in each(count):
                    finer[row, (start + j) * phases + phase] = total[j]
    return finer
