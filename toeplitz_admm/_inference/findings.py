"""What the samples hold, before any problem that the caller stated: one pass through the stages of the search."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.lazy import lazy_property
from .._model.noise import WHITE
from .._solver.effort import Effort
from .._stages import announce
from .aliases import Alias, settle_aliases
from .colour import recoloured, select_in_colour
from .detection import Judged, line_price
from .hidden import Prediction, is_plain_grid, may_hide_lines, predict_rows
from .noiseless import can_be_exact, pilot_from_lines, pilot_from_subspace
from .options import Options, Sampled
from .path import Step, detrended
from .preparation import Prepared, first_fit, prepare
from .refit import HELD, LineFit, known_fit
from .search import Greedy, greedy_fit, reweighted_fit
from .selection import prune
from .sources import Sources, beats_least_squares, best_sources, suits_sources
from .stated import Pilot
from .unsteady.decays import decaying_tones
from .unsteady.tones import Tone, finished_tone, refit_tones, without_tones

_SEARCH_SHARE = 0.6  # Of max_time. The rest is for the last solve.
_MOST_WORK = 1e11  # Several hundred true lines need most of it, and ten seconds or so.
_LONGEST_WANDERING = 1 << 15  # Rows. On a longer record, a search beside a wandering tone would take minutes.
_MOST_TONES = 24
# Nats. Where a peak of noise had passed for a tone, the search in colour gained at most 20 on its first fit.
_OUT_OF_REACH = 100.0
_STILL_FITS = 1.5  # The last frame's lines need no new search if they leave under this many times its noise power.
_EXPLAINS_LITTLE = 0.5  # Of the energy. Only then can a complete record hide as many noiseless lines as it holds.


class LastFrame(NamedTuple):
    """The lines of the previous fit under `warm_start`, and its noise level in the caller's scale."""

    lines: ndarray
    noise_std: float


@dataclass(frozen=True)
class Selection:
    """Lines that passed their tests, and what stands beside or in place of them."""

    fit: LineFit
    tones: list[Tone] = field(default_factory=list)
    aliases: list[Alias] = field(default_factory=list)
    sources: Sources | None = None
    is_cut_short: bool = False


class Findings:
    """The search of one array. It runs on first use, so that problems at several eps can share it."""

    def __init__(self, sampled: Sampled, options: Options, last_frame: LastFrame | None = None) -> None:
        self.sampled = sampled
        self._options = options
        self._last_frame = last_frame
        settings = options.settings
        deadline = settings.effort.deadline
        if deadline < math.inf and settings.max_time:
            deadline -= (1 - _SEARCH_SHARE) * settings.max_time
        self._effort = Effort(deadline, _MOST_WORK)
        self.prepared: Prepared = prepare(sampled, options, self._effort)

    @lazy_property
    def found(self) -> tuple[Selection | None, Pilot | None]:
        """The lines in noise, and the atoms that reproduce the data exactly. At least one is there."""
        options = self._options
        model = self.prepared.model
        observations = model.observations
        may_be_exact = can_be_exact(observations) and not options.noise_std and not len(options.known)
        tries_subspace = may_be_exact and not model.trend_terms
        is_predictable = observations.is_complete and is_plain_grid(observations)
        prediction = predict_rows(observations.padded, observations) if is_predictable else None
        if tries_subspace and not (prediction and prediction.variance):
            if exact := pilot_from_subspace(observations, model.prior.step):
                return None, exact
            tries_subspace = False

        start = None if self._last_frame is None else self._last_frame.lines
        self.prepared, greedy = first_fit(self.prepared, self.sampled, options, start)
        white, step = self._beyond_greed(greedy, prediction if self.prepared.model is model else None)
        fit = white.judged.fit
        exact = pilot_from_lines(fit, detrended(fit)) if may_be_exact else None
        if tries_subspace and not exact and (step or fit.energy > _EXPLAINS_LITTLE * fit.observations.norm**2):
            exact = pilot_from_subspace(fit.observations, fit.model.prior.step)
        if exact:
            return Selection(fit), exact
        return with_sources(completed(white, options, may_add=True), step, options), None

    def _beyond_greed(self, greedy: Greedy, prediction: Prediction | None) -> tuple[Greedy, Step | None]:
        """Follow the reweighting path, unless greed has clearly left nothing but noise."""
        if greedy.tones or self._effort.is_spent or self._still_fits(greedy.judged.fit):
            return greedy, None
        if not may_hide_lines(greedy.judged, prediction):
            return greedy, None
        best, step = reweighted_fit(greedy.judged, self._options.settings)
        return Greedy(best), step

    def _still_fits(self, fit: LineFit) -> bool:
        last = self._last_frame
        if last is None or not 0 < len(last.lines) == len(fit):
            return False
        return fit.variance < _STILL_FITS * (last.noise_std / fit.observations.scale) ** 2


