"""A weight as plain arrays and numbers, for pickles, and the curves that plots draw from a stored fit."""

from copy import copy
from typing import Any

import numpy as np
from numpy import ndarray

from .._kernels.polynomials import Quadratic
from .._kernels.region import sides
from .families import Family
from .families.base import Region
from .forms import derivatives_at, dual_form, new_factors, tabulate
from .mesh import as_atoms, is_mirrored, tabulated_domain
from .weight import LineFactor, Weight, factored_weight

_ACCURACY = 1e-10  # Relative, on a grid.
_ACCURACY_OFF_GRID = 1e-6  # A non-uniform FFT seldom gives more, and each value beyond it costs a sum over the rows.
_POINTS_AT_A_TIME = 1 << 16


def store_weight(weight: Weight) -> dict[str, Any]:
    """Return what determines a weight, given its family. The keys are part of the pickle format."""
    factors = weight.form.factors
    row_scale = factors.row_scale if np.count_nonzero(factors.row_scale != 1) else None
    stored = {"rows": _packed(factors.rows), "row_scale": row_scale, "scale": weight.scale}
    if weight.lines is not None:
        return stored | {"atoms": weight.lines.atoms, "amplitudes": weight.lines.amplitudes}
    return stored | {"basis": factors.basis, "eigenvalues": factors.eigenvalues, "outside": factors.outside}


def stored_from_format_1(weight_factor: tuple[ndarray, ndarray, ndarray, float], weight_scale: float) -> dict[str, Any]:
    """Return the stored weight of a pickle of format 1."""
    rows, basis, eigenvalues, outside = weight_factor
    stored = {"rows": _packed(rows), "row_scale": None, "scale": weight_scale}
    return stored | {"basis": basis, "eigenvalues": eigenvalues, "outside": outside}


def _packed(rows: ndarray) -> int | ndarray:
    """Return the number of rows if they are the first ones, and otherwise a bit for each row."""
    if rows[-1] == len(rows) - 1:
        return len(rows)
    return np.packbits(np.bincount(rows))


def weight_values(family: Family, stored: dict[str, Any], frequencies: ndarray) -> ndarray:
    """Return w at any frequencies. In a plane, their last axis holds the two coordinates."""
    family = _covering(family, frequencies)
    packed = stored["rows"]
    rows = np.flatnonzero(np.unpackbits(packed)) if isinstance(packed, ndarray) else np.arange(packed)
    if "atoms" in stored:
        lines = LineFactor(np.array(stored["atoms"]), np.array(stored["amplitudes"]))
        form = factored_weight(family, rows, stored["row_scale"], lines).form
    else:
        # Copies, because an unpickled array may be read-only, which the kernels would take for another type.
        row_scale = None if stored["row_scale"] is None else np.array(stored["row_scale"])
        eigenpairs = (np.array(stored["basis"]), np.array(stored["eigenvalues"]))
        form = tabulate(family, new_factors(family, rows, row_scale, *eigenpairs, stored["outside"]))
    return stored["scale"] * _roots(family, form, frequencies)


def dual_norms(family: Family, dual: ndarray, frequencies: ndarray) -> ndarray:
    """Return |a^H V| at any frequencies, laid out as in `weight_values`."""
    family = _covering(family, frequencies)
    size = float(np.abs(dual).max()) or 1.0  # Its square may be out of range.
    form = dual_form(family, dual.reshape(len(dual), -1) / size)
    return size * _roots(family, form, frequencies)


def _covering(family: Family, frequencies: ndarray) -> Family:
    """Return the family with its box widened to hold these frequencies, or their mirror images if those count."""
    if family.is_periodic or not np.size(frequencies):
        return family
    points = as_atoms(family, frequencies)
    if is_mirrored(family):
        points *= sides(tabulated_domain(family), points)
    lower, upper, radius = family.region
    wider = copy(family)
    wider.region = Region(np.minimum(lower, points.min(axis=0)), np.maximum(upper, points.max(axis=0)), radius)
    return wider


def _roots(family: Family, form: Quadratic, frequencies: ndarray) -> ndarray:
    points = as_atoms(family, frequencies)
    if family.is_periodic:
        points %= 1
    accuracy = _ACCURACY if family.is_periodic else _ACCURACY_OFF_GRID
    squared = np.empty(len(points))
    for first in range(0, len(points), _POINTS_AT_A_TIME):
        part = slice(first, first + _POINTS_AT_A_TIME)
        squared[part] = derivatives_at(family, form, points[part], accuracy)[0][:, 0, 0]
    shape = np.shape(frequencies)
    return np.sqrt(np.maximum(squared, 0)).reshape(shape if family.dimension == 1 else shape[:-1])
