"""The noise's spectrum, as the few bumps that its periodogram calls for.

Each slice's ratio of observed to expected power has a gamma law, whose mean is linear in the bumps' variances. So they
are fitted by Fisher scoring, and chosen one at a time from a fixed set of widths and centres.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._kernels.prediction import GAUSSIAN, LORENTZIAN, MATERN
from ..._model.families import Family
from ..._model.mesh import once_per_family
from ..._model.noise import CENTRE, SHAPE, VARIANCE, WIDTH, Colour
from ..refit import LineFit
from ..score import Scored
from .periodogram import MOST_SLICES, crowding, fill, observed_ratios, roughness, sensitivities, slices_of

# Widths in bins. Away from zero a narrower bump could pass for a line. At zero it is correlated across the record.
_NARROWEST = 0.95
_NARROWEST_MATERN = 2.2  # Its steep sides are more like a line's.
_NARROWEST_AT_ZERO = 0.1
_NARROWEST_GAUSSIAN = (2.0, 1 / 32)  # In bins, and of the Nyquist frequency: a few rows cannot follow a steeper edge.
_CENTRES_PER_WIDTH = 2  # With one, the height of a resonance between two centres is wrong by a third.
_MOST_CHANNELS = 8  # More would measure the spectrum better than the notches of fitted lines are known.
_MOST_BUMPS = 16
_MOST_SCORING_STEPS = 12
_RESIZING = 4.1  # A bump's width changes by up to two octaves in one move.
_STEPS_PER_FORM = 3  # Of Fisher scoring, which is enough to rank a bump's forms.
_SETTLED = 0.2  # Nats.
_LEAST_WHITE = 0.03  # Of its last value and of the spectrum. The regression is linear only so far.
_DEEPEST = 1e-11  # Of the variance. Below it the covariance of a few rows is singular in double precision.
_RIDGE = 1e-9  # Added to a unit diagonal, as wide bumps are nearly dependent.


class _Choices(NamedTuple):
    """Every bump that may be used, after white noise in row zero: its spectrum, and the nats that name it."""

    bumps: ndarray
    shapes: ndarray
    nats: ndarray


def _bare_colour(family: Family) -> Colour:
    return Colour(1.0, np.empty((0, 4)), family.noise_step, family.is_real, family.is_periodic)


@once_per_family
def _choices(family: Family) -> _Choices:
    nyquist = 0.5 / family.noise_step
    span = family.spans[0]
    groups = []
    for width in nyquist / 2.0 ** np.arange(2, math.log2(nyquist * span / _NARROWEST_AT_ZERO)):
        steps = round(_CENTRES_PER_WIDTH * nyquist / width)
        centres = nyquist / steps * np.arange(0 if family.is_real else 1 - steps, steps + 1)
        is_resolved = width * span >= _NARROWEST and width * MOST_SLICES >= nyquist
        is_gentle = width * span >= _NARROWEST_GAUSSIAN[0] and width >= _NARROWEST_GAUSSIAN[1] * nyquist
        groups.append((centres if is_resolved else np.zeros(1), width, LORENTZIAN))
        if width * span >= _NARROWEST_MATERN and width < nyquist / 4:
            groups.append((centres if is_resolved and width * MOST_SLICES > nyquist else np.zeros(1), width, MATERN))
        if is_gentle:
            groups.append((centres, width, GAUSSIAN))
    bumps = np.vstack([np.column_stack(np.broadcast_arrays(*group[:2], 1.0, group[2])) for group in groups])
    shapes = _bare_colour(family).shapes(bumps, slices_of(family).frequencies)
    # Noise is most often loudest at zero, so a bump there needs only its width named.
    places = np.concatenate([np.where(group[0] == 0, 1, len(group[0])) for group in groups])
    return _Choices(
        np.vstack([np.full(4, -1.0), bumps]),
        np.vstack([np.ones(shapes.shape[1]), shapes]),
        np.append(0.0, np.log(len(groups) * places)),
    )


class _Regression:
    """The gamma regression of the slices' ratios on the bumps. A mixture is indices of choices, and their variances."""

    def __init__(self, state: Scored) -> None:
        fit = state.fit
        self.choices = _choices(fit.family)
        self.ratios, bins = observed_ratios(fit)
        self.channels = min(state.channels, _MOST_CHANNELS)
        self.counts = bins * self.channels
        half_log_size = math.log(fit.observations.per_channel * state.channels) / 2
        self.prices = self.choices.nats + half_log_size * (self.choices.nats > 0)
        self.start = self._mixture_of(fit)
        self.design = self.choices.shapes
        if fit.model.noise.colour is not None or not fit.observations.is_complete or not fit.family.is_periodic:
            self.design = self._leaky_design(fit, bins)

    def _mixture_of(self, fit: LineFit) -> tuple[ndarray, ndarray]:
        if (colour := fit.model.noise.colour) is None:
            return np.zeros(1, int), np.ones(1)
        form = [CENTRE, WIDTH, SHAPE]
        differences = np.abs(colour.bumps[:, None, form] - self.choices.bumps[:, form]).sum(axis=2)
        return np.append(0, differences.argmin(axis=1)), np.append(colour.white, colour.bumps[:, VARIANCE])

    def _leaky_design(self, fit: LineFit, bins: ndarray) -> ndarray:
        """Return each bump's effect on each slice: on its own frequencies, and on all others through the gaps."""
        shapes = self.choices.shapes
        chosen, variances = self.start
        spectrum = variances @ shapes[chosen]
        sensitivity = sensitivities(fit.model)
        own = np.minimum(sensitivity * spectrum * fill(fit.model), 1)
        leaks = shapes @ (bins * sensitivity * (1 - own))
        design = shapes * (own / spectrum) + np.outer(leaks / (variances @ leaks[chosen] or 1), 1 - own)
        if fit.family.is_periodic:
            return design
        rough = roughness(fit)
        if len(chosen) == 1:
            design[1:] += crowding(fit.family)
            effects = np.ones(len(shapes))
        else:
            effects = shapes @ (bins * sensitivity**2)
            effects *= (1 - rough.white_share) / (variances[1:] @ effects[chosen[1:]])
        effects[0] = rough.white_share / variances[0]
        self.ratios = np.append(self.ratios, rough.ratio)
        self.counts = np.append(self.counts, rough.bins * self.channels)
        return np.column_stack([design, effects])

    def misfit(self, means: ndarray) -> float:
        """Return the negative log likelihood of the slices."""
        return float(self.counts @ (np.log(means) + self.ratios / means))

    def score(self, chosen: ndarray, variances: ndarray) -> float:
        """Return that of a mixture, plus the prices of its bumps."""
        return self.misfit(variances @ self.design[chosen]) + float(self.prices[chosen].sum())

    def fitted(self, chosen: ndarray, variances: ndarray) -> tuple[ndarray, ndarray]:
        """Return the best variances that are not negative, leaving out the bumps that get none."""
        from scipy.optimize import nnls  # It is slow to load, and white noise never needs it.

        design = self.design[chosen]
        means = variances @ design
        misfit = self.misfit(means)
        for _ in range(_MOST_SCORING_STEPS):
            roots = np.sqrt(self.counts) / means
            weighted = design * roots
            lengths = np.linalg.norm(weighted, axis=1) + 1e-300
            target = nnls(weighted.T / lengths, self.ratios * roots, maxiter=100 * len(chosen))[0] / lengths
            for step in (1.0, 0.5, 0.1):
                trial = self._floored(chosen, variances + step * (target - variances))
                if (saved := misfit - self.misfit(trial @ design)) > 0:
                    variances = trial
                    means = trial @ design
                    misfit -= saved
                    break
            if saved < _SETTLED:
                break
        return chosen[variances > 0], variances[variances > 0]

    def _floored(self, chosen: ndarray, variances: ndarray) -> ndarray:
        lowest = float((variances @ self.choices.shapes[chosen]).min())
        variances[0] = max(variances[0], _LEAST_WHITE * min(lowest, self.start[1][0]), _DEEPEST * variances.sum())
        return variances

    def _inverse_information(self, weighted: ndarray) -> ndarray:
        information = (weighted * self.counts) @ weighted.T
        return np.linalg.inv(information + np.diag(_RIDGE * information.diagonal() + 1e-300))

    def with_best_bump(self, chosen: ndarray, variances: ndarray) -> tuple[ndarray, ndarray] | None:
        """Add the bump that promises most by the score test, unless none promises half its price."""
        means = variances @ self.design[chosen]
        weighted = self.design[chosen] / means
        excess = self.ratios / means - 1
        products = self.design @ (np.vstack([weighted, np.ones(len(means)), excess]) * (self.counts / means)).T
        crossed, total, slope = products[:, :-2], products[:, -2] + 1e-300, np.maximum(products[:, -1], 0)
        information = np.square(self.design) @ (self.counts / means**2) + 1e-300
        own = information - (crossed @ self._inverse_information(weighted) * crossed).sum(axis=1)
        # A bump acts like so many bins of one raised level, whose gain grows more slowly than the test's quadratic.
        rise = slope / total
        gains = (rise - np.log1p(rise)) * total**2 / np.maximum(own, 1e-3 * information)
        best = int((gains - self.prices)[1:].argmax()) + 1
        if gains[best] < self.prices[best] / 2 or best in chosen:
            return None
        return self.fitted(np.append(chosen, best), np.append(variances, slope[best] / information[best]))

    def without_weakest_bump(self, chosen: ndarray, variances: ndarray) -> tuple[ndarray, ndarray] | None:
        """Drop the bump that the others can best replace, if by Wald's test they might."""
        if len(chosen) == 1:
            return None
        weighted = self.design[chosen] * variances[:, None] / (variances @ self.design[chosen])
        margins = 0.5 / self._inverse_information(weighted).diagonal()[1:] - self.prices[chosen[1:]]
        weakest = 1 + int(margins.argmin())
        if margins[weakest - 1] > 0:
            return None
        return self.fitted(np.delete(chosen, weakest), np.delete(variances, weakest))

    def with_bumps_moved(self, chosen: ndarray, variances: ndarray) -> tuple[ndarray, ndarray] | None:
        """Give each bump the best form near its own. One that was chosen against white noise is often too wide."""
        bumps = self.choices.bumps
        moved = chosen.copy()
        variances = variances.copy()
        for place, index in enumerate(chosen[1:].tolist(), 1):
            centre, width = bumps[index, [CENTRE, WIDTH]]
            is_near = (bumps[:, WIDTH] >= width / _RESIZING) & (bumps[:, WIDTH] <= _RESIZING * width)
            is_near &= np.abs(bumps[:, CENTRE] - centre) <= width
            is_near[np.delete(moved, place)] = False
            near = np.flatnonzero(is_near)
            design = self.design[near]
            rest = np.delete(variances, place) @ self.design[np.delete(moved, place)]
            sizes = np.full(len(near), variances[place])
            for _ in range(_STEPS_PER_FORM):
                weighted = design * self.counts / (rest + sizes[:, None] * design) ** 2
                sizes = np.maximum(weighted @ (self.ratios - rest) / ((weighted * design).sum(axis=1) + 1e-300), 0)
            means = rest + sizes[:, None] * design
            best = ((np.log(means) + self.ratios / means) @ self.counts + self.prices[near]).argmin()
            moved[place] = near[best]
            variances[place] = sizes[best]
        return None if np.array_equal(moved, chosen) else self.fitted(moved, variances)