def completed(greedy: Greedy, options: Options, may_add: bool) -> Selection:
    """Take a fit in white noise through the other stories: unsteady tones, coloured noise and aliases."""
    judged, tones = _without_tones(greedy, may_add) if options.n_lines is None else (greedy.judged, [])
    if _is_hopeless(judged.fit, tones):
        return Selection(known_fit(judged.fit.model), tones, is_cut_short=True)
    announce("modelling the noise")
    coloured = select_in_colour(judged, may_add)
    may_be_noise = tones and judged.fit.energy > judged.rounding_energy and not any(tone.wanders for tone in tones)
    if may_be_noise and (rival := _noise_in_place_of(tones, coloured, greedy.judged, may_add)):
        coloured = rival
        tones = []
    # A quiet band can show sidebands that white noise hid.
    if coloured.fit.model.noise is not WHITE and options.n_lines is None:
        coloured, more = _without_tones(Greedy(coloured), may_add=False)
        tones += more
    judged, aliases = settle_aliases(coloured)
    return Selection(judged.fit, tones, aliases)


def _noise_in_place_of(tones: list[Tone], beneath: Judged, white: Judged, may_add: bool) -> Judged | None:
    """Return a fit in coloured noise, if it beats the tones. In a white fit, a peak of noise can pass for one."""
    to_beat = beneath.full_length + sum(tone.n_lines for tone in tones) * line_price(beneath)
    lines = np.vstack([beneath.fit.lines, *(tone.steady.lines for tone in tones)])
    if recoloured(LineFit(white.fit.model, lines, HELD), HELD).full_length > to_beat + _OUT_OF_REACH:
        return None
    rival = select_in_colour(white, may_add)
    return rival if rival.full_length < to_beat else None


def _without_tones(greedy: Greedy, may_add: bool) -> tuple[Judged, list[Tone]]:
    """Take unsteady tones out of the data as they show, and search on beneath them."""
    tones: list[Tone] = []
    cleared: list[ndarray] = []
    while len(tones) < _MOST_TONES and (found := _next_tones(greedy, may_add, cleared)):
        tones += found
        rest = prune(without_tones(greedy.judged.fit, found))
        if _is_hopeless(rest.fit, tones):
            return rest, tones
        searched = greedy_fit(rest, watches_tones=True).judged.fit if may_add else rest.fit
        refitted, tones = refit_tones(searched, tones)
        greedy = greedy_fit(prune(refitted), watches_tones=True) if may_add else Greedy(prune(refitted))
    return greedy.judged, tones


def _next_tones(greedy: Greedy, may_add: bool, cleared: list[ndarray]) -> list[Tone]:
    # Modes replace every cluster, so a search must follow to find the true ones again.
    modes = greedy.tones or (decaying_tones(greedy.judged) if may_add else [])
    return list(modes) or finished_tone(greedy.judged.fit, cleared)


def _is_hopeless(fit: LineFit, tones: list[Tone]) -> bool:
    return fit.observations.per_channel > _LONGEST_WANDERING and any(tone.wanders for tone in tones)


def with_sources(selection: Selection, step: Step | None, options: Options) -> Selection:
    """Put uncorrelated sources in place of least-squares lines, if there are more and they describe the data better."""
    fit = selection.fit
    if not suits_sources(fit.model) or selection.tones or fit.model.noise.n_parameters:
        return selection
    announce("fitting the covariance")
    channels = fit.observations.n_channels
    starts = [(fit.lines, fit.sizes**2 / channels, fit.variance)]
    if step is not None:
        atoms = step.outcome.candidate
        powers = np.linalg.norm(atoms.amplitudes, axis=1) ** 2 / channels
        starts.append((atoms.atoms, powers, max(step.variance, fit.variance / 100)))
    sources = best_sources(fit.model, starts, options.n_lines)
    is_beyond_least_squares = (options.n_lines or 0) > fit.model.capacity(strict=False)
    is_better = beats_least_squares(sources, fit)
    return replace(selection, sources=sources, aliases=[]) if is_better or is_beyond_least_squares else selection
