"""A Newton step on atoms that keeps their powers positive and their frequencies in the region.

The variables and the arrays of derivatives are those of `mixture`.
"""

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, kernel
from .inverses import invert_real
from .loops import each
from .native import INTEGER
from .region import Domain, Edges

_LONGEST_MOVE = 0.3  # Bins: well within an atom's main lobe, where the quadratic model holds.
_ON_EDGE = 1e-12  # Bins.
_SAME_ATOM = 2e-3  # In units of the distance over which an atom or its weight changes.
_SMALLEST_DIAGONAL = 1e-250  # Keeps the scaling of an empty row finite.
# With a unit diagonal, an independent constraint has a pivot of about one over the order, or more.
_DEPENDENT_PIVOT = 1e-3
# What a constraint is: out of reach or already held, yet to be met, or an edge that the gradient presses against.
_IDLE, _IN_PLAY, _PRESSED = range(3)


@kernel
def complete_model(
    domain: Domain, edges: Edges, powers: ndarray, squared: ndarray, weights: ndarray, hessian: ndarray
) -> tuple[ndarray, ndarray, float]:
    """Add the curvature of w^2 - |q|^2 at each atom to the Hessian, made positive, and return the gradient.

    Also return which edges it presses each atom against, and how far the dual is from touching the weight at the
    atoms, relative to the weight.
    """
    count, edge_count, dimension = edges.normals.shape
    is_pressed = np.empty((count, edge_count), np.bool_)
    gradient = np.empty(len(hessian))
    free = np.empty(dimension)
    error = 0.0
    for k in range(count):
        gradient[k] = (weights[k, 0, 0] - squared[k, 0, 0]) / 2
        for p in range(dimension):
            free[p] = gradient[(1 + p) * count + k] = (weights[k, 0, 1 + p] - squared[k, 0, 1 + p]) / 2
        rim_curvature = _press(domain, edges, k, free, is_pressed) / domain.radius
        first = (weights[k, 1, 1] - squared[k, 1, 1]) / 2 + rim_curvature
        if dimension == 2:
            second = (weights[k, 2, 2] - squared[k, 2, 2]) / 2 + rim_curvature
            first, mixed, second = _absolute_value(first, (weights[k, 1, 2] - squared[k, 1, 2]) / 2, second)
            hessian[count + k, 2 * count + k] += mixed / powers[k]
            hessian[2 * count + k, count + k] += mixed / powers[k]
            hessian[2 * count + k, 2 * count + k] += second / powers[k]
        else:
            first = second = abs(first)
        hessian[count + k, count + k] += first / powers[k]
        miss = abs(gradient[k])
        for p in range(dimension):  # The height of the peak beside the atom.
            miss += free[p] * free[p] / max(second if p else first, weights[k, 0, 0])
        error = max(error, miss / weights[k, 0, 0])
    return gradient, is_pressed, error


@in_place_kernel
def _press(domain: Domain, edges: Edges, k: int, gradient: ndarray, is_pressed: ndarray) -> float:
    """Mark the edges that hold an atom, and take their reactions off its gradient. Return the rim's reaction.

    The edge pressed hardest comes first. In a corner, the atom may then be free to slide along it.
    """
    _, edge_count, dimension = edges.normals.shape
    for edge in range(edge_count):
        is_pressed[k, edge] = False
    rim_reaction = 0.0
    for held in range(dimension):
        hardest = -1
        reaction = 0.0
        for edge in range(edge_count):
            push = 0.0
            for p in range(dimension):
                push -= gradient[p] * edges.normals[k, edge, p]
            if push > reaction and not is_pressed[k, edge] and edges.distances[k, edge] * domain.spans[0] <= _ON_EDGE:
                hardest = edge
                reaction = push
        if hardest < 0:
            break
        is_pressed[k, hardest] = True
        if hardest == edge_count - 1:
            rim_reaction = reaction
        for p in range(dimension):
            gradient[p] = 0.0 if held else gradient[p] + reaction * edges.normals[k, hardest, p]
    return rim_reaction


@in_place_kernel
def _absolute_value(first: float, mixed: float, second: float) -> tuple[float, float, float]:
    """Return the symmetric 2 x 2 matrix with the moduli of this one's eigenvalues: (M^2 + |det M|) / its trace."""
    shift = mixed * mixed + abs(first * second - mixed * mixed)
    trace = np.sqrt(first * first + second * second + 2 * shift) + _SMALLEST_DIAGONAL
    return (first * first + shift) / trace, mixed * (first + second) / trace, (second * second + shift) / trace


