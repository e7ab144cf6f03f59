"""Newton's method on the frequencies and powers of a few atoms, for the penalty form.

`_kernels/mixture.py` has the objective and its derivatives.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._kernels import descent
from .._kernels import mixture as kernels
from .._kernels.gram import gram
from .._kernels.lattice import atom_factors
from .._kernels.region import Domain
from .._model.mesh import confined, domain_of, edges_of
from .._model.problem import Problem
from . import costs
from .progress import Progress

_DAMPINGS = (1e-11, 1e-6, 1e-2, 10.0)  # Of a unit diagonal: from pure Newton to nearly steepest descent.
_STEP_LENGTHS = (1.0, 0.4, 0.1, 0.02)
_SUFFICIENT_DECREASE = 0.01  # Armijo's share of the decrease that the slope promises.
_VALUE_ROUNDING = 1e-15


class Penalty(NamedTuple):
    """A penalty form on a problem's rows and weight. The target is in the kernels' layout."""

    problem: Problem
    domain: Domain
    target: ndarray
    tau: float


def new_penalty(problem: Problem, target: ndarray, tau: float) -> Penalty:
    """Return the penalty form for a target with a column per channel."""
    samples = problem.samples
    is_padded = target is samples.values and samples.root_precision is None
    padded = samples.padded if is_padded else samples.family.padded(target)
    return Penalty(problem, domain_of(samples.family), padded, float(tau))


class AtomSet:
    """Atoms, and what is known of them before they have powers."""

    def __init__(self, problem: Problem, atoms: ndarray) -> None:
        lattice = problem.samples.family.lattice
        whitener = problem.samples.whitener
        self.atoms = atoms
        self.edges = edges_of(problem.samples.family, atoms)
        self.weights = problem.weight.derivatives(atoms)
        self.coarse, self.fine = atom_factors(lattice.coarse, lattice.fine, lattice.units, atoms)
        grams = [gram(lattice, self.coarse, self.fine, whitener, group)[:1] for group in range(len(whitener.scale))]
        self.grams = grams[0] if len(grams) == 1 else np.concatenate(grams)


class Mixture:
    """Atoms with positive powers, and the best amplitudes and dual for them. Those have a row per channel.

    If `is_balanced`, the powers are first moved to those that their amplitudes call for, which can only help.
    """

    def __init__(self, penalty: Penalty, atom_set: AtomSet, powers: ndarray, is_balanced: bool = False) -> None:
        self.penalty = penalty
        self.atom_set = atom_set
        self.atoms = atom_set.atoms
        self.powers, self.inverses, self.amplitudes, self.dual, energy, self.value = kernels.fit_mixture(
            atom_set.coarse,
            atom_set.fine,
            atom_set.grams,
            atom_set.weights,
            penalty.problem.samples.whitener.scale,
            penalty.target,
            penalty.tau,
            powers,
            int(is_balanced),
        )
        self.dual_size = math.sqrt(energy)

    def columns(self) -> tuple[ndarray, ndarray]:
        """Return the amplitudes and the dual with a column per channel."""
        return self.amplitudes.T, self.dual[:, : self.penalty.problem.samples.n].T


def new_mixture(penalty: Penalty, atoms: ndarray, powers: ndarray) -> Mixture:
    """Return the mixture of these atoms, which must be a C-ordered array with a row for each."""
    return Mixture(penalty, AtomSet(penalty.problem, atoms), powers)


class QuadraticModel(NamedTuple):
    """A semidefinite Hessian, the gradient, the edges that hold each atom, and the dual's distance from the weight."""

    hessian: ndarray
    gradient: ndarray
    is_pressed: ndarray
    error: float


def improve(mixture: Mixture, progress: Progress, good_enough: float) -> tuple[Mixture, float]:
    """Take one Newton step, unless the dual's distance from touching the weight is already good enough.

    Also return that distance, or zero if no step helps.
    """
    penalty = mixture.penalty
    atoms = mixture.atoms
    powers = mixture.powers
    model = quadratic_model(mixture)
    if model.error < good_enough:
        return mixture, model.error
    rounding = _VALUE_ROUNDING * (mixture.value + penalty.problem.samples.norm * mixture.dual_size)
    for damping in _DAMPINGS:
        step, promised = descent.bounded_step(
            penalty.domain, mixture.atom_set.edges, model.is_pressed, powers, model.gradient, model.hessian, damping
        )
        if not promised > -rounding:
            continue
        for length in _STEP_LENGTHS:
            moved, changed = descent.take_step(penalty.domain, atoms, powers, step, length)
            atom_set = AtomSet(penalty.problem, confined(penalty.problem.samples.family, moved))
            trial = Mixture(penalty, atom_set, changed, is_balanced=True)
            if trial.value <= mixture.value - _SUFFICIENT_DECREASE * length * promised + rounding:
                return _without_duplicates(trial), model.error
            if not progress.effort.affords(costs.newton_trial(penalty.problem, len(powers))):
                return mixture, 0.0
    return mixture, 0.0


def quadratic_model(mixture: Mixture) -> QuadraticModel:
    """Return the objective's model about a mixture."""
    penalty = mixture.penalty
    atom_set = mixture.atom_set
    powers = mixture.powers
    samples = penalty.problem.samples
    dual = mixture.dual if samples.root_precision is None else kernels.scale_rows(samples.whitener.scale, mixture.dual)
    hessian, squared = kernels.newton_matrix(
        samples.family.lattice,
        atom_set.coarse,
        atom_set.fine,
        atom_set.grams,
        atom_set.weights,
        mixture.inverses,
        dual,
        mixture.amplitudes,
        penalty.tau,
        powers,
    )
    rest = descent.complete_model(penalty.domain, atom_set.edges, powers, squared, atom_set.weights, hessian)
    return QuadraticModel(hessian, *rest)


def _without_duplicates(mixture: Mixture) -> Mixture:
    penalty = mixture.penalty
    atoms, powers = descent.merge_duplicates(penalty.domain, mixture.atoms, mixture.powers, mixture.atom_set.weights)
    return mixture if len(powers) == len(mixture.powers) else new_mixture(penalty, atoms, powers)
