"""The one score by which models are compared: the negative log likelihood in nats, plus a price for each part."""

import math
from typing import Any

import numpy as np
from numpy import ndarray

from .._kernels.reductions import gram_energy
from .._model.lazy import lazy_property
from .._model.noise import CENTRE, WHITE, WIDTH
from .._model.observations import frobenius
from .harmonics.price import pattern_nats, series_log_ratio
from .refit import LineFit
from .threshold import FALSE_ALARM_RATE, KNOWN_FREEDOM, log_energy_ratio

DECISIVE = math.log(1e3)  # Nats. The true model loses by more to any one rival in under one fit of a thousand.
BEYOND_DOUBT = 10.0  # A margin. Lines that imitate noise or a tone fade gradually to the threshold, far under this.
_PINNED_SHARE = 0.1  # Of the false-alarm rate, for each line that has no frequency to search.
_COLOURED_SHARE = 0.2  # Of that rate. The rest is for errors in the spectrum that are too small to earn a bump.
_REFUTING_DEVIATIONS = 4.0  # A stated noise level stands until the residual exceeds it by this many standard errors.
_PLAUSIBLE_SIZE = 5.0  # Times the data's root mean square. Lines with random phases rarely cancel so well.
_CANCELLING_NATS = 8.0  # For each factor of e beyond that.
_ENVELOPE_ERROR = 1e-10  # Of the tones' energy: what their splines may leave, even without noise.
_FEWEST_LOCAL_BINS = 8.0  # The sides of a narrower bump measure it too.
_FEWEST_ROWS_TO_COMPARE_CHANNELS = 8
_CHANCE_CONCENTRATION = 1.5  # Times the concentration that independent channels are expected to show.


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
    if channels == 1 or rows < _FEWEST_ROWS_TO_COMPARE_CHANNELS or fit.energy == 0:
        return channels
    excess = concentration(fit) - _CHANCE_CONCENTRATION / rows
    return max(1.0, 1 / excess) if excess > _CHANCE_CONCENTRATION / channels else channels


def refutes(fit: LineFit, noise_std: float) -> bool:
    """Whether the residual is clearly larger than noise of this size would leave."""
    return fit.plain_variance > noise_std**2 * (1 + _REFUTING_DEVIATIONS / math.sqrt(max(fit.freedom, 1) / 2))


def trusts_stated_noise(fit: LineFit) -> bool:
    """Whether the caller has stated a noise level, and it stands."""
    stated = fit.model.prior.noise_std
    return bool(stated and fit.model.noise is WHITE and not refutes(fit, stated))


def noise_variance(fit: LineFit) -> float:
    """Return the variance that the lines are judged against."""
    return float(fit.model.prior.noise_std or 0) ** 2 if trusts_stated_noise(fit) else fit.variance


def _rounding_energy(fit: LineFit) -> float:
    """Return the energy up to which a line may be an artefact of rounding, which repeats with a periodic signal."""
    step = fit.model.prior.step
    least = fit.rounding_energy
    if fit.model.tones:
        least = max(least, _ENVELOPE_ERROR * frobenius(fit.model.tone_signal) ** 2)
    # Rounding alone has a variance of step^2 / 12. As much noise again makes its error random.
    if fit.plain_variance >= fit.model.parts * step**2 / 6:
        return least
    entries = fit.observations.per_channel * fit.observations.n_channels
    whitened = fit.variance / fit.plain_variance if fit.plain_variance else 1.0
    return max(entries * step**2 / 4 * max(whitened, 1.0), least)


def cancellation(fit: LineFit) -> float:
    """Return the nats that lines pay for being far larger than the data, which only imitations of a curve are."""
    if len(fit) < 2 or fit.family.decays or not fit.energy:
        return 0.0
    largest = _PLAUSIBLE_SIZE * fit.observations.norm / math.sqrt(fit.observations.per_channel)
    return sum(_CANCELLING_NATS * math.log(size / largest) for size in fit.sizes.tolist() if size > largest)


def _local_freedoms(fit: LineFit) -> ndarray:
    """Return the degrees of freedom that measure the noise under each line. Near the top of a bump they are few."""
    colour = fit.model.noise.colour
    assert colour is not None
    offsets = fit.family.distances(fit.family.folded(fit.lines), colour.bumps[:, [CENTRE]])
    bins = np.maximum(offsets, colour.bumps[:, WIDTH] * fit.family.spans[0]).min(axis=1, initial=np.inf)
    return 2 * np.maximum(bins, _FEWEST_LOCAL_BINS) * fit.observations.n_channels