@kernel
def _equilibrated_inverse(hessian: ndarray, damping: float) -> tuple[ndarray, ndarray]:
    """Return the inverse of the Hessian once scaled to a unit diagonal and damped, and the scale of each variable."""
    order = len(hessian)
    scale = np.empty(order)
    matrix = np.empty((order, order))
    inverse = np.empty((order, order))
    for a in each(order):
        scale[a] = 1 / np.sqrt(abs(hessian[a, a]) + _SMALLEST_DIAGONAL)
    for a in each(order):
        for b in each(order):
            matrix[a, b] = scale[a] * hessian[a, b] * scale[b]
            inverse[a, b] = 0.0
        matrix[a, a] += damping
        inverse[a, a] = 1.0
    invert_real(matrix, inverse, np.empty(1 + order, INTEGER))
    return inverse, scale


@kernel
def bounded_step(
    domain: Domain,
    edges: Edges,
    is_pressed: ndarray,
    powers: ndarray,
    gradient: ndarray,
    hessian: ndarray,
    damping: float,
) -> tuple[ndarray, float]:
    """Head for the damped model's minimum, holding each constraint from the moment that it is met.

    Also return the decrease that the slope promises.
    """
    inverse, scale = _equilibrated_inverse(hessian, damping)
    count, edge_count, dimension = edges.normals.shape
    order = len(gradient)
    rows = np.empty((count, 1 + edge_count, 1 + dimension))
    limits = np.empty((count, 1 + edge_count))
    states = np.empty((count, 1 + edge_count))
    _list_constraints(domain, edges, is_pressed, powers, rows, limits, states)
    step = np.empty(order)
    reached = np.empty(order)
    column = np.empty(order)
    for a in range(order):
        step[a] = reached[a] = 0.0
        for b in range(order):
            step[a] -= scale[a] * inverse[a, b] * (scale[b] * gradient[b])
    while True:
        k, constraint, fraction = _first_met(rows, limits, states, reached, step)
        if k < 0:
            break
        for a in range(order):
            reached[a] += fraction * (step[a] - reached[a])
        states[k, constraint] = _IDLE
        _hold(rows, k, constraint, limits[k, constraint], inverse, scale, step, column)
        if constraint == 0:  # An atom with no power does not move.
            for other in range(1, rows.shape[1]):
                states[k, other] = _IDLE
            for p in range(dimension):
                rows[k, 0, p] = 0.0
                rows[k, 0, 1 + p] = 1.0
                _hold(rows, k, constraint, 0.0, inverse, scale, step, column)
    promised = 0.0
    for a in range(order):
        if states[a % count, 0] == _IDLE:
            step[a] = -powers[a] if a < count else 0.0
        promised -= gradient[a] * step[a]
    return step, promised


@in_place_kernel
def _list_constraints(
    domain: Domain, edges: Edges, is_pressed: ndarray, powers: ndarray, rows: ndarray, limits: ndarray, states: ndarray
) -> None:
    """Write each atom's constraints rows . (its variables) <= limits: its power's first, and then the edges'.

    A move u / (p + dp) stops at an edge if normal . u <= distance (p + dp), which is linear.
    """
    normals, distances = edges
    count, _, dimension = normals.shape
    for k in range(count):
        rows[k, 0, 0] = -1.0
        for p in range(dimension):
            rows[k, 0, 1 + p] = 0.0
        limits[k, 0] = powers[k]
        states[k, 0] = _IN_PLAY
        for edge in range(distances.shape[1]):
            states[k, 1 + edge] = _IDLE
            reach = 0.0
            for p in range(dimension):
                rows[k, 1 + edge, 1 + p] = normals[k, edge, p]
                reach += abs(normals[k, edge, p]) * _LONGEST_MOVE / domain.spans[p]
            if distances[k, edge] < reach:
                rows[k, 1 + edge, 0] = -distances[k, edge]
                limits[k, 1 + edge] = distances[k, edge] * powers[k]
                states[k, 1 + edge] = _PRESSED if is_pressed[k, edge] else _IN_PLAY


@in_place_kernel
def _first_met(
    rows: ndarray, limits: ndarray, states: ndarray, reached: ndarray, step: ndarray
) -> tuple[int, int, float]:
    """Return the atom and constraint met first between two points, and the fraction of the way. The atom is -1 if none.

    Pressed edges come before all others, so that an atom is never held at an edge only because another has to be.
    """
    count = len(rows)
    atom = -1
    constraint = -1
    least = np.inf
    for k in range(count):
        for c in range(rows.shape[1]):
            if states[k, c] == _IDLE:
                continue
            before = -limits[k, c]
            after = -limits[k, c]
            for p in range(rows.shape[2]):
                before += rows[k, c, p] * reached[p * count + k]
                after += rows[k, c, p] * step[p * count + k]
            if states[k, c] == _PRESSED:
                return k, c, 0.0
            fraction = before / (before - after) if before < 0 else 0.0
            if after > 0 and fraction < least:
                atom = k
                constraint = c
                least = fraction
    return atom, constraint, least


