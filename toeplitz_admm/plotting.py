"""Plots of fitted estimators.

They need matplotlib, which ``pip install ".[plot]"`` adds in a clone of this project. Each function draws on
the given axes, or on a new figure, and returns the axes without showing them.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ._estimators.damped import DampedLines
from ._estimators.harmonic import HarmonicLines
from ._estimators.planar import PlanarLines
from ._estimators.toeplitz import ToeplitzADMM
from ._plots.convergence import draw_convergence
from ._plots.dual import draw_dual
from ._plots.fitted import checked_record, solved_record
from ._plots.folded import draw_folded
from ._plots.path import draw_eps_path
from ._plots.plane import draw_plane, draw_plane_dual
from ._plots.spectrum import draw_spectrum
from ._plots.track import draw_track
from ._plots.waveform import draw_waveform

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "plot_convergence",
    "plot_dual_polynomial",
    "plot_eps_path",
    "plot_folded",
    "plot_lines",
    "plot_samples",
    "plot_track",
]


def plot_lines(
    fit: ToeplitzADMM | HarmonicLines | DampedLines | PlanarLines, Y: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the fitted lines over the periodogram, with the residual's periodogram and the fitted noise level.

    All are amplitudes in dB, ``20 log10`` of the root mean square over the channels, so a lone line touches its
    periodogram peak. Lines leak into the periodogram through sidelobes and gaps, so judge a weak one by its height
    above the residual and the noise level. Lines outside a band stay in the residual.

    Periodograms cover the band, count samples by their error bars, and leave out gaps, outliers and any fitted
    trend. The offset of real data, and any line of less than a cycle, shows its main lobe but no sidelobes. A long
    curve keeps full detail around each line and its upper envelope elsewhere.

    A decaying mode stands at the mean of its envelope, and a bar gives its width at half power. Lines in a plane
    are rings on an image of the two-dimensional periodogram, or of an array's sky within its horizon.

    Parameters
    ----------
    fit : ToeplitzADMM, HarmonicLines, DampedLines or PlanarLines
        A fitted estimator. For a covariance fit the periodogram is the conventional beamformer.
    Y : array_like, optional
        Samples for the periodogram, at the same stamps or positions. By default, those that were fitted.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    checked_record(fit)
    return draw_plane(fit, Y, ax) if isinstance(fit, PlanarLines) else draw_spectrum(fit, Y, ax)


def plot_samples(fit: ToeplitzADMM | HarmonicLines | DampedLines, *, channel: int = 0, ax: Axes | None = None) -> Axes:
    """Draw the samples against time, with their error bars, the outliers and the fitted curve.

    Complex data shows its real part. Outliers do not set the scale, and those beyond it are drawn at its edge.
    The offsets of any groups are taken off their samples.

    Parameters
    ----------
    fit : ToeplitzADMM, HarmonicLines or DampedLines
        An estimator fitted to samples.
    channel : int
        The column of Y to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return draw_waveform(fit, channel, ax)


def plot_track(
    fit: ToeplitzADMM | HarmonicLines | DampedLines,
    *,
    line: int | None = None,
    channel: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Draw one line's frequency and amplitude against time, as `track` gives them.

    The frequency is left out where the line is under 3% of its highest amplitude.

    Parameters
    ----------
    fit : ToeplitzADMM, HarmonicLines or DampedLines
        An estimator fitted to samples.
    line : int, optional
        An index into `frequencies_`. By default, the strongest unsteady line, or the strongest if all are steady.
    channel : int
        The column of Y whose amplitude is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Those of the frequency. The amplitude has a second scale, on their right.
    """
    return draw_track(fit, line, channel, ax)


def plot_folded(fit: HarmonicLines, *, series: int = 0, channel: int = 0, ax: Axes | None = None) -> Axes:
    """Draw the samples folded at a fundamental's period, under the shape that its harmonics give.

    The trend, any offsets and the other series are taken off the samples. Phase zero is the earliest sample's.

    Parameters
    ----------
    fit : HarmonicLines
        A fitted estimator.
    series : int
        An index into `fundamentals_`.
    channel : int
        The column of Y to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return draw_folded(fit, series, channel, ax)


def plot_dual_polynomial(fit: ToeplitzADMM | PlanarLines, *, ax: Axes | None = None) -> Axes:
    """Draw ``|a(f)^H V| / w(f)``, which stays below one and touches it at the convex solution's atoms.

    The grid is refined around each atom, so even the narrowest peak shows its full height. If the solution
    is not unique, the curve is one everywhere and no atoms are marked. In a plane it is an image, in which a
    narrow peak can fall between the pixels.

    Parameters
    ----------
    fit : ToeplitzADMM or PlanarLines
        A fitted estimator. With ``refine=True`` and noise, its lines can differ from the atoms shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    solved_record(fit, "dual polynomial")
    return draw_plane_dual(fit, ax) if isinstance(fit, PlanarLines) else draw_dual(fit, ax)


def plot_eps_path(fits: Iterable[ToeplitzADMM], *, ax: Axes | None = None) -> Axes:
    """Draw each fit's frequencies against its eps. Lines that stay put as eps falls have settled.

    A marker's area grows with the line's amplitude. Fits whose solution is not unique are grey, and an
    infinite eps stands a step to the right of the largest finite one.

    Parameters
    ----------
    fits : iterable of ToeplitzADMM
        Fitted estimators, as from `eps_path`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    return draw_eps_path(fits, ax)


def plot_convergence(fit: ToeplitzADMM | PlanarLines, *, ax: Axes | None = None) -> Axes:
    """Draw the certified duality gap against the solver's steps, with the tolerance.

    Each certificate in ``fit.solution_.history`` is a marker, and an easy problem may need only one.
    ADMM's residual, if it ran, is a line on the same scale.
    Gaps below 1e-16 are drawn at that level, and infinite ones are left out.

    Parameters
    ----------
    fit : ToeplitzADMM or PlanarLines
        A fitted estimator.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    solved_record(fit, "duality gap")
    return draw_convergence(fit.solution_, fit.tol, ax)
