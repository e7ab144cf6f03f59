"""A bound on the squared dual polynomial over the squared weight at every frequency, by branch and bound.

On a box, each lies within a known margin of its quintic Hermite interpolant (Bernstein's inequality), and a ratio of
quintics is at most the largest ratio of their Bezier coefficients. Boxes are in units of the mesh.
"""

import numpy as np
from numpy import ndarray

from .bezier import ORDER, halve, set_corner, square_coefficient, value_at
from .compiler import in_place_kernel, kernel
from .polynomials import STENCIL, Mesh, Quadratic, error_of, interpolate, lagrange_weights, sum_factors

# Plain integers would have numba compile each callee again for each value.
_DUAL = np.int64(0)
_WEIGHT = np.int64(1)
# A row of the stack of boxes: its lower corner, its sides, and its interpolants' error over their suprema.
_TOP, _LEFT, _HEIGHT, _WIDTH, _MARGIN = range(5)
_HERMITE_DIVISOR = 46080  # 6! 2^6: a quintic Hermite interpolant errs by at most h^6 |f^(6)| over this.
_FINEST = 2.0**-50  # Of the whole mesh. A frequency has few bits left below it.
_DEEPEST = 104  # Fifty halvings on each axis, and some room.
_MOST_SPLITS = 2000  # In one interval. Beyond it the bound is still true, but loose.
# In a plane the intervals share this many more. Elements on one line need them, as their peaks are long ridges.
_RIDGE_SPLITS = 20_000_000
_WORK_PER_TERM = 40  # In the multiplications that a fit's limit on work counts.
_PEAK_ACCURACY = 0.003  # Of the excess over the level: a large violation need not be located finely.
_COEFFICIENT_ROUNDING = 1e-15
# Shares of the slack for a table's error and for the interpolants' margin.
_TABLE_SHARE = 1 / 4
_MARGIN_SHARE = 1 / 8


