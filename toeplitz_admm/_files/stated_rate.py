"""Find a sample rate that a file states, in lines such as 'Sample rate: 2 kHz' or 'Increment,2e-6'."""

import math
import re
from collections.abc import Iterable

from .errors import listed, quoted
from .recording import Rate
from .units import hertz_in, seconds_in, tidy

_SAMPLING = "(?:sampl(?:e|es|ing)|samp|scan|acquisition|acq|log|logging|record|recording|data|output data)"
_RATE_KEYS = f"(?:{_SAMPLING} )?rate|{_SAMPLING} freq(?:uency)?|samples per sec(?:ond)?|f s|s r(?:ate)?|sfreq|odr"
_RATE_KEYS += "|abtast(?:rate|frequenz)"
_STEP_KEYS = f"(?:{_SAMPLING} |time |t |x )?(?:interval|increment)|{_SAMPLING} (?:period|time)|time step|[xt] incr?"
_STEP_KEYS += f"|delta [xt]|[xt] delta|dt|ts|h resolution|(?:{_SAMPLING}|time|[xt]) spacing|wf increment"
_KEYS = f"(?P<rate>{_RATE_KEYS})|{_STEP_KEYS}".replace(" ", "[ _-]?")
_UNIT = r"[^\W\d_]+(?:/[a-z]+)?"
# A key opens a line, a cell or a sentence, so that 'Heart rate' is no sample rate.
_START = r"(?:^[\W_]*|[,;|\t.][\s\"']*|\s\s)"
_STATEMENT = re.compile(
    rf"{_START}(?P<key>{_KEYS})(?:\s*[(\[](?P<bracketed>[^)\]]*)[)\]]|(?:_| in )(?P<suffixed>{_UNIT}))?"
    r"(?P<separator>[\s\"':=,;|]+)(?:ch\d:\s*)?"
    r"(?P<number>\+?(?:\d+(?:[.,]\d+)*\.?|\.\d+)(?:e[-+]?\d+)?)(?![\d.]|[:/-]\d)"
    rf"(?: ?[(\[]?(?P<unit>[^\s\d,;|\"'.)\]}}]+)|[\s\",;|]+(?P<next_cell>{_UNIT}))?",
    re.IGNORECASE,
)
_AXIS_UNIT = re.compile(rf"{_START}(?:horizontal|time|x|h)[ _-]?units?[\s\"':=,;|]+({_UNIT})", re.IGNORECASE)
_CLOCK_INTERVAL = re.compile(r"(?<=interval)(\W+)(\d+):(\d\d):(\d\d(?:\.\d+)?)", re.IGNORECASE)
_KEYLESS_RATE = re.compile(r"\b[Ss]ampled at |(?<=[a-z]), (?=[\d.]+ sps\b)")
_LONGEST_LINE = 1000  # Statements are short, and a line of data may be very long.
_AGREEMENT = 1e-3  # A rate and its interval may each be printed to four digits.
_SURELY_SECONDS = 0.01  # Instruments omit only the SI unit, and nobody counts so small a step in minutes or days.


def find_stated_rate(lines: Iterable[str], place: str, notes: list[str]) -> Rate | None:
    """Return the rate on which all statements agree. `place` says where they stand, for the rate's source."""
    lines = (_CLOCK_INTERVAL.sub(_in_seconds, line[:_LONGEST_LINE]) for line in lines)
    lines = (_KEYLESS_RATE.sub(", rate: ", line) for line in lines)
    matches = [match for line in lines for match in _STATEMENT.finditer(line)]
    rates = [rate for match in matches if (rate := _rate_of(match, place))]
    if rates and all(math.isclose(rate.value or 0, rates[0].value or 0, rel_tol=_AGREEMENT) for rate in rates):
        return next((rate for rate in rates if rate.unit == "Hz"), rates[0])
    if matches:
        statements = listed([match.string[match.start("key") : match.end()] for match in matches])
        notes.append(f"No rate was taken from {statements}, as it is not clear; --sample-rate gives one.")
    return None


def states_interval(line: str) -> bool:
    """Tell whether a line gives the interval between samples, and no unit for it."""
    match = _STATEMENT.search(line)
    return match is not None and not (match["rate"] or match["unit"] or match["bracketed"] or match["suffixed"])


def find_stated_unit(lines: Iterable[str]) -> float | None:
    """Return the seconds in the unit that a line such as 'Horizontal Units,s' states."""
    matches = (_AXIS_UNIT.search(line[:_LONGEST_LINE]) for line in lines)
    return next((seconds_in(match[1]) for match in matches if match), None)


def _in_seconds(clock: re.Match[str]) -> str:
    separator, hours, minutes, seconds = clock.groups()
    return f"{separator}{3600 * int(hours) + 60 * int(minutes) + float(seconds)} s"


def _rate_of(match: re.Match[str], place: str) -> Rate | None:
    number = _number(match)
    if not 0 < number < math.inf:
        return None
    source = f"{place} {quoted(match['key'])}"
    unit = match["unit"] or match["bracketed"] or match["suffixed"]
    # The unit decides, not the key: loggers write 'Sample rate: 10 s'.
    if hertz := hertz_in(unit or match["next_cell"] or ""):
        return Rate(number * hertz, source, "Hz")
    if seconds := seconds_in(unit or match["next_cell"] or ""):
        return Rate(tidy(1 / (number * seconds)), source, "Hz")
    if unit:
        return None
    if match["rate"]:
        return Rate(number, source, "Hz")
    unit = "Hz" if number <= _SURELY_SECONDS else f"cycles per unit of {quoted(match['key'])}"
    return Rate(tidy(1 / number), source, unit)


def _number(match: re.Match[str]) -> float:
    """Read the number, in which a comma may end the cell, group thousands or mark decimals. NaN if that is unclear."""
    text = match["number"]
    if "," in match["separator"]:
        text = text.split(",")[0]
    elif re.fullmatch(r"[1-9]\d{0,2}(,\d00)(,000)*(\.\d*)?", text):
        text = text.replace(",", "")
    elif not re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        text = text.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return math.nan
