"""The noise level of each group of rows."""

import numpy as np
from numpy import ndarray

from .options import Sampled
from .refit import LineFit
from .robust import extra_scatter

_POOLED_FREEDOM = 2.0  # What all groups' typical level counts for in each. Lines could fit a small group exactly.
_QUIETEST = 1e-6  # Of the loudest group's level. The normal equations lose the digits of any wider range.


def group_scatters(residual: ndarray, sampled: Sampled, fit: LineFit) -> ndarray | float:
    """Return a column with each row's scatter beyond its error bar, which is the same throughout a group.

    The residual has NaN in its gaps. It is zero if there is no noise to measure.
    """
    groups = sampled.groups
    assert groups is not None
    if fit.energy <= fit.rounding_energy:
        return 0.0
    is_seen = ~np.isnan(residual)
    sigma = np.broadcast_to(0.0 if sampled.sigma is None else sampled.sigma, residual.shape)
    channels = fit.observations.n_channels
    sizes = np.bincount(groups, is_seen.sum(axis=1)) / channels
    # Each group loses a row to its offset, and the other fitted columns in proportion to its weight.
    weights = np.bincount(groups, fit.observations.precision)
    shared = max(sizes.sum() - len(sizes) - fit.freedom / fit.model.parts / channels, 0)
    spare = np.maximum(sizes - 1 - shared * weights / weights.sum(), 0)
    stated, scatters = np.zeros((2, len(sizes)))
    for group in np.flatnonzero(sizes):
        own = is_seen & (groups == group)[:, None]
        stated[group] = np.median(sigma[own])
        if spare[group] and residual[own].any():
            scatters[group] = extra_scatter(residual[own], sigma[own], spare[group] / sizes[group])
    if not scatters.any():
        return 0.0
    freedom = spare * channels * fit.model.parts
    levels = np.hypot(stated, scatters)
    logs = np.log(np.maximum(levels, _QUIETEST * levels.max()))
    if sampled.sigma is None:
        pooled = np.average(logs, weights=freedom)
    else:
        pooled = np.log(np.hypot(stated, np.average(scatters, weights=freedom)))
    levels = np.exp((freedom * logs + _POOLED_FREEDOM * pooled) / (freedom + _POOLED_FREEDOM))
    return (levels * np.sqrt(np.maximum(1 - (stated / levels) ** 2, 0)))[groups, None]
