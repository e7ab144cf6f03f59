"""The noise's spectrum, as the few bumps that its periodogram calls for.

Each slice's ratio of observed to expected power has a gamma law, whose mean is linear in the bumps' variances. So they
are fitted by Fisher scoring, and chosen one at a time from a fixed set of widths and centres.
"""

import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ..._model.noise import CENTRE, SHAPE, VARIANCE, WIDTH, Colour
from ..refit import LineFit
from ..score import Scored
from .bumps import Design, bare_colour, choices_of
from .periodogram import crowding, fill, observed_ratios, roughness, sensitivities, slices_of

_MOST_CHANNELS = 8  # More would measure the spectrum better than the notches of fitted lines are known.
_MOST_BUMPS = 16
_MOST_SCORING_STEPS = 12
_STEPS_PER_FORM = 3  # Of Fisher scoring, which is enough to rank a bump's forms.
_SETTLED = 0.2  # Nats.
_LEAST_WHITE = 0.03  # Of its last value and of the spectrum. The regression is linear only so far.
_DEEPEST = 1e-11  # Of the variance. Below it the covariance of a few rows is singular in double precision.
_RIDGE = 1e-9  # Added to a unit diagonal, as wide bumps are nearly dependent.


class _Regression:
    """The gamma regression of the slices' ratios on the bumps. A mixture is indices of choices, and their variances."""

    def __init__(self, state: Scored) -> None:
        fit = state.fit
        self.choices = choices_of(fit.family)
        self.ratios, bins = observed_ratios(fit)
        self.channels = min(state.channels, _MOST_CHANNELS)
        self.counts = bins * self.channels
        half_log_size = math.log(fit.observations.per_channel * state.channels) / 2
        self.prices = self.choices.nats + half_log_size * (self.choices.nats > 0)
        self.start = self._mixture_of(fit)
        if fit.model.noise.colour is not None or not fit.observations.is_complete or not fit.family.is_periodic:
            self.design = self._leaky_design(fit, bins)
        else:
            no_leaks = np.empty((len(self.prices), 0)), np.empty((0, len(bins)))
            self.design = Design(self.choices, np.ones(len(bins)), *no_leaks)

    def _mixture_of(self, fit: LineFit) -> tuple[ndarray, ndarray]:
        if (colour := fit.model.noise.colour) is None:
            return np.zeros(1, int), np.ones(1)
        form = [CENTRE, WIDTH, SHAPE]
        differences = np.abs(colour.bumps[:, None, form] - self.choices.bumps[:, form]).sum(axis=2)
        return np.append(0, differences.argmin(axis=1)), np.append(colour.white, colour.bumps[:, VARIANCE])

    def _leaky_design(self, fit: LineFit, bins: ndarray) -> Design:
        """Return each bump's effect on each slice: on its own frequencies, and on all others through the gaps."""
        shapes = self.choices.shapes
        chosen, variances = self.start
        spectrum = variances @ shapes[chosen]
        sensitivity = sensitivities(fit.model)
        own = np.minimum(sensitivity * spectrum * fill(fit.model), 1)
        leaks = shapes @ (bins * sensitivity * (1 - own))
        left = (leaks / (variances @ leaks[chosen] or 1))[:, None]
        if fit.family.is_periodic:
            return Design(self.choices, own / spectrum, left, (1 - own)[None])
        rough = roughness(fit)
        crowded = np.zeros(len(shapes))
        if len(chosen) == 1:
            crowded[1:] = crowding(fit.family)
            effects = np.ones(len(shapes))
        else:
            effects = shapes @ (bins * sensitivity**2)
            effects *= (1 - rough.white_share) / (variances[1:] @ effects[chosen[1:]])
        effects[0] = rough.white_share / variances[0]
        self.ratios = np.append(self.ratios, rough.ratio)
        self.counts = np.append(self.counts, rough.bins * self.channels)
        right = np.zeros((3, len(self.ratios)))
        right[0, :-1] = 1 - own
        right[1, :-1] = 1
        right[2, -1] = 1
        return Design(self.choices, own / spectrum, np.column_stack([left, crowded, effects]), right)

    def misfit(self, means: ndarray) -> float:
        """Return the negative log likelihood of the slices."""
        return float(self.counts @ (np.log(means) + self.ratios / means))

    def score(self, chosen: ndarray, variances: ndarray) -> float:
        """Return that of a mixture, plus the prices of its bumps."""
        return self.misfit(variances @ self.design.rows(chosen)) + float(self.prices[chosen].sum())

    def fitted(self, chosen: ndarray, variances: ndarray) -> tuple[ndarray, ndarray]:
        """Return the best variances that are not negative, leaving out the bumps that get none."""
        from scipy.optimize import nnls  # It is slow to load, and white noise never needs it.

        design = self.design.rows(chosen)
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
        design = self.design.rows(chosen)
        means = variances @ design
        weighted = design / means
        excess = self.ratios / means - 1
        vectors = np.vstack([weighted, np.ones(len(means)), excess]) * (self.counts / means)
        products, information = self.design.products(vectors, self.counts / means**2)
        crossed, total, slope = products[:, :-2], products[:, -2] + 1e-300, np.maximum(products[:, -1], 0)
        information += 1e-300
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
        parts = self.design.rows(chosen) * variances[:, None]
        weighted = parts / parts.sum(axis=0)
        margins = 0.5 / self._inverse_information(weighted).diagonal()[1:] - self.prices[chosen[1:]]
        weakest = 1 + int(margins.argmin())
        if margins[weakest - 1] > 0:
            return None
        return self.fitted(np.delete(chosen, weakest), np.delete(variances, weakest))

    def with_bumps_moved(self, chosen: ndarray, variances: ndarray) -> tuple[ndarray, ndarray] | None:
        """Give each bump the best form near its own. One that was chosen against white noise is often too wide."""
        moved = chosen.copy()
        variances = variances.copy()
        parts = self.design.rows(chosen) * variances[:, None]
        for place, index in enumerate(chosen[1:].tolist(), 1):
            near = self.choices.near(index, np.delete(moved, place))
            design = self.design.rows(near)
            parts[place] = 0
            rest = parts.sum(axis=0)
            sizes = np.full(len(near), variances[place])
            for _ in range(_STEPS_PER_FORM):
                weighted = design * self.counts / (rest + sizes[:, None] * design) ** 2
                sizes = np.maximum(weighted @ (self.ratios - rest) / ((weighted * design).sum(axis=1) + 1e-300), 0)
            means = rest + sizes[:, None] * design
            best = ((np.log(means) + self.ratios / means) @ self.counts + self.prices[near]).argmin()
            moved[place] = near[best]
            variances[place] = sizes[best]
            parts[place] = sizes[best] * design[best]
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
    colour = replace(bare_colour(state.fit.family), white=float(variances[0]), bumps=bumps)
    return colour, float(regression.prices[chosen].sum()), first - score
