"""The samples and their fidelity, in whitened coordinates."""

import numpy as np
from numpy import ndarray
from scipy.linalg import lapack

from .._kernels.fidelity import DataStep
from .._kernels.linalg import cholesky
from .._kernels.native import INTEGER
from .._kernels.toeplitz import Frame
from .._model.observations import frobenius
from .._model.problem import Problem
from .._model.span import adjoint

# A centred atom read backwards is its conjugate. So the unitary map y -> c y + conj(c) reversed(y), with this c,
# takes it to its real part plus its imaginary part, and makes the whole frame real.
_FOLD = (1 - 1j) / 2
_NO_MATRIX = np.empty((0, 0))


class CompleteData:
    """The exact or the penalty form with every row observed. The target is the block that gives the samples."""

    def __init__(self, problem: Problem, frame: Frame) -> None:
        values = problem.samples.values
        basis = frame.basis.real + frame.basis.imag
        self._gram = basis @ basis.T if problem.tau else _NO_MATRIX
        self._lu = lapack.dgetrf(basis.T, overwrite_a=True)[:2]
        target = self._solve(_fold(values, _FOLD), transposed=False)
        self.step = _new_step(problem, _NO_MATRIX[None], _NO_MATRIX, target[None], len(values))
        self.block_norm = frobenius(target)

    def at_step_size(self, size: float) -> DataStep:
        """Return the data step, factored for this step size."""
        if not self._gram.size:
            return self.step
        matrix = self._gram * (size / self.step.tau[0])
        matrix.reshape(-1)[:: len(matrix) + 1] += 1
        return self.step._replace(factor=cholesky(matrix))

    def dual(self) -> ndarray:
        """Return the last iteration's dual variable V, on the samples."""
        return _fold(self._solve(self.step.dual[0], transposed=True), _FOLD.conjugate())

    def _solve(self, columns: ndarray, transposed: bool) -> ndarray:
        return np.ascontiguousarray(lapack.dgetrs(*self._lu, columns.view(float), int(transposed))[0]).view(complex)


class DiagonalisedData:
    """Any form with any gaps and error bars, in the singular basis of each group's observed rows."""

    def __init__(self, problem: Problem, frame: Frame) -> None:
        self._samples = samples = problem.samples
        self._rows = np.flatnonzero(samples.mask.any(axis=1))
        self._is_folded = samples.is_complete  # A real SVD is several times faster.
        if self._is_folded:
            observed = (frame.basis.real + frame.basis.imag).T[None]
            values = _fold(samples.values, _FOLD)
        else:
            observed = samples.observed(frame.basis.T)[:, self._rows]
            values = samples.values[self._rows]
        self._left, singular_values, right = np.linalg.svd(observed, full_matrices=False)
        target = adjoint(self._left) @ samples.by_group(values)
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
            return _fold(on_rows, _FOLD.conjugate())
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
        status=np.empty(1, INTEGER),
    )


def _fold(rows: ndarray, factor: complex) -> ndarray:
    return np.ascontiguousarray(factor * rows + factor.conjugate() * rows[::-1])
