"""What every estimator of lines shares: storing results in the caller's units, and evaluating them."""

from collections.abc import Sequence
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
from .groups import StoredGroups
from .record import FitRecord, family_of, in_caller_rows, in_caller_units, new_record, synthesise
from .sampling import Axis
from .views.base import Result, View, result_of


class LineEstimator(BaseEstimator):
    """The results that all families have. A subclass names the columns of the lines' parameters."""

    frequencies_: ndarray

    def _store(
        self,
        estimate: Estimate,
        views: Sequence[View],
        sampled: Sampled,
        axis: Axis,
        options: Options,
        shape: tuple[int, ...],
        labels: list[Any] | None = None,
    ) -> None:
        """Map an estimate back through its views, innermost first, keep the band's lines, and raise the warnings.

        The other arguments are of the caller's own samples, `shape` is Y's, and `labels` name any groups.
        """
        result = result_of(estimate)
        for view in views:
            result = view.restored(result)
        family = result.family
        lines = (
            result.lines if options.band is None else result.lines.only(options.is_reported(result.lines.parameters))
        )
        parameters = in_caller_units(axis, family, lines.parameters)
        order = parameters[:, 0].argsort(kind="stable")
        result = result._replace(lines=(lines := lines.only(order)))
        element_axes = family.positions.shape[1] if family.is_periodic else 1
        self._record = new_record(estimate, result, axis, options, is_vector=len(shape) == element_axes)
        if sampled.sigma is not None:
            self._record["sigma"] = sampled.sigma
        self._store_groups(estimate, result, sampled, labels)
        errors = lines.parameter_std * axis["rate"]
        self._store_parameters(lines._replace(parameters=parameters.take(order, 0), parameter_std=errors))
        self.amplitudes_ = lines.amplitudes
        self.amplitude_std_ = lines.modulus_std
        self.phase_std_ = lines.phase_std
        self.steady_ = lines.is_steady
        residual = synthesise(self._record, family, lines.parameters, lines.amplitudes)
        if result.gains is not None:
            residual *= result.gains[:, None]
        np.subtract(sampled.data, residual, out=residual)
        gains = np.ones(len(residual)) if result.gains is None else result.gains
        self.gains_ = in_caller_rows(axis, gains).reshape(shape[:element_axes])
        self.residual_ = in_caller_rows(axis, residual).reshape(shape)
        self.outliers_ = in_caller_rows(axis, result.outliers).reshape(shape)
        self.noise_std_ = estimate.noise_std * result.noise_gain
        if estimate.solved is not None and result.solution is not None:
            self.solution_ = _in_caller_terms(result.solution, axis, is_whole=result.zoom is None)
            self.eps_ = estimate.solved.eps
            self.n_iter_ = self.solution_.n_iter
            warn_of_solve(estimate.solved.outcome, axis["rate"])

        def name(named: ndarray) -> str:
            for view in views:
                named = view.parameters(named)
            frequencies = in_caller_units(axis, family, family.folded(named))[:, family.oscillates]
            texts = (", ".join(f"{value:.6g}" for value in row) for row in frequencies)
            return ", ".join(f"({text})" if frequencies.shape[1] > 1 else text for text in texts)

        review_estimate(estimate, name, result.noise_gain)

    def _store_groups(self, estimate: Estimate, result: Result, sampled: Sampled, labels: list[Any] | None) -> None:
        """Store the scatter, and move the trend's constant into the offsets of any groups."""
        scatter = estimate.prepared.scatter
        self.offsets_: dict[Any, ndarray] = {}
        self.scatter_ = scatter if isinstance(scatter, float) else 0.0
        if labels is None or sampled.groups is None or result.offsets is None:
            return
        trend = result.trend.copy()
        offsets = trend[0] + np.pad(result.offsets, ((1, 0), (0, 0)))
        trend[0] = 0
        scatters = np.zeros(len(labels))
        scatters[estimate.prepared.sampled.groups] = np.ravel(scatter)
        self._record["trend"] = trend
        self._record["groups"] = StoredGroups(labels=labels, rows=sampled.groups, offsets=offsets, scatters=scatters)
        self.offsets_ = dict(zip(labels, offsets.copy(), strict=True))
        if sampled.sigma is not None:
            self.scatter_ = float(np.median(scatters[sampled.groups[~np.isnan(sampled.data).all(axis=1)]]))

    def _store_parameters(self, lines: Lines) -> None:
        self.frequencies_ = lines.parameters[:, 0]
        self.frequency_std_ = lines.parameter_std[:, 0]

    def _lines(self) -> ndarray:
        """Return the reported lines in their family's units."""
        return self.frequencies_[:, None] / self._fitted()["axis"]["rate"]

    def _signal(self, times: ndarray | None = None) -> ndarray:
        """Return the lines and the trend at times in the family's units, or as the receivers saw them at Y's rows."""
        record = self._fitted()
        if record["from_covariance"]:
            raise ValueError("A covariance holds no phases, so there is no signal to predict. Use fit on the samples.")
        signal = synthesise(record, family_of(record), self._lines(), self.amplitudes_, times)
        return in_caller_rows(record["axis"], signal) * self.gains_.reshape(-1, 1) if times is None else signal

    def _fitted(self) -> FitRecord:
        record: Any = getattr(self, "_record", None)
        if record is None:
            calls = "fit or fit_covariance" if hasattr(self, "fit_covariance") else "fit"
            raise NotFittedError(f"This estimator has no results yet. Call {calls} first.")
        return record


def _in_caller_terms(solution: Solution, axis: Axis, is_whole: bool) -> Solution:
    if axis["rows"] is None:
        return solution
    dual = solution.dual[axis["rows"]] if is_whole else solution.dual
    return replace(solution, frequencies=solution.frequencies * axis["solution_rate"], dual=dual, _warm_start=None)
