"""The attributes of an array that give its spacing, scale, offset and fill, as in netCDF's CF conventions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .gaps import is_among
from .matrix import as_samples
from .names import words_of
from .stated_rate import states_interval
from .units import seconds_in

Attributes = Mapping[str, Any]

_AXIS_UNITS = ("xunit", "xunits", "timeunit", "timeunits", "wfxunitstring")
_BARE_STEPS = ("dx", "spacing")  # Without the unit of the axis, these are as likely to be a distance.
_FILLS = ("_FillValue", "missing_value", "fill_value", "FILLVAL", "nodata")
# Scale and offset in CF, Neurodata Without Borders and Keysight's oscilloscopes, and by their plain names.
_PACKINGS = (("scale_factor", "add_offset"), ("conversion", "offset"), ("YInc", "YOrg"), ("scale", "offset"))


def text_of(value: Any) -> str:
    """Return an attribute that holds one string or number as text, and any other as nothing."""
    array = np.asarray(value)
    if value is None or array.size != 1:
        return ""
    item = array.flat[0]
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)


def statements(values: list[tuple[str, Any]]) -> list[str]:
    """Spell named values as lines of a header. An interval takes the unit that another value gives the axis."""
    unit = next((text_of(value) for key, value in values if "".join(words_of(key)) in _AXIS_UNITS), "")
    lines = [f"{'x_spacing' if unit and key in _BARE_STEPS else key} = {text_of(value)}" for key, value in values]
    suffix = unit if seconds_in(unit) else "units"  # A spacing in Hz or metres must not pass for a rate or a time.
    return [f"{line} {suffix}" if unit and states_interval(line) else line for line in lines]


def unpacked(stored: np.ndarray, attributes: Attributes) -> np.ndarray:
    """Return an array with NaN for its fill values, and then scaled and offset."""
    if stored.dtype.kind not in "iuf":
        return stored
    numbers = {key: np.ravel(value) for key, value in attributes.items() if np.asarray(value).dtype.kind in "iuf"}
    values = as_samples(stored)
    is_gap = is_among(values, np.concatenate([[], *(numbers.get(key, []) for key in _FILLS)]))
    if text_of(attributes.get("_Unsigned")).casefold() == "true":
        values %= 2.0 ** (8 * stored.itemsize)
    else:
        is_gap |= _is_invalid(stored, numbers)
    scale, offset = next((keys for keys in _PACKINGS if keys[0] in numbers), _PACKINGS[0])
    return np.where(is_gap, np.nan, values * numbers.get(scale, [1])[0] + numbers.get(offset, [0])[0])


def _is_invalid(stored: np.ndarray, numbers: dict[str, np.ndarray]) -> np.ndarray:
    # Fractional limits on integers are in physical units, against the convention, and would blank the data.
    limits = {key: value for key, value in numbers.items() if stored.dtype.kind == "f" or value.dtype.kind != "f"}
    low, high = limits.get("valid_range", [*limits.get("valid_min", [-np.inf]), *limits.get("valid_max", [np.inf])])
    return (stored < low) | (stored > high)
