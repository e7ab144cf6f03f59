"""The estimator of lines in a plane: parameters in, pairs of frequencies and directions out."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from .._inference.geometry import undetermined_axes, with_geometry_settled
from .._inference.options import Options
from .._inference.pipeline import estimate_lines
from .._inference.search import Search
from .._inference.uncertainty import Lines
from .._solver.settings import DEFAULT_MAX_ITER, DEFAULT_TOL
from .._threads import single_threaded_blas
from .._warnings import ResolutionWarning, warn
from .certified import CertifiedEstimator
from .covariance import surrogate_data
from .layout import Layout, array_layout, check_box, check_pairs, grid_layout
from .parameters import check_parameters
from .record import family_of
from .summary import Column, amplitude_columns, format_summary
from .views.gains import with_gains

_ANGLE_DECIMALS = 3  # In the summary, where a line on the rim would otherwise show its rounding error.


class PlanarLines(CertifiedEstimator):
    """Find plane waves ``s exp(2 pi i x . f)`` on a grid, or at an array of any shape in a plane.

    The search, the certificate and the statistics are those of `ToeplitzADMM`, with x and f in the plane.

    Parameters
    ----------
    eps : float or "auto"
        The weight is ``inv(I + R / eps)`` with ``R = Y Y^H / L``, and infinity gives the plain atomic norm.
        "auto" lowers eps to the noise level along a path of solves, each weighted by the last.
    noise_std : float or "auto"
        Noise per sample. Zero gives the exact form, and any other value a penalty form.
    eta, tau : float, optional
        Fix the radius of the ball form, or the penalty of the penalty form. Either overrides `noise_std`.
    n_lines : int, optional
        Number of lines to report.
    refine : bool
        Keep the significant lines and refit them by maximum likelihood. False reports the convex solution's atoms.
    band : ((float, float), (float, float)), optional
        Report only the lines from low to high on each axis, in the units of `frequencies_`. Of an array's grating
        lobes, the one inside is reported.
    centered : bool
        Report the frequencies of a complex grid from -0.5 to 0.5, not from 0 to 1.
    reject_outliers : bool
        Set gross outliers aside, with a warning. It does nothing with `eta`, `tau` or ``noise_std=0``.
    tol : float
        Relative duality gap to certify.
    max_iter : int
        Most Newton steps in a solve.
    max_time : float, optional
        Most seconds for the whole fit, which then returns the best lines so far with a warning. Without it, the convex
        solve stops at a limit on work, which is about a minute. ``np.inf`` lifts that limit.
    verbose : bool
        Print an iteration table.

    Attributes
    ----------
    frequencies_ : ndarray of shape (K, 2)
        Cycles per sample on each axis of a grid, or direction cosines along x and y. The first column ascends.
        Real data has each wave once, with the first frequency not negative.
    amplitudes_ : ndarray of shape (K, L)
        Complex, with phase at entry (0, 0) or at the origin of the positions.
    frequency_std_ : ndarray of shape (K, 2)
        Standard errors of the frequencies.
    amplitude_std_, phase_std_ : ndarray of shape (K, L)
        Standard errors of the amplitudes' moduli, and of their phases in radians.
    gains_ : ndarray of shape (M,) or (N1, N2)
        Each receiver's gain, with a median of one. All are one unless ten or more snapshots show that they differ.
        The other results, but for `residual_`, are then those of Y over its gains.
    residual_ : ndarray
        Y less the lines times the gains, in Y's shape, with NaN in the gaps.
    solution_ : Solution
        The last convex problem's own answer and its certificate. The dual's rows run through a grid in C order.
    eps_ : float
        The eps used.
    noise_std_ : float
        The noise level per sample that the reported lines leave, or the one given if they bear it out.
    outliers_ : ndarray of bool
        In Y's shape: the samples that were set aside.
    scatter_ : float
        With `sigma`, the deviation that was added in quadrature to each error bar. Otherwise zero.

    Examples
    --------
    >>> import numpy as np
    >>> m, n = np.indices((8, 8))
    >>> Y = np.exp(2j * np.pi * (0.1 * m + 0.3 * n)) + 1j * np.exp(2j * np.pi * (0.15 * m + 0.35 * n))
    >>> PlanarLines().fit(Y).frequencies_.round(6).tolist()
    [[0.1, 0.3], [0.15, 0.35]]
    """

    __module__ = "toeplitz_admm"

    def __init__(
        self,
        eps: float | str = "auto",
        *,
        noise_std: float | str = "auto",
        eta: float | None = None,
        tau: float | None = None,
        n_lines: int | None = None,
        refine: bool = True,
        band: tuple[tuple[float, float], tuple[float, float]] | None = None,
        centered: bool = False,
        reject_outliers: bool = True,
        tol: float = DEFAULT_TOL,
        max_iter: int = DEFAULT_MAX_ITER,
        max_time: float | None = None,
        verbose: bool = False,
    ) -> None:
        self.eps = eps
        self.noise_std = noise_std
        self.eta = eta
        self.tau = tau
        self.n_lines = n_lines
        self.refine = refine
        self.band = band
        self.centered = centered
        self.reject_outliers = reject_outliers
        self.tol = tol
        self.max_iter = max_iter
        self.max_time = max_time
        self.verbose = verbose

    def fit(
        self, Y: ArrayLike, y: None = None, *, positions: ArrayLike | None = None, sigma: ArrayLike | None = None
    ) -> Self:
        """Find the lines in a grid, or in the samples of an array.

        Parameters
        ----------
        Y : array_like
            A grid of shape (N1, N2) or (N1, N2, L), or with `positions` of shape (M,) or (M, L). The last axis
            holds channels or snapshots. NaN or a mask marks gaps and dead elements.
        y : None
            Ignored. scikit-learn passes it.
        positions : array_like of shape (M, 2), optional
            x and y of each element, in wavelengths. The unit disc of direction cosines is searched, with its rim.
        sigma : array_like, optional
            A standard error for each point of the grid or element, or for each entry of Y. Scatter beyond it is
            estimated.

        Returns
        -------
        PlanarLines
            This estimator.
        """
        given = check_parameters(self.get_params())
        band = check_box(self.band)
        with single_threaded_blas:
            if positions is None:
                layout = grid_layout(Y, sigma, band, given.centered)
            else:
                layout = array_layout(Y, positions, sigma, band, given.options.is_literal)
            return self._fit(layout, given.options)

    def fit_covariance(self, R: ArrayLike, n_snapshots: int | None = None, *, positions: ArrayLike) -> Self:
        """Find the lines from an array's covariance ``R = Y Y^H / L``.

        The fit is to a factor of R, so only each line's power is meaningful in `amplitudes_`: it is the
        squared norm of its row over L.

        Parameters
        ----------
        R : array_like of shape (M, M)
            Hermitian and positive semidefinite. A row and column of NaN marks a dead element.
        n_snapshots : int, optional
            L, which sets how weak a line can be detected. By default it is R's rank or, at full rank, a
            cautious guess from the spread of the smaller eigenvalues.
        positions : array_like of shape (M, 2)
            x and y of each element, in wavelengths.

        Returns
        -------
        PlanarLines
            This estimator.
        """
        options = check_parameters(self.get_params()).options
        band = check_box(self.band)
        with single_threaded_blas:
            data, n_snapshots = surrogate_data(R, n_snapshots)
            return self._fit(array_layout(data, positions, None, band, options.is_literal, n_snapshots), options)

    def _fit(self, layout: Layout, options: Options) -> Self:
        options = replace(options, band=layout.band, family=layout.sampled.family)
        search, views = with_gains(Search(layout.sampled, options), options)
        search = with_geometry_settled(search, options)
        self._store(estimate_lines(search, options, None), views, layout.sampled, layout.axis, options, layout.shape)
        if layout.band is not None:
            self._record["box"] = np.array([layout.band.lower, layout.band.upper])
        self.frequency_std_[:, undetermined_axes(search.prepared.model.observations)] = np.inf
        return self

    def _lines(self) -> ndarray:
        return self.frequencies_

    def _store_parameters(self, lines: Lines) -> None:
        self.frequencies_ = lines.parameters
        self.frequency_std_ = lines.parameter_std

    def directions(self) -> ndarray:
        """Return each line's direction of arrival at the array.

        Returns
        -------
        ndarray of shape (K, 2)
            In degrees, in the order of `frequencies_`: azimuth from +x towards +y in [0, 360), and elevation above
            the plane. A flat array cannot tell a source above it from its mirror image below.
        """
        family = family_of(self._fitted())
        if family.is_periodic:
            raise ValueError(
                "A grid has no spacing, so its frequencies are not directions. Fit its elements as rows, with "
                "positions in wavelengths."
            )
        if family.is_real and len(self.frequencies_):
            warn(
                "Real samples cannot tell a direction from the opposite one, so each azimuth may be 180 degrees off. "
                "Fit complex (I/Q) samples, or one bin of their Fourier transform.",
                ResolutionWarning,
            )
        return _directions(self.frequencies_)

    def predict(self, positions: ArrayLike | None = None) -> ndarray:
        """Evaluate the lines: denoise, fill gaps and dead elements, interpolate or extrapolate.

        Parameters
        ----------
        positions : array_like of shape (..., 2), optional
            Points in wavelengths, or for a grid its two indices, which may be fractional. By default they
            are Y's own, and `gains_` apply.

        Returns
        -------
        ndarray
            A value for each point, with a last axis of channels if Y had one. Real if Y was.
        """
        record = self._fitted()
        if positions is None or record["from_covariance"]:
            return self._signal().reshape(self.residual_.shape)
        signal = np.exp(2j * np.pi * check_pairs("positions", positions) @ self.frequencies_.T) @ self.amplitudes_
        signal = signal.real if record["family"]["is_real"] else signal
        return signal[..., 0] if record["is_vector"] else signal

    def _checked_frequencies(self, f: Any) -> ndarray:
        return check_pairs("f", f)

    def summary(self) -> str:
        """Return a table of the lines and their standard errors, under what is certified and what is statistical."""
        record = self._fitted()
        is_grid = family_of(record).is_periodic
        headings = ["f1 (cycles/sample)", "f2 (cycles/sample)"] if is_grid else ["cosine to x", "cosine to y"]
        columns = list(map(Column, headings, self.frequencies_.T, self.frequency_std_.T))
        if not is_grid:
            columns += map(
                Column, ["azimuth (deg)", "elevation (deg)"], _directions(self.frequencies_).round(_ANGLE_DECIMALS).T
            )
        columns += amplitude_columns(record, self.amplitudes_, self.amplitude_std_, self.phase_std_)
        return format_summary(record, columns, self.outliers_, self.noise_std_, None, (self.solution_, self.eps_))


def _directions(cosines: ndarray) -> ndarray:
    azimuths = np.degrees(np.arctan2(cosines[:, 1], cosines[:, 0])) % 360
    elevations = np.degrees(np.arccos(np.minimum(np.hypot(*cosines.T), 1)))
    return np.c_[np.where(azimuths < 360, azimuths, 0.0), elevations]  # Just under zero rounds up to 360.
