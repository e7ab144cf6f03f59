"""Loops that are ordinary when compiled, and array operations when interpreted.

`for i in each(n)` is `range` to the compiler. The interpreter runs its body once, with `i` an array of all the
indices, and nested loops broadcast. So the passes must be independent: no pass reads what another writes, none
branches on `i` or takes `min` or `max`, and `matrix[i]` is a copy, not a view. A sum over the passes is written
`total += summed(term)`.
"""

import operator
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from .interpreter import range_before_deadline, with_stand_in

_FEWEST_PASSES = 5  # An operation on an array costs about as much as this many on scalars.
_depth: ContextVar[int] = ContextVar("depth", default=0)


def _all_at_once(*limits: int) -> Iterator[Any]:
    indices = range_before_deadline(*limits)
    if len(indices) < _FEWEST_PASSES:
        yield from indices
        return
    depth = _depth.get()
    _depth.set(depth + 1)
    try:
        yield np.arange(*limits).reshape((-1,) + (1,) * depth)
    finally:
        _depth.set(depth)


each = with_stand_in(range, _all_at_once)
summed = with_stand_in(operator.pos, lambda terms: np.asarray(terms).sum())
