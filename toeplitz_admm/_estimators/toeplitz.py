"""The estimator: parameters in, results in the caller's units out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from .._inference.options import Options
from .._inference.pipeline import estimate_lines
from .._inference.search import LastFrame, Search
from .._solver.settings import DEFAULT_MAX_ITER, DEFAULT_TOL
from .._solver.solution import warm_start_from
from .._threads import single_threaded_blas
from .angles import arrival_angles
from .certified import CertifiedEstimator
from .covariance import surrogate_data
from .groups import with_offsets
from .mistakes import warn_of_spliced_rows, warn_of_times_as_data
from .parameters import Parameters, check_band, check_parameters, for_family
from .sampling import Sampling, caller_shape, read_sampling
from .series import SeriesEstimator
from .summary import amplitude_columns, format_summary, frequency_columns
from .validation import check_number, check_weight
from .views.base import View
from .views.gains import with_gains
from .views.zoom import zoom_in


class ToeplitzADMM(SeriesEstimator, CertifiedEstimator):
    """Find sinusoids by weighted atomic norm minimisation, with a certified duality gap.

    Parameters
    ----------
    eps : float or "auto"
        The weight is ``inv(I + R / eps)`` with ``R = Y Y^H / L``. Smaller values resolve closer lines in
        noiseless data, and infinity gives the plain atomic norm. On noisy data, "auto" lowers eps to the noise
        level along a path of solves, each weighted by the last.
    noise_std : float or "auto"
        Noise per sample. Zero gives the exact form, and any other value a penalty form.
    eta, tau : float, optional
        Fix the radius of the ball form, or the penalty of the penalty form. Either overrides `noise_std`.
    weight : array_like of shape (N, N), optional
        A positive semidefinite W, small where lines are expected. It overrides `eps` and `smoothing`.
    smoothing : int, bool or "auto"
        Window of the spatially smoothed covariance behind the weight. True picks the window, False turns
        smoothing off, and "auto" smooths when channels are too few or sources coherent.
    n_lines : int, optional
        Number of lines to report.
    refine : bool
        Keep the significant lines and refit them by maximum likelihood. It changes nothing in the exact
        form. False reports the convex solution's atoms.
    detrend : int, optional
        Degree of a polynomial trend to fit and leave out of the lines.
    sample_rate : float
        Samples per unit of time. It sets the units of frequencies and times.
    centered : bool
        Report the frequencies of complex data around zero, not from zero to `sample_rate`.
    method : {"auto", "admm", "atoms"}
        ADMM alone, atom space alone, or whichever mix is faster.
    tol : float
        Relative duality gap to certify.
    max_iter : int
        Most steps in a solve, counting ADMM iterations and Newton steps.
    max_time : float, optional
        Most seconds for the whole fit, which then returns the best lines so far with a warning. Without it, the convex
        solve stops at a limit on work, which is about a minute. ``np.inf`` lifts that limit.
    warm_start : bool
        Start from the previous fit when the data has the same shape.
    verbose : bool
        Print an iteration table.
    noise_model : {"auto", "white"}
        "auto" allows for coloured noise where the data shows it.
    band : (float, float), optional
        Report only the lines from low to high, in the units of `frequencies_`. With uneven stamps it is also
        what is searched, and by default it is chosen from them.
    known_frequencies : array_like, optional
        Lines that are held fixed and always reported, beside any others that are found.
    reject_outliers : bool
        Set gross outliers aside, with a warning. It does nothing with `eta`, `tau` or ``noise_std=0``.

    Attributes
    ----------
    frequencies_ : ndarray of shape (K,)
        Ascending. Real data has each sinusoid once, between zero and half the sample rate.
    amplitudes_ : ndarray of shape (K, L)
        Complex, with phase at sample 0 or the earliest stamp. The model is ``A S``, or ``Re(A S)`` for real data.
    frequency_std_ : ndarray of shape (K,)
        Standard errors of the frequencies.
    amplitude_std_, phase_std_ : ndarray of shape (K, L)
        Standard errors of the amplitudes' moduli, and of their phases in radians.
    steady_ : ndarray of bool, of shape (K,)
        False for a tone whose frequency or size changes along the record. Its frequency is then a mean weighted by
        power, and its amplitude's modulus a root mean square. `track` follows it.
    gains_ : ndarray of shape (N,)
        Each receiver's gain, with a median of one. They are all one unless an array's receivers were found to differ.
    residual_ : ndarray
        Y less the lines and the trend, in Y's shape, with NaN in the gaps.
    solution_ : Solution
        The convex problem's own answer and its certificate. After a path of solves, it is the last one's.
    n_iter_ : int
        ADMM iterations in that solve. It is zero when atom space alone reached the certificate.
    eps_ : float or None
        The eps used, or None with a given `weight`.
    noise_std_ : float
        The noise level per sample that the fitted lines leave, those outside `band` included, or the one given if
        they bear it out.
    outliers_ : ndarray of bool
        In Y's shape: the samples that were set aside.
    band_ : (float, float)
        The band in which lines were reported.
    scatter_ : float
        With `sigma`, the deviation that was added in quadrature to each error bar. Otherwise zero. Each of
        `groups` has its own, which `summary` lists, and this is their median over the rows.
    offsets_ : dict
        With `groups`, each label's offset, of shape (L,). Otherwise empty.

    Examples
    --------
    >>> import numpy as np
    >>> n = np.arange(20)
    >>> y = np.exp(2j * np.pi * 0.30 * n) + 1j * np.exp(2j * np.pi * 0.31 * n)
    >>> ToeplitzADMM().fit(y).frequencies_
    array([0.3 , 0.31])
    """

    __module__ = "toeplitz_admm"

    def __init__(
        self,
        eps: float | str = "auto",
        *,
        noise_std: float | str = "auto",
        eta: float | None = None,
        tau: float | None = None,
        weight: ArrayLike | None = None,
        smoothing: int | bool | str = "auto",
        n_lines: int | None = None,
        refine: bool = True,
        detrend: int | None = None,
        sample_rate: float = 1.0,
        centered: bool = False,
        method: str = "auto",
        tol: float = DEFAULT_TOL,
        max_iter: int = DEFAULT_MAX_ITER,
        max_time: float | None = None,
        warm_start: bool = False,
        verbose: bool = False,
        noise_model: str = "auto",
        band: tuple[float, float] | None = None,
        known_frequencies: ArrayLike | None = None,
        reject_outliers: bool = True,
    ) -> None:
        self.eps = eps
        self.noise_std = noise_std
        self.eta = eta
        self.tau = tau
        self.weight = weight
        self.smoothing = smoothing
        self.n_lines = n_lines
        self.refine = refine
        self.detrend = detrend
        self.sample_rate = sample_rate
        self.centered = centered
        self.method = method
        self.tol = tol
        self.max_iter = max_iter
        self.max_time = max_time
        self.warm_start = warm_start
        self.verbose = verbose
        self.noise_model = noise_model
        self.band = band
        self.known_frequencies = known_frequencies
        self.reject_outliers = reject_outliers

    def fit(
        self,
        Y: ArrayLike,
        y: None = None,
        *,
        times: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Find the lines in Y.

        Parameters
        ----------
        Y : array_like of shape (N,) or (N, L)
            Samples or sensors down, channels or snapshots across. NaN or a mask marks gaps. An uneven
            pandas or xarray index serves as the stamps, with frequencies in cycles per its usual step.
        y : None
            Ignored. scikit-learn passes it.
        times : array_like of shape (N,), optional
            A stamp for each row, in any order and with repeats allowed: numbers, datetimes or timedeltas.
            Frequencies are then in cycles per unit of the stamps, which for the last two is Hz.
        sigma : array_like of shape (N,) or (N, L), optional
            A standard error for each row or entry. Scatter beyond it is estimated.
        groups : array_like of shape (N,), optional
            A label for each row, such as its instrument. Groups share the lines, and each has its own offset and
            noise level.

        Returns
        -------
        ToeplitzADMM
            This estimator.
        """
        warn_of_spliced_rows(Y if times is None else None)
        with single_threaded_blas:
            self._searcher(Y, y, times, sigma, groups)(None)
        return self

    def fit_covariance(self, R: ArrayLike, n_snapshots: int | None = None) -> Self:
        """Find the lines from the covariance ``R = Y Y^H / L``.

        The fit is to a factor of R, so only each line's power is meaningful in `amplitudes_`: it is the
        squared norm of its row over L.

        Parameters
        ----------
        R : array_like of shape (N, N)
            Hermitian and positive semidefinite. A row and column of NaN marks a missing sensor.
        n_snapshots : int, optional
            L, which sets how weak a line can be detected. By default it is R's rank or, at full rank, a
            cautious guess from the spread of the smaller eigenvalues.

        Returns
        -------
        ToeplitzADMM
            This estimator.
        """
        with single_threaded_blas:
            data, n_snapshots = surrogate_data(R, n_snapshots)
            self._searcher(data, n_snapshots=n_snapshots)(None)
        return self

    def _searcher(
        self,
        Y: Any,
        y: Any = None,
        times: Any = None,
        sigma: Any = None,
        groups: Any = None,
        n_snapshots: int | None = None,
    ) -> Callable[[float | None], None]:
        """Prepare the search, and return a function that finishes the fit, at another eps if it is given one."""
        given = check_parameters(self.get_params())
        band = check_band(self.band)
        is_stated = given.options.is_literal or self.weight is not None
        sampling = read_sampling(
            Y, times, sigma, groups, band, given.sample_rate, given.centered, is_strict=is_stated, spreads_sparse=True
        )
        if n_snapshots is not None:
            sampling = sampling._replace(sampled=replace(sampling.sampled, n_snapshots=n_snapshots))
        warn_of_times_as_data(sampling.sampled.data, y)
        options = self._options(given, sampling)
        sampled, axis, _, labels = sampling
        if zoom := zoom_in(sampled, options):
            search, views = Search(zoom.sampled, zoom.options), [cast(View, zoom)]
        else:
            search, views = with_gains(Search(sampled, options, self._last_frame(sampling)), options)

        def finish(eps: float | None) -> None:
            chosen = search.prepared.options
            chosen = chosen if eps is None else replace(chosen, eps=eps, settings=chosen.settings.restarted())
            is_resumable = self.warm_start and axis["rows"] is None and not views
            previous = getattr(self, "solution_", None) if is_resumable else None
            estimate = estimate_lines(search, chosen, warm_start_from(previous, sampled.data.shape))
            self.band_ = sampling.band
            self._store(estimate, views, sampled, axis, options, caller_shape(Y, sampled, axis), labels)

        return finish

    def _options(self, given: Parameters, sampling: Sampling) -> Options:
        family = sampling.sampled.family
        axis = sampling.axis
        band = None if self.band is None else sampling.band
        options = for_family(given.options, family, band, given.known, axis["rate"])
        options = with_offsets(options, sampling.sampled)
        if options.smoothing and (not family.is_periodic or sampling.sampled.sigma is not None):
            raise ValueError("smoothing needs evenly spaced rows with no sigma. Leave it at 'auto'.")
        if self.weight is None:
            return options
        values, vectors = check_weight(self.weight, family.n_rows if axis["rows"] is None else len(axis["rows"]))
        if axis["rows"] is not None:
            if family.n_rows > len(vectors):
                raise ValueError("weight needs a row for every point of the stamps' grid. Pass Y with NaN gaps.")
            vectors = vectors[np.argsort(axis["rows"])]
        return replace(options, weight=(values, vectors))

    def _last_frame(self, sampling: Sampling) -> LastFrame | None:
        """Return the previous fit's lines, if `warm_start` applies to these samples."""
        if not (self.warm_start and hasattr(self, "_record") and self.noise_std_) or self.known_frequencies is not None:
            return None
        record = self._record
        family = sampling.sampled.family
        is_alike = self.residual_.size == sampling.sampled.data.size and record["family"]["is_real"] == family.is_real
        if not is_alike or record["basis"] == "atoms":
            return None
        return LastFrame(family.confined(self.frequencies_[:, None] / sampling.axis["rate"]), self.noise_std_)

    def angles(self, spacing: float = 0.5) -> ndarray:
        """Return each line's direction of arrival at a linear array.

        Parameters
        ----------
        spacing : float
            Distance between elements, in wavelengths. Then ``f = spacing * sin(angle)``. It is not used if `fit`
            was given the elements' positions in wavelengths as `times`.

        Returns
        -------
        ndarray of shape (K,)
            Degrees from broadside, in the order of `frequencies_`. Ambiguous directions raise a warning.
        """
        record = self._fitted()
        spacing = check_number("spacing", spacing)
        axis = record["axis"]
        family = record["family"]
        if axis["origin"] is not None and not axis["is_index"]:
            spacing = 1 / axis["rate"]
        period = 1.0 if family["kind"] == "grid" else np.inf
        rate = axis["rate"]
        return arrival_angles(self.frequencies_ / rate, self.frequency_std_ / rate, spacing, period, family["is_real"])

    def summary(self) -> str:
        """Return a table of the lines and their standard errors, under what is certified and what is statistical."""
        record = self._fitted()
        columns = frequency_columns(record, self.frequencies_, self.frequency_std_)
        columns += amplitude_columns(record, self.amplitudes_, self.amplitude_std_, self.phase_std_)
        return format_summary(record, columns, self.outliers_, self.noise_std_, self.band_, (self.solution_, self.eps_))
