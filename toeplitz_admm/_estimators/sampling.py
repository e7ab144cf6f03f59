"""From the caller's rows, stamps and band to an atom family, and the axis that leads back to the caller's units."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy import ndarray

from .._inference.options import Sampled
from .._model.families import StampFamily, grid_family
from .._solver.limits import check_band_size
from .groups import read_groups
from .indexes import index_stamps
from .reach import DEFAULT_BINS, PAST_NYQUIST, default_reach
from .stamps import Stamps, grid_step, read_stamps, sparse_grid_step
from .validation import check_data, check_sigma

Band = tuple[float, float]
_MOST_BINS_OUTSIDE = 1 << 14  # A longer record leaks little, and is searched only to its mean Nyquist frequency.
_BAND_MARGIN = 2.0  # Bins searched beyond a band's ends, so that a line just outside is not drawn to the edge.


class Axis(TypedDict):
    """Plain values only, as this is stored. A family's frequency times `rate` is the caller's."""

    rate: float
    solution_rate: float  # The same factor for `solution_`, which ignores `sample_rate`.
    lowest: float | ndarray  # Complex data on a grid is reported from here, in cycles per sample on any axis.
    rows: ndarray | None  # The family's row for each of the caller's, if they differ.
    origin: Any  # The earliest stamp, if there were any.
    stamp_unit: str | None
    per_stamp_unit: float  # The family's units of time in one unit of the stamps.
    is_index: bool  # Whether the stamps came from an index, so that plain numbers still count steps.


class Sampling(NamedTuple):
    """Samples ready to fit, their axis, the band to report in the caller's units, and any groups' labels."""

    sampled: Sampled
    axis: Axis
    band: Band
    labels: list[Any] | None = None


def plain_axis(rate: float, lowest: float) -> Axis:
    """Return the axis of rows that are only counted."""
    return Axis(
        rate=rate,
        solution_rate=1.0,
        lowest=lowest,
        rows=None,
        origin=None,
        stamp_unit=None,
        per_stamp_unit=rate,
        is_index=False,
    )


def read_sampling(
    Y: Any,
    times: Any,
    sigma: Any,
    groups: Any,
    band: Band | None,
    sample_rate: float,
    centered: bool,
    *,
    is_strict: bool = False,
    most_bins: int = DEFAULT_BINS,
    spreads_sparse: bool = False,
) -> Sampling:
    """Lay out the samples.

    With `is_strict`, no atom may lie outside the band of uneven stamps. `most_bins` bounds their default band. With
    `spreads_sparse`, stamps on a mostly empty grid become that grid with gaps, as those on a fuller one always do.
    """
    data = check_data(Y)
    errors = check_sigma(sigma, data)
    search = (band, sample_rate, centered, is_strict, most_bins, spreads_sparse)
    if times is not None:
        if sample_rate != 1:
            raise ValueError(
                "times and sample_rate are both given. The stamps set the units, so leave sample_rate out."
            )
        sampling = _stamped(data, errors, read_stamps(times, len(data)), None, *search)
    elif not isinstance(Y, ndarray) and (indexed := index_stamps(Y)):
        sampling = _stamped(data, errors, indexed[0], indexed[1], *search)
    else:
        sampling = on_grid(data, errors, band, sample_rate, centered)
    if groups is None:
        return sampling
    labels, indices = read_groups(groups, data)
    placed = np.zeros(len(sampling.sampled.data), int)
    placed[slice(None) if (rows := sampling.axis["rows"]) is None else rows] = indices
    return sampling._replace(sampled=replace(sampling.sampled, groups=placed), labels=labels)


def caller_shape(Y: Any, sampled: Sampled, axis: Axis) -> tuple[int, ...]:
    """Return the shape in which Y was given."""
    rows = len(sampled.data if axis["rows"] is None else axis["rows"])
    return (rows,) if np.ndim(Y) == 1 else (rows, sampled.data.shape[1])


def on_grid(data: ndarray, sigma: ndarray | None, band: Band | None, rate: float, centered: bool) -> Sampling:
    """Lay out evenly spaced rows, at `rate` of them per unit of the caller's time."""
    is_real = not np.iscomplexobj(data)
    lowest = -0.5 if centered and not is_real else 0.0
    whole = (0.0, rate / 2) if is_real else (lowest * rate, (lowest + 1) * rate)
    if band is not None and is_real:
        band = _within(band, whole, f"Real samples at a rate of {rate:.6g} hold frequencies from 0 to {rate / 2:.6g}")
    elif band is not None and band[1] - band[0] < rate:
        lowest = band[0] / rate
    elif band is not None:  # It holds every frequency, under the names that lie inside it.
        lowest = min(max(lowest, band[0] / rate), band[1] / rate - 1)
        band = (lowest * rate, (lowest + 1) * rate)
    sampled = Sampled(data, grid_family(len(data), is_real), sigma)
    return Sampling(sampled, plain_axis(rate, lowest), band or whole)


