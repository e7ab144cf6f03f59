"""Coloured noise in the likelihood: fit a noise model and the lines in turn, and compare description lengths."""

import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .._kernels.prediction import burg_step
from .._kernels.whitening import whiten
from .._model.noise import WHITE, Autoregression, DampedWalk, Noise
from .._model.observations import frobenius
from .detection import Judged, colour_price, independent_channels, trusts_stated_noise
from .refit import HELD, ROUGH, LineFit
from .selection import clear_of_lines, grow, is_open, prune

_FEWEST_NUMBERS = 48  # Real numbers in a channel. Fewer cannot tell a noise spectrum from lines.
_MANY_SNAPSHOTS = 2  # For each row. The rows are then an array, across which colour is sources or unequal sensors.
_NOTCH_MARGIN = 2.0
_HIGHEST_ORDER = 32
_HIGHEST_ORDER_WITH_GAPS = 16  # Each row after a gap needs a filter of its own, at the cube of the order.
_ROWS_PER_ORDER = 6
_PATIENCE = 6  # Orders to try beyond the best so far.
_DEEPEST_PREDICTION = 1e-11  # Of the power. Beyond it the covariance of a few rows is singular in double precision.
_LONGEST_ESTIMATE = 1 << 17  # Rows. So many fix a few dozen coefficients well enough.
_WALK_SHARES = (0.3, 0.7, 0.95)
_WALK_TIME_STEP = 4.0
_NEIGHBOUR_DEVIATIONS = 3.0  # Neighbouring stamps must be correlated by this many standard errors to try a walk.
_ONE_VISIT = 0.25  # Of the mean spacing.
_ALTERNATIONS = 4
_SETTLED = 0.5  # Nats.
_WORTH_ANOTHER_TURN = 3.0  # Nats.
_SHORT_RECORD = 512  # Rows. In a longer one a noise model cannot follow single lines, so one start is enough.
_SURVIVORS = 4  # Lines are retested from the weakest up, until so many have passed.
# Lines that noise has made fade gradually to the threshold. If the weakest is this far above it, none is noise.
_BEYOND_DOUBT = 10.0
_FEW_DOUBTFUL = 2  # So few weak lines, with white noise around them, are not the remains of coloured noise.
# Nats. On records of 48 to 128 samples of coloured noise, the full search never made up more than 10.
_CLEARLY_WHITE = 12.0
_NEARBY = 5.0  # Cells.
_COMPARABLE = 0.1  # Of the energy.
_RESONANCES_TRIED = 3
_WIDEST_RESONANCE = 8.0  # Cells. A line under a wider peak still shows in the whitened residual.
# Cells of half-power width. A narrower mode lasts into the record's second half, and a peak of noise could imitate it.
_LASTING = 2.0
_MOST_ROUNDS = 12


def may_be_coloured(fit: LineFit) -> bool:
    """Whether colour is allowed, and the record is long enough to show it."""
    model = fit.model
    is_long = fit.observations.per_channel * model.parts >= _FEWEST_NUMBERS
    is_array = fit.observations.n_channels >= _MANY_SNAPSHOTS * fit.observations.per_channel
    return (
        model.prior.may_be_coloured
        and is_long
        and not is_array
        and fit.family.is_time_series
        and not trusts_stated_noise(fit)
    )


def estimate_noise(fit: LineFit) -> Noise:
    """Return the noise model that describes the residual most briefly."""
    if not may_be_coloured(fit) or fit.energy <= fit.rounding_energy:
        return WHITE
    return _autoregression(fit) if fit.family.is_periodic else _damped_walk(fit)


