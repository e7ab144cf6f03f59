"""How much energy a line must remove to be believed, and the description length that follows from that.

Under noise alone, the share of the residual's energy that one more atom removes has a beta law. Rice's formula, and
in two dimensions Worsley's Euler characteristic, count how often it passes a level anywhere in the search region.
"""

import math
from functools import lru_cache

import numpy as np
from numpy import ndarray
from scipy import special

from .._kernels.reductions import gram_energy
from .._model.lazy import lazy_property
from .refit import LineFit

FALSE_ALARM_RATE = 0.01  # The chance of any false line in a record.
_PINNED_SHARE = 0.1  # Of that rate, for each line that has no frequency to search.
_COLOUR_COST = math.log(1e3)  # Nats. White noise then passes for coloured in about one record of a thousand or fewer.
# Thresholds are tabulated against half the residual's freedom. At the last entry the noise level is as good as known.
_REST_STEP = 0.16
_RESTS = 0.5 * np.exp(_REST_STEP * np.arange(135))
_KNOWN_FREEDOM = 2 * float(_RESTS[-2])
_TABLE_STEP = 0.02  # Tables are shared by regions and channel counts within this ratio, which moves a rate by 2%.
_UNRESOLVED = 0.5  # Cells of half-power width.
_REFUTING_DEVIATIONS = 4.0  # A stated noise level stands until the residual exceeds it by this many standard errors.
_FEWEST_ROWS_TO_COMPARE_CHANNELS = 8
_CHANCE_CONCENTRATION = 1.5  # Times the concentration that independent channels are expected to show.


def _false_alarm_chance(log_ratio: ndarray, rest: ndarray, signal: float, length: float, area: float) -> ndarray:
    """Return the chance that noise lets a line divide the energy by exp(log_ratio). Freedoms are halved."""
    share = -np.expm1(-log_ratio)
    tail = special.betainc(rest, signal, np.exp(-log_ratio))
    density = np.exp((signal - 0.5) * np.log(share) - (rest - 0.5) * log_ratio - special.betaln(signal, rest))
    height = rest * np.expm1(log_ratio)
    crossings = length + area * np.maximum(height - signal + 0.5, 0) / np.sqrt(height)
    return np.where(tail > 0.5, 1.0, tail + crossings * density / np.sqrt(rest))


@lru_cache(maxsize=512)
def _threshold_table(signal: float, length: float, area: float, rate: float) -> list[float]:
    """Return the logarithm of rest * log_ratio at which that chance is `rate`, by bisection."""
    rest = _RESTS
    low = np.log(0.01 * np.minimum(rest, signal))
    high = np.log(np.minimum(100 * rest, 100 + 100 * signal))
    for _ in range(24):
        middle = (low + high) / 2
        too_low = _false_alarm_chance(np.exp(middle) / rest, rest, signal, length, area) > rate
        low = np.where(too_low, middle, low)
        high = np.where(too_low, high, middle)
    return high.tolist()


def _rounded(value: float) -> float:
    return math.exp(round(math.log(value) / _TABLE_STEP) * _TABLE_STEP) if value > 0 else 0.0


@lru_cache(maxsize=64)
def _nearest_table(signal: float, length: float, area: float, rate: float) -> list[float]:
    return _threshold_table(_rounded(signal), _rounded(length), _rounded(area), rate)


def concentration(fit: LineFit) -> float:
    """Return the sum of the residual's squared shares of energy along its principal axes.

    Independent channels of white noise give about 1 / channels + 1 / rows.
    """
    return gram_energy(fit.white) / (fit.energy or 1) / (fit.energy or 1)


def independent_channels(fit: LineFit) -> float:
    """Return how many channels of equal, independent noise the residual is worth."""
    observations = fit.observations
    channels = observations.n_channels
    rows = fit.freedom / fit.model.parts / channels
    if channels == 1 or observations.mask.shape[1] > 1 or rows < _FEWEST_ROWS_TO_COMPARE_CHANNELS or fit.energy == 0:
        return channels
    excess = concentration(fit) - _CHANCE_CONCENTRATION / rows
    return max(1.0, 1 / excess) if excess > _CHANCE_CONCENTRATION / channels else channels


def refutes(fit: LineFit, noise_std: float) -> bool:
    """Whether the residual is clearly larger than noise of this size would leave."""
    return fit.plain_variance > noise_std**2 * (1 + _REFUTING_DEVIATIONS / math.sqrt(max(fit.freedom, 1) / 2))


def trusts_stated_noise(fit: LineFit) -> bool:
    """Whether the caller has stated a noise level, and it stands."""
    stated = fit.model.prior.noise_std
    return bool(stated and not fit.model.noise.n_parameters and not refutes(fit, stated))


def noise_variance(fit: LineFit) -> float:
    """Return the variance that the lines are judged against."""
    return float(fit.model.prior.noise_std or 0) ** 2 if trusts_stated_noise(fit) else fit.variance


