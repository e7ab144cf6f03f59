"""Safeguarded Anderson acceleration of a fixed-point iteration."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import kernel
from .linalg import add_multiple, cholesky_in_place, cholesky_solve, inner, set_multiple

_REGULARISATION = 1e-10
_ALLOWED_GROWTH = 2.0
STORED, HAS_LAST, EXTRAPOLATED = range(3)


class History(NamedTuple):
    """Differences of recent steps and of their end points, in a ring."""

    step_changes: ndarray
    image_changes: ndarray
    last_step: ndarray
    last_image: ndarray
    last_length: ndarray
    gram: ndarray
    overlaps: ndarray  # Of each step change with the last step.
    factor: ndarray
    mix: ndarray
    counts: ndarray


def new_history(size: int, memory: int) -> History:
    """Allocate an empty history."""
    return History(
        step_changes=np.empty((memory, size)),
        image_changes=np.empty((memory, size)),
        last_step=np.empty(size),
        last_image=np.empty(size),
        last_length=np.zeros(1),
        gram=np.empty((memory, memory)),
        overlaps=np.zeros(memory),
        factor=np.empty((memory, memory)),
        mix=np.empty(memory),
        counts=np.zeros(3, np.int64),
    )


@kernel
def advance(point: ndarray, step: ndarray, length: float, history: History) -> None:
    """Move point to the next iterate, given its plain step, which is overwritten, and that step's length."""
    counts = history.counts
    if counts[EXTRAPOLATED] and not length <= _ALLOWED_GROWTH * history.last_length[0]:
        # The extrapolation did harm: take the plain step that it replaced, and start afresh.
        set_multiple(point, 1.0, history.last_image)
        counts[STORED] = counts[EXTRAPOLATED] = 0
        return
    add_multiple(point, 1.0, step)
    if counts[HAS_LAST]:
        _remember(point, step, history)
    set_multiple(history.last_step, 1.0, step)
    set_multiple(history.last_image, 1.0, point)
    history.last_length[0] = length
    counts[HAS_LAST] = 1
    counts[EXTRAPOLATED] = _extrapolate(point, step, history)


@kernel
def _remember(image: ndarray, step: ndarray, history: History) -> None:
    memory = len(history.mix)
    slot = history.counts[STORED] % memory
    history.counts[STORED] += 1
    step_change, image_change = history.step_changes[slot], history.image_changes[slot]
    for i in range(len(step)):
        step_change[i] = step[i] - history.last_step[i]
        image_change[i] = image[i] - history.last_image[i]
    used = min(history.counts[STORED], memory)
    np.dot(history.step_changes[:used], step_change, history.gram[slot, :used])
    for k in range(used):
        history.gram[k, slot] = history.gram[slot, k]
        history.overlaps[k] += history.gram[slot, k]  # Spares a second pass over the history.
    history.overlaps[slot] = inner(step_change, step)


@kernel
def _extrapolate(point: ndarray, step: ndarray, history: History) -> bool:
    used = min(history.counts[STORED], len(history.mix))
    mix = history.mix[:used]
    for k in range(used):
        set_multiple(history.factor[k], 1.0, history.gram[k, :used])
        # The second term bounds the jump when the steps barely change, as they do while drifting.
        history.factor[k, k] += _REGULARISATION * (history.gram[k, k] + history.last_length[0] ** 2)
        mix[k] = history.overlaps[k]
    if used == 0 or not cholesky_in_place(history.factor, used):
        return False
    cholesky_solve(history.factor, mix)
    np.dot(mix, history.image_changes[:used], step)
    add_multiple(point, -1.0, step)
    return True
