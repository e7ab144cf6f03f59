"""Gram matrices of whitened atoms and their derivatives.

The columns B are the K atoms, then their K derivatives in each parameter in turn. Real data needs B^T B beside B^H B,
since its columns are the real and imaginary parts of B.
"""

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, inlined, kernel
from .lattice import Lattice
from .loops import each
from .whitening import Whitener

_BLOCK = 256  # Rows taken at a time, so that their columns stay in the processor's cache.


@kernel
def gram(lattice: Lattice, coarse: ndarray, fine: ndarray, whitener: Whitener, group: int) -> ndarray:
    """Return B^H B and B^T B, stacked, on the observed rows of one group of channels."""
    count = len(coarse)
    columns = count * (1 + len(lattice.units))
    total = np.zeros((2, columns, columns), np.complex128)
    listed = whitener.rows[whitener.starts[group] : whitener.starts[group + 1]]
    if not whitener.lists_gaps and len(whitener.broken) == 0:
        _add_rows(total, lattice, coarse, fine, whitener, listed, np.int64(0), group)
        return total
    steady = _lattice_gram(lattice, coarse, fine, whitener, listed if whitener.lists_gaps else whitener.skipped)
    if whitener.lists_gaps:
        return steady
    for begin, end in whitener.broken:
        _add_rows(total, lattice, coarse, fine, whitener, listed[:end], begin, group)
    # On the other rows, the filter only mixes each atom with its derivatives.
    responses = _filter_responses(fine, whitener.taps[0], lattice.units)
    for kind in range(2):
        for _ in range(2):  # Once for each side.
            for a in range(len(responses) - 1, -1, -1):
                for b in range(len(responses)):
                    mixed = responses[a] * steady[kind, b, a % count] if a >= count else 0j
                    steady[kind, b, a] = responses[a % count] * steady[kind, b, a] + mixed
            for a in range(len(responses)):
                for b in range(a + 1):
                    upper = steady[kind, b, a]
                    lower = steady[kind, a, b]
                    steady[kind, a, b] = upper if kind else upper.conjugate()
                    steady[kind, b, a] = lower if kind else lower.conjugate()
        for a in range(len(responses)):
            for b in range(len(responses)):
                total[kind, a, b] += steady[kind, a, b]
    return total


@kernel
def _filter_responses(fine: ndarray, taps: ndarray, units: ndarray) -> ndarray:
    """Return what the filter multiplies each atom by, and then how much of the atom it adds to each derivative."""
    count = len(fine)
    responses = np.zeros(count * (1 + len(units)), np.complex128)
    for k in range(count):
        back = fine[k, 1].conjugate() * (1 / abs(fine[k, 1]) ** 2)
        power = 1 + 0j
        for j in range(len(taps)):
            responses[k] += taps[j] * power
            for p in range(len(units)):
                responses[(1 + p) * count + k] -= j * units[p] * taps[j] * power
            power *= back
    return responses


@inlined
def _lattice_gram(lattice: Lattice, coarse: ndarray, fine: ndarray, whitener: Whitener, skipped: ndarray) -> ndarray:
    """Sum over all but the skipped rows, unwhitened.

    On the whole lattice a sum over rows is a coarse sum times a fine one. A derivative has a term for each.
    """
    count = len(coarse)
    columns = count * (1 + len(lattice.units))
    result = np.zeros((2, columns, columns), np.complex128)
    _add_rows(result, lattice, coarse, fine, whitener, skipped, np.int64(0), np.int64(-1))
    outer = _factor_gram(coarse, lattice.coarse, lattice.centre, lattice.units)
    inner = _factor_gram(fine, lattice.fine, np.zeros(len(lattice.centre)), lattice.units)
    for kind in range(2):
        for p in range(1 + len(lattice.units)):
            for q in range(1 + len(lattice.units)):
                for j in each(count):
                    a = p * count + j
                    for k in each(count):
                        b = q * count + k
                        total = outer[kind, a, b] * inner[kind, j, k]
                        if p > 0:
                            total += outer[kind, j, b] * inner[kind, a, k]
                        if q > 0:
                            total += outer[kind, a, k] * inner[kind, j, b]
                        if p > 0 and q > 0:
                            total += outer[kind, j, k] * inner[kind, a, b]
                        result[kind, a, b] = total - result[kind, a, b]
    return result


