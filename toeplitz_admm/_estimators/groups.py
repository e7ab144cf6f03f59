"""Labels that sort the rows into groups, such as instruments."""

from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
from numpy import ndarray

from .._inference.options import Options, Sampled

_MOST_GROUPS = 500  # Each is a column of the refit, whose steps cost the cube of their number.


class StoredGroups(TypedDict):
    """Plain values only, as this is stored. `rows` holds the index of the label of each of the family's rows."""

    labels: list[Any]
    rows: ndarray
    offsets: ndarray
    scatters: ndarray  # Beyond any error bars. They are zero if they were not estimated.


def read_groups(groups: Any, data: ndarray) -> tuple[list[Any], ndarray]:
    """Return the labels that have samples, in order of first use, and each row's index among them."""
    is_masked = np.ma.getmaskarray(groups).ravel() if np.ma.isMaskedArray(groups) else np.zeros(len(data), bool)
    array = np.asarray(groups, dtype=None if isinstance(groups, ndarray) else object)
    if array.shape not in ((len(data),), (len(data), 1)):
        raise ValueError(f"groups must have one label for each of Y's {len(data)} rows, not shape {array.shape}.")
    labels = list(array.ravel()) if array.dtype.kind in "Mm" else array.ravel().tolist()
    indices: dict[Any, int] = {}
    rows = np.zeros(len(data), int)
    for row in np.flatnonzero(~np.isnan(data).all(axis=1)).tolist():
        if is_masked[row] or _is_missing(labels[row]):
            raise ValueError(f"groups has a missing label in row {row}. Give that row a label, or leave it out.")
        rows[row] = indices.setdefault(labels[row], len(indices))
    return list(indices), rows


def _is_missing(label: Any) -> bool:
    try:
        return bool(label is None or label != label or (isinstance(label, str) and not label.strip()))
    except TypeError:  # pandas' NA has no truth value.
        return True


def with_offsets(options: Options, sampled: Sampled) -> Options:
    """Count the groups' offsets among the trend's terms. The trend's constant is the first group's."""
    if sampled.groups is None:
        return options
    count = int(sampled.groups.max()) + 1
    terms = max(options.trend_terms, 1) + count - 1
    seen = np.count_nonzero(~np.isnan(sampled.data).all(axis=1))
    if count > _MOST_GROUPS or terms >= seen:
        raise ValueError(
            f"groups has {count} different labels for {seen} observed rows. Each takes an offset, so there can be at "
            f"most {min(_MOST_GROUPS, seen - 1 - (terms - count))}. Give the rows of one instrument the same label."
        )
    if not options.known.any(axis=1).all():
        raise ValueError("known_frequencies holds zero, which the offsets of groups already fit. Drop it.")
    return replace(options, trend_terms=terms)
