"""The power of a scan, and its local maxima."""

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, kernel
from .loops import each


@in_place_kernel
def summed_power(spectra: ndarray, total: ndarray) -> None:
    """Add each row's squared modulus to the total."""
    for row in spectra:
        for i in each(len(total)):
            total[i] += row[i].real * row[i].real + row[i].imag * row[i].imag


@kernel
def highest_summits(power: ndarray, steps: ndarray, wraps: bool, most: int) -> tuple[ndarray, ndarray]:
    """Return where the highest local maxima of a scan lie from its first point, and their heights, descending.

    The scan has these steps along each frequency axis. With one axis, it is a single row.
    """
    rows, columns = power.shape
    last = len(steps) - 1
    places = np.empty((most + 1, len(steps)))
    heights = np.empty(most + 1)
    count = 0
    least = 0.0
    for i in range(rows):
        above = _beside(i, -1, rows, wraps)
        below = _beside(i, 1, rows, wraps)
        for j in range(columns):
            height = power[i, j]
            if not height > least:
                continue
            left = _beside(j, -1, columns, wraps)
            right = _beside(j, 1, columns, wraps)
            highest = 0.0
            for row in (above, i, below):
                highest = max(highest, power[row, left], power[row, j], power[row, right])
            if height < highest:
                continue
            slot = count
            while slot > 0 and heights[slot - 1] < height:
                heights[slot] = heights[slot - 1]
                places[slot, 0] = places[slot - 1, 0]
                places[slot, last] = places[slot - 1, last]
                slot -= 1
            heights[slot] = height
            places[slot, 0] = steps[0] * (i + _vertex(power[above, j], height, power[below, j]))
            places[slot, last] = steps[last] * (j + _vertex(power[i, left], height, power[i, right]))
            count = min(count + 1, most)
            if count == most:
                least = heights[most - 1]
    return places[:count], heights[:count]


@in_place_kernel
def _beside(index: int, step: int, size: int, wraps: bool) -> int:
    """Return a neighbour's index. An edge that does not wrap is a mirror."""
    if wraps or 0 <= index + step < size:
        return (index + step) % size
    return (index - step) % size


@in_place_kernel
def _vertex(before: float, here: float, after: float) -> float:
    """Return where the parabola through three equally spaced values peaks, from the middle one."""
    bend = 2 * here - before - after
    return (after - before) / (2 * bend) if bend > 0 else 0.0


@kernel
def transformed_power(values: ndarray, transform: ndarray) -> ndarray:
    """Return the squared modulus of values @ transform, summed over the rows."""
    spectra = np.empty((len(values), transform.shape[1]), np.complex128)
    np.dot(values, transform, spectra)
    total = np.zeros(transform.shape[1])
    summed_power(spectra, total)
    return total