@kernel
def bound_intervals(
    dual: Quadratic, weight: Quadratic, suspects: ndarray, level: float, slack: float, most_work: float
) -> tuple[float, ndarray, ndarray, float]:
    """Bound max(level, dual / weight) on these intervals, to a relative slack or as well as `most_work` allows.

    Also return the largest ratio found in each, its frequencies, and the work done.
    """
    mesh = weight.mesh
    corners = 2 * mesh.dimension
    ratios = np.zeros(len(suspects))
    places = np.zeros((len(suspects), 2))
    boxes = np.empty((_DEEPEST, 5))
    patches = np.empty((_DEEPEST, 2, ORDER * ORDER if mesh.dimension == 2 else ORDER))
    stencils = np.empty((2, 3, STENCIL))
    of_dual = np.empty((3, 3))
    of_weight = np.empty((3, 3))
    most_splits = _MOST_SPLITS + (_RIDGE_SPLITS // (1 + len(suspects)) if mesh.dimension == 2 else 0)
    bound = level
    work = 0.0
    for k in range(len(suspects)):
        boxes[0, _TOP] = suspects[k] // mesh.intervals[1]
        boxes[0, _LEFT] = suspects[k] % mesh.intervals[1]
        boxes[0, _HEIGHT] = 1.0 if mesh.dimension == 2 else 0.0
        boxes[0, _WIDTH] = 1.0
        slot = np.int64(0)
        if _misses_disc(mesh, boxes, slot):
            continue
        splits = 0
        stale = (1 << corners) - 1  # A bit for each corner of the top box that has to be evaluated.
        shared = 0  # If that box is a lower half, the bit of a corner's number that leads to its upper half's.
        while slot >= 0:
            if stale:
                boxes[slot, _MARGIN] = hermite_margin(mesh, boxes[slot, _HEIGHT], boxes[slot, _WIDTH])
            for corner in range(corners):
                if not stale >> corner & 1:
                    continue
                height = boxes[slot, _HEIGHT]
                width = boxes[slot, _WIDTH]
                first = boxes[slot, _TOP] + (corner >> 1) * height
                second = boxes[slot, _LEFT] + (corner & 1) * width
                may_sum = weight.has_factors and work < most_work
                terms = _evaluate(dual, weight, first, second, level, slack, may_sum, stencils, of_dual, of_weight)
                work += _WORK_PER_TERM * terms
                set_corner(patches, slot, _DUAL, corner, of_dual, height, width)
                set_corner(patches, slot, _WEIGHT, corner, of_weight, height, width)
                if shared:
                    set_corner(patches, slot - 1, _DUAL, corner ^ shared, of_dual, height, width)
                    set_corner(patches, slot - 1, _WEIGHT, corner ^ shared, of_weight, height, width)
                    boxes[slot - 1, _MARGIN] = boxes[slot, _MARGIN]
            stale = 0
            if _misses_disc(mesh, boxes, slot):
                slot -= 1
                continue
            dual_margin = boxes[slot, _MARGIN] * dual.supremum
            weight_margin = boxes[slot, _MARGIN] * weight.supremum
            least, greatest = _weight_range(patches, slot)
            margin = dual_margin / level + weight_margin
            doubt = margin + 2 * _TABLE_SHARE * slack * greatest  # Of the interpolants between the corners.
            crosses_rim = _note_attained(mesh, boxes, patches, slot, doubt, ratios, places, k)
            enough = max(ratios[k], level) * (1 + slack) + _PEAK_ACCURACY * max(ratios[k] - level, 0.0)
            ceiling = _largest_ratio(mesh, boxes, patches, slot, dual_margin, weight_margin, 0.0)
            if crosses_rim and ceiling > enough:
                multiplier = _rim_multiplier(mesh, boxes, patches, slot, enough)
                ceiling = min(
                    ceiling, _largest_ratio(mesh, boxes, patches, slot, dual_margin, weight_margin, multiplier)
                )
            is_tall = boxes[slot, _HEIGHT] * mesh.phase_steps[0] > boxes[slot, _WIDTH] * mesh.phase_steps[1]
            axis = np.int64(0 if is_tall else 1)
            is_finest = boxes[slot, _HEIGHT + axis] <= _FINEST * mesh.shape[axis]
            if ceiling <= enough or is_finest or splits >= most_splits or work >= most_work:
                bound = max(bound, ceiling)
                slot -= 1
                continue
            # Once the interpolants are accurate enough, they stand for the functions in every part of their box.
            if not margin + _COEFFICIENT_ROUNDING * greatest <= _MARGIN_SHARE * slack * least:
                shared = 2 if is_tall else 1
                stale = 0b1100 if is_tall else 0b1010
            _split(boxes, patches, slot, axis)
            slot += 1
            splits += 1
            work += _WORK_PER_TERM * patches.shape[2] * ORDER
    return bound, ratios, places, work


@in_place_kernel
def hermite_margin(mesh: Mesh, height: float, width: float) -> float:
    """Return how far a function can be from its interpolant on a box, relative to its supremum over all reals."""
    down = (height * mesh.phase_steps[0]) ** 6 / _HERMITE_DIVISOR
    across = (width * mesh.phase_steps[1]) ** 6 / _HERMITE_DIVISOR
    return down + across + down * across


@in_place_kernel
def _evaluate(
    dual: Quadratic,
    weight: Quadratic,
    first: float,
    second: float,
    level: float,
    slack: float,
    may_sum: bool,
    stencils: ndarray,
    of_dual: ndarray,
    of_weight: ndarray,
) -> int:
    """Write the derivatives of both at a point, with the error of each value counted against the certificate.

    Return the number of terms that were summed.
    """
    mesh = weight.mesh
    terms = STENCIL * (STENCIL if mesh.dimension == 2 else 2)
    lagrange_weights(mesh, first, second, stencils)
    interpolate(mesh, weight.table, first, second, stencils, of_weight)
    interpolate(mesh, dual.table, first, second, stencils, of_dual)
    allowed = _TABLE_SHARE * slack * of_weight[0, 0]
    error = error_of(of_weight[0, 0], weight.errors.table, weight.errors.table_root)
    if may_sum and error > allowed:
        terms += weight.factors.basis.size + weight.factors.offsets.size
        sum_factors(mesh, weight.factors, first, second, of_weight)
        error = error_of(of_weight[0, 0], 0.0, weight.errors.sum_root)
    of_weight[0, 0] -= error
    error = error_of(of_dual[0, 0], dual.errors.table, dual.errors.table_root)
    if may_sum and error > level * allowed:
        terms += dual.factors.basis.size + dual.factors.offsets.size
        sum_factors(mesh, dual.factors, first, second, of_dual)
        error = error_of(of_dual[0, 0], 0.0, dual.errors.sum_root)
    of_dual[0, 0] += error
    return terms


@in_place_kernel
def _split(boxes: ndarray, patches: ndarray, slot: int, axis: int) -> None:
    """Leave a box's upper half in its slot, and push its lower half."""
    halve(patches, slot, axis)
    boxes[slot, _HEIGHT + axis] /= 2
    for field in range(boxes.shape[1]):
        boxes[slot + 1, field] = boxes[slot, field]
    boxes[slot, _TOP + axis] += boxes[slot, _HEIGHT + axis]


@in_place_kernel
def _weight_range(patches: ndarray, slot: int) -> tuple[float, float]:
    """Return the least and the greatest coefficient of the weight's patch."""
    least = np.inf
    greatest = 0.0
    for i in range(patches.shape[2]):
        least = min(least, patches[slot, _WEIGHT, i])
        greatest = max(greatest, patches[slot, _WEIGHT, i])
    return least, greatest


@in_place_kernel
def _in_frequency(mesh: Mesh, boxes: ndarray, slot: int) -> tuple[float, float, float, float]:
    """Return a box's lower corner and its sides."""
    top = mesh.origin[0] + boxes[slot, _TOP] * mesh.steps[0]
    left = mesh.origin[1] + boxes[slot, _LEFT] * mesh.steps[1]
    return top, left, boxes[slot, _HEIGHT] * mesh.steps[0], boxes[slot, _WIDTH] * mesh.steps[1]


@in_place_kernel
def _misses_disc(mesh: Mesh, boxes: ndarray, slot: int) -> bool:
    top, left, height, width = _in_frequency(mesh, boxes, slot)
    first = min(max(top, 0.0), top + height)
    second = min(max(left, 0.0), left + width)
    return first * first + second * second > mesh.radius * mesh.radius


@in_place_kernel
def _note_attained(
    mesh: Mesh, boxes: ndarray, patches: ndarray, slot: int, doubt: float, ratios: ndarray, places: ndarray, k: int
) -> bool:
    """Raise ratios[k] to those at the box's corners, or on the rim for a corner beyond it. Return whether any is."""
    top, left, height, width = _in_frequency(mesh, boxes, slot)
    crosses_rim = False
    for corner in range(2 * mesh.dimension):
        first = top + (corner >> 1) * height
        second = left + (corner & 1) * width
        index = (ORDER - 1) * (ORDER * (corner >> 1) + (corner & 1))
        dual = patches[slot, _DUAL, index]
        weight = patches[slot, _WEIGHT, index]
        if first * first + second * second > mesh.radius * mesh.radius:
            crosses_rim = True
            shrink = mesh.radius / np.sqrt(first * first + second * second)
            first *= shrink
            second *= shrink
            down = (first - top) / height
            across = (second - left) / width
            if min(down, across) < 0 or max(down, across) > 1:
                continue
            dual = value_at(patches, slot, _DUAL, down, across)
            weight = value_at(patches, slot, _WEIGHT, down, across) + doubt
        if weight > 0 and dual > ratios[k] * weight:
            ratios[k] = dual / weight
            places[k, 0] = first
            places[k, 1] = second
    return crosses_rim


@in_place_kernel
def _rim_multiplier(mesh: Mesh, boxes: ndarray, patches: ndarray, slot: int, ratio: float) -> float:
    """Return the Lagrange multiplier of the disc that cancels the outward slope of dual - ratio * weight."""
    top, left, height, width = _in_frequency(mesh, boxes, slot)
    outward = 0.0
    for corner in range(4):
        index = (ORDER - 1) * (ORDER * (corner >> 1) + (corner & 1))
        excess = patches[slot, _DUAL, index] - ratio * patches[slot, _WEIGHT, index]
        outward += excess * ((corner >> 1) - 0.5) * (top / height + 0.5)
        outward += excess * ((corner & 1) - 0.5) * (left / width + 0.5)
    return max(outward, 0.0) / (2 * mesh.radius * mesh.radius)


@in_place_kernel
def _largest_ratio(
    mesh: Mesh, boxes: ndarray, patches: ndarray, slot: int, dual_margin: float, weight_margin: float, multiplier: float
) -> float:
    """Bound the ratio on a box, with multiplier * (radius^2 - |f|^2) added to the dual.

    That term is not negative in the disc. It makes the bound tight to second order at a peak on the rim.
    """
    largest = 0.0
    for i in range(patches.shape[2]):
        dual = patches[slot, _DUAL, i] + dual_margin
        weight = patches[slot, _WEIGHT, i] - weight_margin
        if multiplier > 0:
            top, left, height, width = _in_frequency(mesh, boxes, slot)
            square = square_coefficient(i // ORDER, top, height) + square_coefficient(i % ORDER, left, width)
            dual += multiplier * (mesh.radius * mesh.radius - square)
        if not weight > 0:
            return np.inf
        if dual > largest * weight:
            largest = dual / weight
    return largest
