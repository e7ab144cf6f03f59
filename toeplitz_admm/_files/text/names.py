"""What column names say about their columns."""

import re

_SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "\u03bcs": 1e-6, "ms": 1e-3, "millis": 1e-3, "milliseconds": 1e-3}
_SECONDS_IN |= dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0)
_CERTAIN_TIME = {"time", "timestamp", "datetime", "date", "zeit", "datum", "tiempo", "fecha"}
_LIKELY_TIME = {"t", "epoch", "elapsed", "temps", "jd", "mjd", "seconds", "millis"} | {
    unit + plural for unit in ("minute", "hour", "day", "month", "year") for plural in ("", "s")
}
_UNIT = re.compile(r"[(\[].*[)\]]|units?|[-%]?|[kmun\u00b5\u03bc]?(s|V|A|m|g|W|Pa|Hz)|sec|\u00b0.?|Volts?")
_PARTNERS = {"real": ("imag", "imaginary"), "re": ("im",), "i": ("q",)}


def words_of(name: str) -> tuple[str, ...]:
    """Split a name into lower-case runs of letters and of digits."""
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold()))


def is_time_name(name: str) -> bool:
    """Tell whether a name, apart from its unit, can only mean time."""
    words = words_of(re.sub(r"[(\[].*", "", name))
    return "".join(word for word in words if word not in _SECONDS_IN) in _CERTAIN_TIME


def hints_at_time(name: str) -> bool:
    """Tell whether a name could mean time, as 't' could also mean temperature."""
    return not (_CERTAIN_TIME | _LIKELY_TIME).isdisjoint(words_of(name))


def is_index_name(name: str) -> bool:
    """Tell whether a name is usual for a row counter."""
    return "".join(words_of(name)) in {"index", "idx", "id", "n", "no", "nr", "row", "sample", "unnamed0"}


def is_unit(cell: str) -> bool:
    """Tell whether a header cell looks more like a unit than a name."""
    return bool(_UNIT.fullmatch(cell))


def seconds_per_unit(label: str) -> float | None:
    """Return the length of the unit that ends a label such as 'time (ms)'."""
    words = words_of(label)
    return _SECONDS_IN.get(words[-1]) if words else None


def imaginary_counterparts(name: str) -> list[tuple[str, ...]]:
    """Return the words that would name the imaginary part if this named the real part."""
    words = words_of(name)
    return [
        (*words[:place], partner, *words[place + 1 :])
        for place, word in enumerate(words)
        for partner in _PARTNERS.get(word, ())
    ]
