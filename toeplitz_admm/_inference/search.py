"""The search: one loop that takes any move which lowers the score, until none does.

The moves are tried in order, and the list starts again after each success, so the costly ones run only on what the
cheap ones have finished with. Outliers change the data and so the score, which makes them an outer loop.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.lazy import lazy_property
from .._model.noise import WHITE
from .._solver.effort import Effort
from .._stages import announce
from .hidden import is_plain_grid, predict_rows
from .model import Model
from .moves.aliases import Alias, aliases_of, swap_alias
from .moves.atoms import Reweighting
from .moves.count import with_count
from .moves.greedy import add_clear_peaks, add_offset, add_outside_peak, add_peaks
from .moves.noise import absorb_lines, absorb_tones, expose_lines, lift_peak, refit_noise
from .moves.poles import ShiftInvariance
from .moves.tones import Refitting, Widening
from .noiseless import can_be_exact, pilot_from_lines, pilot_from_subspace
from .options import Options, Sampled
from .path import Pilot
from .preparation import Prepared, prepare, reweighed, to_caller
from .pruning import merge_lines, prune
from .refit import EXACT, LineFit, known_fit
from .score import Scored, saving
from .sources import Sources, better_sources

Move = Callable[[Scored], Iterator[Scored]]

_SEARCH_SHARE = 0.6  # Of max_time. The rest is for the last solve.
_MOST_WORK = 1e11  # Several hundred true lines need most of it, and ten seconds or so.
_MOST_MOVES = 200  # Amplitudes' digits count only between noise models, so in principle the moves could go in a circle.
_MOST_REWEIGHINGS = 8
_WORTHWHILE = 0.5  # Nats, for a move that keeps the count. Less is only a refit that had stopped early.
_FEW_ROWS = 64  # In so few, a crowd of lines can pass for coloured noise, so it is looked for first.
_STILL_FITS = 1.5  # The last frame's lines need no convex search if they leave under this many times its noise power.
_EXPLAINS_LITTLE = 0.5  # Of the energy. Only then can a complete record hide as many noiseless lines as it holds.


def descend(state: Scored, moves: Sequence[Move]) -> Scored:
    """Return the state at which no move lowers the score, or at which the effort is spent."""
    for _ in range(_MOST_MOVES):
        if (better := _first_improvement(state, moves)) is None:
            break
        state = better
    return state


def _first_improvement(state: Scored, moves: Sequence[Move]) -> Scored | None:
    for move in moves:
        if move in state.tried:
            continue
        if state.fit.model.effort.is_spent and (len(state.fit) or state.fit.model.tones or move is add_offset):
            break  # Even with no time left, the strongest lines are found.
        for proposal in move(state):
            if saving(state, proposal) > (_WORTHWHILE if len(proposal.fit) == len(state.fit) else 0):
                return proposal
        state.tried[move] = None
    return None


class _Once:
    """A costly trade with the noise, which is not tried again for the same lines after a mere refit of the noise."""

    def __init__(self, move: Move) -> None:
        self._move = move
        self._seen: set[tuple[bytes, int, bool]] = set()

    def __call__(self, state: Scored) -> Iterator[Scored]:
        fit = state.fit
        bins = np.rint(np.sort(np.abs(fit.lines[:, 0])) * fit.family.spans[0])
        if (key := (bins.tobytes(), len(fit.model.tones), fit.model.noise.colour is None)) not in self._seen:
            self._seen.add(key)
            yield from self._move(state)


def _grow(state: Scored) -> Scored:
    return descend(state, (add_peaks, add_offset))


def _settle(state: Scored) -> Scored:
    return descend(state, (add_clear_peaks, refit_noise, lift_peak))


def _settle_tones(state: Scored) -> Scored:
    return descend(state, (Refitting().in_new_noise, refit_noise))


class LastFrame(NamedTuple):
    """The lines of the previous fit under `warm_start`, and its noise level in the caller's scale."""

    lines: ndarray
    noise_std: float


@dataclass(frozen=True)
class Selection:
    """The best fit, what else might be, and any uncorrelated sources that stand in place of its lines."""

    fit: LineFit
    aliases: list[Alias] = field(default_factory=list)
    maybe_tones: list[ndarray] = field(default_factory=list)  # Lines whose cluster one tone would fit nearly as well.
    sources: Sources | None = None


