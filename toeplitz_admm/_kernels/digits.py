"""Recognising values that were rounded before they were stored."""

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel

_DIGITS_TRIED = 8
_FEWEST_STEPS = 50  # Values of fewer steps are more likely counts or signs than a rounded signal.
_ROUNDING_SLACK = 8 * 2.0**-52  # Of a value: how far from a multiple of its step parsing and scaling can put it.
_LEAST_SLACK = 1e-4  # Of a step.
_LARGEST_SLACK = 1e-2  # With more, any value might pass for a multiple.
_WIDEST_RANGE = 1e30  # No instrument rounds values that are beyond this, or its inverse.
_SINGLE_PRECISION = 2.0**-23


@in_place_kernel
def rounding_step(values: ndarray) -> float:
    """Return the step that the values were rounded to, as integers, decimals or float32, or zero. NaN is passed by."""
    low = np.inf
    high = -np.inf
    is_single = True
    for value in values:
        if not np.isnan(value):
            low = min(low, value)
            high = max(high, value)
            is_single = is_single and np.float32(value) == value
    largest = max(high, -low)
    if not 1 / _WIDEST_RANGE < largest < _WIDEST_RANGE or low == high:
        return 0.0
    # A step is one that the values vary by. A round offset is a multiple of far coarser ones.
    coarsest = np.floor(np.log10(min(largest / _FEWEST_STEPS, high - low)))
    exponent = max(coarsest - _DIGITS_TRIED, np.ceil(np.log10(_ROUNDING_SLACK * largest / _LARGEST_SLACK)))
    decimal = 0.0
    while exponent <= coarsest and _are_multiples(values, 10.0**exponent, largest):
        decimal = 10.0**exponent
        exponent += 1
    return max(decimal, _SINGLE_PRECISION * largest if is_single else 0.0)


@in_place_kernel
def _are_multiples(values: ndarray, step: float, largest: float) -> bool:
    slack = max(_ROUNDING_SLACK * largest / step, _LEAST_SLACK)
    for value in values:  # noqa: SIM110 - numba compiles no generator.
        if abs(value / step - np.rint(value / step)) > slack:
            return False
    return True
