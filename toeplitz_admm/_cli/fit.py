"""The fit command: from a file to a report."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import fields, replace
from typing import Any

from .._files import ReadOptions, Recording, read_recording
from .._solver.solution import Status
from .exits import CommandError, Exit
from .models import Model, chosen_model, estimator_for
from .outputs import check_writable, save_tracks
from .pictures import check_destination, save_spectrum
from .plane import read_plane, read_positions
from .report import Findings, as_json, as_text
from .terminal import deferred_warnings, ticker
from .wording import reworded_errors


def run_fit(args: Namespace) -> Exit:
    """Refuse whatever can be refused at once, then read, fit and report."""
    model = chosen_model(args)
    estimator = estimator_for(model, args)
    if args.plot is not None:
        check_destination(args.plot, args.file, args.positions)
    if args.tracks is not None:
        check_writable("--tracks", args.tracks, args.file)
    with deferred_warnings() as warnings:
        with ticker("Reading"):
            recording, keywords = _read(model, args)
        findings = _analyse(model, estimator, recording, keywords, args)
        try:
            print(as_json(findings, warnings) if args.json else as_text(findings), flush=True)
        finally:  # The files are still wanted when a reader such as head has left early.
            if args.tracks is not None:
                save_tracks(findings, args.tracks)
            if args.plot is not None:
                save_spectrum(findings, args.plot)
    is_uncertified = findings.solution is not None and findings.solution.status != Status.SOLVED
    return Exit.UNCERTIFIED if is_uncertified else Exit.SUCCESS


def _read(model: Model, args: Namespace) -> tuple[Recording, dict[str, Any]]:
    """Return the samples, and the keywords of `fit` that say where they lie."""
    options = ReadOptions(**{field.name: getattr(args, field.name) for field in fields(ReadOptions)})
    if model is Model.GRID:
        return read_plane(args.file, options, "cycles per sample"), {}
    if model is not Model.ARRAY:
        recording = read_recording(args.file, options)
        return recording, {"times": recording.times, "groups": recording.groups}
    positions, note = read_positions(args.positions, args.wavelength)
    recording = read_plane(args.file, options, "direction cosines")
    if (rows := len(recording.samples)) != len(positions):
        is_transposed = len(recording.columns) == len(positions)
        remedy = "see --transpose" if is_transposed else "give each element a row in both, with NaN for a dead one"
        raise CommandError(f"The input has {rows} rows, and --positions has {len(positions)} elements; {remedy}")
    return replace(recording, notes=(*recording.notes, note)), {"positions": positions}


def _analyse(model: Model, estimator: Any, recording: Recording, keywords: dict[str, Any], args: Namespace) -> Findings:
    given = {name: values for name, values in (keywords | {"sigma": recording.sigma}).items() if values is not None}
    if recording.sample_rate is not None:
        estimator.set_params(sample_rate=recording.sample_rate)
    count = recording.samples.size if model is Model.GRID else len(recording.samples)
    activity = f"Fitting {count:,} {'elements' if model is Model.ARRAY else 'samples'}"
    with reworded_errors(Exit.FAILURE), ticker(activity, wanted=not args.verbose), redirect_stdout(sys.stderr):
        estimator.fit(recording.samples, **given)
    if not model.is_planar:
        estimator._record["time_unit"] = _time_unit(recording.frequency_unit)
    angles = None if args.spacing is None else estimator.angles(args.spacing)
    directions = estimator.directions() if model is Model.ARRAY else None
    return Findings(args.file, args.start or 0, recording, model, estimator, angles, directions)


def _time_unit(frequency_unit: str) -> str:
    """Return a unit of time for the table's headings. A name from the file is given above the table, not in it."""
    if frequency_unit == "Hz":
        return "s"
    return frequency_unit.removeprefix("cycles per ").partition(" of ")[0]
