"""The duality gap of a set of atoms and a dual variable. It trusts nothing about where they came from."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.mesh import confined, is_mirrored
from .._model.observations import Observations, frobenius, rounding_level, row_norms
from .._model.problem import Problem
from .dual_bound import SLACK_PER_TOL, DualCheck, check_dual

_ATOM_ROUNDING = 1 / 4  # Of `rounding_level`, which allows for the sum of several terms.


class Candidate(NamedTuple):
    """Atoms and a feasible dual, in normalised units, with the relative gap between them.

    `atoms` has a column per frequency axis. The dual is that of the scaled rows, so with error bars the constraint is
    on `row_scale * dual`. `estimated_gap` is `gap`, but stays finite for atoms that miss the data off a grid.
    """

    atoms: ndarray
    weights: ndarray
    amplitudes: ndarray
    sizes: ndarray  # The norm of each atom's amplitudes.
    dual: ndarray
    objective: float
    gap: float
    estimated_gap: float
    excess: float  # By how much the misfit is over eta and rounding.
    rounding: float  # The part of the gap that no amount of iterating removes.

    @property
    def frequencies(self) -> ndarray:
        """The atoms, as a vector if there is one frequency axis."""
        return self.atoms[:, 0] if self.atoms.shape[1] == 1 else self.atoms


def check_problem_dual(problem: Problem, dual: ndarray, tol: float, most_work: float) -> tuple[ndarray, DualCheck]:
    """Return the dual to certify with, and its bound, as tight as a gap of tol needs."""
    samples = problem.samples
    if is_mirrored(samples.family):  # For real data the real part is no worse, and its polynomial is even.
        dual = dual.real.astype(complex)
    scaled = dual if samples.root_precision is None else samples.root_precision * dual
    return dual, check_dual(problem.weight, scaled, _dual_tolerance(problem, dual, tol), most_work)


def _dual_tolerance(problem: Problem, dual: ndarray, tol: float) -> float:
    """Return the tolerance on the dual's bound that costs the lower bound no more than tol would in the exact form.

    Shrinking V by a fraction e lowers the penalty form's bound by e (overlap - square) + e^2 square / 2. When noise
    makes up most of the objective, the first coefficient is a small part of it.
    """
    if not problem.tau:
        return tol
    overlap = problem.tau * float(np.vdot(dual, problem.samples.values).real)
    size = problem.tau * frobenius(dual)
    lower = overlap - size * size / 2
    if not lower > 0:
        return tol
    return tol / max(abs(overlap - size * size) / lower, math.sqrt(SLACK_PER_TOL * tol))


def certify(problem: Problem, frequencies: ndarray, amplitudes: ndarray, dual: ndarray, bound: float) -> Candidate:
    """Scale the dual to feasibility by its bound from `check_dual`, and measure the gap."""
    samples = problem.samples
    weight = problem.weight
    atoms = confined(samples.family, frequencies)
    dual = dual * (1 / bound)
    squared, errors = weight.squared_with_errors(atoms)
    weights = np.sqrt(squared)
    sizes = row_norms(amplitudes)
    norm = float(weights.dot(sizes))
    allowance = _rounding_allowance(problem, sizes, weights, errors)
    residual = samples.residual(atoms, amplitudes)
    misfit = frobenius(residual)
    overlap = float(np.vdot(dual, samples.values).real)
    dual_size = frobenius(dual)
    if problem.tau:
        excess = 0.0
        objective = upper = misfit**2 / 2 + problem.tau * norm
        lower = problem.tau * overlap - (problem.tau * dual_size) ** 2 / 2
        allowance *= problem.tau
    else:
        excess = max(0.0, misfit - problem.eta - samples.rounding_misfit(frobenius(sizes)))
        objective = norm
        upper = norm + weight.rms * _unscaled_excess(samples, residual, excess)
        lower = overlap - problem.eta * dual_size - problem.faint_tau * dual_size**2 / 2
    spread = max(upper, lower) - min(objective, lower) + allowance
    estimate = _relative(spread, upper) if math.isfinite(upper + lower + allowance) else math.inf
    # Atoms on a grid's DFT frequencies make up any excess at a known cost. Those of a band may be unable to.
    gap = math.inf if excess and not samples.family.is_periodic else estimate
    rounding = allowance / (upper or 1)
    return Candidate(atoms, weights, amplitudes, sizes, dual, objective, gap, estimate, excess, rounding)


def _rounding_allowance(problem: Problem, sizes: ndarray, weights: ndarray, errors: ndarray) -> float:
    """Return how far the weighted norm can be off, given the errors of the squared weights.

    The rounding of an atom itself adds to its weight in quadrature.
    """
    of_atom = _ATOM_ROUNDING * rounding_level(problem.samples.n) * problem.weight.rms
    return float(sizes.dot((errors + of_atom * of_atom) / weights))


def _unscaled_excess(samples: Observations, residual: ndarray, excess: float) -> float:
    """Return the norm of the part of the residual that has to be made up, without the factor of its error bars."""
    if not excess or samples.root_precision is None:
        return excess
    return excess / frobenius(residual) * frobenius(residual / np.where(samples.mask, samples.root_precision, 1.0))


def _relative(spread: float, upper: float) -> float:
    if upper > 0:
        return spread / upper
    return 1.0 if spread else 0.0
