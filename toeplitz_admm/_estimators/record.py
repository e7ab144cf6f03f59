"""What a fitted estimator remembers beyond its public results, and what can be evaluated from it."""

from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy import ndarray

from .._inference.estimate import Estimate
from .._inference.options import Options
from .._model.envelope import Envelope
from .._model.families import Family, restore_family
from .._model.families.base import legendre_columns
from .._model.noise import stored_spectrum
from .._model.stored_weight import dual_norms, store_weight, stored_from_format_1, weight_values
from .groups import StoredGroups
from .sampling import Axis, plain_axis
from .views.base import Result


class FitRecord(TypedDict):
    """Plain values only: this is part of the pickle format, and must load in every later release."""

    family: dict[str, Any]
    axis: Axis
    n_channels: int
    is_vector: bool
    from_covariance: bool
    trend: ndarray
    weight: dict[str, Any] | None
    noise: dict[str, Any]
    innovation_std: float
    zoom: dict[str, Any] | None  # The decimated record that was searched in place of the whole one, if any.
    basis: str  # What the reported lines rest on, as the summary words it.
    envelopes: dict[int, dict[str, Any]]  # Of the unsteady lines, by index.
    sigma: NotRequired[ndarray]  # Any error bars, in the family's rows.
    groups: NotRequired[StoredGroups]
    time_unit: NotRequired[str]  # Set by a caller that knows the unit behind a plain rate or plain stamps.
    box: NotRequired[ndarray]  # Any band in a plane: its lower corner, then its upper one.


def new_record(estimate: Estimate, result: Result, axis: Axis, options: Options, is_vector: bool) -> FitRecord:
    """Keep what the methods need, so that changing a parameter later does not change them."""
    envelopes = result.lines.envelopes
    return FitRecord(
        family=result.family.stored(),
        axis=axis,
        n_channels=estimate.prepared.model.observations.n_channels,
        is_vector=is_vector,
        from_covariance=bool(estimate.prepared.sampled.n_snapshots),
        trend=result.trend,
        weight=None if estimate.solved is None else store_weight(estimate.solved.outcome.problem.weight),
        noise=estimate.noise,
        innovation_std=estimate.innovation_std * result.noise_gain,
        zoom=result.zoom,
        basis=_basis(estimate, options),
        envelopes={index: envelope._asdict() for index, envelope in enumerate(envelopes) if envelope is not None},
    )


def _basis(estimate: Estimate, options: Options) -> str:
    if not options.refine or (estimate.solved is not None and estimate.solved.outcome.problem.is_exact):
        return "atoms"
    return "tested" if options.n_lines is None and not len(options.known) else "counted"


