"""Safeguarded Anderson acceleration of a fixed-point iteration x -> x + step(x).

This is the method's second type. It finds the coefficients c that minimise |step - c @ step_changes|,
and moves to image - c @ image_changes, where the image of x is x + step(x).

Reading the history is most of the cost, so it is kept in single precision. Each change is stored in units of its
longer step, so that the rounding errors vanish with the steps and nothing leaves that format's range.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .blas import copy, single_combination, single_row_products, solve_definite
from .compiler import in_place_kernel
from .linalg import add_multiple
from .loops import each
from .native import INTEGER

# Relative to the Gram matrix's diagonal: ten times the rounding of single precision.
_REGULARISATION = 1e-6
# While the iterate drifts its steps barely change. This holds the coefficients under its inverse root.
_DRIFT_REGULARISATION = 1e-10
# Plain steps never lengthen. Extrapolated ones often do on the way to a shorter one, so some growth passes. Tuned
# with the figures of _solver/admm_loop.py.
_ALLOWED_GROWTH = 1.25
STORED, HAS_LAST, EXTRAPOLATED = range(3)


class History(NamedTuple):
    """Differences of recent steps and of their images, in a ring."""

    step_changes: ndarray
    image_changes: ndarray
    units: ndarray  # Of each change.
    last_step: ndarray
    last_image: ndarray
    last_length: ndarray
    gram: ndarray
    long_single: ndarray  # Scratch space in single precision, as long as a step.
    short_single: ndarray  # The same, as long as the history.
    factor: ndarray
    coefficients: ndarray
    status: ndarray
    counts: ndarray


def new_history(size: int, memory: int) -> History:
    """Allocate an empty history."""
    return History(
        step_changes=np.empty((memory, size), np.float32),
        image_changes=np.empty((memory, size), np.float32),
        units=np.empty(memory),
        last_step=np.zeros(size),
        last_image=np.zeros(size),
        last_length=np.zeros(1),
        gram=np.empty((memory, memory)),
        long_single=np.empty(size, np.float32),
        short_single=np.empty(memory, np.float32),
        factor=np.empty((memory, memory)),
        coefficients=np.empty(memory),
        status=np.zeros(1, INTEGER),
        counts=np.zeros(3, np.int64),
    )


@in_place_kernel
def advance(point: ndarray, step: ndarray, length: float, history: History) -> None:
    """Move point to the next iterate, given its plain step and that step's length."""
    counts = history.counts
    if counts[EXTRAPOLATED] and length > _ALLOWED_GROWTH * history.last_length[0]:
        # The extrapolation did harm: take the plain step that it replaced, and start afresh.
        copy(point, history.last_image)
        counts[STORED] = 0
        counts[EXTRAPOLATED] = 0
        return
    if length == 0:  # A fixed point.
        return
    slot = counts[STORED] % len(history.gram)
    unit = max(length, history.last_length[0])
    _take_step(point, step, history, slot, 1 / unit, 1 / length)
    history.units[slot] = unit
    history.last_length[0] = length
    if counts[HAS_LAST]:
        counts[STORED] += 1
        counts[EXTRAPOLATED] = _extrapolate(point, history, slot)
    counts[HAS_LAST] = 1


@in_place_kernel
def _take_step(point: ndarray, step: ndarray, history: History, slot: int, per_unit: float, per_length: float) -> None:
    """Move the point to its image, and record both changes and the step's direction."""
    step_change = history.step_changes[slot]
    image_change = history.image_changes[slot]
    for i in each(len(step)):
        step_change[i] = (step[i] - history.last_step[i]) * per_unit
        history.last_step[i] = step[i]
        history.long_single[i] = step[i] * per_length
    for i in each(len(step)):
        point[i] += step[i]
        image_change[i] = (point[i] - history.last_image[i]) * per_unit
        history.last_image[i] = point[i]


@in_place_kernel
def _extrapolate(point: ndarray, history: History, slot: int) -> bool:
    """Bring the normal equations up to date with the change in this slot, and apply their solution."""
    gram = history.gram
    used = min(history.counts[STORED], len(gram))
    length = history.last_length[0]
    products = history.short_single
    single_row_products(history.step_changes[:used], history.step_changes[slot], products)
    for k in range(used):
        gram[slot, k] = products[k]
        gram[k, slot] = products[k]

    single_row_products(history.step_changes[:used], history.long_single, products)
    coefficients = history.coefficients[:used]
    copy(history.factor, gram[:used])
    for k in range(used):
        coefficients[k] = products[k]
        step_length = length / history.units[k]
        history.factor[k, k] += _REGULARISATION * gram[k, k] + _DRIFT_REGULARISATION * step_length * step_length
    if not solve_definite(history.factor, coefficients, history.status):
        return False

    for k in range(used):
        products[k] = coefficients[k]
    single_combination(products, history.image_changes[:used], history.long_single)
    add_multiple(point, -length, history.long_single)
    return True
