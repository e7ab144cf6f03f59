"""Spectral lines below the Fourier limit, by certified weighted atomic norm minimisation."""

from ._solve import solve
from ._solver.solution import Solution, Status
from ._warnings import ConvergenceWarning, FitWarning, ModelWarning, ResolutionWarning

__all__ = [
    "ConvergenceWarning",
    "FitWarning",
    "ModelWarning",
    "ResolutionWarning",
    "Solution",
    "Status",
    "solve",
]
