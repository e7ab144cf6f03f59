"""The search with series among its moves, and its lines sorted into the series that are reported."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._model.families import Family
from ..estimate import Estimate, refined_estimate
from ..model import MOST_LINES, Model, Series
from ..moves.aliases import aliases_of
from ..moves.noise import refit_noise
from ..options import Options, Sampled
from ..refit import EXACT, LineFit
from ..score import Scored, noise_variance
from ..search import Move, Search, Selection, _grow
from ..uncertainty import Lines
from .moves import SeriesMoves
from .ties import free_lines, fundamental_errors, outside_lines, series_of, tied_fit

_SAME_LINE = 0.5  # Bins.
# Of a tone's amplitude. What its envelope fails to follow can leave weaker lines anywhere.
_FAINTEST_FUNDAMENTAL = 0.01


class Found(NamedTuple):
    """A series to report: its fundamental and error, and the order of each of its lines by that line's index.

    Another line within `reach` bins of a multiple belongs to it too. That is zero unless it is an unsteady tone.
    """

    fundamental: float
    error: float
    orders: dict[int, int]
    reach: float = 0.0


class SeriesSearch(Search):
    """The search for series with fundamentals in a band. A free line in that band is a series of one harmonic."""

    def __init__(self, sampled: Sampled, options: Options, band: tuple[float, float]) -> None:
        super().__init__(sampled, options)
        self._band = band
        self._series = SeriesMoves(band, _grow)

    def _moves(self) -> tuple[list[Move], list[Move]]:
        """Series are among the cheap moves, or their sharp features would be set aside as outliers.

        The noise goes before them, since the harmonics of a slow fundamental can imitate any colour.
        """
        cheap, every = super()._moves()
        self._series = series = SeriesMoves(self._band, _grow)
        cheap += [refit_noise, series.regroup, series.seek]
        costly = [move for move in every if move not in cheap and move is not self._reweighting]
        return cheap, [*cheap, *costly, series.trade_with_noise]

    def _carried_over(self, state: Scored, model: Model) -> Scored:
        """Keep the series, which are costly to find. `seek` and `trade_with_noise` still test them."""
        start = super()._carried_over(state, model)
        if not (series := series_of(state.fit)):
            return start
        return Scored(tied_fit(start.fit.model, series, outside_lines(state.fit)))

    def reported(self, n_series: int | None, n_harmonics: int | None) -> tuple[Estimate, list[Found]]:
        """Return the fit of all the lines, and the series among them to report, strongest first."""
        state = self._best_state()
        while n_series and len(self._sorted(self._estimate(state.fit))) < n_series:
            more = [rival for rival in self._series.fresh(state) if len(rival.fit) > len(state.fit)]
            if not more:
                break
            state = more[0]
        fit = state.fit
        aliases = [*self._series.aliases(state), *aliases_of(state)]
        if n_harmonics is not None:
            fit = _with_first_harmonics(fit, self._sorted(self._estimate(fit))[:n_series], n_harmonics)
        estimate = self._estimate(fit)
        found = self._sorted(estimate)[:n_series]
        if n_harmonics is not None:
            found = [one._replace(orders={i: k for i, k in one.orders.items() if k <= n_harmonics}) for one in found]
        named = fit.family.folded(np.array([[one.fundamental for one in found]]).T)
        aliases = [
            alias
            for alias in aliases
            if (fit.family.distances(named, fit.family.folded(alias.line[None])) < _SAME_LINE).any()
        ]
        assert estimate.selection is not None
        return replace(estimate, selection=replace(estimate.selection, aliases=aliases)), found

    def _estimate(self, fit: LineFit) -> Estimate:
        return refined_estimate(
            self.prepared, None, Selection(tied_fit(fit.model, series_of(fit), free_lines(fit), EXACT))
        )

    def _sorted(self, estimate: Estimate) -> list[Found]:
        assert estimate.selection is not None
        fit = estimate.selection.fit
        found = [
            one
            for one in _as_series(fit, estimate.lines)
            if one.fundamental and self._series.in_band(fit.model, one.fundamental)
        ]
        return sorted(found, key=lambda one: -_size(one, estimate.lines))


def _size(found: Found, lines: Lines) -> float:
    return float(np.hypot.reduce(np.abs(lines.amplitudes[list(found.orders)]).ravel()))


def _as_series(fit: LineFit, lines: Lines) -> list[Found]:
    """Give each line a series, which may be its own."""
    family = fit.family
    found = []
    is_loose = np.ones(len(lines.parameters), bool)
    errors = fundamental_errors(fit, noise_variance(fit))
    for (fundamental, orders), error in zip(series_of(fit), errors, strict=True):
        distances = family.distances(family.folded(fundamental * orders[:, None]), lines.parameters)
        own = {}
        for order, row in zip(orders.tolist(), distances, strict=True):
            if (row := np.where(is_loose, row, np.inf)).min() < _SAME_LINE:
                own[int(row.argmin())] = order
                is_loose[row.argmin()] = False
        found.append(Found(fundamental, float(error), own))
    reaches = np.zeros(len(is_loose))
    reaches[~lines.is_steady] = [tone.reach for tone in fit.model.tones]
    for index in np.flatnonzero(is_loose).tolist():
        found.append(Found(lines.parameters[index, 0], lines.parameter_std[index, 0], {index: 1}, reaches[index]))
    return _joined(found, lines, family)


def _joined(found: list[Found], lines: Lines, family: Family) -> list[Found]:
    """An unsteady tone cannot be tied, so join it to the series at its multiples or its divisors."""
    joined: list[Found] = []
    for one in sorted(found, key=lambda one: abs(family.wrapped(np.array([one.fundamental]))[0])):
        for lower in joined:
            own, base = family.wrapped(np.array([one.fundamental, lower.fundamental]))
            factor = round(own / base) if base else 0
            orders = {index: factor * order for index, order in one.orders.items()}
            reach = max(one.reach, lower.reach) / family.spans[0]
            is_near = (
                abs(own - factor * base) < reach < abs(base) / 4
            )  # Any line is near some multiple of a slower one.
            is_comparable = _size(lower, lines) > _FAINTEST_FUNDAMENTAL * _size(one, lines)
            if factor > 0 and is_near and is_comparable and set(orders.values()).isdisjoint(lower.orders.values()):
                lower.orders.update(orders)
                break
        else:
            joined.append(one)
    return joined


def _with_first_harmonics(fit: LineFit, found: list[Found], count: int) -> LineFit:
    """Add whichever of each series' first harmonics it lacks, unless they fold onto another line or the trend."""
    family = fit.family
    series = series_of(fit)
    free = free_lines(fit)
    taken = np.vstack([family.folded(fit.lines), np.zeros((1, 1))])
    if len(fit) + sum(count - sum(k <= count for k in one.orders.values()) for one in found) > min(
        fit.model.capacity(strict=False), MOST_LINES
    ):
        raise ValueError(
            f"n_harmonics={count} is more than these samples can hold for {len(found)} series. Ask for fewer."
        )
    for one in found:
        line = family.folded(np.array([[one.fundamental]]))
        orders = []
        for order in sorted(set(range(1, count + 1)) - set(one.orders.values())):
            place = family.folded(line * order)
            if family.distances(place, taken).min() > _SAME_LINE:
                orders.append(order)
                taken = np.vstack([taken, place])
        tied = np.array([old.fundamental for old in series]).reshape(-1, 1)
        distances = family.distances(line, family.folded(np.vstack([tied, free])))[0]
        index = int(distances.argmin()) if distances.min(initial=np.inf) < _SAME_LINE else -1
        if 0 <= index < len(series):
            series[index] = series[index]._replace(orders=np.union1d(series[index].orders, orders).astype(int))
        elif index >= 0 and orders:
            free = np.delete(free, index - len(series), axis=0)
            series.append(Series(one.fundamental, np.array([1, *orders])))
    return tied_fit(fit.model, series, free)
