"""The samples and their fidelity, in whitened coordinates."""

import numpy as np
from numpy import ndarray

from .._kernels.fidelity import DataStep
from .._kernels.folding import fold, invert_frame, proximal_factor, unwhiten_dual
from .._kernels.toeplitz import Frame
from .._model.observations import frobenius
from .._model.problem import Problem
from .._model.span import adjoint

_NO_MATRIX = np.empty((0, 0))
_NO_ROTATION = np.empty((0, 0, 0))


class CompleteData:
    """The exact or the penalty form with every row observed. The target is the block that gives the samples."""

    def __init__(self, problem: Problem, frame: Frame) -> None:
        values = np.ascontiguousarray(problem.samples.values, complex)
        self._tau = problem.tau
        self._factors, self._gram, target = invert_frame(frame.basis, values, problem.tau)
        self.step = _new_step(problem, _NO_ROTATION, _NO_MATRIX, target, len(values))
        self.block_norm = frobenius(target)

    def at_step_size(self, size: float) -> DataStep:
        """Return the data step, factored for this step size."""
        return self.step._replace(factor=proximal_factor(self._gram, size / self._tau)) if self._tau else self.step

    def dual(self) -> ndarray:
        """Return the last iteration's dual variable V, on the samples."""
        return unwhiten_dual(self._factors, self.step.dual)


class DiagonalisedData:
    """Any form with any gaps and error bars, in the singular basis of each group's observed rows."""

    def __init__(self, problem: Problem, frame: Frame) -> None:
        self._samples = samples = problem.samples
        self._rows = np.flatnonzero(samples.mask.any(axis=1))
        self._is_folded = samples.is_complete  # A real SVD is several times faster.
        if self._is_folded:
            observed = (frame.basis.real + frame.basis.imag).T[None]
            values = fold(np.ascontiguousarray(samples.values, complex), 1.0)
        else:
            observed = samples.observed(frame.basis.T)[:, self._rows]
            values = samples.values[self._rows]
        # LAPACK is faster on the tall adjoint.
        right, singular_values, left = np.linalg.svd(adjoint(observed), full_matrices=False)
        self._left = adjoint(left)
        right = adjoint(right)
        target = left @ samples.by_group(values)
        # A group has only as many singular values as it has rows. The rest are rounding error.
        present = np.arange(len(self._rows)) < samples.rows_per_group[:, None]
        singular_values *= present
        target *= present[:, :, None]
        rotation = right if self._is_folded else np.concatenate([right.real, right.imag], axis=1)
        self.step = _new_step(problem, rotation, singular_values, target, rotation.shape[1])
        self.block_norm = frobenius(target / np.where(singular_values > 0, singular_values, np.inf)[:, :, None])

    def at_step_size(self, size: float) -> DataStep:
        """Return the data step, which is the same at any step size."""
        return self.step

    def dual(self) -> ndarray:
        """Return the last iteration's dual variable V, on the samples."""
        on_rows = self._samples.by_channel(self._left @ self.step.dual)
        if self._is_folded:
            return fold(on_rows, -1.0)
        dual = np.zeros(self._samples.values.shape, complex)
        dual[self._rows] = on_rows
        return dual * self._samples.mask


def whitened_data(problem: Problem, frame: Frame) -> CompleteData | DiagonalisedData:
    """Return the fidelity in a frame's coordinates. Only gaps, error bars and the ball need an SVD."""
    return (CompleteData if problem.samples.is_complete and not problem.eta else DiagonalisedData)(problem, frame)


def _new_step(problem: Problem, rotation: ndarray, singular_values: ndarray, target: ndarray, width: int) -> DataStep:
    return DataStep(
        rotation=np.ascontiguousarray(rotation),
        factor=_NO_MATRIX,
        singular_values=singular_values,
        target=np.ascontiguousarray(target, complex),
        eta=problem.eta,
        tau=np.array([problem.tau]),
        dual=np.zeros(target.shape, complex),
        rotated=np.zeros((2 * target.shape[2], width)),
        energy=np.empty(singular_values.shape),
    )
