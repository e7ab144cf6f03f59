"""LabVIEW measurement files (.lvm): segments of rows with no time column, one, or one for each channel."""

import re
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from .errors import FileError, reading_as
from .recording import Channels, ReadOptions
from .selection import chosen_columns
from .source import Source
from .text.cells import is_gap, is_number
from .text.channels import take_table
from .text.decoding import read_lines
from .text.ending import trim_ending
from .text.layout import Layout, holds_values
from .text.rows import Page, Row
from .text.table import Table

_AXIS = "X_Value"
_COARSE_STEP = re.compile(r"0\.000\d{3}")  # Six decimals leave such a step at most three digits.
_SEVERAL_CLOCKS = "has channels that were sampled at different times; choose those of one clock with --columns"


class _Segment(NamedTuple):
    """The rows under one header, and that header's cells by their tag."""

    tags: dict[str, list[str]]
    rows: list[Row]


def read_labview(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Read the chosen channels against their own times."""
    lines = read_lines(source, options.encoding, notes)
    segments = _segments(lines)
    if not segments or _AXIS not in segments[0].tags:
        raise FileError(f"is a LabVIEW file with no rows under an {_AXIS} heading; save it again")
    tags = segments[0].tags
    names = [name for name in tags[_AXIS] if name and not name.startswith("Comment")]
    if any(segment.tags[_AXIS] != tags[_AXIS] for segment in segments):
        raise FileError("is a LabVIEW file whose segments hold different channels; save one set of channels alone")
    channels = chosen_columns(names, options) or [column for column, name in enumerate(names) if name != _AXIS]
    rows = [row for segment in segments for row in segment.rows]
    rows = trim_ending(rows, Layout(len(names), [*range(len(names))]), Page(rows, [], lines), notes)
    for _, cells in rows:
        cells[:] = [*cells, *[""] * len(names)][: len(names)]
    if options.time_column is None:
        axes = [max(column for column in range(channel + 1) if names[column] == _AXIS) for channel in channels]
        if not any(cells[0] for _, cells in rows):
            with reading_as("a LabVIEW file"):
                _write_times(segments, channels, notes)
        elif any(len({cells[axis] for axis in axes} - {""}) > 1 for _, cells in rows):
            raise FileError(_SEVERAL_CLOCKS)
        axis = max(axes, key=lambda axis: sum(bool(cells[axis]) for _, cells in rows))
        rows = [row for row in rows if row.cells[axis]]  # Channels may differ in length.
        options = replace(options, time_column=str(axis + 1))
    is_time = tags.get("X_Dimension", ["", "Time"])[1] == "Time"
    details = [["s" if name == _AXIS and is_time else ""] for name in names]
    valued = [column for column in range(len(names)) if holds_values([cells[column] for _, cells in rows])]
    return take_table(Table(names, details, valued, rows, "line", []), options, notes)


def _segments(lines: list[str]) -> list[_Segment]:
    separator = "," if any(line.startswith("Separator,") for line in lines) else "\t"
    segments: list[_Segment] = []
    tags: dict[str, list[str]] = {}
    is_special = False
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in line.split(separator)]
        if is_special or cells[0] == "***Start_Special***":
            is_special = cells[0] != "***End_Special***"
        elif not (is_gap(cells[0]) or is_number(cells[0])) and not (segments and cells[0][0] in "+-0123456789"):
            tags = tags | {cells[0]: cells}  # A tag holds until a later header replaces it.
        elif any(cells):
            if not segments or segments[-1].tags is not tags:
                segments.append(_Segment(tags, []))
            segments[-1].rows.append(Row(number, [cell.replace(",", ".") for cell in cells]))
    return segments


def _write_times(segments: list[_Segment], channels: list[int], notes: list[str]) -> None:
    """Fill the empty time column. A segment starts at its X0 or, if those are all the same, at its date and time."""

    def tag(segment: _Segment, name: str) -> str:
        return segment.tags[name][channels[0]].replace(",", ".")

    starts = [float(tag(segment, "X0")) if "X0" in segment.tags else 0.0 for segment in segments]
    if len(segments) > 1 and len(set(starts)) == 1:
        clocks = [f"{tag(segment, 'Date').replace('/', '-')} {tag(segment, 'Time')}" for segment in segments]
        starts = [
            (datetime.fromisoformat(clock) - datetime.fromisoformat(clocks[0])).total_seconds() for clock in clocks
        ]
    for segment, start in zip(segments, starts, strict=True):
        if len({segment.tags["Delta_X"][channel] for channel in channels}) > 1:
            raise FileError(_SEVERAL_CLOCKS)
        step = float(tag(segment, "Delta_X"))
        for count, row in enumerate(segment.rows):
            row.cells[0] = f"{start + count * step:.15g}"
    if _COARSE_STEP.fullmatch(printed := tag(segments[0], "Delta_X")):
        notes.append(f"The step of {printed} s may be rounded; --sample-rate gives the exact rate.")