def _autoregression(fit: LineFit) -> Noise:
    """Fit by Burg's method, and choose the order by Schwarz's criterion."""
    observations = fit.observations
    parts = fit.model.parts
    # An autoregression can imitate decaying modes. Unlike them, noise is still there in the record's second half.
    first = observations.n // 2 if fit.family.decays else 0
    scale = observations.whitener.scale[:, first : first + _LONGEST_ESTIMATE]
    forward = fit.padded_residual[:, first : first + _LONGEST_ESTIMATE] * scale
    backward = forward.copy()
    counts = np.arange(1, scale.shape[1] + 1)
    runs = counts - np.maximum.accumulate(np.where(scale == 0, counts, 0), axis=1)
    channels = independent_channels(fit)
    highest = _HIGHEST_ORDER if observations.mask.all() else _HIGHEST_ORDER_WITH_GAPS
    reflections: list[complex] = []
    # Each fitted atom leaves a notch in the residual, which adds up to 1 / rows to every reflection coefficient.
    atoms = len(fit) * 2 / parts + fit.model.trend_terms
    from_notches = _NOTCH_MARGIN * (channels - 1) * parts / 2 * atoms**2 / observations.per_channel
    error = 1.0
    saved = best_saving = 0.0
    best_order = 0
    for order in range(1, highest + 1):
        reflection, rows = burg_step(forward, backward, runs, order)
        remaining = 1 - abs(reflection) ** 2
        error *= remaining
        if rows < _ROWS_PER_ORDER * order or error < _DEEPEST_PREDICTION or order > best_order + _PATIENCE:
            break
        reflections.append(reflection)
        saved -= rows * channels * parts / 2 * math.log(remaining) + from_notches
        if (saving := saved - colour_price(parts * order, fit)) > best_saving:
            best_saving = saving
            best_order = order
    chosen = np.array(reflections[:best_order])
    if not best_order:
        return WHITE
    noise = Autoregression(chosen.real if parts == 1 else chosen)
    return noise.broadened(_LASTING / observations.n) if fit.family.decays else noise


def _damped_walk(fit: LineFit) -> Noise:
    """Search a coarse grid of shares and correlation times, if neighbouring stamps are correlated at all."""
    observations = fit.observations
    span = float(fit.family.spans[0])
    spacing = span / observations.per_channel
    # Stamps far closer than the mean are one visit. Their correlation is flat across the mean Nyquist band.
    is_apart = np.diff(fit.family.positions[:, 0]) > _ONE_VISIT * spacing
    earlier = fit.residual[:-1][is_apart]
    later = fit.residual[1:][is_apart]
    correlation = np.vdot(earlier, later).real / (frobenius(earlier) * frobenius(later) or 1)
    if correlation * math.sqrt(earlier.size * fit.model.parts) < _NEIGHBOUR_DEVIATIONS:
        return WHITE
    times = np.exp(np.arange(math.log(spacing), math.log(span), math.log(_WALK_TIME_STEP)))

    def length(noise: Noise) -> float:
        whitener, log_determinant = noise.whitening(observations)
        energy = whiten(whitener, fit.padded_residual)[2]
        nats = (observations.per_channel * math.log(energy) + log_determinant) * observations.n_channels
        return nats * fit.model.parts / 2 + (colour_price(noise.n_parameters, fit) if noise.n_parameters else 0.0)

    time = min(times, key=lambda time: length(DampedWalk(_WALK_SHARES[1], time, spacing)))
    walks = [DampedWalk(share, time * step, spacing) for share in _WALK_SHARES for step in (0.5, 1, 2)]
    return min([WHITE, *walks], key=length)


def _best(*candidates: Judged) -> Judged:
    return min(candidates, key=lambda candidate: candidate.full_length)


def recoloured(fit: LineFit, tolerance: float = ROUGH) -> Judged:
    """Fit the noise and the lines in turn, and keep the best pair."""
    best = Judged(fit)
    for _ in range(_ALTERNATIONS):
        if fit.model.effort.is_spent or (noise := estimate_noise(fit)) is fit.model.noise:
            break
        fit = LineFit(replace(fit.model, noise=noise), fit.lines, tolerance)
        previous = best.full_length
        best = _best(best, Judged(fit))
        if best.full_length > previous - _WORTH_ANOTHER_TURN:
            break
    return best


