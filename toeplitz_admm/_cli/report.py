"""The results of the fit command, for people and for programs."""

import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from .._files import Recording
from .._files.errors import listed
from .._files.source import display_name
from .._solver.solution import Solution
from .models import Model
from .terminal import printable

FORMAT_VERSION = 1  # Keys may be added. Removing one, or changing its meaning, needs a new version.
_OUTLIERS_LISTED = 10  # So many fit on a line of text.


class Findings(NamedTuple):
    """What was read, and what was found in it."""

    file: str
    start: int
    recording: Recording
    model: Model
    fit: Any
    angles: np.ndarray | None
    directions: np.ndarray | None

    @property
    def solution(self) -> Solution | None:
        """The convex solve, unless the model has none."""
        return getattr(self.fit, "solution_", None)

    @property
    def band(self) -> Any:
        """The ends of the band. In a plane, those that were asked for on each axis, or None."""
        return self.fit.band if self.model.is_planar else self.fit.band_

    @property
    def name(self) -> str:
        """What to call the file."""
        return display_name(self.file)


def as_text(findings: Findings) -> str:
    """Describe the input, then tabulate the lines and any angles."""
    sections = [_input_text(findings), findings.fit.summary()]
    if findings.angles is not None and len(findings.angles):
        pairs = zip(findings.fit.frequencies_, findings.angles, strict=True)
        rows = [f"{frequency:>16.10g}{angle:>16.4f}" for frequency, angle in pairs]
        sections.append("\n".join([f"{'frequency':>16}{'angle (deg)':>16}", *rows]))
    return "\n\n".join(sections)


def _input_text(findings: Findings) -> str:
    recording = findings.recording
    facts = [
        ("file", findings.name),
        ("columns", listed(recording.columns)),
        _row_fact(findings),
        *([] if findings.model.is_planar else [("sample rate", _rate_text(recording))]),
        ("frequencies", _frequency_text(findings)),
        *_error_bar_facts(findings),
        *_outlier_facts(findings),
        *(("note", note) for note in recording.notes),
    ]
    return "\n".join(f"{label:<13}{printable(text)}" for label, text in facts)


def _row_fact(findings: Findings) -> tuple[str, str]:
    samples = findings.recording.samples
    label = {Model.GRID: "rows", Model.ARRAY: "elements"}.get(findings.model, "samples")
    kind = "complex" if np.iscomplexobj(samples) else "real"
    gaps = f", {count} missing" if (count := _count_missing(findings.recording)) else ""
    return label, f"{findings.start} to {findings.start + len(samples) - 1}, {kind}{gaps}"


def _frequency_text(findings: Findings) -> str:
    text = f"in {findings.recording.frequency_unit}"
    if findings.model is Model.GRID:
        text += " down the rows (f1) and across the columns (f2)"
    if findings.band is None:
        return text
    ranges = (f"from {low:.6g} to {high:.6g}" for low, high in np.reshape(findings.band, (-1, 2)))
    return f"{text}, {' and '.join(ranges)}"


def _error_bar_facts(findings: Findings) -> list[tuple[str, str]]:
    if findings.recording.sigma is None:
        return []
    if findings.recording.groups is not None:
        return [("error bars", "used, with each group's extra scatter added in quadrature")]
    scatter = findings.fit.scatter_
    return [
        ("error bars", f"used, with a scatter of {scatter:.3g} added in quadrature" if scatter else "used as given")
    ]


def _outlier_facts(findings: Findings) -> list[tuple[str, str]]:
    if not (samples := _outlier_samples(findings)):
        return []
    more = f" and {len(samples) - _OUTLIERS_LISTED} more" if len(samples) > _OUTLIERS_LISTED else ""
    noun = "row" if findings.model.is_planar else "sample"
    places = ", ".join(map(str, samples[:_OUTLIERS_LISTED]))
    return [("outliers", f"{findings.fit.outliers_.sum()} set aside, at {noun} {places}{more}")]


