"""What the names of columns and variables say about them."""

import re
from functools import lru_cache

from .units import is_second_word, seconds_per_unit

_CERTAIN_TIME = {"time", "timestamp", "datetime", "date", "zeit", "datum", "tiempo", "fecha"}
_LIKELY_TIME = {"t", "times", "timestamps", "tout", "epoch", "elapsed", "temps", "uptime", "seconds", "millis"}
_LIKELY_TIME |= {"micros", "nanos", "utc", "unixtime"}
_LIKELY_TIME |= {unit + plural for unit in ("minute", "hour", "day", "month", "year") for plural in ("", "s")}
_COUNTER = {"index", "idx", "id", "n", "no", "nr", "num", "number", "row", "sample", "samples", "unnamed", "record"}
_COUNTER |= {"sequence", "seq", "scan", "frame", "packet", "counter", "point", "cadenceno"}
_LABEL = {"flag", "flags", "quality", "qual", "qc", "qa", "qartod", "status", "valid", "marker", "event", "alarm"}
_LABEL |= {"id", "label", "accuracy", "mode", "code", "mask"}
_LABEL_WORD = re.compile(r"\w+(flags?|mask)|(o|obj|object|obs|exp|src|source|star|field|ccd|rc|q|f|cand|frame|run)id")
_INSTRUMENT = {"instrument", "inst", "ins", "instr", "telescope", "tel", "observatory", "spectrograph", "camera"}
_INSTRUMENT |= {"station", "site", "filter", "filtercode", "fid", "band", "passband"}
_COORDINATE = {"ra", "dec", "decl", "raj", "dej", "decj", "glon", "glat", "lat", "lon", "lng", "latitude", "longitude"}
# What surveys and spectrographs record about the observation, beside the measurement.
_CIRCUMSTANCE = {"airmass", "seeing", "fwhm", "exptime", "texp", "snr", "limitmag", "maglim", "magzp", "chi", "sharp"}
_CIRCUMSTANCE |= {"berv", "bis", "bisector", "contrast", "bkg", "centr", "timecorr", "ivar"}
_JULIAN_DATE = re.compile("(obs|mid)?(b|h|r|m|bm|hm|bt|bk)?jd|jdb")
_UNIT = re.compile(r"[(\[].*[)\]]|units?|[-%]?|[kmun\u00b5\u03bc]?(s|V|A|m|g|W|Pa|Hz)|sec|\u00b0.?|deg.?|Volts?")
_PARTNERS = {"real": ("imag", "imaginary"), "re": ("im",), "i": ("q",)}
_ERROR = re.compile("errors?|errs?|sigma|uncertainty|uncert|unc|stderr|stdev|stddev|std|sd")
_ERROR_AFFIX = re.compile(_ERROR.pattern + "|sig|sdev|e|d|s")
_SHORTENED_ERROR = re.compile("(?:error|err|sigma)(.+)|(.+?)(?:error|err)")


def words_of(name: str) -> tuple[str, ...]:
    """Split a name into lower-case runs of letters and of digits."""
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold()))


@lru_cache(maxsize=4096)  # Names are compared in pairs.
def bare_words(name: str) -> tuple[str, ...]:
    """Return the words of a name before any bracket."""
    return words_of(re.sub(r"[(\[].*", "", name))


def is_time_name(name: str) -> bool:
    """Tell whether a name, apart from its unit, can only mean time."""
    return "".join(word for word in bare_words(name) if not is_second_word(word)) in _CERTAIN_TIME


def hints_at_time(name: str) -> bool:
    """Tell whether a name could mean time, as 't' could also mean temperature."""
    has_time_word = not (_CERTAIN_TIME | _LIKELY_TIME).isdisjoint(words_of(name))
    return has_time_word or is_julian_name(name) or seconds_per_unit(name) is not None


def is_julian_name(name: str) -> bool:
    """Tell whether a name is that of a Julian date of some kind, such as 'mjd' or 'BJD_TDB'."""
    return any(map(_JULIAN_DATE.fullmatch, words_of(name)))