def select_in_colour(white: Judged, may_add: bool = True) -> Judged:
    """Return the best of a fit in white noise and those that coloured noise leads to.

    Lines and a noise model can imitate each other, so the search starts from the lines that stand out, and in a
    short record from more of them and from none too.
    """
    fit = white.fit
    if not may_be_coloured(fit) or fit.energy <= white.rounding_energy or fit.model.effort.is_spent:
        return white
    doubtful = white.margins < _BEYOND_DOUBT
    if np.count_nonzero(doubtful) <= _FEW_DOUBTFUL:
        certain = LineFit(fit.model, fit.lines[~doubtful], HELD) if doubtful.any() else fit
        if estimate_noise(certain) is WHITE or (certain is not fit and _beats_colour(white, certain)):
            return white
    choices = [np.ones(len(fit), bool)]
    if may_add:
        is_known = np.arange(len(fit)) < len(fit.model.prior.known)
        widths = 2 * (fit.lines * fit.family.spans)[:, ~fit.family.oscillates].sum(axis=1)
        stands_out = is_known | (~doubtful & (_is_isolated(fit) | (widths > _LASTING)))
        is_short = fit.observations.per_channel <= _SHORT_RECORD
        choices = [stands_out, ~doubtful, *choices, is_known] if is_short else [stands_out]
        if fit.family.decays:  # One peak that is not Lorentzian takes a crowd of true modes.
            choices.append(~doubtful)
    starts = [LineFit(fit.model, fit.lines[chosen], HELD) for chosen in np.unique(choices, axis=0)]
    best = white
    for start in starts:
        if (judged := recoloured(start)).fit.model.noise is not WHITE:
            best = _best(best, _improved(judged, may_add))
    return best


def _beats_colour(white: Judged, certain: LineFit) -> bool:
    """Whether a few weak lines leave white noise, and far more briefly than a noise model that absorbs them."""
    return estimate_noise(white.fit) is WHITE and recoloured(certain).full_length > white.full_length + _CLEARLY_WHITE


def _is_isolated(fit: LineFit) -> ndarray:
    """Mark the lines with under two comparable ones near them. The lines that coloured noise makes come in crowds."""
    is_rival = (fit.separations < _NEARBY) & (fit.removed > _COMPARABLE * fit.removed[:, None])
    cycles = np.linalg.norm(fit.family.wrapped(fit.lines) * fit.family.spans, axis=1)
    return (is_rival.sum(axis=1) < 2) & ((cycles > _NEARBY) | fit.pinned)  # So does red noise, at zero frequency.


def _improved(judged: Judged, may_add: bool) -> Judged:
    """Drop and add lines, with the noise refitted each time, until the description stops shrinking."""
    moves = (_without_weak_lines, _with_peaks, _with_resonance) if may_add else (_without_weak_lines,)
    for _ in range(_MOST_ROUNDS):
        before = judged.full_length
        for move in moves:
            judged = judged if judged.fit.model.effort.is_spent else move(judged)
        if judged.full_length > before - _SETTLED:
            break
    return judged


def _without_weak_lines(judged: Judged) -> Judged:
    """Drop lines that fail their test, and then those that a refitted noise model can absorb."""
    pruned = prune(judged.fit)
    judged = recoloured(pruned.fit) if len(pruned.fit) < len(judged.fit) else pruned
    survivors = 0
    while survivors < min(_SURVIVORS, len(judged.fit)) and not judged.fit.model.effort.is_spent:
        index = np.argsort(judged.margins)[survivors]
        if judged.margins[index] >= _BEYOND_DOUBT:
            break
        fit = judged.fit
        trial = recoloured(LineFit(fit.model, np.delete(fit.lines, index, axis=0), HELD), HELD)
        if trial.full_length < judged.full_length:
            judged = trial
        else:
            survivors += 1
    return judged


def _with_peaks(judged: Judged) -> Judged:
    grown = grow(judged)
    return judged if grown is judged else _best(judged, recoloured(grown.fit))


def _with_resonance(judged: Judged) -> Judged:
    """Try a line at each of the noise model's sharpest peaks, since the model may have absorbed one."""
    for frequency in judged.fit.model.noise.resonances(_WIDEST_RESONANCE / judged.fit.observations.n)[
        :_RESONANCES_TRIED
    ]:
        fit = judged.fit
        line = clear_of_lines(fit, fit.family.steady(frequency))
        if len(fit) < fit.model.most_lines and is_open(fit, line)[0] and not fit.model.effort.is_spent:
            judged = _best(judged, recoloured(LineFit(fit.model, np.vstack([fit.lines, line]))))
    return judged
