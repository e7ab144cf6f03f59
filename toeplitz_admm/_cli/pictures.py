"""Picture files. matplotlib is optional, and is used without pyplot so that no display is needed."""

from __future__ import annotations

import importlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..plotting import plot_lines
from .exits import CommandError, Exit
from .outputs import check_writable, writing
from .report import Findings
from .terminal import printable, ticker

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")


def check_destination(path: Path, *sources: str | None) -> None:
    """Refuse a picture that could not be drawn or saved, before the work that it would show."""
    check_writable("--plot", path, *sources)
    if path.suffix.lower() not in _SUFFIXES:
        raise CommandError(f"--plot {path} must end in one of {', '.join(_SUFFIXES)}", Exit.USAGE)
    try:
        importlib.import_module("matplotlib")
    except ImportError as error:
        raise CommandError("--plot needs matplotlib; run pip install matplotlib") from error


@contextmanager
def picture(path: Path, size: tuple[float, float]) -> Iterator[Figure]:
    """Provide a figure of this size in inches, and save it afterwards."""
    with ticker("Drawing"):
        from matplotlib.figure import Figure

        figure = Figure(figsize=size, layout="constrained")
        yield figure
        # Rendered in memory first, so that an interruption does not leave half a file.
        rendered = io.BytesIO()
        figure.savefig(rendered, format=path.suffix[1:].lower(), dpi=150)
    with writing("--plot", path):
        path.write_bytes(rendered.getvalue())


def save_spectrum(findings: Findings, path: Path) -> None:
    """Draw the lines over the periodogram."""
    with picture(path, (7, 5.5) if findings.model.is_planar else (8, 4.5)) as figure:
        ax = plot_lines(findings.fit, ax=figure.subplots())
        ax.set_title(printable(Path(findings.name).name), parse_math=False)
        if not findings.model.is_planar:
            ax.set_xlabel(printable(f"Frequency ({findings.recording.frequency_unit})"), parse_math=False)