def is_barycentric_name(name: str) -> bool:
    """Tell whether a name is that of a Julian date from which the Earth's orbit was taken out."""
    return any(word.startswith(("b", "h")) and _JULIAN_DATE.fullmatch(word) for word in words_of(name))


def is_frequency_name(name: str) -> bool:
    """Tell whether a name is usual for the axis of a sweep."""
    return bare_words(name)[:1] in (("freq",), ("frequency",))


def is_axis_name(name: str) -> bool:
    """Tell whether a name is usual for the horizontal axis of a trace."""
    return "".join(bare_words(name)) in {"x", "xaxis", "xvalue"}


def is_counter_name(name: str) -> bool:
    """Tell whether a name is usual for a row counter."""
    return name == "#" or not _COUNTER.isdisjoint(bare_words(name))


def is_label_name(name: str) -> bool:
    """Tell whether a name is usual for codes that describe a sample, such as its quality or its instrument."""
    first, last = _outer_words(name)
    is_code = last in _LABEL or first in {"flag", "qc", "quality"} or bool(_LABEL_WORD.fullmatch(last))
    return is_code or is_instrument_name(name)


def is_instrument_name(name: str) -> bool:
    """Tell whether a name is usual for the labels of instruments, each of which may have its own offset."""
    first, last = _outer_words(name)
    return last in _INSTRUMENT or (first in _INSTRUMENT and last in {"id", "name", "code", "index", "no", "number"})


def is_circumstance_name(name: str) -> bool:
    """Tell whether a name is usual for where or how a measurement was taken, such as 'ra' or 'airmass'."""
    words = [word for word in bare_words(name) if not word.isdigit()]
    is_place = not _COORDINATE.isdisjoint(words) and set(words) - _COORDINATE <= {"deg", "gps", "j", "icrs", "obj"}
    return is_place or not _CIRCUMSTANCE.isdisjoint(words)


def _outer_words(name: str) -> tuple[str, str]:
    words = [word for word in bare_words(name) if not word.isdigit()] or [""]
    return words[0], words[-1]


def is_unit(cell: str) -> bool:
    """Tell whether a header cell looks more like a unit than a name."""
    return bool(_UNIT.fullmatch(cell))


def names_errors_of(name: str, channel: str) -> bool:
    """Tell whether a name such as 'flux_err', 'svrad' or plain 'sigma' could be that of a channel's error bars."""
    words = bare_words(name)
    channel_words = bare_words(channel)
    joined = "".join(words)
    stem = "".join(channel_words)
    if joined.endswith(stem) and _ERROR_AFFIX.fullmatch(joined.removesuffix(stem)):
        return True
    if joined.startswith(stem) and re.fullmatch(_ERROR.pattern + "|sig", joined.removeprefix(stem)):
        return True
    shortened = _SHORTENED_ERROR.fullmatch(joined)  # 'errvel' beside 'mnvel', or 'merr' beside 'mag'.
    if shortened and (stem.endswith(rest := shortened[1] or shortened[2]) or stem.startswith(rest)):
        return True
    others = [word for word in words if not _ERROR.fullmatch(word)]
    return is_plain_error_name(name) or (len(others) < len(words) and set(others) <= {*channel_words, "standard"})


def may_name_errors(name: str) -> bool:
    """Tell whether a name is worth comparing with every channel's."""
    return (
        bool(_ERROR.search(name.casefold())) or name.casefold().startswith(("e", "d", "s")) or "sig" in words_of(name)
    )


def spells_out_error(name: str) -> bool:
    """Tell 'flux_err' from names such as 'dx' or 'error', which a signal may have as well."""
    return bool(_ERROR.search(name.casefold())) and not is_plain_error_name(name)


def is_plain_error_name(name: str) -> bool:
    """Tell whether a name such as 'sigma' or 'error' leaves open what it belongs to."""
    return bool(re.fullmatch(f"(standard)?({_ERROR.pattern}|sdev)", "".join(bare_words(name))))


def imaginary_counterparts(name: str) -> list[tuple[str, ...]]:
    """Return the words that would name the imaginary part if this named the real part."""
    words = words_of(name)
    return [
        (*words[:place], partner, *words[place + 1 :])
        for place, word in enumerate(words)
        for partner in _PARTNERS.get(word, ())
    ]
