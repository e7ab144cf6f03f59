"""Uncorrelated sources as lines with standard errors."""

import numpy as np

from ..uncertainty import Lines
from .likelihood import Sources


def measured_sources(sources: Sources, from_covariance: bool) -> Lines:
    """Return the sources as lines. Amplitudes are conditional means, or for a covariance have the fitted power."""
    array = sources.array
    observations = array.observations
    wiener_filter = sources.spread.conj().T @ sources.inverse
    amplitudes = wiener_filter @ observations.values[array.rows]
    if from_covariance:
        wanted = np.sqrt(sources.powers * array.snapshots)
        amplitudes *= (wanted / np.linalg.norm(amplitudes, axis=1))[:, None]
    amplitudes = observations.expand(amplitudes * observations.scale)

    recovered_share = (wiener_filter * sources.columns.T).sum(axis=1).real
    error_power = sources.powers * np.maximum(1 - recovered_share, 0)
    modulus_std = np.sqrt(error_power / 2)[:, None] * observations.scale * np.ones(amplitudes.shape)
    phase_std = modulus_std / np.maximum(np.abs(amplitudes), modulus_std / np.pi + np.finfo(float).tiny)
    lines = array.family.folded(sources.lines)
    return Lines(lines, amplitudes, sources.errors()[0], modulus_std, phase_std, np.empty(len(lines), object))
