"""The methods of estimators whose rows run along one axis."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from .._inference.model import Model
from .._inference.refit import HELD, LineFit
from .._model.families import Family, StampFamily, grid_family
from .._model.observations import prepare_observations
from .groups import read_groups
from .indexes import index_stamps
from .lines import LineEstimator
from .mistakes import warn_of_data_as_times
from .record import FitRecord, envelopes_of, family_of, in_caller_rows, noise_at
from .stamps import elapsed_since, read_stamps
from .validation import check_data, check_points

_MOST_TRACK_ROWS = 20_000  # For a plot or a table. That is over two rows for each knot of the finest envelope.


class Track(NamedTuple):
    """Each line's frequency and amplitude along the record.

    Attributes
    ----------
    frequencies : ndarray of shape (M, K)
        In the units of `frequencies_`.
    amplitudes : ndarray of shape (M, K, L)
        Moduli.
    """

    frequencies: ndarray
    amplitudes: ndarray


class SeriesEstimator(LineEstimator):
    """Prediction, tracking, scoring and the noise spectrum."""

    def predict(self, times: ArrayLike | None = None) -> ndarray:
        """Evaluate the lines and the trend: denoise, fill gaps, interpolate or extrapolate.

        Parameters
        ----------
        times : array_like of shape (M,), optional
            Stamps of the kind that `fit` was given. Without any, they are in units of ``1 / sample_rate``, from
            zero at the first sample. By default, every row's, and only then are the offsets of `groups` added.

        Returns
        -------
        ndarray of shape (M, L), or (M,) if Y was 1-D
            Real if Y was.
        """
        record = self._fitted()
        signal = self._signal(None if times is None else _positions(record, times))
        if times is not None:
            warn_of_data_as_times(times, self.residual_, self.predict)
        return signal[:, 0] if record["is_vector"] else signal

    def track(self, times: ArrayLike | None = None) -> Track:
        """Follow each line's frequency and amplitude along the record.

        A steady line's are constant, or a mode's exponential. Beyond the record, an unsteady line keeps its last
        amplitude and goes on at about its mean frequency.

        Parameters
        ----------
        times : array_like of shape (M,), optional
            As in `predict`. By default, every row's.

        Returns
        -------
        frequencies : ndarray of shape (M, K)
            In the units of `frequencies_`. Where a tone has faded into the noise, its frequency means little.
        amplitudes : ndarray of shape (M, K, L)
            Moduli. The two are the fields of a named tuple.
        """
        record = self._fitted()
        if times is not None:
            return self._track_at(_positions(record, times))
        return self._track_at(in_caller_rows(record["axis"], family_of(record).positions[:, 0]))

    def _thinned_track(self) -> tuple[ndarray, Track]:
        """Return ascending times from the first sample and the track there, with a long record's rows thinned."""
        record = self._fitted()
        places = family_of(record).positions[:, 0]
        places = places[:: -(-len(places) // _MOST_TRACK_ROWS)]
        return places / record["axis"]["rate"], self._track_at(places)

    def _track_at(self, places: ndarray) -> Track:
        record = self._fitted()
        family = family_of(record)
        rate = record["axis"]["rate"]
        lines = self._lines()
        frequencies = np.tile(self.frequencies_, (len(places), 1))
        decays = np.abs(family.superpose_at(lines, np.eye(len(lines)), places))
        amplitudes = decays[:, :, None] * np.abs(self.amplitudes_)
        is_in_record = (places >= 0) & (places <= family.positions[-1, 0])
        for index, envelope in envelopes_of(record).items():
            # A filter uses up the record's ends, where the nearest known frequency is the best guess.
            known = np.where(is_in_record, places.clip(envelope.start, envelope.start + envelope.span), places)
            frequencies[:, index] += rate * family.wrapped(envelope.frequencies(known)[:, None] - lines[index])[:, 0]
            amplitudes[:, index] = np.abs(envelope.values(places)) * family.has_begun(places)
        return Track(frequencies, amplitudes)

    def score(
        self, Y: ArrayLike, y: None = None, *, times: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> float:
        """Return the adjusted fraction of Y's energy that the fitted lines explain.

        Amplitudes are refitted, so Y may be other snapshots or a later stretch of the record.

        Parameters
        ----------
        Y : array_like of shape (M,) or (M, L)
            Samples at the fitted sample rate.
        y : None
            Ignored. scikit-learn passes it.
        times : array_like of shape (M,), optional
            A stamp for each row. If the fit had stamps, the default is those.
        groups : array_like of shape (M,), optional
            A label for each row. Offsets are refitted. If the fit had labels, the default is those.

        Returns
        -------
        float
            One for a perfect fit, and about zero for lines that explain nothing.
        """
        record = self._fitted()
        data = check_data(Y)
        fitted = family_of(record)
        positions = _score_positions(record, fitted, Y, times, len(data))
        order = np.argsort(positions, kind="stable")
        order = order[self._scored_rows(data[order])]
        family = self._family_at(positions[order] - positions[order[0]], not np.iscomplexobj(data))
        model = Model(prepare_observations(data[order], family), len(record["trend"]))
        if (indices := _score_groups(record, groups, data, times)) is not None:
            indices = indices[order]
            model = replace(model, trend_terms=max(model.trend_terms, 1) + int(indices.max()), groups=indices)
        lines = self._lines() if family.is_real else fitted.atoms(self._lines(), self.amplitudes_)[0]
        with_lines = LineFit(model, lines, HELD)
        without = LineFit(model, family.no_lines, HELD)
        if with_lines.freedom <= 0:  # So many lines fit anything, which is no evidence for them.
            return 0.0
        return 1 - with_lines.variance / without.variance if without.energy else 1.0

    def _scored_rows(self, data: ndarray) -> slice:
        """Return the rows that the lines should explain, of data in order of time."""
        return slice(None)

    def _family_at(self, times: ndarray, is_real: bool) -> Family:
        """Return a family that can evaluate the fitted lines at these ascending times."""
        if np.array_equal(times, np.arange(len(times))):
            return grid_family(len(times), is_real)
        return StampFamily(times, (-np.inf, np.inf), is_real)

    def noise_spectrum(self, f: ArrayLike) -> ndarray:
        """Return the fitted noise level at each frequency.

        Parameters
        ----------
        f : array_like
            Frequencies, in the units of `frequencies_`.

        Returns
        -------
        ndarray
            The standard deviation per sample of the white noise that would be as strong there. For white noise
            it is `noise_std_` everywhere.
        """
        return noise_at(self._fitted(), check_points("f", f))


def _positions(record: FitRecord, times: Any) -> ndarray:
    """Return stamps in the family's units of time."""
    axis = record["axis"]
    if axis["is_index"] and np.asarray(times).dtype.kind in "iuf":
        return check_points("times", times).ravel() * axis["rate"]
    return elapsed_since(times, axis["origin"], axis["stamp_unit"]).ravel() * axis["per_stamp_unit"]


def _score_groups(record: FitRecord, groups: Any, data: ndarray, times: Any) -> ndarray | None:
    if groups is not None:
        return read_groups(groups, data)[1]
    if "groups" not in record:
        return None
    indices = in_caller_rows(record["axis"], record["groups"]["rows"])
    if times is not None or len(indices) != len(data):
        raise ValueError("The fit had groups, each with its own offset. Pass groups for these rows too.")
    return indices


def _score_positions(record: FitRecord, family: Family, Y: Any, times: Any, n_rows: int) -> ndarray:
    axis = record["axis"]
    if times is not None:
        read_stamps(times, n_rows)
        return _positions(record, times)
    if axis["origin"] is None or axis["is_index"]:
        indexed = index_stamps(Y)
        steps = np.arange(n_rows) if indexed is None else indexed[0].elapsed / indexed[1]
        return steps * axis["solution_rate"]
    positions = in_caller_rows(axis, family.positions)[:, 0]
    if len(positions) != n_rows:
        raise ValueError(f"Y has {n_rows} rows, and the fit had {len(positions)} stamps. Pass times for these rows.")
    return positions