def _rounding_energy(fit: LineFit) -> float:
    """Return the energy up to which a line may be an artefact of rounding, which repeats with a periodic signal."""
    step = fit.model.prior.step
    # Rounding alone has a variance of step^2 / 12. As much noise again makes its error random.
    if fit.plain_variance >= fit.model.parts * step**2 / 6:
        return fit.rounding_energy
    entries = fit.observations.per_channel * fit.observations.n_channels
    whitened = fit.variance / fit.plain_variance if fit.plain_variance else 1.0
    return max(entries * step**2 / 4 * max(whitened, 1.0), fit.rounding_energy)


class Judged:
    """A fit, with the energy that its lines must remove and its description length."""

    def __init__(self, fit: LineFit) -> None:
        self.fit = fit
        self.channels = independent_channels(fit)
        self._worth = self.channels / fit.observations.n_channels
        self._is_stated = trusts_stated_noise(fit)
        self._variance = noise_variance(fit) if self._is_stated else fit.variance
        self.rounding_energy = _rounding_energy(fit)
        self.threshold = self._least_energy(pinned=False)

    def _log_ratio(self, freedom: float, pinned: bool) -> float:
        """Return the logarithm of the factor by which a line must divide the energy, if it leaves this freedom."""
        size = (self.fit.family.pinned_length, 0.0) if pinned else self.fit.observations.search_size
        signal = self.channels / 2 if pinned else self.channels
        table = _nearest_table(signal, *size, _PINNED_SHARE * FALSE_ALARM_RATE if pinned else FALSE_ALARM_RATE)
        rest = max(freedom * self._worth, 1) / 2
        index, share = divmod(min(math.log(2 * rest) / _REST_STEP, len(table) - 1.001), 1)
        return math.exp((1 - share) * table[int(index)] + share * table[int(index) + 1]) / rest

    def _least_energy(self, pinned: bool) -> float:
        fit = self.fit
        freedom = _KNOWN_FREEDOM if self._is_stated else max(fit.freedom, 1)
        energy = self._variance * freedom / fit.model.parts
        return max(energy * math.expm1(self._log_ratio(freedom, pinned)), self.rounding_energy)

    @lazy_property
    def margins(self) -> ndarray:
        """The energy that each line removes over what it must. A known line needs to remove none."""
        fit = self.fit
        margins = fit.removed / max(self.threshold, 1e-300)
        if fit.n_pinned:
            margins[fit.pinned] = fit.removed[fit.pinned] / max(self._least_energy(pinned=True), 1e-300)
        if known := len(fit.model.prior.known):
            margins[:known] = np.inf
        return margins

    @lazy_property
    def least_margin(self) -> float:
        """The margin of the weakest line."""
        return float(min(self.margins.tolist(), default=math.inf))

    @lazy_property
    def length(self) -> float:
        """The negative log likelihood in nats, plus what the test asks of each line and a price for colour."""
        fit = self.fit
        model = self.fit.model
        channels = fit.observations.n_channels
        halves = fit.observations.per_channel * channels * model.parts / 2
        sought = sorted(fit.pinned[len(model.prior.known) :].tolist(), reverse=True)
        # The lines are priced as if added one by one, each leaving less freedom than the last.
        per_line = 0 if self._is_stated else 2 * channels + fit.family.dimension
        last = _KNOWN_FREEDOM if self._is_stated else fit.freedom
        price = sum(self._log_ratio(last + per_line * earlier, pinned) for earlier, pinned in enumerate(sought))
        if self._is_stated:
            variance = self._variance
            total = halves * math.log(variance) + fit.energy * model.parts / 2 / variance + price * last / 2
        else:
            energy = max(fit.energy, fit.rounding_energy, 1e-300)
            total = halves * (math.log(energy * model.parts / 2 / halves) + 1 + price)
        if colour := model.noise.n_parameters:
            total += channels * model.parts / 2 * model.log_determinant + colour_price(colour, fit) / self._worth
        return float(total)

    @lazy_property
    def full_length(self) -> float:
        """The length with the digits of each strong amplitude too, for comparing different noise models.

        Without them, a band of noise would be cheapest described by as many lines as it has freedom. In turn, a peak
        of the noise that is narrower than the record resolves is a line in disguise, and pays a line's price.
        """
        fit = self.fit
        margins = self.margins[len(fit.model.prior.known) :]
        digits = fit.observations.n_channels * float(np.log(np.clip(margins, 1, 1e30)).sum())
        disguised = fit.model.noise.resonances(_UNRESOLVED / fit.observations.n)
        return self.length + digits + len(disguised) * line_price(self)


def colour_price(n_parameters: int, fit: LineFit) -> float:
    """Return the nats that a coloured noise model must save: a fixed toll, and Schwarz's price for its parameters."""
    observations = fit.observations
    return _COLOUR_COST + n_parameters / 2 * math.log(observations.per_channel * observations.n_channels)


def line_price(judged: Judged) -> float:
    """Return the nats that one more line would have to save."""
    return judged.threshold * judged.fit.model.parts / 2 / (judged.fit.variance or 1)


def shortest(*candidates: Judged) -> Judged:
    """Return the fit with the least description length, or the first of those that are as good."""
    return min(candidates, key=lambda candidate: candidate.length)
