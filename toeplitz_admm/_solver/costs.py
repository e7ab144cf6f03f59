"""The work in each of the solver's steps, as `Effort` counts it.

The factors were fitted to timings of dense problems with 200 to a million samples, and hold to a factor of two or so.
"""

import math

from .._model.mesh import mesh_of
from .._model.observations import Observations
from .._model.problem import Problem

_PER_CALL = 1e6  # The Python around a step.
_PER_HESSIAN_CUBE = 2
_PER_INVERSE_CUBE = 4
_PER_GRAM_ENTRY = 500  # Combining the factors' Gram matrices is bound by memory.
_PER_FITTED_TERM = 14
_PER_GRADIENT_TERM = 3
_PER_COMPLEX_PRODUCT = 2.5
_PER_WEIGHT_TERM = 8
_PER_SVD_TERM = 4
_PER_SVD_ENTRY = 1000  # A tall SVD is bound by memory.
_PER_NODE = 400
_PER_NODE_AND_VECTOR = 60
_PER_EIGH_CUBE = 1.5
_PER_SWEEP_TERM = 3
_PER_CONE_ENTRY = 100
_PER_DECOMPOSITION_TERM = 20
_TYPICAL_RUN = (100, 3, 1600)  # Iterations, full decompositions and vectors swept, for a dozen atoms.


def newton_trial(problem: Problem, count: int) -> float:
    """Return the work of trying one length of a Newton step on so many atoms."""
    samples = problem.samples
    lattice = samples.family.lattice
    groups = samples.mask.shape[1]
    order = count * (1 + samples.family.dimension)
    rows = len(samples.whitener.rows) + groups * (lattice.coarse.shape[1] + lattice.fine.shape[1] + _PER_GRAM_ENTRY)
    per_atom = _PER_FITTED_TERM * samples.values.size + _PER_WEIGHT_TERM * problem.weight.form.factors.basis.size
    return _PER_CALL + rows * order**2 + _PER_INVERSE_CUBE * groups * count**3 + count * per_atom


def newton_step(problem: Problem, count: int) -> float:
    """Return the work of a Newton step on so many atoms, with one trial of its length."""
    samples = problem.samples
    order = count * (1 + samples.family.dimension)
    hessian = _PER_HESSIAN_CUBE * samples.mask.shape[1] * order**3
    return newton_trial(problem, count) + hessian + _PER_GRADIENT_TERM * count * samples.values.size


def span(problem: Problem, count: int) -> float:
    """Return the work of orthogonalising so many atoms on the observed rows."""
    return _PER_CALL + problem.samples.mask.size * count * (_PER_SVD_TERM * count + _PER_SVD_ENTRY)


def dual_table(problem: Problem) -> float:
    """Return the work of tabulating a dual and screening the table. Bounding its peaks is counted as it is done."""
    channels = min(problem.samples.values.shape)
    return _table(len(problem.weight.form.table), channels)


def weight_table(samples: Observations, count: int) -> float:
    """Return the work of tabulating a weight that dips at so many atoms."""
    nodes = math.prod(mesh_of(samples.family).shape)
    return _table(nodes, count) + _PER_COMPLEX_PRODUCT * samples.n * count**2


def _table(nodes: int, vectors: int) -> float:
    return _PER_CALL + nodes * (_PER_NODE + _PER_NODE_AND_VECTOR * vectors)


def admm_iterations(order: int, iterations: int, full_decompositions: int, vectors_swept: int) -> float:
    """Return the work of a burst of iterations on a cone of this order."""
    per_entry = _PER_CONE_ENTRY * iterations + _PER_SWEEP_TERM * vectors_swept
    return _PER_CALL + order**2 * per_entry + _PER_EIGH_CUBE * order**3 * full_decompositions


def admm_run(order: int) -> float:
    """Return the work of a typical solve by ADMM."""
    return admm_iterations(order, *_TYPICAL_RUN)


def decomposition(order: int, rank: int) -> float:
    """Return the work of finding the atoms of a T."""
    return _PER_CALL + _PER_DECOMPOSITION_TERM * order * rank**2
