"""SigMF recordings: raw samples with a JSON description, as two files or one archive."""

import json
import re
import tarfile
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from .errors import FileError, quoted, reading_as
from .iq import interleaved_matrix
from .matrix import Matrix, take_channels
from .recording import Channels, Rate, ReadOptions
from .source import Source

_META = ".sigmf-meta"
_DATA = ".sigmf-data"
_GLOBAL_INDEX = "core:global_index"
_DATATYPE = re.compile(r"(?P<field>[cr])(?P<kind>[fiu])(?P<bits>8|16|32|64)(?:_(?P<order>le|be))?")


def read_sigmf(source: Source, options: ReadOptions, notes: list[str]) -> Channels:
    """Map the samples of a recording, given either of its files or their archive."""
    with reading_as("a SigMF recording"):
        meta, raw = _from_archive(source.stream) if source.suffix == ".sigmf" else _from_pair(source)
        parts = _parts(raw, meta)
        rate = float(meta["global"].get("core:sample_rate", 0))
        captures = meta.get("captures") or [{}]
        starts, drops = _drops(captures, meta["global"].get("core:offset", 0))
        _note_captures(captures, starts + np.cumsum(np.maximum(drops, 0)), drops, notes)
    matrix = _with_gaps(interleaved_matrix(parts), starts, np.maximum(drops, 0))
    if 0 < rate < np.inf:
        matrix = matrix._replace(rate=Rate(rate, "SigMF metadata", "Hz"))
    return take_channels(matrix, options, notes)


def _from_pair(source: Source) -> tuple[dict[str, Any], np.ndarray]:
    if source.suffix == _DATA:
        return json.loads(_companion(source.path.with_suffix(_META)).read_bytes()), np.memmap(source.stream, mode="r")
    meta = json.load(source.stream)
    name = meta["global"].get("core:dataset", source.path.with_suffix(_DATA).name)
    return meta, np.memmap(_companion(source.path.with_name(Path(name).name)), mode="r")


def _companion(path: Path) -> Path:
    if not path.is_file():
        raise FileError(f"is half of a SigMF recording; put {quoted(path.name)} beside it")
    return path


def _from_archive(stream: IO[bytes]) -> tuple[dict[str, Any], np.ndarray]:
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        names = [name for name in archive.getnames() if name.endswith(_META)]
        if len(names) != 1:
            raise FileError(f"holds {len(names)} SigMF recordings; unpack it with tar, and give one {_META} file")
        meta = archive.getmember(names[0])
        data = archive.getmember(names[0].removesuffix(_META) + _DATA)
    raw = np.memmap(stream, mode="r")
    return json.loads(bytes(raw[meta.offset_data :][: meta.size])), raw[data.offset_data :][: data.size]


def _parts(raw: np.ndarray, meta: dict[str, Any]) -> np.ndarray:
    """View the bytes as samples by channels by parts."""
    description = meta["global"]
    if not (datatype := _DATATYPE.fullmatch(description["core:datatype"])):
        raise FileError(f"has the unknown SigMF datatype {quoted(description['core:datatype'])}; correct it")
    first_header, *later_headers = [capture.get("core:header_bytes", 0) for capture in meta.get("captures") or [{}]]
    if any(later_headers):
        raise FileError("has headers between its SigMF captures; save one capture as a recording of its own")
    order = ">" if datatype["order"] == "be" else "<"
    part = np.dtype(f"{order}{datatype['kind']}{int(datatype['bits']) // 8}")
    frame = (description.get("core:num_channels", 1), 2 if datatype["field"] == "c" else 1)
    return raw[first_header : len(raw) - description.get("core:trailing_bytes", 0)].view(part).reshape(-1, *frame)


def _drops(captures: list[dict[str, Any]], offset: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where in the file each capture starts, and how many samples of the stream were lost just before it."""
    starts = [int(capture.get("core:sample_start", 0)) for capture in captures]
    if starts != sorted(starts):
        raise FileError("has SigMF captures that are out of order; sort them by core:sample_start")
    leads = [0]  # Of the stream over the file. A capture that states none goes on from the one before.
    for capture, start in zip(captures, starts, strict=True):
        leads.append(int(capture[_GLOBAL_INDEX]) - start if _GLOBAL_INDEX in capture else leads[-1])
    drops = [0, *(after - before for before, after in pairwise(leads[1:]))]
    return np.array(starts) - (offset if starts[0] >= offset else 0), np.array(drops, np.int64)


def _with_gaps(stored: Matrix, starts: np.ndarray, drops: np.ndarray) -> Matrix:
    """View the stream that the stored samples were taken from."""
    if not drops.any():
        return stored
    edges = np.clip([0, *starts[1:], stored.length], 0, stored.length)
    shifts = np.cumsum(drops)
    length = stored.length + int(shifts[-1])

    def read(rows: slice, columns: list[int]) -> np.ndarray:
        first, last, _ = rows.indices(length)
        samples = np.full((last - first, len(columns)), np.nan, stored.read(slice(0), columns).dtype)
        for (begin, end), shift in zip(pairwise(edges), shifts, strict=True):
            begin, end = max(begin, first - shift), min(end, last - shift)
            if begin < end:
                samples[begin + shift - first : end + shift - first] = stored.read(slice(begin, end), columns)
        return samples

    return stored._replace(length=length, read=read)


def _note_captures(captures: list[dict[str, Any]], starts: np.ndarray, drops: np.ndarray, notes: list[str]) -> None:
    if (drops > 0).any():
        notes.append(f"Samples that the global index skips became gaps: {drops[drops > 0].sum()}.")
    tunings = [capture.get("core:frequency") for capture in captures]
    for capture, tuning, start, drop in list(zip(captures, tunings, starts, drops, strict=True))[1:]:
        if _GLOBAL_INDEX not in capture or drop < 0 or tuning not in (None, tunings[0]):
            notes.append(
                f"The recording joins {len(captures)} captures, which may differ in time and tuning, as at sample "
                f"{start}. Take one with --start and --stop."
            )
            return
    if tunings[0] is not None:
        notes.append(f"Frequencies are offsets from the tuning of {tunings[0]:.12g} Hz.")