def _within(band: Band, limits: Band, reason: str) -> Band:
    low = max(band[0], limits[0])
    high = min(band[1], limits[1])
    if low >= high:
        raise ValueError(f"band=({band[0]:g}, {band[1]:g}) is empty here. {reason}: choose a band that overlaps those.")
    return low, high


def _stamped(
    data: ndarray,
    sigma: ndarray | None,
    stamps: Stamps,
    index_step: float | None,
    band: Band | None,
    sample_rate: float,
    centered: bool,
    is_strict: bool,
    most_bins: int,
    spreads_sparse: bool,
) -> Sampling:
    """Lay out stamped rows. The step of an index is the caller's unit of time, over the sample rate."""
    unit = index_step or 1.0
    is_float = np.asarray(stamps.origin).dtype.kind == "f"
    precision = float(np.spacing(abs(stamps.origin) + stamps.elapsed.max())) if is_float else 0.0
    step = grid_step(stamps.elapsed, precision)
    if step is None and band is None and spreads_sparse:
        step = sparse_grid_step(stamps.elapsed, precision)
    is_real = not np.iscomplexobj(data)
    # Real stamps on a grid cannot tell a band above their Nyquist frequency from its image, but the caller can.
    if step is not None and not (is_real and band and band[0] >= sample_rate * unit / step / 2):
        rows = np.rint(stamps.elapsed / step).astype(int)
        sampled, axis, band, _ = on_grid(
            _spread(data, rows),
            None if sigma is None else _spread(sigma, rows),
            band,
            sample_rate * unit / step,
            centered,
        )
    else:
        step = 2.0 ** round(math.log2(stamps.elapsed.max() / len(data)))  # A power of two changes no digit.
        rate = sample_rate * unit / step
        order = np.argsort(stamps.elapsed, kind="stable")
        rows = np.argsort(order)
        positions = stamps.elapsed[order] / step
        is_narrowed = band is not None and not is_strict
        family, band = _stamp_family(positions, band, rate, is_real, is_strict, most_bins)
        wider = _wider(family) if is_narrowed else None
        sampled = Sampled(data[order], family, None if sigma is None else sigma[order], wider=wider)
        axis = plain_axis(rate, 0.0)
    axis.update(
        {
            "solution_rate": unit / step,
            "rows": rows,
            "origin": stamps.origin,
            "stamp_unit": stamps.unit,
            "per_stamp_unit": 1 / step,
            "is_index": index_step is not None,
        }
    )
    return Sampling(sampled, axis, band)


def _spread(values: ndarray, rows: ndarray) -> ndarray:
    spread = np.full((rows.max() + 1, values.shape[1]), np.nan, values.dtype)
    spread[rows] = values
    return spread


def _stamp_family(
    positions: ndarray, band: Band | None, rate: float, is_real: bool, is_strict: bool, most_bins: int
) -> tuple[StampFamily, Band]:
    span = float(positions[-1])
    if band is None:
        highest = default_reach(positions, most_bins)
        searched = (0.0 if is_real else -highest, highest)
        # With a uniform prior, so wide a band would cost slow lines their sensitivity, and let their aliases win.
        mean_nyquist = len(positions) / span / 2
        knee = mean_nyquist if highest > PAST_NYQUIST * mean_nyquist else 0.0
        return StampFamily(positions, searched, is_real, knee), (searched[0] * rate, searched[1] * rate)
    if is_real:
        band = _within(band, (0.0, np.inf), "Real samples hold frequencies from 0 up")
    check_band_size(band, span / rate * (2 if is_real else 1))
    margin = 0.0 if is_strict else _BAND_MARGIN / span
    low = band[0] / rate - margin
    return StampFamily(positions, (max(low, 0.0) if is_real else low, band[1] / rate + margin), is_real), band


def _wider(family: StampFamily) -> StampFamily:
    """Return the band with room on each side for lines that would leak into it."""
    times = family.lattice.fine[0]
    span = float(family.spans[0])
    room = max(min(PAST_NYQUIST * len(times) / 2, _MOST_BINS_OUTSIDE), len(times) / 2) / span
    low, high = family.band
    return StampFamily(times, (max(low - room, 0.0) if family.is_real else low - room, high + room), family.is_real)
