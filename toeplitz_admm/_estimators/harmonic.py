"""The estimator of harmonic series."""

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._inference.harmonics.search import Found, SeriesSearch
from .._inference.uncertainty import Lines
from .._model.families import Family
from .._threads import single_threaded_blas
from .._warnings import ResolutionWarning, warn
from .groups import with_offsets
from .mistakes import warn_of_spliced_rows, warn_of_times_as_data
from .parameters import check_band, check_parameters
from .record import in_caller_units
from .sampling import Axis, caller_shape, read_sampling
from .series import SeriesEstimator
from .summary import Column, amplitude_columns, format_summary, format_table, frequency_columns
from .validation import check_integer


class HarmonicLines(SeriesEstimator):
    """Find periodic shapes: lines tied at whole multiples of a few fundamentals, by maximum likelihood.

    No convex certificate covers the fit. Each series passes a statistical test as a whole, so its harmonics may each be
    too faint to detect alone. A pure tone is a series of one harmonic.

    Parameters
    ----------
    n_harmonics : int, optional
        Report the orders from 1 to this in each series, however weak. By default, those that the data supports.
    n_series : int, optional
        Number of series to report, the strongest first.
    band : (float, float), optional
        The range of the fundamentals, in the units of `frequencies_`. Their harmonics may lie beyond it. With uneven
        stamps, the default is chosen from them.
    detrend : int or None
        Degree of a polynomial trend to fit and leave out of the lines. The default is a constant.
    sample_rate : float
        Samples per unit of time. It sets the units of frequencies and times.
    centered : bool
        Report the frequencies of complex data around zero, not from zero to `sample_rate`.
    noise_std : float or "auto"
        Noise per sample, which series are tested against unless the residual refutes it.
    noise_model : {"auto", "white"}
        "auto" allows for coloured noise where the data shows it.
    reject_outliers : bool
        Set gross outliers aside, with a warning.
    max_time : float, optional
        Most seconds for the search, which then returns the best series so far with a warning.

    Attributes
    ----------
    fundamentals_, fundamental_std_ : ndarray of shape (S,)
        Each series' fundamental frequency, ascending, and its standard error.
    thd_ : ndarray of shape (S, L)
        Total harmonic distortion: the root sum of squares of the higher harmonics' amplitudes, over the first's. It is
        zero for a pure tone, and infinite if the first is missing.
    frequencies_, frequency_std_ : ndarray of shape (K,)
        Each harmonic's frequency, ascending, and its standard error. On a grid, one above the Nyquist frequency is
        reported where it folds to.
    series_, orders_ : ndarray of int, of shape (K,)
        Each line's index in `fundamentals_`, and its multiple of that fundamental.
    amplitudes_ : ndarray of shape (K, L)
        Complex, with phase at sample 0 or the earliest stamp. The model is ``A S``, or ``Re(A S)`` for real data.
    amplitude_std_, phase_std_ : ndarray of shape (K, L)
        Standard errors of the amplitudes' moduli, and of their phases in radians.
    steady_ : ndarray of bool, of shape (K,)
        False for a harmonic whose frequency or size changes along the record.
    residual_ : ndarray
        Y less the reported lines and the trend, in Y's shape, with NaN in the gaps.
    noise_std_ : float
        The noise level per sample that all the fitted lines leave, reported or not.
    band_ : (float, float)
        The band in which fundamentals were sought.
    outliers_, scatter_, offsets_
        As in `ToeplitzADMM`.

    Examples
    --------
    >>> import numpy as np
    >>> phase = 2 * np.pi * 0.03 * np.arange(200)
    >>> fit = HarmonicLines().fit(np.cos(phase) + 0.1 * np.cos(3 * phase))
    >>> fit.fundamentals_, fit.orders_, fit.thd_
    (array([0.03]), array([1, 3]), array([[0.1]]))
    """

    __module__ = "toeplitz_admm"

    def __init__(
        self,
        *,
        n_harmonics: int | None = None,
        n_series: int | None = None,
        band: tuple[float, float] | None = None,
        detrend: int | None = 0,
        sample_rate: float = 1.0,
        centered: bool = False,
        noise_std: float | str = "auto",
        noise_model: str = "auto",
        reject_outliers: bool = True,
        max_time: float | None = None,
    ) -> None:
        self.n_harmonics = n_harmonics
        self.n_series = n_series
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
        """Find the series in Y.

        Parameters
        ----------
        Y : array_like of shape (N,) or (N, L)
            Samples down, and channels that share their series across. NaN or a mask marks gaps.
        y : None
            Ignored. scikit-learn passes it.
        times, sigma, groups : array_like, optional
            Each row's stamp, error bar and label, as in `ToeplitzADMM.fit`.

        Returns
        -------
        HarmonicLines
            This estimator.
        """
        warn_of_spliced_rows(Y if times is None else None)
        given = check_parameters(self.get_params())
        n_series, n_harmonics = (
            None if count is None else check_integer(name, count, 1, "None")
            for name, count in (("n_series", self.n_series), ("n_harmonics", self.n_harmonics))
        )
        band = check_band(self.band)
        sampled, axis, band, labels = read_sampling(Y, times, sigma, groups, band, given.sample_rate, given.centered)
        warn_of_times_as_data(sampled.data, y)
        options = with_offsets(given.options, sampled)
        with single_threaded_blas:
            search = SeriesSearch(sampled, options, (band[0] / axis["rate"], band[1] / axis["rate"]))
            estimate, found = search.reported(n_series, n_harmonics)
            estimate = replace(estimate, lines=self._store_series(found, estimate.lines, sampled.family, axis))
            self.band_ = band
            self._store(estimate, [], sampled, axis, options, caller_shape(Y, sampled, axis), labels)
        self._record["basis"] = "series" if n_series is n_harmonics is None else "counted"
        if n_series is not None and len(found) < n_series:
            warn(
                f"n_series={n_series}, but the data supports only {len(found)}, which are returned.", ResolutionWarning
            )
        return self

    def _store_series(self, found: list[Found], lines: Lines, family: Family, axis: Axis) -> Lines:
        """Store the series in ascending order, and return their lines in ascending order."""
        fundamentals = np.array([one.fundamental for one in found]).reshape(-1, 1)
        fundamentals = in_caller_units(axis, family, family.folded(fundamentals))[:, 0]
        found = [found[index] for index in fundamentals.argsort()]
        self.fundamentals_ = np.sort(fundamentals)
        self.fundamental_std_ = np.array([one.error for one in found]) * axis["rate"]
        members = np.array([(i, s, k) for s, one in enumerate(found) for i, k in one.orders.items()], int).reshape(
            -1, 3
        )
        ascending = in_caller_units(axis, family, lines.parameters[members[:, 0]])[:, 0].argsort(kind="stable")
        indices, self.series_, self.orders_ = members[ascending].T.copy()
        lines = lines.only(indices)
        sizes = np.abs(lines.amplitudes) * (self.series_ == np.arange(len(found))[:, None])[:, :, None]
        first = sizes[:, self.orders_ == 1].sum(axis=1)
        higher = np.hypot.reduce(sizes[:, self.orders_ > 1], axis=1)
        self.thd_ = np.divide(higher, first, out=np.where(higher > 0, np.inf, 0.0), where=first > 0)
        return lines

    def summary(self) -> str:
        """Return a table of the harmonics, and one of the fundamentals with their distortion."""
        record = self._fitted()
        columns = [Column("series", self.series_), Column("order", self.orders_)]
        columns += frequency_columns(record, self.frequencies_, self.frequency_std_)[:1]
        columns += amplitude_columns(record, self.amplitudes_, self.amplitude_std_, self.phase_std_)
        text = format_summary(record, columns, self.outliers_, self.noise_std_, self.band_, None, noun="harmonic")
        if not len(self.fundamentals_):
            return text
        frequency, *period = frequency_columns(record, self.fundamentals_, self.fundamental_std_, np.inf)
        columns = [
            Column("series", np.arange(len(self.thd_))),
            frequency._replace(heading=frequency.heading.replace("frequency", "fundamental")),
            *period,
        ]
        columns.append(Column("THD" if self.thd_.shape[1] == 1 else "first THD", self.thd_[:, 0]))
        return "\n".join([text, "", *format_table(columns)])
