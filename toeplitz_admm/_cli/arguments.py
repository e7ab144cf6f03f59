"""The commands and their flags. Scripts rely on every name here."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._solver.settings import DEFAULT_MAX_ITER, DEFAULT_TOL, METHODS
from .exits import CommandError, Exit
from .terminal import PROGRAM

_FIRST_STEPS = f"""\
examples:
  {PROGRAM} demo
  {PROGRAM} fit scope.csv --plot lines.png
  {PROGRAM} fit --help
"""
_FIT_EXAMPLES = f"""\
examples:
  two channels of an oscilloscope's export, with a picture
    {PROGRAM} fit scope.csv --columns CH1,CH2 --plot lines.png
  mains hum in the first 4000 samples of a sound
    {PROGRAM} fit hum.wav --stop 4000 --band 45 65
  the mains frequency against time
    {PROGRAM} fit hum.wav --band 45 65 --tracks mains.csv
  a star's brightness, at uneven times and with error bars
    {PROGRAM} fit star.csv --sigma-column flux_err --band 0 5 --detrend 0
  an eccentric orbit, in velocities from several instruments
    {PROGRAM} fit velocities.csv --harmonics --group-column instrument
  the tides M2 and S2 in cycles per hour, and whatever else is there
    {PROGRAM} fit tide.csv --known 0.0805114 0.0833333 --missing -99
  the modes of a struck bell, with their decay rates and Q
    {PROGRAM} fit bell.wav --damped --stop 8000 --band 200 3000
  directions at an array with a row per element, and positions in metres
    {PROGRAM} fit snapshots.npy --positions antennas.csv --wavelength 0.69 --plot sky.png
  range and Doppler in a radar frame
    {PROGRAM} fit frame.npy --grid --centered
  a radio capture from a pipe, as JSON
    cat capture | {PROGRAM} fit - --iq-format cu8 --centered --json

exit status:
  0 solved, 1 error, 2 wrong usage, 3 results printed but not certified
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
        # Before Python 3.14, values such as -2e3 and -99,-999 are taken for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message}; see {self.prog} --help", Exit.USAGE)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. It allows no abbreviations, since a new flag could make one ambiguous."""
    parser = _Parser(prog=PROGRAM, description="Find spectral lines below the Fourier limit.", epilog=_FIRST_STEPS)
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{fit,demo,precompile}")

    fit = commands.add_parser(
        "fit",
        help="find the lines in a file",
        description="Find the sinusoids in a file, with their amplitudes, phases and errors.",
        usage="%(prog)s FILE [options]",
        prog=f"{PROGRAM} fit",
        epilog=_FIT_EXAMPLES,
    )
    fit.add_argument("file", metavar="FILE", help="text, .xlsx, NumPy, MATLAB, sound or IQ; - for standard input")
    _add_kind_flags(fit)
    _add_output_flags(fit)
    _add_reading_flags(fit)
    _add_model_flags(fit)
    _add_solver_flags(fit)

    purpose = "find twelve lines in thirty noisy samples"
    demo = commands.add_parser("demo", help=purpose, description=f"Simulate and {purpose}.")
    demo.add_argument("--plot", type=Path, metavar="PATH", help="draw the comparison in a .png, .svg or .pdf file")

    purpose = "compile and cache every kernel, so that no later fit pauses"
    commands.add_parser("precompile", help=purpose, description=f"{purpose.capitalize()}.")
    return parser


def _add_kind_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("kind of data (by default, steady sinusoids down the rows)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--damped", action="store_true", help="modes that decay or grow, with their decay rates and Q")
    add("--harmonics", action="store_true", help="periodic shapes, as lines at multiples of a few fundamentals")
    add("--grid", action="store_true", help="a two-dimensional grid, with a pair of frequencies for each line")
    add("--positions", metavar="FILE", help="x and y of the array element in each row, to find directions")
    group.add_argument("--wavelength", type=float, metavar="X", help="in the unit of --positions (default: 1)")


