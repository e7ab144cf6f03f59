"""Whether an array's lines include false sources, made by errors in its elements' gains and phases.

Such errors bend each source's steering vector, and further lines are then needed to fit the bend. Those lines carry
the true sources' signals, so the lines outnumber the independent signals.
"""

import math

import numpy as np

from .._model.observations import frobenius, row_norms
from .peaks import residual_peaks, with_lines
from .refit import LineFit
from .search import Selection

FEWEST_SNAPSHOTS = 10  # With fewer, a receiver's noise level is not known to within a third.
_ROWS_PER_SNAPSHOT = 2  # A taller array is a time series.
_ABOVE_NOISE_EDGE = 1.5  # An eigenvalue holds a signal if it is this far above the largest that noise gives.
_LARGEST_BEND = 0.1  # Of the energy. Errors of 2 dB and 12 degrees give about so much.
_FAINT = 0.05  # Of the energy. A single extra line that is stronger is more likely a coherent source.
_MOSTLY = 0.5


def looks_miscalibrated(selection: Selection) -> bool:
    """Whether one line for each independent signal fits nearly everything, and leaves more of the same signals."""
    fit = selection.fit
    sources = selection.sources
    observations = fit.observations
    rows = observations.per_channel
    snapshots = observations.n_channels
    is_array = snapshots >= max(FEWEST_SNAPSHOTS, rows / _ROWS_PER_SNAPSHOT) and observations.mask.shape[1] == 1
    powers = fit.sizes**2 if sources is None else sources.powers * snapshots
    if not is_array or fit.family.is_real or len(powers) < 2:
        return False
    variance = fit.variance if sources is None else sources.variance
    count = _independent_signals(fit, variance)
    energy = observations.norm**2
    is_one_more = len(powers) == count + 1
    if not 0 < count < min(len(powers), rows - 1) or (is_one_more and powers.min() * rows > _FAINT * energy):
        return False
    left = _strongest_lines(fit, count).residual
    noise_per_snapshot = variance * (rows - count)
    bend = frobenius(left) ** 2 - noise_per_snapshot * snapshots
    of_signals = frobenius(left[:, :count]) ** 2 - noise_per_snapshot * count
    return bool(bend < _LARGEST_BEND * energy and of_signals > _MOSTLY * abs(bend))


def _independent_signals(fit: LineFit, variance: float) -> int:
    """Count the channels above the edge of the Marchenko-Pastur law. They are principal axes, strongest first."""
    observations = fit.observations
    edge = variance * (math.sqrt(observations.n_channels) + math.sqrt(observations.per_channel)) ** 2
    energies = row_norms(observations.values.T) ** 2
    return int(np.count_nonzero(energies > max(_ABOVE_NOISE_EDGE * edge, fit.rounding_energy)))


def _strongest_lines(fit: LineFit, count: int) -> LineFit:
    """Find so many lines afresh, since false ones can be large and cancel."""
    fit = LineFit(fit.model, fit.lines[: len(fit.model.prior.known)])
    for _ in range(count - len(fit)):
        fit = with_lines(fit, residual_peaks(fit, 1, np.inf)[0])
    return fit
