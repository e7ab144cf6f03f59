"""The noise's covariance between channels: a level for each, and any parts that they share."""

import math

import numpy as np
from numpy import ndarray

from ..score import DECISIVE, Scored

_ROWS_PER_CHANNEL = 2  # With fewer, the channels' covariance is too rough to invert.
_QUIETEST = 1e-12  # Of the loudest, so that a dead or a copied channel does not count as exact.


def improved_channels(state: Scored) -> tuple[ndarray | None, float, float]:
    """Return a better map to independent channels, its price, and about the nats that it saves."""
    fit = state.fit
    observations = fit.observations
    noise = fit.model.noise
    count = observations.n_channels
    rows = fit.freedom / fit.model.parts / count
    if count == 1 or len(fit.white) < count or rows < _ROWS_PER_CHANNEL * count:
        return None, 0.0, 0.0
    # Levels belong to the caller's channels, so the compression is undone. At full rank it is a rotation.
    rotation = np.eye(count) if observations.mixing is None else observations.mixing.T
    white = rotation @ fit.model.recoloured(fit.white)
    white = white.real if fit.family.is_real else white
    covariance = white @ white.conj().T
    seen = observations.rows_per_group / observations.per_channel
    levels = covariance.diagonal().real / seen
    scales = np.sqrt(np.maximum(levels, _QUIETEST * levels.max()))
    half_count = rows * fit.model.parts / 2
    each = math.log(rows) / 2

    options = [(half_count * count * math.log(covariance.trace().real / count), 0.0, None)]
    for scale, n_levels in ((np.full(count, scales.max()), 0), (scales, count - 1)):
        values, axes = np.linalg.eigh(covariance / scale / scale[:, None])
        values = np.maximum(values, _QUIETEST * values[-1])
        # Channels with gaps of their own cannot be mixed. Otherwise the loudest axes are shared, and the rest alike.
        for shared in range(0 if n_levels else 1, count if observations.mixing is not None else 1):
            fitted = np.concatenate(
                [np.full(count - shared, values[: count - shared].mean()), values[count - shared :]]
            )
            price = DECISIVE + each * (n_levels + fit.model.parts * shared * (count - (shared + 1) / 2))
            score = half_count * (np.log(fitted).sum() + 2 * np.log(scale).sum()) + price
            if score < options[-1][0]:
                mixed = (axes / np.sqrt(fitted)) @ axes.conj().T if shared else np.eye(count)
                options.append((score, price, mixed / scale @ rotation))
    score, price, mapping = options[-1]
    if mapping is not None:
        mapping = mapping / math.exp(np.linalg.slogdet(mapping)[1] / count)
    return mapping, price, half_count * count * math.log(fit.energy / count) + noise.prices.channels - score
