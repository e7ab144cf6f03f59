"""Keeping atoms inside the region that a family searches."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, kernel


class Domain(NamedTuple):
    """A box within `radius` of zero, and its mirror image too if `is_mirrored`. `spans` is the inverse of a bin."""

    lower: ndarray
    upper: ndarray
    radius: float
    is_mirrored: bool
    is_periodic: bool
    spans: ndarray


class Edges(NamedTuple):
    """Each atom's outward normal to every face of the box and lastly to the rim, and its distance from each."""

    normals: ndarray
    distances: ndarray


@in_place_kernel
def _side_of(domain: Domain, atoms: ndarray, k: int) -> float:
    """Return 1 if an atom belongs to the box, or -1 if it lies deeper in the mirror image."""
    if not domain.is_mirrored:
        return 1.0
    depth = np.inf
    mirror_depth = np.inf
    for p in range(atoms.shape[1]):
        depth = min(depth, min(atoms[k, p] - domain.lower[p], domain.upper[p] - atoms[k, p]))
        mirror_depth = min(mirror_depth, min(-atoms[k, p] - domain.lower[p], domain.upper[p] + atoms[k, p]))
    return 1.0 if depth >= mirror_depth else -1.0


@kernel
def sides(domain: Domain, atoms: ndarray) -> ndarray:
    """Return `_side_of` for each atom, as a column."""
    signs = np.empty((len(atoms), 1))
    for k in range(len(atoms)):
        signs[k, 0] = _side_of(domain, atoms, k)
    return signs


@in_place_kernel
def confine(domain: Domain, atoms: ndarray) -> None:
    """Move each atom that lies outside the region to its edge."""
    dimension = atoms.shape[1]
    for k in range(len(atoms)):
        side = _side_of(domain, atoms, k)
        squared = 0.0
        for p in range(dimension):
            atoms[k, p] = min(max(side * atoms[k, p], domain.lower[p]), domain.upper[p])
            squared += atoms[k, p] * atoms[k, p]
        if squared > domain.radius * domain.radius:
            for p in range(dimension):
                atoms[k, p] *= domain.radius / np.sqrt(squared)
            for p in range(dimension):  # If that left the box, go to where its face meets the rim.
                face = min(max(atoms[k, p], domain.lower[p]), domain.upper[p])
                if face != atoms[k, p]:
                    other = dimension - 1 - p
                    rest = np.sqrt(max(domain.radius * domain.radius - face * face, 0.0))
                    atoms[k, other] = rest if atoms[k, other] >= 0 else -rest
                    atoms[k, p] = face
        for p in range(dimension):
            atoms[k, p] *= side


@kernel
def measure_edges(domain: Domain, atoms: ndarray) -> tuple[ndarray, ndarray]:
    """Return the fields of `Edges`."""
    count, dimension = atoms.shape
    normals = np.zeros((count, 2 * dimension + 1, dimension))
    distances = np.empty((count, 2 * dimension + 1))
    for k in range(count):
        side = _side_of(domain, atoms, k)
        squared = 0.0
        for p in range(dimension):
            normals[k, 2 * p, p] = -side
            normals[k, 2 * p + 1, p] = side
            distances[k, 2 * p] = max(side * atoms[k, p] - domain.lower[p], 0.0)
            distances[k, 2 * p + 1] = max(domain.upper[p] - side * atoms[k, p], 0.0)
            squared += atoms[k, p] * atoms[k, p]
        distances[k, -1] = max(domain.radius - np.sqrt(squared), 0.0)
        if squared > 0:
            for p in range(dimension):
                normals[k, -1, p] = atoms[k, p] / np.sqrt(squared)
    return normals, distances
