"""What the elements' places leave undecided: a second angle if they lie on one line, and grating lobes."""

from copy import copy
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .._model.families import Family
from .._model.families.base import Region
from .._model.observations import Observations
from .._warnings import ResolutionWarning, warn
from .moves.aliases import Alias
from .options import Options
from .pruning import replaced
from .refit import LineFit
from .score import DECISIVE, noise_variance
from .search import Search, Selection
from .sources import with_source_moved

_FLAT = 1e-3  # Of the elements' spread along a line. Rounded coordinates leave about so much across it.
_TALL_LOBE = 0.9  # Of a line's own height, as a scan sees it. A lobe of equal height can look that much lower.
_LOBES_SEEN = 4
_DISTINCT = 0.5  # Bins.
_MOST_LINES_CHECKED = 16


def with_geometry_settled(search: Search, options: Options) -> Search:
    """Warn if the rows of a plane lie on one line. Otherwise return the search with its grating lobes settled."""
    if undetermined_axes(search.prepared.model.observations).any():
        warn(
            "The observed elements lie on one line, which cannot give two angles. Only each frequency's component "
            "along that line is determined, and the other is arbitrary. Use ToeplitzADMM, with the distances along "
            "the line as times.",
            ResolutionWarning,
        )
        return search
    if not (options.refine and options.needs_search) or (selection := search.found[0]) is None:
        return search
    settled = copy(search)
    settled.found = (_with_lobes_settled(selection, options.band), None)
    return settled


def undetermined_axes(observations: Observations) -> ndarray:
    """Mark the axes whose frequency is arbitrary, because the observed rows of a plane lie on one line."""
    variances, axes = np.linalg.eigh(observations.family.spreads(observations.mask.any(axis=1).astype(float)))
    return (variances[0] <= _FLAT**2 * variances[1]) & (np.abs(axes[:, 0]) > _FLAT)


def _with_lobes_settled(selection: Selection, band: Region | None) -> Selection:
    """Move each line outside the band to any grating lobe inside that fits as well, and list the lobes that remain."""
    observations = selection.fit.observations
    family = observations.family
    if (band is None and selection.sources is None) or observations.sidelobe_level < _TALL_LOBE:
        return selection
    searched = family if band is None else family.within(band)
    if band is not None:
        for line in _lines_of(selection)[~family.lie_in(_lines_of(selection), band)][:_MOST_LINES_CHECKED]:
            selection = _at_lobe(selection, line, searched, band)[0]
    reported = _lines_of(selection) if band is None else _lines_of(selection)[family.lie_in(_lines_of(selection), band)]
    rivals = ((line, _at_lobe(selection, line, searched, band)[1]) for line in reported[:_MOST_LINES_CHECKED])
    return replace(selection, aliases=[Alias(line, rival) for line, rival in rivals if rival is not None])


def _lines_of(selection: Selection) -> ndarray:
    return selection.fit.lines if selection.sources is None else selection.sources.lines


def _at_lobe(
    selection: Selection, line: ndarray, searched: Family, band: Region | None
) -> tuple[Selection, ndarray | None]:
    """Return the selection with a line moved to a lobe that fits about as well, and that lobe, if there is one."""
    observations = selection.fit.observations
    family = observations.family
    index = int(family.distances(line[None], _lines_of(selection)).argmin())
    precision = observations.precision
    peaks, heights = searched.peaks(family.padded(precision[:, None] * family.columns(line)), _LOBES_SEEN)
    for peak in peaks[np.sqrt(heights) > _TALL_LOBE * precision.sum()]:
        if family.distances(family.folded(peak[None]), family.folded(line[None]))[0, 0] < _DISTINCT:
            continue
        moved, loss = _moved(selection, index, peak)
        lobe = _lines_of(moved)[-1:]
        has_left = family.distances(family.folded(lobe), family.folded(line[None]))[0, 0] > _DISTINCT / 2
        if loss < DECISIVE and has_left and (band is None or family.lie_in(lobe, band)[0]):
            return moved, lobe[0]
    return selection, None


def _moved(selection: Selection, index: int, peak: ndarray) -> tuple[Selection, float]:
    """Return the refit with a line taken from its place and put last at a peak, and the nats that this loses."""
    if selection.sources is not None:
        sources = with_source_moved(selection.sources, index, peak)
        return replace(selection, sources=sources), sources.misfit - selection.sources.misfit
    fit = selection.fit
    loss, lines = replaced(fit, index, peak[None])
    nat = max(noise_variance(fit) * 2 / fit.model.parts, fit.rounding_energy, np.finfo(float).tiny)
    return replace(selection, fit=LineFit(fit.model, lines)), loss / nat
