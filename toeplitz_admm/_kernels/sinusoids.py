"""Sampled complex sinusoids, accurate to rounding however long the record."""

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .lattice import LEADING_BITS
from .loops import each


@kernel
def fill_sinusoid(frequency: float, out: ndarray) -> None:
    """Write exp(2 pi i n f) to out, by doubling: log N sines and cosines in place of N."""
    leading = np.rint(frequency * LEADING_BITS) / LEADING_BITS
    out[0] = 1.0
    done = 1
    while done < len(out):
        turns = leading * done
        angle = 2 * np.pi * ((turns - np.rint(turns)) + (frequency - leading) * done)
        phasor = complex(np.cos(angle), np.sin(angle))
        rest = out[done:]
        for i in each(min(done, len(rest))):
            rest[i] = phasor * out[i]
        done *= 2


@kernel
def sinusoids(frequencies: ndarray, n: int) -> ndarray:
    """Return one atom per row."""
    out = np.empty((len(frequencies), n), np.complex128)
    for k in range(len(frequencies)):
        fill_sinusoid(frequencies[k], out[k])
    return out
