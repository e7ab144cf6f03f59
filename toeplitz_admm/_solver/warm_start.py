"""Carrying a solution over to a neighbouring problem: another eps or weight, or new data of the same shape."""

from dataclasses import dataclass
from typing import NamedTuple

from numpy import ndarray

from .._model.mesh import confined
from .._model.problem import Problem
from .certificate import Candidate


class Guess(NamedTuple):
    """An approximate solution, with a column per channel."""

    frequencies: ndarray
    amplitudes: ndarray
    dual: ndarray


@dataclass(frozen=True)
class WarmStart:
    """A finished solve, in its own normalised units."""

    problem: Problem
    candidate: Candidate

    def guess(self, problem: Problem) -> Guess:
        """Return its atoms, amplitudes and dual, in the new problem's channels and for its weight."""
        old = self.problem.samples
        new = problem.samples
        earlier = self.candidate
        atoms = confined(new.family, earlier.atoms)
        amplitudes = earlier.amplitudes
        dual = earlier.dual
        # The dual polynomial touches the weight at the atoms, so it scales as the weight there does.
        weight_ratio = (problem.weight(atoms) @ earlier.sizes) / (earlier.weights @ earlier.sizes or 1.0)
        if new is not old:
            amplitudes = new.compress(old.expand(amplitudes)) * (new.norm / (old.norm or 1.0))
            dual = new.mask * new.compress(old.expand(dual))
        return Guess(atoms, amplitudes, weight_ratio * dual)
