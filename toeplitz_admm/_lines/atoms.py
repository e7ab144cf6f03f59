"""From complex atoms to lines. In real data, the atoms at f and -f are one sinusoid."""

import numpy as np
from numpy import ndarray

from .likelihood import LineFit, Model

_SAME_LINE = 1e-6  # Fourier bins.


def lines_of_atoms(
    model: Model, frequencies: ndarray, amplitudes: ndarray, blur: float = 0.0
) -> tuple[ndarray, ndarray]:
    """Return lines with the same sum as the atoms. Mirror images within `blur` bins count as one."""
    if not model.samples.is_real or not len(frequencies):
        return frequencies, amplitudes
    reach = max(blur, _SAME_LINE) / model.samples.n
    folded, mirrored = model.fold(frequencies), frequencies % 1 > 0.5
    edges = np.rint(2 * folded) / 2
    folded = np.where(np.abs(folded - edges) < reach, edges, folded)
    order = np.argsort(folded)
    folded, amplitudes = folded[order], np.where(mirrored[:, None], amplitudes.conj(), amplitudes)[order]
    starts = np.flatnonzero(np.diff(folded, prepend=-1) >= reach)
    lines = np.add.reduceat(folded, starts) / np.diff(starts, append=len(folded))
    totals = np.add.reduceat(amplitudes, starts)
    return lines, np.where(model.is_pinned(lines)[:, None], totals.real, totals)


def strongest(amplitudes: ndarray, count: int) -> ndarray:
    """Return the indices of the `count` largest rows."""
    return np.argsort(-np.linalg.norm(amplitudes, axis=1))[:count]


def candidate_lines(model: Model, frequencies: ndarray, amplitudes: ndarray | None = None) -> LineFit:
    """Fit the lines of these atoms, or of the strongest if there are more than the data could judge."""
    sizes = np.ones((len(frequencies), 1)) if amplitudes is None else np.abs(amplitudes)
    lines, sizes = lines_of_atoms(model, frequencies, sizes, blur=0.01)
    if model.trend_terms:  # The trend holds the constant.
        distinct = np.minimum(lines, 1 - lines) * model.samples.n > 0.01
        lines, sizes = lines[distinct], sizes[distinct]
    return LineFit(model, lines[strongest(sizes, model.most_lines)])
