"""The search by reweighted convex solves.

With C = sum p a a^H + variance I on the observed rows, the Gaussian likelihood is log det C + tr(C^-1 R). Bounding
log det C by its tangent at the last solution leaves the penalty form of the weighted atomic norm, with

    W = (C / variance)^-1,    tau = sqrt(variance * level),    next p = |s| sqrt(variance / level) / w(f).

Here `level` is the number of channels, or more for a sparser solution. This is the paper's weight with the variance
as eps, so lowering the variance from the data's power to the noise's is a path of weighted solves.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import special

from .._model.observations import Observations
from .._model.problem import Problem
from .._model.weight import line_weight
from .._solver import costs
from .._solver.driver import solve_problem
from .._solver.effort import Effort
from .._solver.limits import is_admm_first
from .._solver.outcome import Outcome
from .._solver.settings import Settings
from .._solver.warm_start import WarmStart
from .refit import LineFit

# These three were tuned on the few-sample scenarios of `make accuracy`, whose results change little near them.
_SPARSITY = 1.5
_FIRST_VARIANCE = 0.5  # Of the power that the starting lines leave.
_VARIANCE_STEP = 0.5
_PATH_TOLERANCE = 1e-3  # A step only proposes lines and the next weight.
_MOST_STEPS = 20
_MOST_NEWTON_STEPS = 200
_MOST_NOISE_ATOMS = 64  # A Newton step costs the cube of the atoms, so a long record's first step admits no more.
_SPURIOUS_ATOMS = 0.03  # About how many noise alone gives the last solve. They are then tested like any line.
# Beside a line's dip, the solve sees up to about twice the energy that a scan of the residual does.
_ABOVE_SCAN = 2.5
_FEWEST_EIGENVALUES = 10  # With fewer, their median may be a source's, and a solve below the noise is quick.
_ABOVE_FLOOR = 1.2  # Times the median eigenvalue. Nearer to it, a diffuse sky gives hundreds of atoms.
# Some 200 atoms in a million samples. It is high because close atoms without dips take many more Newton steps.
_MOST_WEIGHT_WORK = 3e11
_WEIGHT_SHARE = 0.25  # Of the time left. The solve needs the rest.
_LEAST_NOISE = 1e-8  # Of a channel's norm. With less, double precision cannot certify the penalty form.


class Step(NamedTuple):
    """A weighted solve, and the eps that it was posed with, in normalised units."""

    outcome: Outcome
    variance: float


class Pilot(NamedTuple):
    """What a fit of the lines tells a convex problem, in normalised units. With no noise, the atoms fit exactly."""

    atoms: ndarray  # Strongest first.
    powers: ndarray
    noise_std: float
    height: float  # The energy that an atom must remove to be admitted.


def detrended(fit: LineFit) -> Observations:
    """Return the observations less the fit's trend and any lines outside the band, as the convex problem sees them."""
    model = fit.model
    is_outside = model.is_outside(fit.lines)
    if not model.trend_terms and not (model.prior.wider and is_outside.any()):
        return fit.observations
    return fit.observations.less(model.trend @ fit.trend_coefficients + fit.signal(is_outside))


def usable_noise_std(observations: Observations, noise_std: float) -> float:
    """Raise a noise level to the least for which double precision can still certify the solve."""
    return max(noise_std, _LEAST_NOISE * observations.norm / math.sqrt(observations.n_channels))


def has_room_for_many_atoms(observations: Observations) -> bool:
    """Whether a solve below the noise level would need more atoms than a search can afford."""
    rows = observations.per_channel
    return (
        min(max(rows, sum(observations.search_size)), rows * min(observations.n_channels, rows)) > 2 * _MOST_NOISE_ATOMS
    )


def _least_height(observations: Observations) -> float:
    """Return the energy under which an atom is noise, if several snapshots of a plane show that by their eigenvalues.

    Below it every direction gives an atom, and in a plane one such solve can take minutes.
    """
    rows = observations.per_channel
    channels = observations.n_channels
    is_shown = observations.mixing is not None and observations.values.shape[1] >= _FEWEST_EIGENVALUES
    if observations.family.positions.shape[1] == 1 or not is_shown:
        return 0.0
    eigenvalues = np.linalg.norm(observations.values, axis=0) ** 2
    return _ABOVE_FLOOR * channels * float(np.median(eigenvalues)) / max(rows, channels)