def _add_output_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--plot", type=Path, metavar="PATH", help="draw the lines in a .png, .svg or .pdf file")
    add("--tracks", type=Path, metavar="PATH", help="write each line's frequency and amplitude against time, as CSV")
    add("--spacing", type=float, metavar="D", help="add angles of arrival, for elements D wavelengths apart")
    add("--centered", action="store_true", help="report the frequencies of complex data around zero")
    add("--verbose", action="store_true", help="print the solver's iterations on standard error")


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading (by default, worked out from the file)").add_argument
    add("--variable", metavar="NAME", help="array in a .npz, .mat or HDF5 file, such as y, data.y or A,B")
    add("--sheet", metavar="NAME", help="sheet of a workbook")
    add("--columns", type=_comma_list, action="extend", metavar="A,B", help="channels, by name or 1-based number")
    add("--time-column", metavar="COLUMN", help="time stamps, by name or 1-based number, or none")
    add("--time-unit", metavar="UNIT", help="unit of numeric stamps, such as ms or h, to get frequencies in Hz")
    add("--sigma-column", type=_comma_list, action="extend", metavar="A,B", help="error bars, or none")
    add("--group-column", metavar="COLUMN", help="labels of instruments, each with its own offset and noise level")
    add("--missing", type=_comma_list, action="extend", metavar="A,B", help="numbers or words that mark gaps, or none")
    add("--start", type=int, metavar="N", help="first sample, counted from 0")
    add("--stop", type=int, metavar="N", help="sample to stop before")
    add("--transpose", action="store_true", help="the file has one channel per row")
    add("--sample-rate", type=float, metavar="HZ", help="replaces the file's own rate")
    add("--iq-format", metavar="TYPE", help="raw IQ of type cf32, cf64, cs16, cs8 or cu8; or two channels as I and Q")
    add("--encoding", metavar="NAME", help="text encoding, such as cp1251")
    add("--delimiter", metavar="CHAR", help="one character, tab or space")
    add("--decimal", metavar="MARK", help="'.' or ','")
    add("--date-format", metavar="FORMAT", help="strptime format, such as %%d/%%m/%%Y")


def _add_model_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model (by default, chosen from the data)").add_argument
    add("--n-lines", type=int, metavar="K", help="number of lines to report")
    add(
        "--band",
        type=float,
        nargs=2,
        action="extend",
        metavar=("LOW", "HIGH"),
        help="look for lines between these frequencies; in a plane, give it once for each axis",
    )
    add(
        "--known",
        dest="known_frequencies",
        type=float,
        nargs="+",
        action="extend",
        metavar="F",
        help="frequencies to hold fixed, beside any that are found",
    )
    add("--detrend", type=int, metavar="DEGREE", help="fit a polynomial trend too (default: none)")
    add("--noise-std", type=_number_or_auto, metavar="X", help="noise per sample; 0 fits the samples exactly")
    add("--noise-model", choices=("auto", "white"), help="auto allows coloured noise where the data show it")
    add("--keep-outliers", dest="reject_outliers", action="store_false", help="fit gross outliers too")
    add("--eps", type=_number_or_auto, metavar="X", help="smaller resolves closer lines; inf is unweighted")
    add("--eta", type=float, metavar="X", help="radius of the ball form; overrides --noise-std")
    add("--tau", type=float, metavar="X", help="penalty of the penalty form; overrides --noise-std")
    add("--smoothing", type=_window, metavar="WINDOW", help="spatial smoothing: a length, on, off or auto")
    add("--no-refine", dest="refine", action="store_false", help="report the convex solution's atoms as they are")


def _add_solver_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add("--method", choices=METHODS, help="ADMM, atom space, or the faster mix (default: auto)")
    add("--tol", type=float, metavar="X", help=f"relative duality gap to certify (default: {DEFAULT_TOL:g})")
    add("--max-iter", type=int, metavar="N", help=f"most steps in a solve (default: {DEFAULT_MAX_ITER})")
    add("--max-time", type=float, metavar="SECONDS", help="limit on the whole fit (default: a limit on work)")


def _comma_list(text: str) -> list[str]:
    return text.split(",")


def _number_or_auto(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or auto, not {text!r}") from None


def _window(text: str) -> int | bool | str:
    words: dict[str, bool | str] = {"auto": "auto", "on": True, "off": False}
    try:
        return words[text] if text in words else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a whole number, on, off or auto, not {text!r}") from None
