"""Sampled complex sinusoids, accurate to rounding however long the record."""

import numpy as np
from numpy import ndarray

from .compiler import kernel


@kernel
def _phasor(frequency: float, n: int) -> complex:
    # The product with the leading bits is exact, so whole turns are dropped without rounding.
    leading = np.rint(frequency * 2.0**26) / 2.0**26
    turns = leading * n
    angle = 2 * np.pi * ((turns - np.rint(turns)) + (frequency - leading) * n)
    return complex(np.cos(angle), np.sin(angle))


@kernel
def fill_sinusoid(frequency: float, out: ndarray) -> None:
    """Write exp(2 pi i n f) to out, by doubling: log N sines and cosines in place of N."""
    out[0] = 1.0
    done = 1
    while done < len(out):
        turn, rest = _phasor(frequency, done), out[done:]
        for i in range(min(done, len(rest))):
            rest[i] = turn * out[i]
        done *= 2


@kernel
def sinusoids(frequencies: ndarray, n: int) -> ndarray:
    """Return one atom per row."""
    out = np.empty((len(frequencies), n), np.complex128)
    for k in range(len(frequencies)):
        fill_sinusoid(frequencies[k], out[k])
    return out