class Search:
    """The search of one array. It runs on first use, so that problems at several eps can share it."""

    def __init__(self, sampled: Sampled, options: Options, last_frame: LastFrame | None = None) -> None:
        self.sampled = sampled
        self._options = options
        self._last_frame = last_frame
        settings = options.settings
        deadline = settings.effort.deadline
        if deadline < math.inf and settings.max_time:
            deadline -= (1 - _SEARCH_SHARE) * settings.max_time
        self.prepared: Prepared = prepare(sampled, options, Effort(deadline, _MOST_WORK))
        self._reweighting = Reweighting(settings, _grow)
        self._widening = Widening(_grow, _settle_tones)
        self._refitting = Refitting()

    def _moves(self) -> tuple[list[Move], list[Move]]:
        """Return the cheap moves that find plain lines, and all of them."""
        cheap: list[Move] = [ShiftInvariance(_grow)] if self.sampled.family.decays else []
        cheap += [self._refitting.under_peaks, self._widening.growing, add_clear_peaks, add_offset, add_outside_peak]
        cheap += [self._refitting.in_new_noise]
        return cheap, [
            *cheap,
            *([self._reweighting] if self.prepared.model.observations.per_channel <= _FEW_ROWS else []),
            refit_noise,
            add_peaks,
            self._reweighting,
            self._widening.finished,
            self._widening.narrowed,
            _Once(partial(absorb_lines, settle=_settle)),
            lift_peak,
            _Once(partial(expose_lines, settle=_settle)),
            _Once(self._widening.exposed),
            partial(absorb_tones, settle=_settle),
            swap_alias,
            merge_lines,
        ]

    @lazy_property
    def found(self) -> tuple[Selection | None, Pilot | None]:
        """The lines in noise, and the atoms that reproduce the data exactly. At least one is there."""
        options = self._options
        model = self.prepared.model
        observations = model.observations
        may_be_exact = can_be_exact(observations) and not options.noise_std and not len(options.known)
        tries_subspace = may_be_exact and not model.trend_terms
        if observations.is_complete and is_plain_grid(observations) and not observations.family.decays:
            self._reweighting.prediction = (model, predict_rows(observations.padded, observations))
        if tries_subspace and not (self._reweighting.prediction and self._reweighting.prediction[1].variance):
            if exact := pilot_from_subspace(observations, model.prior.step):
                return None, exact
            tries_subspace = False

        state = self._best_state()
        fit = state.fit
        exact = pilot_from_lines(fit) if may_be_exact and not fit.model.tones else None
        is_poor = self._reweighting.last_step or fit.energy > _EXPLAINS_LITTLE * fit.observations.norm**2
        if tries_subspace and not exact and is_poor:
            exact = pilot_from_subspace(fit.observations, fit.model.prior.step)
        if exact:
            return Selection(fit), exact
        if sources := better_sources(fit, self._reweighting.last_step, options):
            return Selection(fit, sources=sources), None
        return self.finished(state), None

    def _best_state(self) -> Scored:
        """Descend, and start again for as long as the residual changes the outliers or the error bars."""
        state = self._start()
        cheap, every = self._moves()
        moves = cheap
        for attempt in range(_MOST_REWEIGHINGS):
            announce("searching for lines" if moves is cheap else "modelling the noise")
            screened, state = state, descend(state, moves)
            if moves is every and state is screened:
                return state
            last = self.prepared
            self.prepared = reweighed(last, state.fit, is_first=attempt == 0)
            if self.prepared.model is not last.model:
                announce("reweighing the samples")
                state = self._carried_over(state, self.prepared.model)
                self._widening = Widening(_grow, _settle_tones)
                self._reweighting.followed.clear()
                cheap, every = self._moves()
                # What tones leave is far from white, so its outliers are judged again only against the noise model.
                moves = every if state.fit.model.tones else cheap
            elif moves is every:
                return state
            else:
                moves = every
                self._spare_path_if_unchanged(state.fit)
        return descend(state, every)

    def _start(self) -> Scored:
        model = self.prepared.model
        if self._last_frame is None:
            return Scored(known_fit(model))
        # The last frame's lines are likely to be the final ones, so they are refitted in full at once.
        return prune(Scored(LineFit(model, self._last_frame.lines, EXACT)))

    def _carried_over(self, state: Scored, model: Model) -> Scored:
        """Return a start on reweighed samples. Lines fitted in white noise may have been the outliers' own."""
        old = state.fit.model
        if old.noise is WHITE and not old.tones:
            return Scored(known_fit(model))
        noise = replace(old.noise, channels=None, prices=old.noise.prices._replace(channels=0.0))
        change = model.observations.compress(to_caller(old, np.eye(len(state.fit.white)))) / model.observations.scale
        tones = tuple(tone.in_channels(change) for tone in old.tones)
        model = replace(model, noise=WHITE if noise.is_white else noise, tones=tones)
        return prune(Scored(LineFit(model, state.fit.lines)))

    def _spare_path_if_unchanged(self, fit: LineFit) -> None:
        last = self._last_frame
        is_alike = last is not None and 0 < len(last.lines) == len(fit)
        if last and is_alike and fit.variance < _STILL_FITS * (last.noise_std / fit.observations.scale) ** 2:
            self._reweighting.followed.add(True)

    def resumed(self, state: Scored, may_add: bool) -> Selection:
        """Search on from other lines, such as a stated problem's atoms. Unless it `may_add`, it only drops some."""
        dropping: list[Move] = [refit_noise, partial(absorb_lines, settle=lambda state: state), swap_alias]
        return self.finished(descend(state, self._moves()[1] if may_add else [*dropping, self._widening.finished]))

    def finished(self, state: Scored) -> Selection:
        """Bring a state to any stated count, and its lines to the top of the likelihood."""
        options = self._options
        fit = state.fit
        if options.n_lines is not None:
            fit = with_count(fit, min(options.n_lines, fit.model.capacity(strict=False)), options.is_reported)
            state = state if fit is state.fit else Scored(fit)
        aliases = aliases_of(state)
        maybe_tones = [fit.lines[index] for index in self._widening.doubtful_lines(fit)]
        return Selection(fit if fit.tolerance == EXACT else LineFit(fit.model, fit.lines, EXACT), aliases, maybe_tones)
