"""Finding decaying modes: a start by shift invariance, where steady lines have the reweighting path."""

import numpy as np
from numpy import ndarray
from scipy.linalg import lapack

from .._model.families import Family
from .._model.hankel import HankelSubspace
from .._model.noise import WHITE, Noise
from .._model.observations import prepare_observations, principal_axes
from .._solver.effort import Effort
from .._stages import announce
from .colour import estimate_noise, recoloured
from .detection import Judged
from .estimate import Estimate, refined_estimate
from .findings import completed
from .model import MOST_LINES, Model
from .options import Options, Sampled
from .pipeline import polished
from .preparation import first_fit, prepare
from .refit import HELD, LineFit, known_fit
from .search import Greedy, greedy_fit
from .selection import prune

_FIRST_RANK = 34  # Two steps then reach the most complex lines that a fit may hold.
_RANK_GROWTH = 3
_CROWD = 48  # Poles.
_SURPLUS_POLES = 2  # Beyond those that stand out. A weak or a close mode shows in the next vectors.
_MOST_ENTRIES = 1 << 16  # Rows times channels in the Hankel matrix. The refit still uses them all.
_MOST_CHANNELS = 8
_FEWEST_ROWS = 4
_FEW_REMAIN = 0.5  # Of the rank.
_LEAST_OWN_SHARE = 1e-10  # Of an atom's energy, outside the others' span. Normal equations keep five digits.
_MOST_REFILLS = 6
_LARGEST_REFILL = 10.0  # Times the largest sample.
_BETTER = 1.0  # Nats.
_MOST_WORK = 1.5e11  # Twice what a record of 200 modes needs.
# True modes need little refining after the start. What is no sum of modes would take all the work it was allowed.
_LEAST_WORK = 1.5e10
_STEPS_ALLOWED = 200


def estimate_modes(sampled: Sampled, options: Options) -> Estimate:
    """Select the modes, and report them with their errors."""
    prepared = prepare(sampled, options, Effort(options.settings.effort.deadline, _MOST_WORK))
    prepared, greedy = first_fit(prepared, sampled, options, None, search_modes)
    return refined_estimate(prepared, None, polished(completed(greedy, options, may_add=True), options))


def is_crowded(sampled: Sampled) -> bool:
    """Whether a complete record on a grid holds so many modes that fitting them all would be slow."""
    fit = known_fit(Model(prepare_observations(sampled.data, sampled.family)))
    return HankelSubspace(_refilled(fit, WHITE), _CROWD).n_significant == _CROWD


def search_modes(first: Judged, watches_tones: bool = False) -> Greedy:
    """Start from the Hankel matrix's poles, and add the residual's peaks. With gaps, refill them and start again."""
    observations = first.fit.observations
    if not observations.family.is_periodic or observations.n < _FEWEST_ROWS or observations.norm == 0:
        return greedy_fit(first, watches_tones)
    start = _shift_invariant_fit(first)
    effort = start.fit.model.effort
    if not effort.is_overworked:
        effort.most_work = min(effort.work + _LEAST_WORK + _STEPS_ALLOWED * start.fit.work_per_step, _MOST_WORK)
    best = greedy_fit(start, watches_tones).judged
    for _ in range(0 if observations.mask.all() else _MOST_REFILLS):
        if not len(best.fit) or best.fit.energy <= best.rounding_energy or effort.is_spent:
            break
        again = greedy_fit(_shift_invariant_fit(best), watches_tones).judged
        if again.length > best.length - _BETTER:
            break
        best = again
    return Greedy(best)


def _shift_invariant_fit(judged: Judged) -> Judged:
    """Refit the Hankel matrix's poles, and keep those that pass their test."""
    lines, noise = _starting_lines(judged.fit)
    if not len(lines):
        return judged
    found = LineFit(judged.fit.model, lines)
    return prune(found if noise is WHITE else recoloured(found).fit)


def _starting_lines(fit: LineFit) -> tuple[ndarray, Noise]:
    """Raise the rank until the singular values reach the noise. Also return the noise that was filtered out."""
    model = fit.model
    highest = model.most_lines * 2 // model.parts + model.trend_terms
    rank = min(max(_FIRST_RANK, 4 * len(fit) // model.parts), highest)
    while True:
        announce(f"searching for up to {rank} poles")
        subspace = HankelSubspace(_refilled(fit, model.noise), rank)
        lines = _lines_of(subspace, fit)
        if subspace.n_significant + _SURPLUS_POLES < rank or model.effort.is_spent:
            return lines, model.noise
        fit = LineFit(model, lines, HELD)
        # Coloured noise makes singular values stand out as a crowd of modes does, but only until it is filtered.
        if (noise := estimate_noise(fit)) is not WHITE:
            filtered = HankelSubspace(_refilled(fit, noise), rank)
            if filtered.n_significant < _FEW_REMAIN * rank:
                return _lines_of(filtered, fit), noise
        if rank == highest:
            if model.most_lines == MOST_LINES:  # More modes than a fit may hold. Refining these would be in vain.
                model.effort.most_work = 0.0
            return lines, model.noise
        rank = min(_RANK_GROWTH * rank, highest)


def _refilled(fit: LineFit, noise: Noise) -> ndarray:
    """Return the main channels as rows, less the trend, with the modes in the gaps, through the whitening filter.

    A filter changes a mode's amplitude and leaves its pole.
    """
    observations = fit.observations
    # Where an error bar is wider than most, the sample is drawn towards the modes.
    values = fit.signal() + fit.residual / np.maximum(observations.row_scale, 1)
    # A fast mode that a channel never saw has any amplitude there, and must not be copied into the channel's gaps.
    values[np.abs(values) > _LARGEST_REFILL * np.abs(observations.padded).max()] = 0
    if values.shape[1] > _MOST_CHANNELS:
        left, singular, _ = principal_axes(values)
        values = (left * singular)[:, :_MOST_CHANNELS]
    taps = noise.whitening(observations)[0].taps[0]
    taps = taps.real if fit.family.is_real else taps
    return np.array([np.convolve(channel, taps, "valid") for channel in values[: _MOST_ENTRIES // values.shape[1]].T])


def _lines_of(subspace: HankelSubspace, fit: LineFit) -> ndarray:
    """Return the lines of the poles exp(2 pi i f - d), with one for each conjugate pair of real data."""
    family = fit.family
    if not subspace.n_significant:
        return family.no_lines
    poles = subspace.poles(subspace.n_significant + _SURPLUS_POLES)
    if family.is_real:
        poles = poles[poles.imag >= 0]
    moduli = np.maximum(np.abs(poles), np.finfo(float).tiny)
    lines = family.confined(np.column_stack([np.angle(poles) / (2 * np.pi), -np.log(moduli)]))
    return _independent(lines, family)[: fit.model.most_lines]


def _independent(lines: ndarray, family: Family) -> ndarray:
    """Leave out the lines that others nearly span, by a pivoted Cholesky factorisation of the atoms' Gram matrix.

    A misfit makes heaps of poles, on which the refit's normal equations would break down.
    """
    coarse, fine = (factor / np.linalg.norm(factor, axis=1, keepdims=True) for factor in family.factors(lines))
    _, pivots, rank, _ = lapack.zpstrf((coarse @ coarse.conj().T) * (fine @ fine.conj().T), tol=_LEAST_OWN_SHARE)
    return lines[pivots[:rank] - 1]
