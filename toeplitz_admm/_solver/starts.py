"""Where atom space starts: from nothing, from likely atoms, or from an approximate solution."""

import numpy as np
from numpy import ndarray

from .._model.mesh import confined
from .._model.observations import frobenius, row_norms
from .._model.problem import Problem
from .certificate import check_problem_dual
from .newton import AtomSet, Mixture, new_mixture, new_penalty

# The exact form is a sequence of penalty forms. These are the first one's misfit, relative to the data.
_COLD_MISFIT = 0.05
_WARM_MISFIT = 1e-3
_ROUGH_TOL = 1e-3
_ROUGH_WORK = 1e10  # About a second.
_FAR_INFEASIBLE = 1e3  # `check_dual` reports nothing under one, so the data is magnified until it is well above.


def cold_mixture(problem: Problem) -> Mixture:
    """Start with no atoms. Without a tau, take one somewhat below the largest that admits any."""
    samples = problem.samples
    tau = problem.tau
    if not tau:
        size = samples.norm / (_FAR_INFEASIBLE * problem.weight.rms * samples.n)
        largest = size * check_problem_dual(problem, samples.values / size, _ROUGH_TOL, _ROUGH_WORK)[1].bound
        tau = largest * (problem.eta / samples.norm if problem.eta else _COLD_MISFIT)
    return new_mixture(new_penalty(problem, samples.values, tau), samples.family.no_lines, np.empty(0))


def hinted_mixture(problem: Problem, hint: ndarray) -> Mixture:
    """Start a penalty form from likely atoms, with the powers |s| / w that their amplitudes call for."""
    samples = problem.samples
    penalty = new_penalty(problem, samples.values, problem.tau)
    atom_set = AtomSet(problem, confined(samples.family, hint))
    ample = (samples.norm or 1.0) / np.sqrt(atom_set.weights[:, 0, 0])  # So much power shrinks nothing.
    return Mixture(penalty, atom_set, ample, is_balanced=True)


def warm_mixture(problem: Problem, frequencies: ndarray, amplitudes: ndarray, dual: ndarray) -> Mixture:
    """Start from an approximate solution."""
    samples = problem.samples
    atoms = confined(samples.family, frequencies)
    powers = row_norms(amplitudes) / problem.weight(atoms)
    dual_size = frobenius(dual)
    if not (dual_size > 0 and powers.any()):
        return cold_mixture(problem)
    tau = problem.tau or (problem.eta or _WARM_MISFIT * samples.norm) / dual_size
    target = samples.values + tau * dual if problem.is_exact else samples.values
    return new_mixture(new_penalty(problem, target, tau), atoms[powers > 0], powers[powers > 0])
