"""The moves that tie lines into series, find series that no single line shows, and drop them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.families.base import Region
from ..._model.noise import WHITE
from ..hidden import TALL_SIDELOBE
from ..model import Model, Series
from ..moves.aliases import Alias
from ..noise.estimation import with_noise_refitted
from ..pruning import prune
from ..refit import LineFit
from ..score import DECISIVE, Scored, saving
from .candidates import Candidate, from_lines, from_residual
from .orders import Grouping, grouping, line_errors, without
from .ties import free_lines, outside_lines, series_of, tied_fit

_FEWEST_CYCLES = 1.5  # Harmonics of a slower fundamental fit any curve, whether or not it repeats.
_RACERS = (8, 32)  # Candidates that are fitted, without and with tall sidelobes.
_FINALISTS = 4
_WORTH_FITTING = 0.5  # Of a line's price. Without tall sidelobes, a fit gains little over what the residual promised.
_WORK_PER_RACE = 1e9  # Of one step for each racer. A long record has few, but then their ranking is reliable.
_MOST_ROUNDS = 10
_ROUNDS_IN_WHITE = 1  # If the noise is truly coloured, ever more harmonics of a slow fundamental pass a white test.
_DISCOUNTS = (0.0, 2.0)  # Nats. A harmonic's worth is judged with the fundamental held, which understates it.
_DISTINCT = 0.5  # Bins.


class SeriesMoves:
    """Moves for fundamentals from `band[0]` to `band[1]`. `grow` adds lines for as long as they pass their test."""

    def __init__(self, band: tuple[float, float], grow: Callable[[Scored], Scored]) -> None:
        self._band = band
        self._region = Region(np.array(band[:1]), np.array(band[1:]), np.inf)
        self._grow = grow
        self._races: dict[Any, tuple[Model, list[Scored]]] = {}

    def in_band(self, model: Model, fundamental: float) -> bool:
        """Whether a fundamental may be reported."""
        return bool(model.family.lie_in(np.array([[fundamental]]), self._region)[0])

    def _reduced(self, model: Model, series: Series) -> Series | None:
        """Name a series by its highest fundamental, even beyond the band. A single line is no series."""
        common = math.gcd(*series.orders.tolist())
        is_series = len(series.orders) > 1 and _repeats(model, series.fundamental * common)
        return Series(series.fundamental * common, series.orders // common) if is_series else None

    def _tidied(self, state: Scored) -> Scored:
        """Reduce each series, and free the lines of those that are none."""
        fit = state.fit
        pairs = [(one, self._reduced(fit.model, one)) for one in series_of(fit)]
        if all(new is not None and new.orders[0] == old.orders[0] for old, new in pairs):
            return state
        freed = (old.fundamental * old.orders[:, None] for old, new in pairs if new is None)
        free = np.vstack([free_lines(fit), *map(fit.family.folded, freed)])
        free = free[((free >= fit.model.limits.lower) & (free <= fit.model.limits.upper))[:, 0]]
        return Scored(tied_fit(fit.model, [new for _, new in pairs if new is not None], free))

    def _race(
        self, state: Scored, candidates: Iterable[Candidate], is_open: ndarray, rounds: int = _MOST_ROUNDS
    ) -> list[Scored]:
        """Fit the candidates as series, and refine the better half in each round. Return the states, best first."""
        fit = state.fit
        entries: dict[Any, Grouping] = {}
        for fundamental, error in candidates:
            if _repeats(fit.model, fundamental) and self.in_band(fit.model, fundamental):
                found = grouping(state, fundamental, error, is_open)
                places = np.rint(fundamental * found.series.orders * fit.family.spans[0] / _DISTINCT)
                entries.setdefault((places.tobytes(), 0 if len(found.taken) else found.series.orders[0]), found)
        least = -np.inf if _has_aliases(fit) else _WORTH_FITTING * state.threshold / state.nat
        ranked = sorted(entries.values(), key=lambda found: -found.worth)
        ranked = ranked[:1] + [found for found in ranked[1:] if found.worth > least]
        most = max(int(_WORK_PER_RACE / fit.work_per_step / _MOST_ROUNDS), _FINALISTS)
        racers = [_regrouped(fit, found) for found in ranked[: min(most, 2 * _RACERS[1])]]
        finished: list[Scored] = []
        for _ in range(rounds):
            pairs = [(racer, _extended(racer)) for racer in racers]
            finished += [old for old, new in pairs if new is old]
            racers = sorted((new for old, new in pairs if new is not old), key=_score)
            racers = racers[: max(len(racers) // 2, _FINALISTS)]
        return sorted(map(self._tidied, finished + racers), key=_score)

    def regroup(self, state: Scored) -> Iterator[Scored]:
        """Tie lines together, which also merges, splits and extends series, and halves their fundamentals."""
        fit = state.fit
        for best in self._race(state, from_lines(state, self._band), np.ones(len(fit), bool))[:1]:
            yield prune(best)

    def fresh(self, base: Scored, rounds: int = _MOST_ROUNDS) -> list[Scored]:
        """Return the states that add one series from the residual, best first."""
        fit = base.fit
        key = (
            id(fit.model.noise),
            id(fit.model.tones),
            np.rint(np.sort(fit.lines[:, 0]) * fit.family.spans[0]).tobytes(),
        )
        if key not in self._races:  # The model is kept so that its parts keep their identities.
            most = _RACERS[_has_aliases(fit)]
            is_full = base.is_exact or len(fit) >= fit.model.most_lines
            candidates = [] if is_full else from_residual(base, self._band, most)
            self._races[key] = (fit.model, self._race(base, candidates, np.zeros(len(fit), bool), rounds))
        return self._races[key][1]

    def seek(self, state: Scored) -> Iterator[Scored]:
        """Add a series: in place of the free lines, which may be aliases of its harmonics, of others, or beside all."""
        fit = state.fit
        series = series_of(fit)
        bases = [_base(fit, series)]
        if _has_aliases(fit):
            bases += [_base(fit, series[:index] + series[index + 1 :]) for index in range(len(series))]
            bases += [_base(fit, [])] * (len(series) > 1)
        for base in [*bases, state]:
            for best in self.fresh(base)[:1]:
                if saving(base, best) > 0:
                    yield self._grow(prune(best))

    def trade_with_noise(self, state: Scored) -> Iterator[Scored]:
        """Drop each series, with the noise refitted. And look for one in white noise, since colour can imitate it."""
        fit = state.fit
        series = series_of(fit)
        for index in range(len(series)):
            fewer = Scored(tied_fit(fit.model, series[:index] + series[index + 1 :], free_lines(fit)))
            yield self._grow(prune(with_noise_refitted(fewer)))
        if fit.model.noise is not WHITE:
            white = Scored(tied_fit(replace(fit.model, noise=WHITE), [], outside_lines(fit)))
            for best in self.fresh(white, _ROUNDS_IN_WHITE)[:1]:
                yield self._grow(prune(with_noise_refitted(best)))

    def aliases(self, state: Scored) -> Iterator[Alias]:
        """Yield each fundamental for which another, with its own harmonics, would serve nearly as well."""
        fit = state.fit
        family = fit.family
        series = series_of(fit)
        for index, (fundamental, _) in enumerate(series if _has_aliases(fit) else []):
            base = _base(fit, series[:index] + series[index + 1 :])
            own = _base(fit, series)
            line = family.folded(np.array([[fundamental]]))
            for rival in (rival for rival in self.fresh(base) if len(rival.fit) > len(base.fit)):
                is_series = len(series_of(rival.fit)) == len(series)
                other = np.array([[series_of(rival.fit)[-1].fundamental]]) if is_series else rival.fit.lines[-1:]
                # A fraction of the fundamental names the same lines, and always fits as well.
                multiple = family.folded(other * max(np.rint(fundamental / (other[0, 0] or np.inf)), 1))
                if saving(rival, own) < DECISIVE and family.distances(multiple, line).min() > _DISTINCT:
                    yield Alias(line[0], other[0])
                    break


def _repeats(model: Model, fundamental: float) -> bool:
    return bool(abs(model.family.wrapped(np.array([fundamental]))[0]) * model.family.spans[0] >= _FEWEST_CYCLES)


def _score(state: Scored) -> float:
    return state.score


def _base(fit: LineFit, series: list[Series]) -> Scored:
    """Return the state of these series, with no free lines but a constant. Tones go too, if they may be aliases."""
    free = free_lines(fit)
    model = replace(fit.model, tones=()) if fit.model.tones and _has_aliases(fit) else fit.model
    return Scored(tied_fit(model, series, free[free[:, 0] == 0]))


def _has_aliases(fit: LineFit) -> bool:
    return fit.observations.sidelobe_level > TALL_SIDELOBE


def _regrouped(fit: LineFit, found: Grouping) -> Scored:
    """Return the state with this series last."""
    series, free = without(fit, found.taken)
    return Scored(tied_fit(fit.model, [*series, found.series], free))


def _extended(state: Scored) -> Scored:
    """Return a state with better orders in its last series, or else the same one."""
    fit = state.fit
    fundamental, orders = series_of(fit)[-1]
    stop = len(fit.model.prior.known)
    own = np.arange(stop - len(orders), stop)
    error = float((line_errors(state)[own] / orders).min())
    tried = [orders]
    for discount in () if fit.model.effort.is_spent else _DISCOUNTS:
        found = grouping(state, fundamental, error, np.arange(len(fit)) >= own[0], discount)
        if not any(np.array_equal(found.series.orders, old) for old in tried):
            tried.append(found.series.orders)
            trial = _regrouped(fit, found._replace(taken=np.union1d(found.taken, own)))
            if saving(state, trial) > 0:
                return trial
    return state
