"""The move that finds crowded decaying modes: the poles of the record's Hankel matrix."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray
from scipy.linalg import lapack

from ..._model.families import Family
from ..._model.hankel import HankelSubspace
from ..._model.noise import WHITE, Noise
from ..._model.observations import prepare_observations, principal_axes
from ..._stages import announce
from ..model import MOST_LINES, Model
from ..noise.estimation import improved_noise, with_noise_refitted
from ..options import Sampled
from ..pruning import prune
from ..refit import HELD, LineFit, known_fit
from ..score import Scored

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
_MOST_WORK = 1.5e11  # Twice what a record of 200 modes needs.
# True modes need little refining after the start. What is no sum of modes would take all the work it was allowed.
_LEAST_WORK = 1.5e10
_STEPS_ALLOWED = 200


def is_crowded(sampled: Sampled) -> bool:
    """Whether a complete record on a grid holds so many modes that fitting them all would be slow."""
    fit = known_fit(Model(prepare_observations(sampled.data, sampled.family)))
    return HankelSubspace(_refilled(fit, WHITE), _CROWD).n_significant == _CROWD


class ShiftInvariance:
    """Starts afresh from the poles. With gaps it does so again, once better modes have refilled them.

    `grow` adds lines to a state for as long as they pass their test.
    """

    def __init__(self, grow: Callable[[Scored], Scored]) -> None:
        self._grow = grow
        self._starts = 0
        self._last: Scored | None = None

    def __call__(self, state: Scored) -> Iterator[Scored]:
        """Yield the modes that the poles lead to."""
        fit = state.fit
        observations = fit.observations
        if not fit.family.is_periodic or observations.n < _FEWEST_ROWS or state.is_exact or fit.model.tones:
            return
        if self._starts and (observations.mask.all() or self._starts > _MOST_REFILLS or state is not self._last):
            return
        self._starts += 1
        lines, noise = _starting_lines(fit)
        start = Scored(LineFit(fit.model, lines))
        start = prune(
            start if noise is WHITE else with_noise_refitted(Scored(LineFit(replace(fit.model, noise=noise), lines)))
        )
        effort = fit.model.effort
        if self._starts == 1 and not effort.is_overworked:
            effort.most_work = min(effort.work + _LEAST_WORK + _STEPS_ALLOWED * start.fit.work_per_step, _MOST_WORK)
        self._last = start if observations.mask.all() else self._grow(start)
        yield self._last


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
        if (noise := improved_noise(Scored(fit))) is not None and noise.colour is not None:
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
    taps = np.ones(1) if noise.colour is None else noise.colour.steady_taps()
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
