"""Where a family's atoms may lie, and the nodes at which its squared polynomials are tabulated."""

import math
from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy import ndarray

from .._kernels.polynomials import STENCIL, Mesh
from .._kernels.region import Domain, Edges, confine, measure_edges
from .families import Family

NODES_PER_BIN = 16  # Then no sinusoid turns by over 0.4 radians in a step, and a short stencil interpolates them.
HALO = STENCIL // 2 + 2  # Half a stencil, and room for a point that rounds past the edge.

_Result = TypeVar("_Result")


def once_per_family(function: Callable[[Family], _Result]) -> Callable[[Family], _Result]:
    """Remember a function's result for as long as its family lives."""
    results: WeakKeyDictionary[Family, _Result] = WeakKeyDictionary()

    @wraps(function)
    def remembered(family: Family) -> _Result:
        if (result := results.get(family)) is None:
            result = results[family] = function(family)
        return result

    return remembered


def is_mirrored(family: Family) -> bool:
    """Whether atoms lie in the region's mirror image too. Then the weight and the dual are even functions."""
    return family.is_real and not family.is_periodic


@once_per_family
def tabulated_domain(family: Family) -> Domain:
    """Return the region that tables cover, which stands for its mirror image if there is one."""
    lower, upper, radius = family.region
    box = (np.array(lower, float), np.array(upper, float))
    return Domain(*box, float(radius), is_mirrored(family), family.is_periodic, np.array(family.spans, float))


@once_per_family
def domain_of(family: Family) -> Domain:
    """Return where atoms may go. A region that joins its mirror image in one box has no edge between them."""
    domain = tabulated_domain(family)
    holds_zero = domain.lower[0] <= 0 <= domain.upper[0]
    if domain.is_mirrored and holds_zero and (domain.lower[1:] == -domain.upper[1:]).all():
        upper = np.maximum(domain.upper, -domain.lower)
        return domain._replace(lower=-upper, upper=upper, is_mirrored=False)
    return domain


def as_atoms(family: Family, frequencies: ndarray) -> ndarray:
    """Return frequencies as the kernels take them: a new array, with a row per atom."""
    return np.array(frequencies, float, order="C").reshape(-1, family.dimension)


def confined(family: Family, frequencies: ndarray) -> ndarray:
    """Return these atoms, with any that lie outside the region moved to its edge."""
    atoms = as_atoms(family, frequencies)
    if not family.is_periodic:
        confine(domain_of(family), atoms)
    return atoms


def edges_of(family: Family, atoms: ndarray) -> Edges:
    """Return where the region's edges lie from each atom. A periodic family has none."""
    if family.is_periodic:
        return Edges(np.empty((len(atoms), 0, family.dimension)), np.empty((len(atoms), 0)))
    return Edges(*measure_edges(domain_of(family), atoms))


@once_per_family
def mesh_of(family: Family) -> Mesh:
    """Return the mesh over a family's region. The faces of its box lie on nodes."""
    describe = _periodic_axis if family.is_periodic else _bounded_axis
    axes = [describe(*map(float, axis)) for axis in zip(family.spans, *family.region[:2], strict=True)]
    if family.dimension == 1:
        axes.insert(0, (0.0, 1.0, 1, 0, 1, 0, 0.0))
    origin, steps, intervals, halo, shape, masks, phase_steps = zip(*axes, strict=True)
    return Mesh(
        family.dimension, origin, steps, intervals, halo, shape, masks, phase_steps, float(family.region.radius)
    )


_Axis = tuple[float, float, int, int, int, int, float]  # An entry of each pair of `Mesh`, in order.


def _periodic_axis(span: float, lower: float, upper: float) -> _Axis:
    size = 1 << (NODES_PER_BIN * int(span) - 1).bit_length()
    return 0.0, 1 / size, size, 0, size, size - 1, 2 * math.pi * (span - 1) / size


def _bounded_axis(span: float, lower: float, upper: float) -> _Axis:
    intervals = max(math.ceil(NODES_PER_BIN * span * (upper - lower)), 1)
    step = (upper - lower) / intervals
    return lower, step, intervals, HALO, intervals + 1 + 2 * HALO, -1, 2 * math.pi * span * step