@in_place_kernel
def _hold(
    rows: ndarray, k: int, c: int, limit: float, inverse: ndarray, scale: ndarray, step: ndarray, column: ndarray
) -> None:
    """Move the step to the model's minimum on one more equality, by a rank-one update of the inverse."""
    count = len(rows)
    order = len(step)
    for a in each(order):
        column[a] = 0.0
    shortfall = limit
    length = 0.0
    for p in range(rows.shape[2]):
        index = p * count + k
        entry = rows[k, c, p] * scale[index]
        shortfall -= rows[k, c, p] * step[index]
        length += entry * entry
        for a in each(order):
            column[a] += entry * inverse[index, a]
    pivot = 0.0
    for p in range(rows.shape[2]):
        pivot += rows[k, c, p] * scale[p * count + k] * column[p * count + k]
    if not pivot * order > _DEPENDENT_PIVOT * length:
        return
    for a in each(order):
        share = column[a] / pivot
        step[a] += scale[a] * share * shortfall
        for b in each(order):
            inverse[a, b] -= share * column[b]


@kernel
def take_step(domain: Domain, atoms: ndarray, powers: ndarray, step: ndarray, length: float) -> tuple[ndarray, ndarray]:
    """Return the atoms and powers after this fraction of a step, without those left with no power."""
    count, dimension = atoms.shape
    moved = np.empty((count, dimension))
    changed = np.empty(count)
    kept = 0
    for k in range(count):
        changed[kept] = powers[k] + length * step[k]
        if not changed[kept] > 0:
            continue
        bins = _LONGEST_MOVE
        for p in range(dimension):
            bins = max(bins, abs(length * step[(1 + p) * count + k] / changed[kept]) * domain.spans[p])
        for p in range(dimension):
            moved[kept, p] = atoms[k, p] + length * step[(1 + p) * count + k] / changed[kept] * (_LONGEST_MOVE / bins)
        kept += 1
    return moved[:kept], changed[:kept]


@in_place_kernel
def _separation(domain: Domain, atoms: ndarray, weights: ndarray, k: int, others: ndarray, j: int) -> float:
    """Return the squared distance from atom k to another, over that in which atom k or its weight changes."""
    total = 0.0
    for p in range(atoms.shape[1]):
        apart = others[j, p] - atoms[k, p]
        if domain.is_periodic:
            apart -= np.rint(apart)
        sharpness = abs(weights[k, 1 + p, 1 + p]) / (2 * weights[k, 0, 0]) + domain.spans[p] * domain.spans[p]
        total += sharpness * apart * apart
    return total


@kernel
def stands_apart(domain: Domain, atoms: ndarray, weights: ndarray, others: ndarray, least: float) -> ndarray:
    """Mark the others that are further than `least` from every atom, in the units of `_separation`."""
    is_apart = np.empty(len(others), np.bool_)
    for j in range(len(others)):
        is_apart[j] = True
        for k in range(len(atoms)):
            if _separation(domain, atoms, weights, k, others, j) <= least * least:
                is_apart[j] = False
    return is_apart


@kernel
def merge_duplicates(domain: Domain, atoms: ndarray, powers: ndarray, weights: ndarray) -> tuple[ndarray, ndarray]:
    """Return the atoms and powers, with each set that has run together replaced by its centre of power."""
    count, dimension = atoms.shape
    merged = np.empty((count, dimension))
    totals = np.empty(count)
    kept = 0
    for k in range(count):
        twin = np.int64(0)
        while twin < kept and _separation(domain, atoms, weights, k, merged, twin) > _SAME_ATOM * _SAME_ATOM:
            twin += 1
        if twin == kept:
            kept += 1
            totals[twin] = powers[k]
            for p in range(dimension):
                merged[twin, p] = atoms[k, p]
            continue
        totals[twin] += powers[k]
        for p in range(dimension):
            apart = atoms[k, p] - merged[twin, p]
            if domain.is_periodic:
                apart -= np.rint(apart)
            merged[twin, p] += apart * powers[k] / totals[twin]
    return merged[:kept], totals[:kept]
