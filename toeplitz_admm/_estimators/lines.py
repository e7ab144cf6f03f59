"""What every estimator of lines shares: storing results in the caller's units, and evaluating them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from .._inference.estimate import Estimate
from .._inference.options import Options, Sampled
from .._inference.review import review_estimate
from .._inference.uncertainty import Lines
from .._solver.notices import warn_of_solve
from .._solver.solution import Solution
from .base import BaseEstimator, NotFittedError
from .record import FitRecord, in_caller_rows, in_caller_units, new_record, synthesise, zoomed_record
from .sampling import Axis
from .zoom import Zoom


class LineEstimator(BaseEstimator):
    """The results that all families have. A subclass names the columns of the lines' parameters."""

    frequencies_: ndarray

    def _store(
        self,
        estimate: Estimate,
        sampled: Sampled,
        axis: Axis,
        options: Options,
        shape: tuple[int, ...],
        zoom: Zoom | None = None,
    ) -> None:
        """Keep the lines of the band, in ascending order, and raise the fit's warnings.

        `shape` is Y's. With a zoom the estimate is of its short record, and all else is of the whole one.
        """
        family = sampled.family
        self._record = new_record(estimate, axis, options, is_vector=len(shape) == family.positions.shape[1])
        if zoom is not None:
            self._record = zoomed_record(self._record, zoom)
        if sampled.sigma is not None:
            self._record["sigma"] = sampled.sigma
        lines = estimate.lines if zoom is None else zoom.lines(estimate.lines)
        lines = lines if options.band is None else lines.only(options.is_reported(lines.parameters))
        parameters = in_caller_units(axis, family, lines.parameters)
        order = parameters[:, 0].argsort(kind="stable")
        lines = lines.only(order)
        errors = lines.parameter_std * axis["rate"]
        self._store_parameters(lines._replace(parameters=parameters.take(order, 0), parameter_std=errors))
        self.amplitudes_ = lines.amplitudes
        self.amplitude_std_ = lines.modulus_std
        self.phase_std_ = lines.phase_std
        residual = synthesise(family, lines.parameters, lines.amplitudes, self._record["trend"])
        np.subtract(sampled.data, residual, out=residual)
        self.residual_ = in_caller_rows(axis, residual).reshape(shape)
        outliers = estimate.prepared.outliers if zoom is None else np.zeros(residual.shape, bool)
        self.outliers_ = in_caller_rows(axis, outliers).reshape(shape)
        self.noise_std_ = estimate.noise_std if zoom is None else estimate.noise_std * math.sqrt(zoom.factor)
        self.scatter_ = estimate.prepared.scatter
        if estimate.solved is not None:
            self.solution_ = _in_caller_terms(estimate.solved.outcome.solution, axis, zoom)
            self.eps_ = estimate.solved.eps
            self.n_iter_ = self.solution_.n_iter
            warn_of_solve(estimate.solved.outcome, axis["rate"])

        def name(named: ndarray) -> str:
            named = family.folded(named) if zoom is None else zoom.parameters(named)
            frequencies = in_caller_units(axis, family, named)[:, family.oscillates]
            texts = (", ".join(f"{value:.6g}" for value in row) for row in frequencies)
            return ", ".join(f"({text})" if frequencies.shape[1] > 1 else text for text in texts)

        if zoom is None:
            review_estimate(estimate, sampled, options, name)
        else:
            review_estimate(estimate, zoom.sampled, zoom.options, name)

    def _store_parameters(self, lines: Lines) -> None:
        self.frequencies_ = lines.parameters[:, 0]
        self.frequency_std_ = lines.parameter_std[:, 0]

    def _lines(self) -> ndarray:
        """Return the reported lines in their family's units."""
        return self.frequencies_[:, None] / self._fitted()["axis"]["rate"]

    def _fitted(self) -> FitRecord:
        record: Any = getattr(self, "_record", None)
        if record is None:
            calls = "fit or fit_covariance" if hasattr(self, "fit_covariance") else "fit"
            raise NotFittedError(f"This estimator has no results yet. Call {calls} first.")
        return record


def _in_caller_terms(solution: Solution, axis: Axis, zoom: Zoom | None) -> Solution:
    if zoom is not None:
        frequencies = (zoom.sampled.family.wrapped(solution.frequencies) / zoom.factor + zoom.centre) % 1
        order = np.argsort(frequencies)
        frequencies = frequencies[order] * axis["solution_rate"]
        return replace(solution, frequencies=frequencies, amplitudes=solution.amplitudes[order], _warm_start=None)
    if axis["rows"] is None:
        return solution
    frequencies = solution.frequencies * axis["solution_rate"]
    return replace(solution, frequencies=frequencies, dual=solution.dual[axis["rows"]], _warm_start=None)
