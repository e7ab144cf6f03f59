"""The readable table of a fit."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._inference.threshold import FALSE_ALARM_RATE
from .._solver.solution import Solution
from .record import FitRecord

_EXACT_DIGITS = 10
_ERROR_DIGITS = 2
_SLOW = 0.5  # Cycles per unit of time. Real lines that are all this slow are usually spoken of by their periods.


class Column(NamedTuple):
    """Values under a heading, with their standard errors if they have any."""

    heading: str
    values: ndarray
    errors: ndarray | None = None


def line_strengths(amplitudes: ndarray, n_channels: int) -> ndarray:
    """Return each line's root mean square amplitude over channels, without overflow."""
    return np.hypot.reduce(np.abs(amplitudes), axis=1) / np.sqrt(n_channels)


def time_unit(record: FitRecord) -> str:
    """Return the name of the caller's unit of time."""
    if "time_unit" in record:
        return record["time_unit"]
    axis = record["axis"]
    if axis["origin"] is None or axis["is_index"]:
        return "sample" if math.isclose(axis["rate"], axis["solution_rate"]) else "unit"
    return axis["stamp_unit"] or "unit"


def frequency_unit(record: FitRecord) -> str:
    """Return the name of the caller's unit of frequency."""
    return "Hz" if (unit := time_unit(record)) == "s" else f"cycles/{unit}"


def frequency_columns(record: FitRecord, frequencies: ndarray, errors: ndarray, slow: float = _SLOW) -> list[Column]:
    """Return the frequencies of a time series, and their periods if the data is real and they are all `slow`."""
    columns = [Column(f"frequency ({frequency_unit(record)})", frequencies, errors)]
    if record["family"]["is_real"] and frequencies.any() and frequencies.max() <= slow:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            unit = time_unit(record)
            plural = f"{unit}s" if unit in ("sample", "unit") else unit
            columns.append(Column(f"period ({plural})", 1 / frequencies, np.nan_to_num(errors / frequencies**2)))
    return columns


def amplitude_columns(record: FitRecord, amplitudes: ndarray, modulus_std: ndarray, phase_std: ndarray) -> list[Column]:
    """Return amplitudes and phases. With several channels, they are root mean squares and the first channel's."""
    channels = record["n_channels"]
    present = amplitudes.any(axis=0)
    errors = np.hypot.reduce(modulus_std[:, present], axis=1) / np.sqrt(max(present.sum(), 1) * channels)
    strengths = Column(
        "amplitude" if channels == 1 else "amplitude (rms)", line_strengths(amplitudes, channels), errors
    )
    if record["from_covariance"]:
        return [strengths]
    heading = "phase (rad)" if channels == 1 else "first phase (rad)"
    return [strengths, Column(heading, np.angle(amplitudes[:, 0]), phase_std[:, 0])]


def _cell(value: float, error: float | None) -> str:
    """Write a value to the second digit of its error."""
    if error is None:
        return f"{value:.4g}"
    if error == 0 or not math.isfinite(value):
        return f"{value:.{_EXACT_DIGITS}g}"
    if not math.isfinite(error):
        return f"{value:.4g} +- inf"
    last = math.floor(math.log10(error)) - _ERROR_DIGITS + 1
    if -_EXACT_DIGITS <= last <= 3:
        return f"{round(value, -last) + 0:.{max(-last, 0)}f} +- {round(error, -last):.{max(-last, 0)}f}"
    digits = math.floor(math.log10(max(abs(value), error))) - last
    return f"{value:.{min(digits, 15)}e} +- {error:.{_ERROR_DIGITS - 1}e}"


def format_table(columns: list[Column]) -> list[str]:
    """Return the heading and the rows, aligned."""
    cells = []
    for heading, values, errors in columns:
        texts = [heading, *map(_cell, values, [None] * len(values) if errors is None else errors)]
        cells.append([text.rjust(max(map(len, texts))) for text in texts])
    return ["   ".join(row) for row in zip(*cells, strict=True)]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _method_text(solution: Solution) -> str:
    newton = _counted(solution.newton_steps, "Newton step")
    if solution.method == "admm":
        return f"by ADMM in {_counted(solution.n_iter, 'iteration')}" + (
            f" and {newton}" if solution.newton_steps else ""
        )
    return f"in atom space in {newton}" if solution.method == "atoms" else "with no iteration"


def _solve_text(solution: Solution, eps: float | None) -> list[str]:
    verdict = "certified optimal" if solution.status == "solved" else "NOT certified"
    weight = "given weight" if eps is None else f"eps {eps:.3g}"
    figures = f"status {solution.status}, gap {solution.gap:.1e}, {weight}"
    text = [f"Convex solve: {verdict} ({figures}), {_method_text(solution)}."]
    if not solution.unique:
        text.append("The lines are not resolved: this is one of many optimal decompositions.")
    return text


def format_summary(
    record: FitRecord,
    columns: list[Column],
    outliers: ndarray,
    noise_std: float,
    band: tuple[float, float] | None,
    solve: tuple[Solution, float | None] | None,
    noun: str = "line",
) -> str:
    """Say what is certified and what is statistical, and tabulate the lines."""
    count = len(columns[0].values)
    rows = len(outliers) if record["from_covariance"] else outliers.size // record["trend"].shape[1]
    colour = "white" if record["noise"]["kind"] == "white" else "coloured"
    heading = f"{_counted(count, noun)} in {_counted(rows, 'sample')}, {_counted(record['n_channels'], 'channel')}"
    text = [f"{heading}, {colour} noise of std {noise_std:.3g}" if noise_std else f"{heading}, no noise"]
    if band is not None:
        text.append(f"Band: {band[0]:.6g} to {band[1]:.6g} {frequency_unit(record)}.")
    if outliers.any():
        text.append(f"{_counted(int(outliers.sum()), 'outlier')} set aside.")
    if record["envelopes"]:
        text.append(f"Not steady, and marked ~: {_counted(len(record['envelopes']), noun)}. See track().")
    text += ["No convex certificate covers this fit."] if solve is None else _solve_text(*solve)
    text.append(_BASES[record["basis"]].format(noun=noun.capitalize(), rate=FALSE_ALARM_RATE))
    table = [row + " ~" * (index in record["envelopes"]) for index, row in enumerate(format_table(columns), -1)]
    return "\n".join([*text, *(["", *table] if count else []), *_group_rows(record)])


def _group_rows(record: FitRecord) -> list[str]:
    """Give each group's offset in the first channel, and its noise level or its scatter beyond the error bars."""
    if "groups" not in record:
        return []
    groups = record["groups"]
    noun = "extra scatter" if "sigma" in record else "noise std"
    rows = [""]
    for label, offset, scatter in zip(groups["labels"], groups["offsets"][:, 0], groups["scatters"], strict=True):
        rows.append(f"Group {label!r}: offset {offset:.7g}" + (f", {noun} {scatter:.3g}" if scatter else ""))
    return rows


_BASES = {
    "atoms": "{noun}s: the convex solution's own atoms. The certificate does not show that they are the true ones.",
    "tested": "{noun}s: statistical, not certified. Each passed a test with {rate:.0%} false alarms a record; "
    "+- is one standard error.",
    "series": "{noun}s: statistical, not certified. Each series passed a test as a whole; +- is one standard error.",
    "counted": "{noun}s: statistical, not certified. Some or all were asked for, not tested; +- is one standard error.",
    "unknown": "{noun}s: the certificate does not show that they are the true ones; +- is one standard error.",
}