def improved_colour(state: Scored) -> tuple[Colour | None, float, float]:
    """Return a better colour, its price, and about the nats that it saves."""
    regression = _Regression(state)
    if not regression.counts.any():
        return None, 0.0, 0.0
    first = regression.score(*regression.start)
    mixture = regression.fitted(*regression.start) if len(regression.start[0]) > 1 else regression.start
    score = regression.score(*mixture)
    for _ in range(2 * _MOST_BUMPS):
        for step in (regression.without_weakest_bump, regression.with_best_bump, regression.with_bumps_moved):
            trial = step(*mixture)
            if trial is not None and len(trial[0]) <= _MOST_BUMPS and regression.score(*trial) < score - _SETTLED:
                mixture = trial
                score = regression.score(*trial)
                break
        else:
            break
    chosen, variances = mixture
    if len(chosen) == 1:
        return None, 0.0, first - score
    bins = slices_of(state.fit.family).bins
    variances = variances / math.exp(np.log(variances @ regression.choices.shapes[chosen]) @ bins / bins.sum())
    bumps = regression.choices.bumps[chosen[1:]]
    bumps[:, VARIANCE] = variances[1:]
    colour = replace(_bare_colour(state.fit.family), white=float(variances[0]), bumps=bumps)
    return colour, float(regression.prices[chosen].sum()), first - score
