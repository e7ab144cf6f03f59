"""A frequency mesh that resolves the weight's dips, and the quadrature nodes of a spectrum on it."""

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .polynomials import Quadratic, jet

_POINTS_PER_BIN = 4
_STEP = 0.7  # In units of the distance over which log w^2 changes by one.
_PHASES = 8


@kernel
def adaptive_mesh(weight: Quadratic, n: int, narrowest: float) -> ndarray:
    """Walk round the circle in steps that shrink near dips. A row is a frequency and the weight's jet."""
    widest = 1 / (_POINTS_PER_BIN * n)
    mesh = np.empty((200 * n, 4))
    frequency, count = 0.0, 0
    while frequency < 1 and count < len(mesh):
        value, slope, curve = jet(weight, frequency, 1e-3)
        mesh[count, 0], mesh[count, 1], mesh[count, 2], mesh[count, 3] = frequency, value, slope, curve
        count += 1
        rate = max(abs(slope / value), np.sqrt(abs(curve / value)))
        frequency += max(narrowest, _STEP / rate) if rate * widest > _STEP else widest
    return mesh[:count]


@kernel
def quadrature_nodes(mesh: ndarray, n: int) -> ndarray:
    """Return n Szego quadrature nodes, or a uniform grid if rounding hides them.

    The spectrum is w^-2 per bin, plus a point mass w^-2 at the bottom of each narrow dip.
    The nodes are the zeros of a real polynomial with one free phase. Take the phase that spreads them most.
    """
    values = _orthogonal_polynomial(mesh, n)
    best, nodes, widest = np.arange(n) / n, np.empty(n), 0.0
    for trial in range(_PHASES):
        turn = np.exp(1j * np.pi * (trial + 0.5) / _PHASES)
        count, before = 0, (turn * values[0]).real
        for i in range(len(mesh)):
            wraps = i + 1 == len(mesh)
            end = 1.0 if wraps else mesh[i + 1, 0]
            after = (turn * values[0]).real * (1 - 2 * (n % 2)) if wraps else (turn * values[i + 1]).real
            if (before > 0) != (after > 0):
                nodes[min(count, n - 1)] = mesh[i, 0] + (end - mesh[i, 0]) * before / (before - after)
                count += 1
            before = after
        if count == n:
            spread = 1 / (1 - nodes[-1] + nodes[0])
            for j in range(1, n):
                spread += 1 / (nodes[j] - nodes[j - 1])
            if 1 / spread > widest:
                best, nodes, widest = nodes, best, 1 / spread
    return best


@kernel
def settle_in_dips(weight: Quadratic, nodes: ndarray) -> ndarray:
    """Move each node that lies in a narrow dip to the dip's bottom, never far towards a neighbour."""
    n, settled = len(nodes), nodes.copy()
    for j in range(n):
        before, after = nodes[j - 1] - (j == 0), nodes[(j + 1) % n] + (j == n - 1)
        low, high = max(0.0, 0.7 * nodes[j] + 0.3 * before), min(1.0, 0.7 * nodes[j] + 0.3 * after)
        for _ in range(3):
            value, slope, curve = jet(weight, settled[j], 1e-6)
            if not (curve > 100 * n * n * value and low <= settled[j] - slope / curve < high):
                break
            settled[j] -= slope / curve
    return settled


@kernel
def _orthogonal_polynomial(mesh: ndarray, n: int) -> ndarray:
    """Evaluate z^(1 - n/2) phi_(n-1)(z) on the mesh by Szego's recurrence, centred so that phi* = conj(phi)."""
    size = len(mesh)
    mass, half_turn, values = np.empty(size), np.empty(size, np.complex128), np.empty(size, np.complex128)
    for i in range(size):
        after, squared = mesh[i + 1, 0] if i + 1 < size else 1.0, mesh[i, 1]
        bins = (after - mesh[i, 0]) * n
        in_dip = mesh[i - 1, 1] > squared <= mesh[(i + 1) % size, 1]
        mass[i] = (bins + in_dip * (1 - _POINTS_PER_BIN * bins)) / squared
        half_turn[i] = values[i] = np.exp(1j * np.pi * mesh[i, 0])
    for _ in range(n - 1):
        norm, moment = 0.0, 0j
        for i in range(size):
            norm += mass[i] * (values[i].real ** 2 + values[i].imag ** 2)
            moment += mass[i] * values[i] * values[i]
        reflection, rescale = moment / norm, 1 / np.sqrt(norm)
        for i in range(size):
            values[i] = (values[i] - reflection * np.conj(values[i])) * half_turn[i] * rescale
    return values
