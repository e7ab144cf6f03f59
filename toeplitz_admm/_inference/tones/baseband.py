"""One feature of the spectrum, mixed down and averaged, where its descriptions can be compared cheaply."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._kernels.splines import ORDER, spline_values
from ..noise.periodogram import sensitivity
from ..score import Scored
from .smoothing import smoothed

KNOT_PRICE = 2.0  # Nats in each channel, of which noise gives one. This is Akaike's price, so no skirt is left over.
CELLS_PER_KNOT = 4
_KNOT_RATIO = 1.4
_NEIGHBOUR = 50.0  # Times the power in the valley before it. One tone's skirt does not rise again so far.
_VALLEY = 5.0  # Times the valley's power, at the feature itself. With less it lies on the skirt of that peak.
_RIPPLE = 2  # Bins to either side. Narrower dips are only ripples.
_VALLEY_SHARE = 8  # Further out a valley must be wider, one bin in so many, since a long skirt dips by chance.
_PATIENCE = 2  # Steps of the ladder.
_MOST_PHASE_KNOTS = 48
_LEAST_PHASE_WEIGHT = 1e-3  # Of the mean power, so that the carrier stays near where the tone is too faint to follow.
FINEST_MISFIT = 1e-12  # Of a tone's energy. Without noise, more knots would go on gaining for ever.


class Baseband(NamedTuple):
    """Means over those of `size` equal cells of the record that hold samples. A misfit's weighted energy is in nats."""

    size: int
    cells: ndarray
    weights: ndarray
    values: ndarray  # A column for each independent channel.

    @property
    def places(self) -> ndarray:
        """The cells' middles, from zero to one."""
        return (self.cells + 0.5) / self.size

    def misfit(self, model: ndarray | float) -> float:
        """Return the nats that a model of the values leaves."""
        return float(self.weights @ np.square(np.abs(self.values - model)).sum(axis=1))

    def plus(self, signal: ndarray) -> "Baseband":
        """Return the same cells with a signal added."""
        return self._replace(values=self.values + signal)

    def turned(self, phase: ndarray) -> "Baseband":
        """Return the same cells, advanced by a phase."""
        return self._replace(values=self.values * np.exp(1j * phase)[:, None])

    def coarser(self, least: int) -> "Baseband":
        """Merge cells by a power of two, and keep at least so many."""
        factor = 1 << max((self.size // least).bit_length() - 1, 0)
        cells, starts = np.unique(self.cells // factor, return_index=True)
        weights = np.add.reduceat(self.weights, starts)
        sums = np.add.reduceat(self.weights[:, None] * self.values, starts)
        return Baseband(self.size // factor, cells, weights, sums / weights[:, None])


def mixed_down(
    state: Scored, residual: ndarray, carrier: ndarray, frequency: float, energy: float, size: int
) -> Baseband:
    """Return a residual's independent channels over a carrier, beside a feature of this energy."""
    fit = state.fit
    model = fit.model
    n = fit.observations.n
    precisions = model.whitening.whitener.scale[:, :n] ** 2
    times = fit.family.positions[:, 0]
    edges = np.searchsorted(times, np.arange(size) * (times[-1] / size))
    cells = np.flatnonzero(np.diff(edges, append=n))
    weights = np.add.reduceat(precisions, edges[cells], axis=1).mean(axis=0)
    sums = np.add.reduceat(residual * (precisions * carrier.conj()), edges[cells], axis=1).T
    is_seen = weights > 0
    values = sums[is_seen] * (2 / model.parts / weights[is_seen, None])
    # The noise is taken to be white across the feature, at its level there.
    quietness = sensitivity(model)(np.array(frequency)) * fit.observations.per_channel / weights.sum()
    nat = max(state.nat / quietness, FINEST_MISFIT * energy)
    return Baseband(size, cells[is_seen], weights[is_seen] * (model.parts / 2 / nat), values)


class Smooth(NamedTuple):
    """A spline through a baseband: its size, its values, the nats that it leaves, and those plus its knots' price."""

    knots: int
    values: ndarray
    misfit: float
    score: float


def spline_of(baseband: Baseband, knots: int) -> Smooth:
    """Fit so many coefficients."""
    values = smoothed(baseband.places, baseband.weights, baseband.values, knots)[1]
    misfit = baseband.misfit(values)
    return Smooth(knots, values, misfit, misfit + KNOT_PRICE * knots * values.shape[1])


def best_spline(baseband: Baseband, most: int, own: int = 0) -> Smooth:
    """Raise the count of knots while that pays, and stop short of any feature that is still in the residual.

    Up to `own` knots are known to be the tone's. A carrier that follows it may have left little for the first ones.
    """
    best = last = spline_of(baseband, ORDER)
    least_gain = np.inf
    idle = 0
    while last.knots < most and idle < _PATIENCE:
        spline = spline_of(baseband, min(max(round(_KNOT_RATIO * last.knots), last.knots + 2), most))
        gain = max((last.misfit - spline.misfit) / (spline.knots - last.knots), KNOT_PRICE * spline.values.shape[1])
        if gain > _NEIGHBOUR * least_gain:
            break
        if spline.knots > own:
            least_gain = min(least_gain, gain)
            idle = 0 if spline.score < best.score else idle + 1
        best = min(best, spline, key=lambda spline: spline.score)
        last = spline
    return best


def bins_to_neighbour(baseband: Baseband, followed: int) -> float:
    """Return the distance to the nearest peak that a deep valley parts from the feature.

    The carrier has `followed` the phase to so many bins, and emptied them, so a valley there is its own doing.
    """
    roots = np.zeros((baseband.size, baseband.values.shape[1]), complex)
    taper = np.sin(np.pi * baseband.places) ** 2
    roots[baseband.cells] = (baseband.weights * taper)[:, None] * baseband.values
    nats = np.square(np.abs(np.fft.fft(roots, axis=0))).mean(axis=1) / (baseband.weights @ taper**2)
    ridge = _ridge(nats)
    nearest = np.inf
    for side in (slice(baseband.size // 2), slice(-1, baseband.size // 2, -1)):
        heights = np.where(np.arange(len(ridge[side])) < followed, ridge[0], ridge[side])
        valleys = np.maximum(np.minimum.accumulate(heights), 1)
        # The taper can hide a quick decay, but a valley that reaches the noise parts it from any peak.
        is_parted = (ridge[0] > _VALLEY * valleys) | (valleys < _VALLEY)
        rises = np.flatnonzero((nats[side] > _NEIGHBOUR * valleys) & is_parted)
        nearest = min(nearest, rises.min(initial=baseband.size) + 1)
    return nearest


def _ridge(spectrum: ndarray) -> ndarray:
    """Return the highest value near each bin, in a window that widens with the distance from zero."""
    distances = np.minimum(np.arange(len(spectrum)), np.arange(len(spectrum), 0, -1))
    ridge = widened = np.maximum(spectrum, np.maximum(np.roll(spectrum, 1), np.roll(spectrum, -1)))
    reach = 1
    while reach < max(len(spectrum) / 2 / _VALLEY_SHARE, _RIPPLE):
        widened = np.maximum(np.roll(widened, reach), np.roll(widened, -reach))
        ridge = np.where((reach < _RIPPLE) | (distances >= _VALLEY_SHARE * reach), widened, ridge)
        reach *= 2
    return ridge


def principal_shape(baseband: Baseband, values: ndarray) -> tuple[ndarray, ndarray]:
    """Return the one envelope that best serves all channels, and each channel's share of it."""
    shares = np.linalg.svd(np.sqrt(baseband.weights)[:, None] * values, full_matrices=False)[2][0]
    return values @ shares.conj(), shares


def following_phase(baseband: Baseband, spline: Smooth, turning: ndarray, least: int) -> tuple[float, ndarray, ndarray]:
    """Return a smooth phase for a carrier that has this one: cycles across the record, and a spline with its values."""
    shape = principal_shape(baseband, spline.values)[0]
    power = np.abs(shape) ** 2
    weights = baseband.weights * (power + _LEAST_PHASE_WEIGHT * power.mean())
    phase = turning + np.unwrap(np.angle(shape))
    places = baseband.places
    line = np.polyfit(places, phase, 1, w=np.sqrt(weights))
    knots = min(max(spline.knots // 2, least, ORDER), _MOST_PHASE_KNOTS)
    coefficients = smoothed(places, weights, (phase - line[0] * places)[:, None], knots)[0][:, 0].copy()
    return line[0] / (2 * np.pi), coefficients, spline_values(places, coefficients[None])[0]
