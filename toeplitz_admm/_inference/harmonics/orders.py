"""Which harmonics of a fundamental to fit: lines that the fit already has, and peaks of its residual."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._kernels.lattice import correlate
from ..model import Series
from ..noise.periodogram import sensitivity
from ..peaks import is_clear_of_tones
from ..refit import LineFit
from ..score import Scored
from .price import folding_nats, gap_nats
from .ties import free_lines, series_of

_ORDERS_AHEAD = 32  # Beyond twice the highest so far. A longer gap costs about as much as a line.
_MOST_ORDER = 1024
_FIRST_BATCH = 12  # A round adds at most so many harmonics, or doubles their number.
_SAME_BIN = 0.5  # Bins.
_DEVIATIONS = 5.0  # Within so many standard errors of a multiple, a line may be that harmonic.
_BINS_PER_ROOT_NAT = math.sqrt(6) / (2 * math.pi)  # The Cramer-Rao bound on a line whose energy is one nat.
_HARMONICS_AVERAGED = 4


class Grouping(NamedTuple):
    """A series, the indices of the lines that it would replace, and about the nats that its harmonics are worth."""

    series: Series
    taken: ndarray
    worth: float


def line_errors(state: Scored) -> ndarray:
    """Return about the standard error that each line's frequency would have if it were free, in bins."""
    nat = max(state.nat, state.rounding_energy)
    return _BINS_PER_ROOT_NAT * np.sqrt(nat / np.maximum(state.fit.removed, nat))


def harmonic_nats(state: Scored, count: int) -> float:
    """Return about what the amplitudes of one more harmonic cost a series that has so many."""
    freedom = max(state.fit.freedom, 1)
    more = state.series_ratio(count + _HARMONICS_AVERAGED, freedom, 0.0) - state.series_ratio(count, freedom, 0.0)
    return more / _HARMONICS_AVERAGED * state.fit.energy / state.nat


def relative_power(fit: LineFit, frequencies: ndarray, power: ndarray) -> ndarray:
    """Turn |a^H P r|^2 into about the energy that a line would remove, of which fitted columns hide a share."""
    model = fit.model
    if model.noise.colour is not None or model.noise.level is not None:
        wrapped = fit.family.wrapped(frequencies)
        power = power / sensitivity(model)(np.abs(wrapped) if fit.family.is_real else wrapped)
    return power * (2 * fit.observations.n_channels / max(fit.freedom, 1))


def grouping(state: Scored, fundamental: float, error: float, is_open: ndarray, discount: float = 0.0) -> Grouping:
    """Choose the orders that promise the lowest score, if each costs `discount` nats less than it will.

    `error` is the fundamental's, in bins. Only the lines marked `is_open` may be taken.
    """
    fit = state.fit
    family = fit.family
    highest = max((int(one.orders[-1]) for one in series_of(fit)), default=0)
    orders = np.arange(1, min(2 * max(highest, len(fit)) + _ORDERS_AHEAD, _MOST_ORDER) + 1)
    places = fundamental * orders[:, None]
    power = np.square(np.abs(correlate(*family.factors(places), fit.weighted))).sum(axis=0)
    energies = relative_power(fit, places[:, 0], power)
    worths = np.where(energies > state.rounding_energy, energies / state.nat, 0.0)
    places = family.folded(places)
    # Of the orders that fold onto one bin, or onto the trend, the lowest goes first.
    is_clashing = np.tril(family.distances(places, places) < _SAME_BIN, -1)
    worths[family.distances(places, np.zeros((1, 1)))[:, 0] < _SAME_BIN] = -np.inf
    worths[~is_clear_of_tones(fit.model, places)] = -np.inf

    owners = np.full(len(orders), -1)
    distances = family.distances(places, family.folded(fit.lines))
    spreads = np.minimum(np.hypot(line_errors(state), error * orders[:, None]), _SAME_BIN / _DEVIATIONS)
    misfits = np.square(distances / spreads) / 2
    is_match = (misfits < _DEVIATIONS**2 / 2) & is_open & np.isfinite(worths)[:, None]
    for line in sorted(np.flatnonzero(is_match.any(axis=0)).tolist(), key=lambda line: fit.removed[line]):
        owners[is_match[:, line].argmax()] = line
    matched = np.flatnonzero(owners >= 0)
    worths[(is_clashing & (owners < 0)).any(axis=1)] = -np.inf
    # A line that is fitted anyway is worth only the price that it would no longer pay. The strongest must be kept.
    removed = fit.removed[owners[matched]] / state.nat
    worths[matched] = np.minimum(removed, state.threshold / state.nat) - misfits[matched, owners[matched]]
    cost = harmonic_nats(state, max(len(matched), 1)) - discount
    if len(matched):
        worths[matched[removed.argmax()]] += gap_nats(orders[matched[removed.argmax()]]) + cost

    chosen, worth = _best_chain(worths - cost - folding_nats(Series(fundamental, orders), family))
    new = min(fit.model.most_lines - len(fit), max(_FIRST_BATCH, len(matched)))
    room = max(new + np.count_nonzero(owners[chosen] >= 0), 1)
    chosen = np.sort(chosen[np.argsort(-worths[chosen], kind="stable")[:room]])
    return Grouping(Series(fundamental, orders[chosen]), owners[chosen][owners[chosen] >= 0], worth)


def _best_chain(worths: ndarray) -> tuple[ndarray, float]:
    """Return the indices whose worths less the prices of their gaps sum highest, by dynamic programming."""
    useful = np.flatnonzero(worths >= min(0.0, worths.max()) - gap_nats(np.ones(1))[0]) + 1
    places = np.append(0, useful)
    prices = gap_nats(np.maximum(places[:, None] - places, 1))
    totals = np.zeros(len(places))
    before = [0]
    for end in range(1, len(places)):
        options = totals[:end] - prices[end, :end]
        before.append(int(options.argmax()))
        totals[end] = options[before[end]] + worths[places[end] - 1]
    chain = [int(totals[1:].argmax()) + 1]
    while before[chain[-1]]:
        chain.append(before[chain[-1]])
    return places[chain[::-1]] - 1, float(totals[chain[0]])


def without(fit: LineFit, taken: ndarray) -> tuple[list[Series], ndarray]:
    """Return the series and the free lines that are left when these lines are taken away."""
    is_left = np.ones(len(fit), bool)
    is_left[taken] = False
    *of_series, of_free = np.split(is_left, np.cumsum([len(one.orders) for one in series_of(fit)], dtype=int))
    series = [one._replace(orders=one.orders[left]) for one, left in zip(series_of(fit), of_series, strict=True)]
    return [one for one in series if len(one.orders)], free_lines(fit)[of_free]
