"""How lines lie among each other: their distances, their clusters, and which peaks leakage can explain."""

import numpy as np
from numpy import ndarray

from .compiler import in_place_kernel, kernel


@kernel
def bin_distances(first: ndarray, second: ndarray, spans: ndarray, wraps: ndarray) -> ndarray:
    """Return the distance in bins from each row of `first` to each of `second`. Some axes wrap with period one."""
    distances = np.empty((len(first), len(second)))
    for i in range(len(first)):
        for j in range(len(second)):
            squared = 0.0
            for p in range(len(spans)):
                move = first[i, p] - second[j, p]
                bins = (move - np.rint(move) if wraps[p] else move) * spans[p]
                squared += bins * bins
            distances[i, j] = np.sqrt(squared)
    return distances


@in_place_kernel
def least(distances: ndarray) -> float:
    """Return the least distance, or infinity if there is none."""
    smallest = np.inf
    for i in range(len(distances)):
        for distance in distances[i]:
            if distance < smallest:
                smallest = distance
    return smallest


@kernel
def leakage_from_higher(sizes: ndarray, distances: ndarray, sidelobe_level: float) -> ndarray:
    """Return the most that any earlier peak can leak to each one, through the record's and the gaps' sidelobes."""
    leakage = np.zeros(len(sizes))
    for i in range(len(sizes)):
        for j in range(i):
            leakage[i] = max(leakage[i], sizes[j] * (1 / (np.pi * distances[i, j]) + sidelobe_level))
    return leakage


@kernel
def cluster_labels(separations: ndarray, pinned: ndarray, link: float) -> ndarray:
    """Label each line with the first of those that a chain of links joins it to. A pinned line has no links."""
    count = len(separations)
    labels = np.empty(count, np.int64)
    for i in range(count):
        labels[i] = i
        for j in range(i):
            if separations[i, j] <= link and not pinned[i] and not pinned[j]:
                kept = min(labels[i], labels[j])
                merged = max(labels[i], labels[j])
                for k in range(i + 1):
                    if labels[k] == merged:
                        labels[k] = kept
    return labels


@in_place_kernel
def likeness_of_linked(separations: ndarray, pinned: ndarray, link: float, coefficients: ndarray) -> float:
    """Return the highest correlation across channels of two linked lines, given the refit's real coefficients."""
    count = len(separations)
    first = coefficients.shape[1] - 2 * count
    highest = 0.0
    for i in range(count):
        for j in range(i):
            if not separations[i, j] <= link or pinned[i] or pinned[j]:
                continue
            product = 0j
            energy = other_energy = 0.0
            for channel in coefficients:
                one = complex(channel[first + 2 * i], channel[first + 2 * i + 1])
                other = complex(channel[first + 2 * j], channel[first + 2 * j + 1])
                product += one * other.conjugate()
                energy += (one * one.conjugate()).real
                other_energy += (other * other.conjugate()).real
            if abs(product) > highest * np.sqrt(energy) * np.sqrt(other_energy):
                highest = abs(product) / np.sqrt(energy) / np.sqrt(other_energy)
    return highest