def _outlier_samples(findings: Findings) -> list[int]:
    """Return the samples with an outlier in some channel, numbered as --start numbers them."""
    return (findings.start + np.flatnonzero(findings.fit.outliers_.any(axis=1))).tolist()


def _rate_text(recording: Recording) -> str:
    if recording.times is not None:
        return f"uneven, over a span of {recording.times[-1]:.10g} ({recording.rate_source})"
    return "not given" if recording.sample_rate is None else f"{recording.sample_rate:.10g} ({recording.rate_source})"


def as_json(findings: Findings, warnings: list[dict[str, str]]) -> str:
    """Return one line of strict JSON."""
    fit = findings.fit
    report = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "model": str(findings.model),
        "frequencies": _numbers(fit.frequencies_),
        "frequency_std": _numbers(fit.frequency_std_),
        "steady": fit.steady_.tolist(),
        "frequency_unit": findings.recording.frequency_unit,
        "band": _numbers(findings.band),
        **_model_fields(fit),
        "offsets": _offsets(fit),
        "amplitudes": _numbers(np.abs(fit.amplitudes_)),
        "amplitude_std": _numbers(fit.amplitude_std_),
        "phases": _numbers(np.angle(fit.amplitudes_)),
        "phase_std": _numbers(fit.phase_std_),
        "angles": _numbers(findings.angles),
        "directions": _numbers(findings.directions),
        "noise_std": _numbers(fit.noise_std_),
        "scatter": _numbers(fit.scatter_),
        "n_outliers": int(fit.outliers_.sum()),
        "outlier_samples": _outlier_samples(findings),
        **_solve_fields(findings),
        "input": _input_fields(findings),
        "warnings": warnings,
    }
    return json.dumps(report, allow_nan=False)


def _model_fields(fit: Any) -> dict[str, Any]:
    """Return the results that only some models have, as None in the others."""
    names = (
        "decay_rates",
        "decay_rate_std",
        "quality_factors",
        "damping_ratios",
        "fundamentals",
        "fundamental_std",
        "thd",
    )
    counts = {name: getattr(fit, f"{name}_", np.array(None)).tolist() for name in ("series", "orders")}
    return {name: _numbers(getattr(fit, f"{name}_", None)) for name in names} | counts


def _offsets(fit: Any) -> dict[str, Any] | None:
    """Return each group's offset in each channel. A complex one is a pair of its real and imaginary parts."""
    return {
        label: _numbers(np.column_stack([offset.real, offset.imag]) if np.iscomplexobj(offset) else offset)
        for label, offset in fit.offsets_.items()
    } or None


def _solve_fields(findings: Findings) -> dict[str, Any]:
    if (solution := findings.solution) is None:
        return dict.fromkeys(("eps", "status", "gap", "unique", "method", "n_iter", "newton_steps"))
    return {
        "eps": _numbers(findings.fit.eps_),
        "status": str(solution.status),
        "gap": _numbers(solution.gap),
        "unique": bool(solution.unique),
        "method": solution.method,
        "n_iter": int(solution.n_iter),
        "newton_steps": solution.newton_steps,
    }


def _input_fields(findings: Findings) -> dict[str, Any]:
    recording = findings.recording
    return {
        "file": findings.file,
        "columns": recording.columns,
        "start": findings.start,
        "n_samples": recording.samples.shape[0],
        "n_channels": recording.samples.shape[1],
        "n_missing": _count_missing(recording),
        "complex": np.iscomplexobj(recording.samples),
        "sample_rate": _numbers(recording.sample_rate),
        "rate_source": recording.rate_source,
        "uneven": recording.times is not None,
        "error_bars": recording.sigma is not None,
        "notes": recording.notes,
    }


def _count_missing(recording: Recording) -> int:
    return int(np.isnan(recording.samples).sum())


def _numbers(values: ArrayLike | None) -> Any:
    """Convert to a float or nested lists, with None for what JSON cannot spell."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
