"""Recognising data on a grid that a few atoms reproduce to rounding."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from .._model.observations import Observations
from .._model.smoothing import LONGEST_DENSE_WINDOW, default_window, smoothed_covariance
from .._model.weight import sample_covariance
from .._solver.interpolation import fit_exactly
from .._solver.subspace import subspace_frequencies
from .path import Pilot, detrended
from .refit import EXACT, NEARLY_EXACT, LineFit
from .score import cancellation

# Beyond these sizes a guess costs more than the greedy fit that follows it.
_MOST_AXES_OF_A_LONG_RECORD = 64
_MOST_WINDOWS = 2000
_LEFT_BY_CANCELLING = 1e-16  # Of the energy. Lines that imitate a trend leave far less, and float32 data more.


def can_be_exact(observations: Observations) -> bool:
    """Whether the exact form's shortcuts apply: they need evenly spaced rows that count alike."""
    family = observations.family
    return family.is_periodic and family.dimension == 1 and observations.root_precision is None


def pilot_from_subspace(observations: Observations, step: float) -> Pilot | None:
    """Return the atoms that reproduce the data, if its subspace points to any. `step` is the data's last digit."""
    if observations.norm == 0:
        return Pilot(observations.family.no_lines, np.empty(0), 0.0, 0.0)
    pilots = (_exact_pilot(observations, guess, step) for guess in _subspace_guesses(observations))
    return next((pilot for pilot in pilots if pilot is not None), None)


def pilot_from_lines(fit: LineFit) -> Pilot | None:
    """Return the atoms near a fit's lines that reproduce the data less its trend, if there are any."""
    if fit.energy > NEARLY_EXACT * fit.observations.norm**2:
        return None
    fit = LineFit(fit.model, fit.lines, EXACT)
    atoms, amplitudes = fit.family.atoms(fit.lines, fit.amplitudes)
    # Whether lines that cancel fit to the last digit is luck, and must not decide between no noise and a little.
    is_exact = cancellation(fit) > 0 and fit.energy <= _LEFT_BY_CANCELLING * fit.observations.norm**2
    known = amplitudes if is_exact else None
    return _exact_pilot(detrended(fit), atoms[:, 0], fit.model.prior.step, known)


def _subspace_guesses(observations: Observations) -> Iterator[ndarray]:
    """Yield frequencies that are right if the data is noiseless and has at most that many lines."""
    covariance = sample_covariance(observations)
    n = observations.n
    rank = len(covariance.axes)
    if rank <= _MOST_AXES_OF_A_LONG_RECORD or n <= 2 * LONGEST_DENSE_WINDOW:
        yield subspace_frequencies(covariance.rows, covariance.axes)
    if observations.is_complete and rank < n and default_window(n) <= LONGEST_DENSE_WINDOW:
        roomiest = min(n, 2 * rank * (n + 1) // (2 * rank + 1))
        for window in dict.fromkeys([default_window(n), roomiest]):
            if rank * (n - window) < _MOST_WINDOWS:
                smoothed = smoothed_covariance(observations.values, 1, window, np.empty(0))
                yield subspace_frequencies(smoothed.rows, smoothed.axes)


def _exact_pilot(
    observations: Observations, guess: ndarray, step: float, amplitudes: ndarray | None = None
) -> Pilot | None:
    """Refit a guess exactly. If `amplitudes` are given, the guess is known to reproduce the data with them."""
    channels = observations.values.shape[1]
    # With as many unknowns as observed numbers, an exact fit would prove nothing.
    if not 0 < len(guess) * (2 * channels + 1) < 2 * channels * observations.per_channel:
        return None
    if fitted := fit_exactly(observations, guess, np.zeros((len(guess), channels), complex)):
        guess, amplitudes = fitted[0].frequencies, fitted[1]
    if amplitudes is None:
        return None
    powers = np.linalg.norm(amplitudes, axis=1) ** 2 / observations.n_channels
    # A rounded periodic signal is an exact sum of lines too, but the tiny ones are its rounding.
    if powers.min() < step**2 / 4:
        return None
    return Pilot(guess[:, None], powers, 0.0, 0.0)