def reweighting_path(start: LineFit, settings: Settings) -> Iterator[Step]:
    """Yield solves at a falling variance, each weighted by the last. The first is weighted by a fit's lines."""
    observations = detrended(start)
    channels = observations.n_channels
    variance = _FIRST_VARIANCE * start.variance
    is_inside = ~start.model.is_outside(start.lines)
    atoms, sizes = start.family.atoms(start.lines[is_inside], start.sizes[is_inside, None])
    powers = sizes[:, 0] ** 2 / channels
    level = _SPARSITY * channels
    if has_room_for_many_atoms(observations):
        trials = max(observations.per_channel, sum(observations.search_size))
        level = max(level, special.gammainccinv(channels, _MOST_NOISE_ATOMS / trials) / _FIRST_VARIANCE)
    settings = replace(settings, tol=max(settings.tol, _PATH_TOLERANCE), resumable=True, effort=start.model.effort)
    if settings.method == "auto" and not is_admm_first(observations, is_penalty=True):
        # A rough step needs no fallback.
        settings = replace(settings, method="atoms", max_iter=min(settings.max_iter, _MOST_NEWTON_STEPS))
    last = None
    least_variance = max(usable_noise_std(observations, 0.0) ** 2, _least_height(observations) / level)
    for _ in range(_MOST_STEPS):
        if variance < least_variance:
            return
        settings.effort.work += costs.weight_table(observations, len(atoms))
        outcome = _weighted_solve(observations, atoms, powers, variance, level * variance, settings, last)
        yield Step(outcome, variance)
        solved = outcome.candidate
        weights = solved.weights * outcome.problem.weight.scale
        powers = np.linalg.norm(solved.amplitudes, axis=1) * math.sqrt(variance / level) / weights
        atoms = solved.atoms[powers > 0]
        powers = powers[powers > 0]
        last = outcome.start
        variance *= _VARIANCE_STEP


def last_step(observations: Observations, pilot: Pilot, settings: Settings, start: WarmStart | None) -> Step:
    """Solve at the noise level, weighted by the pilot's atoms, with a penalty that noise alone rarely passes."""
    variance = usable_noise_std(observations, pilot.noise_std) ** 2 or 1.0
    return Step(
        _weighted_solve(observations, pilot.atoms, pilot.powers, variance, pilot.height, settings, start), variance
    )


def noise_height(observations: Observations, variance: float, uneven_residual: ndarray | None) -> float:
    """Return the energy that an atom must remove to be admitted. Pass the residual if it is not white noise."""
    length, area = observations.search_size
    variance = usable_noise_std(observations, math.sqrt(variance)) ** 2 or 1.0
    height = variance * special.gammainccinv(observations.n_channels, _SPURIOUS_ATOMS / (1 + length + area))
    if uneven_residual is None:
        return float(height)
    family = observations.family
    highest = family.peaks(family.padded(uneven_residual * observations.row_scale), 1)[1].max(initial=0)
    return float(max(height, _ABOVE_SCAN * highest / observations.per_channel))


def _weighted_solve(
    observations: Observations,
    atoms: ndarray,
    powers: ndarray,
    variance: float,
    height: float,
    settings: Settings,
    start: WarmStart | None,
) -> Outcome:
    dips = _affordable_dips(observations, powers, settings.effort)
    weight = line_weight(observations, atoms[dips], powers[dips], variance, settings.tol)
    problem = Problem(observations, weight, tau=min(math.sqrt(height) * weight.scale, 1e100))
    return solve_problem(problem, settings, start, atoms[:, 0] if atoms.shape[1] == 1 else atoms)


def _affordable_dips(observations: Observations, powers: ndarray, effort: Effort) -> ndarray | slice:
    """Choose the atoms at which the weight dips: all, or on a long record the strongest. Each costs an FFT."""
    allowed = min(_MOST_WEIGHT_WORK, _WEIGHT_SHARE * effort.work_in_time)
    count = len(powers)
    while count and costs.weight_table(observations, count) > allowed:
        count -= 1
    return slice(None) if count == len(powers) else (-powers).argsort()[:count]
