"""The noise near each frequency, judged from a fit's residual, and the significance of a line against it."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from .likelihood import LineFit

FALSE_ALARM_RATE = 0.01
_FEWEST_BINS_FOR_COLOUR = 24
_COLOUR_TEST_SIZE = 1e-3


@dataclass(frozen=True)
class NoisePrior:
    """What is known before fitting: the noise's standard deviation, if stated, and the data's last digit."""

    std: float | None = None
    step: float = 0.0


def periodogram(fit: LineFit, size: int, taper: ndarray | None = None) -> ndarray:
    """Return the residual's power per observed sample on a grid, summed over channels."""
    total = np.zeros(size)
    for channels in np.array_split(fit.samples.by_channel(fit.residual).T, 1 + fit.residual.size // (1 << 18)):
        spectra = scipy.fft.fft(channels if taper is None else channels * taper, size)
        total += (spectra.real**2 + spectra.imag**2).sum(axis=0)
    return total / fit.samples.per_channel


def distance_to_nearest(frequencies: ndarray, others: ndarray) -> ndarray:
    """Return the distance round the circle from each frequency to the nearest of the others."""
    if not len(others):
        return np.full(len(frequencies), np.inf)
    ring = np.sort(others % 1)
    ring = np.concatenate([ring[-1:] - 1, ring, ring[:1] + 1])
    after = np.searchsorted(ring, frequencies % 1).clip(1)
    return np.minimum(ring[after] - frequencies % 1, frequencies % 1 - ring[after - 1])


class Noise:
    """Noise power per sample as a function of frequency: flat, unless the residual is clearly coloured."""

    def __init__(self, fit: LineFit, prior: NoisePrior) -> None:
        self._fit, self._prior = fit, prior
        samples, freedom = fit.samples, max(fit.freedom, 1) / 2
        self._channels = _independent_channels(fit)
        self._places = np.zeros(1)
        self._levels = np.array([fit.noise_variance])
        self._freedom = np.array([freedom * self._channels / samples.n_channels])
        if prior.std and not self.exceeds(prior.std):  # A stated level stands until the residual refutes it.
            self._levels, self._freedom = np.array([prior.std**2]), np.array([1e7 * self._channels])
        elif samples.per_channel * fit.model.parts / 2 >= _FEWEST_BINS_FOR_COLOUR:
            self._look_for_colour()

    @property
    def is_flat(self) -> bool:
        """Whether one level serves every frequency."""
        return len(self._levels) == 1

    def exceeds(self, std: float) -> bool:
        """Whether the residual is clearly larger than noise of this size would leave."""
        return self._fit.noise_variance > std * std * (1 + 4 / np.sqrt(max(self._fit.freedom, 1) / 2))

    def level(self, frequencies: ndarray) -> ndarray:
        """Return the noise power per sample at these frequencies."""
        logarithms = np.log(np.maximum(self._levels, 1e-40))
        return np.exp(self._interpolate(frequencies, logarithms))

    def _interpolate(self, frequencies: ndarray, values: ndarray) -> ndarray:
        if len(values) == 1:
            return np.full(len(frequencies), values[0])
        return np.interp(self._fit.model.fold(frequencies), self._places, values, period=1)

    def _look_for_colour(self) -> None:
        fit, n = self._fit, self._fit.samples.n
        places = np.arange(n) / n
        # The fit has emptied the bins at its own lines and under its trend.
        usable = distance_to_nearest(places, fit.signed_frequencies()) > 0.6 / n
        usable &= np.minimum(places, 1 - places) * n >= fit.model.trend_terms / 2
        places, power = places[usable], periodogram(fit, n)[usable] / fit.samples.n_channels
        distinct = power[places <= 0.5] if fit.samples.is_real else power
        filled = fit.samples.per_channel / n
        if len(distinct) < _FEWEST_BINS_FOR_COLOUR or not _is_uneven(distinct, filled):
            return
        centres, medians, widths = _running_medians(places * n, power, n)
        self._places = places[centres]
        self._levels = medians * self._channels / special.gammaincinv(self._channels, 0.5)
        # A median wastes half of its bins.
        self._freedom = np.maximum(widths * filled / 2, 4) * self._channels

    def false_alarm_chance(self, frequencies: ndarray, gains: ndarray) -> ndarray:
        """Return the chance that noise alone, at any frequency, lets a new line remove this much energy."""
        model = self._fit.model
        samples, pinned = model.samples, model.is_pinned(model.fold(frequencies))
        signal, rest = (self._channels * np.where(pinned, 0.5, 1.0), self._interpolate(frequencies, self._freedom))
        gains = np.maximum(gains, 0) * self._channels / samples.n_channels * model.parts / 2
        odds = np.clip(gains / (rest * self.level(frequencies)), 1e-300, 1e300)
        share, remainder = odds / (1 + odds), 1 / (1 + odds)
        # The share of energy is beta distributed. Rice's formula counts its peaks across frequency.
        density = (signal - 0.5) * np.log(share) - (rest - 0.5) * np.log1p(odds) - special.betaln(signal, rest)
        peaks = samples.row_spread * model.parts * np.sqrt(np.pi / rest) * np.exp(density)
        tail = special.betainc(rest, signal, remainder)
        # The two pinned lines share a fifth of the allowed rate.
        chance = np.where(pinned, 10 * tail, tail + np.where(tail > 0.5, 1.0, peaks))
        return np.where(gains > self.rounding_gain(), chance, 1.0)

    def rounding_gain(self) -> float:
        """Return the energy up to which a line may be an artefact of rounding, which repeats with the signal."""
        samples, step = self._fit.samples, self._prior.step
        undithered = self._fit.noise_variance < self._fit.model.parts * step**2 / 6
        quantised = undithered * samples.per_channel * samples.n_channels * step**2 / 4
        return max(quantised, self._fit.rounding_energy)


def _independent_channels(fit: LineFit) -> float:
    """Return how many channels of equal, independent noise the residual is worth."""
    samples = fit.samples
    rows = samples.per_channel - fit.coefficients.shape[1]
    if samples.n_channels == 1 or samples.mask.shape[1] > 1 or rows < 8 or fit.energy == 0:
        return samples.n_channels
    excess = fit.concentration - 1.5 / rows
    return max(1.0, 1 / excess) if excess > 1.5 / samples.n_channels else samples.n_channels


def _is_uneven(power: ndarray, filled: float) -> bool:
    """Test, by ranks and at several widths, whether some band of the periodogram is higher or lower."""
    count = len(power)
    ranks = np.empty(count)
    ranks[np.argsort(power)] = (np.arange(count) + 0.5) / count - 0.5
    sums, width = np.append(0.0, np.cumsum(ranks)), 8
    while width <= count // 2:
        bands = (sums[width:] - sums[:-width])[:: width // 2]
        spread = np.sqrt(width * (1 - width / count) / (12 * filled))  # Gaps correlate neighbouring bins.
        if np.abs(bands).max() > -spread * special.ndtri(_COLOUR_TEST_SIZE / len(bands) / 2):
            return True
        width *= 2
    return False


def _running_medians(bins: ndarray, power: ndarray, n: int) -> tuple[ndarray, ndarray, ndarray]:
    """Return centre indices, medians and window widths. Windows narrow towards zero, where red noise is steep."""
    from_zero, index, parts = np.minimum(bins, n - bins), np.arange(len(power)), []
    for low, high, reach in ((0, 24, 8), (24, 96, 16), (96, np.inf, 32)):
        centres = np.flatnonzero((from_zero >= low) & (from_zero < high) & (index % (reach // 4) == 0))
        windows = sliding_window_view(np.pad(power, reach, mode="wrap"), 2 * reach + 1)[centres]
        parts.append((centres, np.median(windows, axis=1), np.full(len(centres), 2.0 * reach)))
    centres, medians, widths = (np.concatenate(part) for part in zip(*parts, strict=True))
    return centres, medians, widths