def migrate_format_1(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of an estimator stored in format 1, which knew only grids and one noise level."""
    if "_record" not in attributes:
        return attributes
    old = attributes["_record"]
    rate = old["sample_rate"]
    lowest = -0.5 if old["centered"] else 0.0
    record = FitRecord(
        family={"kind": "grid", "n": old["n_samples"], "is_real": old["is_real"]},
        axis=plain_axis(rate, lowest),
        n_channels=old["n_channels"],
        is_vector=old["is_vector"],
        from_covariance=old["from_covariance"],
        trend=old["trend"],
        weight=stored_from_format_1(old["weight_factor"], old["weight_scale"]),
        noise={"kind": "white"},
        innovation_std=attributes["noise_std_"],
        zoom=None,
        basis="unknown",
        envelopes={},
    )
    band = (0.0, rate / 2) if old["is_real"] else (lowest * rate, (lowest + 1) * rate)
    outliers = np.zeros(attributes["residual_"].shape, bool)
    return attributes | {"_record": record, "band_": band, "outliers_": outliers, "scatter_": 0.0}


def migrate_format_2(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of an estimator stored in format 2, whose lines were all steady."""
    if "_record" not in attributes:
        return attributes
    added: dict[str, Any] = {
        "steady_": np.ones(len(attributes["frequencies_"]), bool),
        "gains_": np.ones(len(attributes["residual_"])),
    }
    added["offsets_"] = {}
    return added | attributes | {"_record": {"envelopes": {}} | attributes["_record"]}


def family_of(record: FitRecord) -> Family:
    """Return the atoms that were fitted."""
    return restore_family(record["family"])


def in_caller_units(axis: Axis, family: Family, lines: ndarray) -> ndarray:
    """Convert lines under their standard names."""
    if family.is_periodic and not family.is_real and np.count_nonzero(axis["lowest"]):
        lines = lines - np.floor(lines - axis["lowest"]) * family.oscillates
    return lines * axis["rate"]


def in_caller_rows(axis: Axis, columns: ndarray) -> ndarray:
    """Put an array with the family's rows into the caller's."""
    return columns if axis["rows"] is None else columns[axis["rows"]]


def envelopes_of(record: FitRecord) -> dict[int, Envelope]:
    """Return the envelope of each unsteady line, by its index."""
    return {index: Envelope(**stored) for index, stored in record["envelopes"].items()}


def synthesise(
    record: FitRecord, family: Family, lines: ndarray, amplitudes: ndarray, times: ndarray | None = None
) -> ndarray:
    """Return the lines plus the trend, at the family's rows or at these times in its units.

    An unsteady line follows its envelope, unless its amplitudes have been set to zero. At the rows, the trend has the
    offsets of any groups.
    """
    tones = [envelope for index, envelope in envelopes_of(record).items() if amplitudes[index].any()]
    if tones:
        amplitudes = amplitudes.copy()
        amplitudes[list(record["envelopes"])] = 0
    signal = family.superpose(lines, amplitudes) if times is None else family.superpose_at(lines, amplitudes, times)
    trend = record["trend"]
    if times is None and len(trend) and "groups" in record:
        signal = signal + record["groups"]["offsets"][record["groups"]["rows"]]
    if tones or len(trend):
        rows = family.positions[:, 0]
        times = rows if times is None else times
        signal = signal + sum(tone.signal(times) * family.has_begun(times) for tone in tones)
        signal = signal + (legendre_columns(times, float(rows.max()), len(trend)) @ trend if len(trend) else 0)
    return np.ascontiguousarray(signal.real if family.is_real else signal)


def _as_solved(record: FitRecord, frequencies: ndarray) -> tuple[Family, ndarray]:
    """Return the family of the record that was searched, and the caller's frequencies in its units."""
    frequencies = frequencies / record["axis"]["rate"]
    if (zoom := record["zoom"]) is None:
        return family_of(record), frequencies
    offsets = (frequencies - zoom["centre"] + 0.5) % 1 - 0.5
    # Beyond the short record's own band nothing was measured, so its edge stands in.
    return restore_family(zoom["family"]), np.clip(offsets * zoom["factor"], -0.5, 0.5)


def weight_at(record: FitRecord, frequencies: ndarray) -> ndarray:
    """Return w at frequencies in the caller's units."""
    assert record["weight"] is not None
    family, solved = _as_solved(record, frequencies)
    return weight_values(family, record["weight"], solved)


def dual_ratio(record: FitRecord, dual: ndarray, frequencies: ndarray) -> ndarray:
    """Return |a^H V| / w at frequencies in the caller's units, for V in the caller's rows."""
    family, solved = _as_solved(record, frequencies)
    if (rows := record["axis"]["rows"]) is not None and record["zoom"] is None:
        spread = np.zeros((family.n_rows, dual.shape[1]), complex)
        spread[rows] = dual
        dual = spread
    return dual_norms(family, dual, solved) / weight_at(record, frequencies)


def noise_at(record: FitRecord, frequencies: ndarray) -> ndarray:
    """Return the noise's standard deviation per sample at frequencies in the caller's units."""
    spectrum = stored_spectrum(record["noise"], _as_solved(record, frequencies)[1])
    return record["innovation_std"] * np.sqrt(spectrum)