class Scored:
    """A fit, with the energy that its lines must remove and its score. It is the state of the search."""

    def __init__(self, fit: LineFit) -> None:
        self.fit = fit
        self.channels = independent_channels(fit)
        self._worth = self.channels / fit.observations.n_channels
        self._is_stated = trusts_stated_noise(fit)
        self.variance = noise_variance(fit) if self._is_stated else fit.variance
        self.rounding_energy = _rounding_energy(fit)
        self.threshold = self._least_energy(pinned=False)
        self.tried: dict[Any, Any] = {}  # What each move that has failed on this state found out.

    def _log_ratio(self, freedom: float, pinned: bool, rate: float = FALSE_ALARM_RATE) -> float:
        if pinned:
            size = (self.fit.family.pinned_length, 0.0)
            return log_energy_ratio(self.channels, freedom * self._worth, size, _PINNED_SHARE * rate)
        size = self.fit.observations.search_size
        return log_energy_ratio(2 * self.channels, freedom * self._worth, size, rate)

    def series_ratio(self, count: int, freedom: float, nats: float) -> float:
        """Return the logarithm of the factor by which so many harmonics must divide the energy."""
        length = self.fit.observations.search_size[0]
        return series_log_ratio(2 * self.channels * count, freedom * self._worth, length, nats)

    def _ratio_of_series(self, freedom: float, per_harmonic: int) -> float:
        fit = self.fit
        ratio = 0.0
        first = 0
        for series in fit.model.prior.series:
            count = len(series.orders)
            nats = pattern_nats(series, fit.sizes[first : first + count], fit.family)
            ratio += self.series_ratio(count, freedom + per_harmonic * first, nats)
            first += count
        return ratio

    def _least_energy(self, pinned: bool, most_freedom: float = math.inf) -> float:
        fit = self.fit
        noise = fit.model.noise
        freedom = KNOWN_FREEDOM if self._is_stated else max(fit.freedom, 1)
        # Each bump, and each channel with a level of its own, is measured on only its share of the residual.
        freedom /= (1 + noise.n_bumps) * (1 if noise.channels is None else len(noise.channels))
        freedom = min(freedom, most_freedom)
        energy = self.variance * freedom / fit.model.parts
        rate = FALSE_ALARM_RATE * (1.0 if noise.colour is None else _COLOURED_SHARE)
        return max(energy * math.expm1(self._log_ratio(freedom, pinned, rate)), self.rounding_energy)

    @property
    def is_exact(self) -> bool:
        """Whether only rounding is left."""
        return self.fit.energy <= self.rounding_energy

    @property
    def nat(self) -> float:
        """The energy that changes the score by one."""
        return max(self.variance * 2 / self.fit.model.parts / self._worth, 1e-300)

    @lazy_property
    def margins(self) -> ndarray:
        """The energy that each line removes over what it must. A known line needs to remove none."""
        fit = self.fit
        least: ndarray | float = self.threshold
        if fit.model.noise.colour is not None and not fit.family.decays:
            least = np.array([self._least_energy(False, freedom) for freedom in _local_freedoms(fit).tolist()])
        if fit.family.knee:
            least = np.maximum(least + self.nat * fit.family.rarity(fit.lines), self.rounding_energy)
        margins = fit.removed / (least + 1e-300)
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
    def score(self) -> float:
        """The negative log likelihood plus the prices. A line lowers it when it passes its test, and not before."""
        fit = self.fit
        model = fit.model
        channels = fit.observations.n_channels
        half_count = fit.observations.per_channel * channels * model.parts / 2
        sought = sorted(fit.pinned[len(model.prior.known) :].tolist(), reverse=True)
        # The lines are priced as if added one by one, each leaving fewer degrees of freedom than the last.
        per_line = 0 if self._is_stated else 2 * channels + fit.family.dimension
        last = KNOWN_FREEDOM if self._is_stated else fit.freedom
        ratio = sum(self._log_ratio(last + per_line * earlier, pinned) for earlier, pinned in enumerate(sought))
        if model.prior.series:
            ratio += self._ratio_of_series(last + per_line * len(sought), 0 if self._is_stated else 2 * channels)
        if self._is_stated:
            misfit = fit.energy * model.parts / 2 / self.variance
            score = half_count * math.log(self.variance) + misfit + ratio * last / 2
        else:
            energy = max(fit.energy, fit.rounding_energy, 1e-300)
            score = half_count * (math.log(energy * model.parts / 2 / half_count) + 1 + ratio)
        if model.noise is not WHITE:
            score += channels * model.parts / 2 * model.whitening.log_determinant
            score += sum(model.noise.prices) / self._worth
        score += cancellation(fit)
        if model.prior.wider or fit.family.knee:
            free = fit.lines[len(model.prior.known) :]
            named = np.vstack([free, *([one.fundamental] for one in model.prior.series)])
            score += DECISIVE * np.count_nonzero(model.is_outside(named))
            score += fit.family.rarity(named[named[:, 0] != 0]).sum() / self._worth if fit.family.knee else 0.0
        return float(score + sum(tone.price for tone in model.tones))

    @property
    def digits(self) -> float:
        """The nats that state each strong amplitude to the precision that the noise allows."""
        fit = self.fit
        margins = self.margins[len(fit.model.prior.known) :]
        if fit.model.prior.series:
            margins = np.append(margins, fit.removed[: len(fit.model.prior.known)] / max(self.threshold, 1e-300))
        of_lines = fit.observations.n_channels * float(np.log(np.clip(margins, 1, 1e30)).sum())
        model = fit.model
        if model.trend_terms:  # As in restricted maximum likelihood.
            precisions = np.linalg.eigvalsh(model.data.trend_gram) / max(self.variance, 1e-300)
            per_channel = model.parts / 2 * float(np.log(np.maximum(precisions, 1e-300)).sum(axis=1).mean())
            of_lines += fit.observations.n_channels * per_channel
        return of_lines + sum(tone.digits for tone in model.tones)


def saving(old: Scored, new: Scored) -> float:
    """Return the nats by which a new model is better.

    Between noise models the amplitudes' digits count too. Otherwise a loud band of noise would be cheapest as one
    line in each bin.
    """
    if old.fit.model.noise is new.fit.model.noise:
        return old.score - new.score
    return old.score + old.digits - new.score - new.digits
