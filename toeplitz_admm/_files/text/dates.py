"""Turn dates and clock times into a grid."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache

import numpy as np

from ..errors import FileError
from ..grid import Grid, fit_grid
from .cells import STAMP
from .table import NOT_DATA_REMEDY

DAY = 86400
_MEAN_MONTH = 365.2425 / 12 * DAY
# Every separator in a date becomes a space before these are tried.
_ORDERS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m", "%m %Y", "%Y%m%d"),
    *("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %Y", "%Y %b"),
)
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}

# The day number, the seconds into that day and the seconds that the zone is ahead of UTC.
_Moment = tuple[int, float, float]


def packed_format(cells: list[str], named_as_date: bool) -> str | None:
    """Return the format of integers such as 20240131, if these are such."""
    length = len(cells[0])
    if length not in (_PACKED if named_as_date else (8, 12, 14)):  # Epoch seconds have ten digits too.
        return None
    packed = all(len(cell) == length and re.match("1[6-9]|2[01]", cell) for cell in cells)
    return _PACKED[length] if packed and all(parse_moment(cell, _PACKED[length]) for cell in cells) else None


def parse_moment(cell: str, date_format: str) -> _Moment | None:
    """Read a stamp with a format for all of it, or for its date alone; give None if neither fits."""
    with suppress(ValueError, re.error):
        moment = datetime.strptime(cell, date_format)
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
        zone = moment.utcoffset()
        return moment.toordinal(), seconds, zone.total_seconds() if zone else 0.0
    match = STAMP.fullmatch(cell)
    return _with_clock(match, _day_number(match["date"], date_format)) if match and match["date"] else None


def fit_dates(cells: list[str], date_format: str | None, locate: Callable[[int], str], notes: list[str]) -> Grid:
    """Return the grid, in samples per second, of the only sensible reading of the stamps."""
    grids, errors = {}, []
    for order, moments in _readings(cells, date_format, locate).items():
        try:
            grids[order] = _fit_moments(np.array(moments), locate)
        except FileError as error:
            errors.append(error)
    if not grids:
        raise errors[0]
    # Swapping day and month tears a steady record apart, which shows that reading to be wrong.
    order, best = min(grids.items(), key=lambda item: item[1].positions.max())
    rivals = [grid for grid in grids.values() if grid.positions.max() < 2 * best.positions.max()]
    if any(grid.rate != best.rate or (grid.positions != best.positions).any() for grid in rivals):
        raise FileError(
            f"the order of day, month and year at {locate(1)} is ambiguous; "
            "pass --date-format, such as %d/%m/%Y or %m/%d/%Y"
        )
    if len(rivals) < len(grids) + len(errors):
        notes.append(f"Dates were read in the order {order}, which spaces them most evenly.")
    if not date_format and re.fullmatch(r"\d+:\d\d", cells[0]):
        notes.append("Clock times were read as hours:minutes; pass --date-format %M:%S if they are not.")
    return best


def _readings(cells: list[str], date_format: str | None, locate: Callable[[int], str]) -> dict[str, list]:
    """Return the moments under each format that fits every cell."""
    parse = parse_moment if date_format else _parse_in_order
    # Only with hyphens do people put a two-digit year first.
    orders = (*_ORDERS, "%y %m %d") if "-" in cells[0] else _ORDERS
    readings, furthest = {}, 0
    for order in [date_format] if date_format else orders[:1] if _is_clock(cells[0]) else orders:
        moments: list[_Moment] = []
        while len(moments) < len(cells) and (moment := parse(cells[len(moments)], order)):
            moments.append(moment)
        if len(moments) == len(cells):
            readings[order] = moments
        furthest = max(furthest, len(moments))
    if not readings:
        raise FileError(f"cannot read the time at {locate(furthest)}; check --date-format, {NOT_DATA_REMEDY}")
    return readings


def _is_clock(cell: str) -> bool:
    match = STAMP.fullmatch(cell)
    return match is not None and not match["date"]


def _parse_in_order(cell: str, order: str) -> _Moment | None:
    if not (match := STAMP.fullmatch(cell)):
        return None
    if not match["date"]:
        return _with_clock(match, 1)
    fields = re.findall(r"\d+|[a-z]+", match["date"].lower())
    spaced = " ".join(field if field.isdigit() else field[:3] for field in fields)
    return _with_clock(match, _day_number(spaced, order))


@lru_cache(maxsize=64)
def _day_number(text: str, date_format: str) -> int | None:
    try:
        return datetime.strptime(text, date_format).toordinal()
    except (ValueError, re.error):
        return None


def _with_clock(match: re.Match[str], day: int | None) -> _Moment | None:
    if day is None:
        return None
    fields = (match["clock"] or "0:0").replace(",", ".").split(":")
    if len(fields) == 2:  # 12:30 is hours and minutes, but 12:30.5 is a stopwatch.
        fields = ["0", *fields] if "." in fields[1] else [*fields, "0"]
    hours, minutes, seconds = map(float, fields)
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
    zone_hours = match["zone_hours"] or "+0"
    zone = 3600 * int(zone_hours) + 60 * int(zone_hours[0] + (match["zone_minutes"] or "0"))
    return day, 3600 * hours + 60 * minutes + seconds, zone


def _fit_moments(moments: np.ndarray, locate: Callable[[int], str]) -> Grid:
    days, clock, zone = moments.T
    if np.ptp(days) == 0:
        if np.ptp(np.sign(np.diff(clock, append=2 * clock[-1] - clock[0]))) == 2:
            clock = np.unwrap(clock, period=DAY)  # A clock without a date starts again at midnight.
        times, unit = clock - zone, 1.0
    elif (months := _calendar_months(days)) is not None:
        times, unit = months, _MEAN_MONTH
    elif np.ptp(clock) == 0:
        times, unit = days, DAY
    else:
        times, unit = (days - days[0]) * DAY + clock - zone, 1.0
    grid = fit_grid(times, locate)
    return grid._replace(rate=grid.rate / unit)


def _calendar_months(days: np.ndarray) -> np.ndarray | None:
    """Count in months if the dates keep to one part of the month, as months differ in length."""
    intervals = np.abs(np.diff(days))
    if np.median(intervals) < 28 or np.ptp(intervals) == 0:
        return None
    dates = [date.fromordinal(int(day)) for day in days]
    if np.ptp([each.day for each in dates]) > 3:
        return None
    return np.array([12.0 * each.year + each.month for each in dates])
