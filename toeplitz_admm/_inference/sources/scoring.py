"""Maximising the likelihood of a covariance by Fisher scoring."""

from typing import TypeVar

import numpy as np
from numpy import ndarray

from ..._model.mesh import confined, edges_of
from .array import Receivers
from .likelihood import LEAST_VARIANCE, CovarianceFit, solve_scaled

Fit = TypeVar("Fit", bound=CovarianceFit)

# A refit stops when a step saves fewer nats than this.
ROUGH = 0.02  # Small beside any price, so enough to compare two sets of sources.
EXACT = 1e-4  # A move of about a hundredth of a standard error.
# Of what the model leaves unexplained. A model that is far from the data, as points are from a diffuse sky, creeps.
_SETTLED_SHARE = 3e-3
_MOST_STEPS = 60
_LONGEST_MOVE = 0.3  # Bins.
_DEEPEST_CUT = 0.1  # A step leaves at least this share of a power, a gain or a variance.
# Of the median variance. With few elements the likelihood can take one to be noiseless (a Heywood case).
_QUIETEST = 1e-2
_MOST_GAIN = 1e4  # A receiver that hears nothing would otherwise drive its gain to zero, and the rest out of range.
_DAMPINGS = (1e-9, 1e-3, 1e-1, 10.0)
_ON_EDGE = 1e-12
_STIFFNESS = 1e8  # Of the spring that holds a line on an edge, relative to the likelihood's curvature.
_WORK_PER_ENTRY = (
    40  # Multiplications, as the least-squares refit counts them, that NumPy spends on a row of a product.
)


def refitted(fit: Fit, tolerance: float = ROUGH) -> Fit:
    """Return the fit at the nearest maximum of the likelihood."""
    effort = fit.array.effort
    last_level = 0
    for _ in range(_MOST_STEPS):
        gradient = fit.gradient()
        fisher = _held_on_edges(fit, gradient, fit.fisher())
        effort.work += len(fisher) ** 2 * (len(fisher) + _WORK_PER_ENTRY * len(fit.inverse))
        for level in range(max(last_level - 1, 0), len(_DAMPINGS)):
            trial = _stepped(fit, -solve_scaled(fisher, gradient[:, None], _DAMPINGS[level])[:, 0])
            if trial.misfit < fit.misfit:
                break
        else:
            return fit
        last_level = level
        saved = fit.misfit - trial.misfit
        fit = trial
        if saved < negligible(fit, tolerance) or effort.is_spent:
            break
    return fit


def negligible(fit: CovarianceFit, tolerance: float = ROUGH) -> float:
    """Return the nats that are not worth another step."""
    return max(tolerance, _SETTLED_SHARE * fit.unexplained())


def _held_on_edges(fit: CovarianceFit, gradient: ndarray, fisher: ndarray) -> ndarray:
    """Stiffen the matrix across each edge of the region that a line presses against, so that it slides along it."""
    count, dimension = fit.lines.shape
    normals, distances = edges_of(fit.array.family, fit.lines)
    for line, edge in np.argwhere(distances < _ON_EDGE):
        places = line + count * np.arange(dimension)
        normal = normals[line, edge]
        if normal @ gradient[places] < 0:
            fisher[np.ix_(places, places)] += _STIFFNESS * fisher[places, places].sum() * np.outer(normal, normal)
    return fisher


def _stepped(fit: Fit, step: ndarray) -> Fit:
    """Take a step, cut short so that lines stay near and inside the region, and levels stay positive."""
    family = fit.array.family
    of_lines = step[: fit.lines.size]
    of_powers = step[fit.lines.size :][: len(fit.free_powers)]
    of_receivers = step[len(of_lines) + len(of_powers) :]
    reach = _LONGEST_MOVE / family.spans
    lines = confined(family, fit.lines + np.clip(of_lines.reshape(family.dimension, -1).T, -reach, reach))
    powers = np.maximum(fit.free_powers + of_powers, _DEEPEST_CUT * fit.free_powers)

    by_gain, by_noise = fit.receivers.design
    of_receivers = np.clip(of_receivers, np.log(_DEEPEST_CUT), -np.log(_DEEPEST_CUT))
    gains = np.clip(fit.receivers.gains * np.exp(by_gain @ of_receivers), 1 / _MOST_GAIN, _MOST_GAIN)
    variances = fit.receivers.variances * np.exp(by_noise @ of_receivers)
    variances = np.maximum(variances, _QUIETEST * np.sort(variances)[len(variances) // 2])
    variances = np.maximum(variances, LEAST_VARIANCE * powers.sum() * gains.max() ** 2)
    return fit.changed(lines, powers, Receivers(fit.receivers.mismatch, gains, variances))
