"""Spectral lines below the Fourier limit, by certified weighted atomic norm minimisation."""

import importlib
from typing import TYPE_CHECKING

from ._warnings import BatchWarning, ConvergenceWarning, FitWarning, ModelWarning, ResolutionWarning

if TYPE_CHECKING:
    from ._estimators.batch import BatchError, eps_path, fit_batch
    from ._estimators.certificate import Certificate, dual_certificate
    from ._estimators.damped import DampedLines
    from ._estimators.harmonic import HarmonicLines
    from ._estimators.planar import PlanarLines
    from ._estimators.solve import solve
    from ._estimators.toeplitz import ToeplitzADMM
    from ._precompile import precompile
    from ._solver.solution import Solution, Status

__version__ = "0.3.0"
__all__ = [
    "BatchError",
    "BatchWarning",
    "Certificate",
    "ConvergenceWarning",
    "DampedLines",
    "FitWarning",
    "HarmonicLines",
    "ModelWarning",
    "PlanarLines",
    "ResolutionWarning",
    "Solution",
    "Status",
    "ToeplitzADMM",
    "dual_certificate",
    "eps_path",
    "fit_batch",
    "precompile",
    "solve",
]

# These load NumPy and numba, which takes a second. They wait for their first use, so that the command line can
# take charge of Ctrl-C before then.
_HOMES = {
    "BatchError": "._estimators.batch",
    "Certificate": "._estimators.certificate",
    "DampedLines": "._estimators.damped",
    "HarmonicLines": "._estimators.harmonic",
    "PlanarLines": "._estimators.planar",
    "Solution": "._solver.solution",
    "Status": "._solver.solution",
    "ToeplitzADMM": "._estimators.toeplitz",
    "dual_certificate": "._estimators.certificate",
    "eps_path": "._estimators.batch",
    "fit_batch": "._estimators.batch",
    "precompile": "._precompile",
    "solve": "._estimators.solve",
}

if not TYPE_CHECKING:  # A type checker would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
