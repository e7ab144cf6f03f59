"""One convex problem, as the caller stated it. A first fit of the lines fills in whatever was left open."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.observations import Observations
from .._model.problem import Problem
from .._model.smoothing import default_window, smoothed_covariance
from .._model.weight import Covariance, Weight, line_weight, matrix_weight, sample_covariance, uniform_weight
from .._solver.driver import solve_problem
from .._solver.outcome import Outcome
from .._solver.warm_start import WarmStart
from .continuation import descend_eps
from .model import Model
from .options import Options
from .path import Pilot, usable_noise_std
from .refit import HELD, LineFit

# eps is this many noise variances, and up to `_EPS_RISE` times more as noise comes to dominate the data.
# The weight then dips at the lines, and not at the noise's own peaks.
_EPS_PER_NOISE_VARIANCE = 10.0
_EPS_RISE = 30.0
_BELOW_WEAKEST = 30.0  # Without noise, sqrt(eps) this far below the weakest axis gives every line a deep dip.
_ABOVE_NOISE_EDGE = 1.2  # An axis holds a line if it is this far above the largest that noise gives.
_AXIS_ENTRIES = 2_000_000  # On a long noisy record weak lines do without a dip, which would cost FFTs and memory.
_FEWEST_AXES = 32
_MOST_SMOOTHED_CHANNELS = 16
_SAME_LINE = 1e-6  # Bins between the mirror images of a real line.
_LONG_RECORD = 4096
_DEEPEST_TABULATED_DIP = 1e-3  # In deeper dips the weight cannot be read from its table, and each value costs O(N).


class Solved(NamedTuple):
    """A solve, and its eps in the caller's units, or None under a stated weight."""

    outcome: Outcome
    eps: float | None


def solve_stated(observations: Observations, options: Options, pilot: Pilot | None, start: WarmStart | None) -> Solved:
    """Choose whatever is automatic, and solve."""
    scale = observations.scale
    settings = options.settings
    noise_std = options.noise_std / scale if options.noise_std is not None else pilot.noise_std if pilot else 0.0
    is_exact = not (noise_std or options.eta or options.tau)
    hint = None if pilot is None or (is_exact and pilot.noise_std) else pilot.atoms
    hint = hint[:, 0] if hint is not None and hint.shape[1] == 1 else hint
    if options.states_weight or options.eps is not None:
        weight = _stated_weight(observations, options, pilot)
        eps = options.eps if options.weight is None else None
    elif not _is_smoothable(observations):
        assert pilot is not None
        variance = usable_noise_std(observations, pilot.noise_std) ** 2 or 1.0
        weight = line_weight(observations, pilot.atoms, pilot.powers, variance, settings.tol)
        eps = variance * scale * scale
    elif is_exact:
        root_eps, outcome = descend_eps(observations, _covariance(observations, pilot, options), settings, start, hint)
        return Solved(outcome, root_eps * scale * root_eps * scale)
    else:
        covariance = _covariance(observations, pilot, options)
        root_eps = _noisy_root_eps(observations, covariance, noise_std)
        weight = covariance.weight(root_eps)
        eps = root_eps * scale * root_eps * scale

    if options.states_form:
        problem = Problem.from_caller_units(observations, weight, options.eta, options.tau)
    else:
        problem = Problem(observations, weight, tau=_tau(observations, weight, pilot) if noise_std and pilot else 0.0)
    return Solved(solve_problem(problem, settings, start, hint), eps)


def _is_smoothable(observations: Observations) -> bool:
    family = observations.family
    return family.is_periodic and family.is_time_series and observations.root_precision is None


def _stated_weight(observations: Observations, options: Options, pilot: Pilot | None) -> Weight:
    if options.weight is not None:
        return matrix_weight(observations, *options.weight)
    if options.eps is None or options.eps == np.inf:
        return uniform_weight(observations)
    return _covariance(observations, pilot, options).weight(options.eps**0.5 / observations.scale)


def _covariance(observations: Observations, pilot: Pilot | None, options: Options) -> Covariance:
    """Return the covariance behind the weight, smoothed if asked or if it would hide some of the lines."""
    smoothing = options.smoothing
    if pilot is None or smoothing is False or not _is_smoothable(observations):
        return sample_covariance(observations)
    count = len(pilot.atoms)
    values = _with_gaps_filled(observations, pilot)
    if smoothing is None:
        rows_seen = np.asarray(observations.mask.any(axis=1, keepdims=True))
        gaps_differ = observations.mask.shape[1] > 1
        filled = replace(observations, values=values * rows_seen, mask=rows_seen)
        plain = sample_covariance(filled if gaps_differ else observations)
        noise_edge = pilot.noise_std * (1 + np.sqrt(len(plain.rows) / observations.n_channels))
        has_few_channels = pilot.noise_std > 0 and observations.n_channels <= count
        if np.count_nonzero(plain.deviations > _ABOVE_NOISE_EDGE * noise_edge) >= count and not has_few_channels:
            return plain
    window = default_window(observations.n, count) if smoothing is None or smoothing is True else smoothing
    most = max(_FEWEST_AXES, _AXIS_ENTRIES // observations.n) if pilot.noise_std else count
    return smoothed_covariance(_leading_channels(values, count), observations.n_channels, window, pilot.atoms[:most, 0])


def _with_gaps_filled(observations: Observations, pilot: Pilot) -> ndarray:
    if observations.is_complete:
        return observations.values
    lines = observations.family.lines(pilot.atoms, pilot.powers[:, None], _SAME_LINE)[0]
    return np.where(observations.mask, observations.values, LineFit(Model(observations), lines, HELD).signal())


def _leading_channels(values: ndarray, n_atoms: int) -> ndarray:
    """Return enough principal channels to carry the atoms. The rest is nearly all noise."""
    kept = max(_MOST_SMOOTHED_CHANNELS, n_atoms)
    if values.shape[1] <= kept:
        return values
    left, singular, _ = np.linalg.svd(values, full_matrices=False)
    return left[:, :kept] * singular[:kept]


def _noisy_root_eps(observations: Observations, covariance: Covariance, noise_std: float) -> float:
    if noise_std == 0:
        return float(covariance.deviations[-1] / _BELOW_WEAKEST)
    noise_std = usable_noise_std(observations, noise_std)
    power = observations.norm**2 / (observations.per_channel * observations.n_channels)
    noise_share = min(1.0, noise_std * noise_std / power) if power else 1.0
    root_eps = noise_std * np.sqrt(_EPS_PER_NOISE_VARIANCE * (1 + _EPS_RISE * noise_share**2))
    floor = _DEEPEST_TABULATED_DIP * covariance.deviations[0] if observations.n > _LONG_RECORD else 0.0
    return float(max(root_eps, floor))


def _tau(observations: Observations, weight: Weight, pilot: Pilot) -> float:
    """Return the penalty that admits an atom of the pilot's height where the weight is at its usual level."""
    return min(float(np.sqrt(pilot.height * observations.per_channel)) / _usual_level(weight), 1e100)


def _usual_level(weight: Weight) -> float:
    """Return the weight away from its dips: the upper quartile, or a tenth of its mean if dips fill the band."""
    return max(float(np.quantile(weight.form.table[::7], 0.75)) ** 0.5, weight.rms / 10)
