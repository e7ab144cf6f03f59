"""Join the columns that are two parts of one complex channel: real and imaginary, or magnitude and phase."""

import numpy as np

from ..errors import FileError, quoted
from ..names import bare_words, imaginary_counterparts, words_of
from .table import Table

_DECIBELS = {"db", "dbm", "dbv", "dbc", "dbfs", "log", "logmag"}
_MAGNITUDE = {"mag", "magn", "magnitude", "amp", "ampl", "amplitude", "abs", "modulus", "gain", "lin", "linmag"}
_MAGNITUDE |= _DECIBELS
_DEGREES = {"deg", "degree", "degrees"}
_RADIANS = {"rad", "radian", "radians"}
_PHASE = {"phase", "pha", "phs", "ang", "angle", "arg"} | _DEGREES | _RADIANS
_REMEDY = "or choose one of the two with --columns"


def polar_pairs(table: Table, columns: list[int]) -> dict[int, int]:
    """Return the column of phases that goes with each column of magnitudes."""
    phases = {column: _stem(table, column) for column in columns if _words(table, column) & _PHASE}
    pairs = {}
    for column in columns:
        if column not in phases and _words(table, column) & _MAGNITUDE:
            stem = _stem(table, column)
            partners = [other for other, its in phases.items() if its == stem or (not its and other == column + 1)]
            if partners:
                pairs[column] = min(partners, key=lambda other: (abs(other - column), -other))
                del phases[pairs[column]]
    return pairs


def join_parts(table: Table, columns: list[int], samples: np.ndarray, notes: list[str]) -> tuple[list[str], np.ndarray]:
    """Return the names and samples of the channels in these columns."""
    joined = {place: (table.names[column], samples[:, place]) for place, column in enumerate(columns)}
    place_by_words = {words_of(name): place for place, (name, _) in joined.items()}
    polar = polar_pairs(table, columns)
    for place, column in enumerate(columns):
        partners = [place_by_words.get(words) for words in imaginary_counterparts(table.names[column])]
        partner = columns.index(polar[column]) if column in polar else next((p for p in partners if p in joined), None)
        if partner not in joined or place not in joined:
            continue
        (name, first), (other, second) = joined[place], joined.pop(partner)
        if column in polar:
            magnitudes = _magnitudes(first.real, name, _words(table, column))
            radians = _radians(second.real, other, _words(table, polar[column]), notes)
            joined[place] = (f"{name} at {other}", magnitudes * np.exp(1j * radians))
        else:
            joined[place] = (f"{name} + j {other}", first + 1j * second)
        notes.append(f"Columns {quoted(name)} and {quoted(other)} form one complex channel.")
    return [name for name, _ in joined.values()], np.column_stack([values for _, values in joined.values()])


def _words(table: Table, column: int) -> set[str]:
    """Return the words of a column's name and unit."""
    label = " ".join([table.names[column], *table.details[column]]).replace("\u00b0", " deg ")
    return set(words_of(label.casefold())) | set(words_of(label))


def _stem(table: Table, column: int) -> list[str]:
    """Return the words that say what was measured, such as those of 'S21'."""
    name = table.names[column].replace("dB", "db")
    words = words_of(name) if set(bare_words(name)) <= _MAGNITUDE | _PHASE else bare_words(name)
    words = words if any(map(str.isdigit, words)) else bare_words(name)  # 'dB(S21)' holds more than a unit.
    return [word for word in words if word not in _MAGNITUDE | _PHASE]


def _magnitudes(values: np.ndarray, name: str, words: set[str]) -> np.ndarray:
    if words & _DECIBELS:
        return 10 ** (values / 20)
    if (values < 0).any():
        raise FileError(
            f"{quoted(name)} is negative, yet has a phase; add (dB) to its name if that is its unit, {_REMEDY}"
        )
    return values


def _radians(values: np.ndarray, name: str, words: set[str], notes: list[str]) -> np.ndarray:
    """Convert by the stated unit, or else by the size of the jumps where the phase wraps round."""
    if words & (_DEGREES | _RADIANS):
        return values if words & _RADIANS else np.radians(values)
    known = values[np.isfinite(values)]
    for unit, turn in (("radians", 2 * np.pi), ("degrees", 360)):
        if turn / 2 < np.abs(np.diff(known)).max(initial=0) and np.ptp(known) <= np.ceil(turn):
            notes.append(f"{quoted(name)} was taken to be in {unit}, as it wraps round like them.")
            return values * (2 * np.pi / turn)
    raise FileError(f"{quoted(name)} is a phase with no unit; add (deg) or (rad) to its name, {_REMEDY}")