@kernel
def _factor_gram(factor: ndarray, positions: ndarray, centre: ndarray, units: ndarray) -> ndarray:
    count, size = factor.shape
    parts = np.empty((2 * count * (1 + len(positions)), size))
    for k in each(count):
        for i in each(size):
            parts[2 * k, i] = factor[k, i].real
            parts[2 * k + 1, i] = factor[k, i].imag
    offsets = np.empty(positions.shape)
    for p in range(len(positions)):
        for i in range(size):
            offsets[p, i] = positions[p, i] - centre[p]
    _append_derivatives(parts, offsets, units)
    products = np.empty((len(parts), len(parts)))
    np.dot(parts, parts.T, products)
    total = np.zeros((2, len(parts) // 2, len(parts) // 2), np.complex128)
    _add_complex(total, products)
    return total


@kernel
def _add_rows(
    total: ndarray,
    lattice: Lattice,
    coarse: ndarray,
    fine: ndarray,
    whitener: Whitener,
    rows: ndarray,
    begin: int,
    group: int,
) -> None:
    """Add the rows from `begin` on, whitened as the group's listed ones are, or not at all for group -1."""
    count, width = fine.shape
    dimension = len(lattice.units)
    columns = total.shape[1]
    history = whitener.taps.shape[1] - 1 if group >= 0 else 0
    products = np.empty((2 * columns, 2 * columns))
    if count == 0:
        return
    for start in range(begin, len(rows), _BLOCK):
        size = min(_BLOCK, len(rows) - start) + history
        parts = np.empty((2 * columns, size))
        offsets = np.empty((dimension, size))
        for i in range(size):
            row = rows[max(start + i - history, 0)]  # Before the first row, the taps are zero.
            scale = 1.0 if group < 0 else whitener.scale[group, row]
            block = row // width
            for k in each(count):
                entry = coarse[k, block] * fine[k, row - block * width]
                parts[2 * k, i] = scale * entry.real
                parts[2 * k + 1, i] = scale * entry.imag
            for p in range(dimension):
                offsets[p, i] = lattice.offsets[p, row]
        _append_derivatives(parts, offsets, lattice.units)
        if history > 0:
            parts = _filtered(parts, whitener, whitener.starts[group] + start)
        np.dot(parts, parts.T, products)
        _add_complex(total, products)


@in_place_kernel
def _append_derivatives(parts: ndarray, offsets: ndarray, units: ndarray) -> None:
    """Fill in the rows below the atoms. Each complex column of B is a real row and then an imaginary one."""
    atom_rows = len(parts) // (1 + len(units))
    for p in range(len(units)):
        unit = units[p]
        for source in each(0, atom_rows, 2):
            target = source + (1 + p) * atom_rows
            for i in each(parts.shape[1]):
                real = offsets[p, i] * parts[source, i]
                imaginary = offsets[p, i] * parts[source + 1, i]
                parts[target, i] = unit.real * real - unit.imag * imaginary
                parts[target + 1, i] = unit.real * imaginary + unit.imag * real


@kernel
def _filtered(parts: ndarray, whitener: Whitener, start: int) -> ndarray:
    """Apply each row's filter to a block that begins with the rows which its first filter needs."""
    history = whitener.taps.shape[1] - 1
    size = parts.shape[1] - history
    filtered = np.zeros((len(parts), size))
    real_tap = np.empty(size)
    imaginary_tap = np.empty(size)
    for j in range(history + 1):
        for i in each(size):
            tap = whitener.taps[whitener.patterns[start + i], j]
            real_tap[i] = tap.real
            imaginary_tap[i] = tap.imag
        for row in range(0, len(parts), 2):
            real = parts[row, history - j :]
            imaginary = parts[row + 1, history - j :]
            for i in each(size):
                filtered[row, i] += real_tap[i] * real[i] - imaginary_tap[i] * imaginary[i]
            for i in each(size):
                filtered[row + 1, i] += real_tap[i] * imaginary[i] + imaginary_tap[i] * real[i]
    return filtered


@in_place_kernel
def _add_complex(total: ndarray, products: ndarray) -> None:
    """Add B^H B and B^T B, from the products of B's real and imaginary parts."""
    for a in each(total.shape[1]):
        for b in each(total.shape[1]):
            reals = products[2 * a, 2 * b]
            imaginaries = products[2 * a + 1, 2 * b + 1]
            upper = products[2 * a, 2 * b + 1]
            lower = products[2 * a + 1, 2 * b]
            total[0, a, b] += complex(reals + imaginaries, upper - lower)
            total[1, a, b] += complex(reals - imaginaries, upper + lower)
