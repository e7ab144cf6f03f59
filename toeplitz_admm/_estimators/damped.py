"""The estimator of decaying modes."""

from dataclasses import replace
from typing import Self

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from .._inference.onset import find_rise
from .._inference.uncertainty import Lines
from .._model.families import DampedFamily, Family, StampFamily
from .._threads import single_threaded_blas
from .groups import with_offsets
from .mistakes import warn_of_spliced_rows, warn_of_times_as_data
from .parameters import check_band, check_parameters, for_family
from .reach import default_reach
from .record import family_of
from .sampling import caller_shape, read_sampling
from .series import SeriesEstimator
from .summary import Column, amplitude_columns, format_summary, frequency_columns, time_unit
from .views.excerpt import fit_ringdown, measured_rows

_DEFAULT_BINS = 1  # No more than the stamps' spacing calls for: few of them see a mode, and each decay rate is a scan.


class DampedLines(SeriesEstimator):
    """Find modes ``s exp((2 pi i f - d) t)`` that decay, stay steady or grow, by maximum likelihood.

    No convex certificate covers the fit. Each mode passes a statistical test, and has standard errors.

    Parameters
    ----------
    n_lines : int, optional
        Number of modes to report.
    band : (float, float), optional
        Report only the modes from low to high, in the units of `frequencies_`. A narrow band of a long record is
        filtered out and fitted alone, which is much faster.
    detrend : int, optional
        Degree of a polynomial trend to fit and leave out of the modes.
    sample_rate : float
        Samples per unit of time. It sets the units of frequencies, decay rates and times.
    centered : bool
        Report the frequencies of complex data around zero, not from zero to `sample_rate`.
    noise_std : float or "auto"
        Noise per sample, which modes are tested against unless the residual refutes it.
    noise_model : {"auto", "white"}
        "auto" allows for coloured noise where the second half of the record shows it.
    reject_outliers : bool
        Set gross outliers aside, with a warning. It does nothing with ``noise_std=0``.
    max_time : float, optional
        Most seconds for the search, which then returns the best modes so far with a warning.

    Attributes
    ----------
    frequencies_ : ndarray of shape (K,)
        Ascending. Real data has each mode once, between zero and half the sample rate.
    decay_rates_ : ndarray of shape (K,)
        d, per unit of time, and negative for growth. A mode's full width at half power is ``d / pi``.
    amplitudes_ : ndarray of shape (K, L)
        Complex, at the first sample. The model is ``A S``, or ``Re(A S)`` for real data. If the record starts with
        silence they are those at the onset, which a warning and `summary` give.
    frequency_std_, decay_rate_std_ : ndarray of shape (K,)
        Standard errors of the frequencies and the decay rates.
    amplitude_std_, phase_std_ : ndarray of shape (K, L)
        Standard errors of the amplitudes' moduli, and of their phases in radians.
    damping_ratios_ : ndarray of shape (K,)
        ``d / hypot(2 pi f, d)``: zero for a steady line, one for a decay at zero frequency, negative for growth.
    quality_factors_ : ndarray of shape (K,)
        One over twice the damping ratio, which is ``pi |f| / d`` for light damping, and infinite for none.
    steady_ : ndarray of bool, of shape (K,)
        False for a mode whose decay is not exponential, or whose frequency drifts. Its values are those of the
        exponential that fits it best, and `track` follows its true shape.
    residual_ : ndarray
        Y less the modes and the trend, in Y's shape, with NaN in the gaps.
    noise_std_ : float
        The noise level per sample that the modes leave, or the one given if they bear it out.
    outliers_ : ndarray of bool
        In Y's shape: the samples that were set aside.
    band_ : (float, float)
        The band in which modes were reported.
    scatter_ : float
        With `sigma`, the deviation that was added in quadrature to each error bar. Otherwise zero. Each of
        `groups` has its own, which `summary` lists, and this is their median over the rows.
    offsets_ : dict
        With `groups`, each label's offset, of shape (L,). Otherwise empty.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(100)
    >>> fit = DampedLines().fit(np.exp(-0.02 * t) * np.cos(2 * np.pi * 0.1 * t))
    >>> fit.frequencies_, fit.decay_rates_
    (array([0.1]), array([0.02]))
    """

    __module__ = "toeplitz_admm"

    def __init__(
        self,
        *,
        n_lines: int | None = None,
        band: tuple[float, float] | None = None,
        detrend: int | None = None,
        sample_rate: float = 1.0,
        centered: bool = False,
        noise_std: float | str = "auto",
        noise_model: str = "auto",
        reject_outliers: bool = True,
        max_time: float | None = None,
    ) -> None:
        self.n_lines = n_lines
        self.band = band
        self.detrend = detrend
        self.sample_rate = sample_rate
        self.centered = centered
        self.noise_std = noise_std
        self.noise_model = noise_model
        self.reject_outliers = reject_outliers
        self.max_time = max_time

    def fit(
        self,
        Y: ArrayLike,
        y: None = None,
        *,
        times: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Find the modes in Y.

        Parameters
        ----------
        Y : array_like of shape (N,) or (N, L)
            Samples down, and channels that share their modes across. NaN or a mask marks gaps.
        y : None
            Ignored. scikit-learn passes it.
        times : array_like of shape (N,), optional
            A stamp for each row, in any order: numbers, datetimes or timedeltas. Frequencies and decay rates are
            then per unit of the stamps, which for the last two is the second.
        sigma : array_like of shape (N,) or (N, L), optional
            A standard error for each row or entry. Scatter beyond it is estimated.
        groups : array_like of shape (N,), optional
            A label for each row, such as its instrument. Groups share the modes, and each has its own offset and
            noise level.

        Returns
        -------
        DampedLines
            This estimator.
        """
        warn_of_spliced_rows(Y if times is None else None)
        given = check_parameters(self.get_params())
        band = check_band(self.band)
        sampled, axis, reported, labels = read_sampling(
            Y, times, sigma, groups, band, given.sample_rate, given.centered, most_bins=_DEFAULT_BINS
        )
        warn_of_times_as_data(sampled.data, y)
        family = DampedFamily(_searched(sampled.family))
        sampled = replace(sampled, family=family, wider=None)
        options = for_family(given.options, family, None if band is None else reported, None, axis["rate"])
        options = with_offsets(options, sampled)
        with single_threaded_blas:
            ringdown = fit_ringdown(sampled, options)
            self.band_ = reported
            shape = caller_shape(Y, sampled, axis)
            self._store(ringdown.estimate, ringdown.views(family, axis["rate"]), sampled, axis, options, shape, labels)
        return self

    def _store_parameters(self, lines: Lines) -> None:
        super()._store_parameters(lines)
        self.decay_rates_ = lines.parameters[:, 1]
        self.decay_rate_std_ = lines.parameter_std[:, 1]
        frequencies = self.frequencies_
        if self.band is None:  # On a grid, a complex mode's nearest alias to zero is the one that oscillates.
            rate = self._record["axis"]["rate"]
            frequencies = rate * family_of(self._record).wrapped(lines.parameters / rate)[:, 0]
        natural = np.hypot(2 * np.pi * frequencies, self.decay_rates_)
        self.damping_ratios_ = self.decay_rates_ / np.where(natural > 0, natural, 1.0) + 0.0  # Never a negative zero.
        with np.errstate(divide="ignore", over="ignore"):
            self.quality_factors_ = 0.5 / self.damping_ratios_

    def _lines(self) -> ndarray:
        return np.column_stack([self.frequencies_, self.decay_rates_]) / self._fitted()["axis"]["rate"]

    def _scored_rows(self, data: ndarray) -> slice:
        rows = measured_rows(data)
        rise = None if self._record["family"]["onset"] is None else find_rise(data[: rows.stop])
        return rows if rise is None else slice(rise.after, rows.stop)

    def _family_at(self, times: ndarray, is_real: bool) -> Family:
        return DampedFamily(super()._family_at(times, is_real))

    def summary(self) -> str:
        """Return a table of the modes, with their decay rates, quality factors and standard errors."""
        record = self._fitted()
        columns = frequency_columns(record, self.frequencies_, self.frequency_std_)[:1]
        columns.append(Column(f"decay rate (1/{time_unit(record)})", self.decay_rates_, self.decay_rate_std_))
        columns.append(Column("Q", self.quality_factors_))
        columns += amplitude_columns(record, self.amplitudes_, self.amplitude_std_, self.phase_std_)
        text = format_summary(record, columns, self.outliers_, self.noise_std_, self.band_, None, noun="mode")
        if (onset := record["family"]["onset"]) is None:
            return text
        return (
            f"{text}\n\nAmplitudes and phases are at the onset, {onset / record['axis']['rate']:.9g} after the start."
        )


def _searched(family: Family) -> Family:
    """Widen a band of uneven stamps to all that they can resolve, since a mode outside it would leak in."""
    if not isinstance(family, StampFamily):
        return family
    times = family.positions[:, 0] - family.positions[0, 0]
    reach = default_reach(times, _DEFAULT_BINS)
    if max(map(abs, family.band)) > reach:  # The caller knows which of the aliases are meant.
        return family
    return StampFamily(times, (0.0 if family.is_real else -reach, reach), family.is_real)
