"""The warnings that a finished fit deserves."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from .._warnings import ConvergenceWarning, ModelWarning, ResolutionWarning, warn
from . import diagnostics
from .calibration import looks_miscalibrated
from .estimate import Estimate
from .mode_review import review_modes
from .noise.transients import has_sweep, is_bursty
from .options import Options, Sampled
from .score import refutes
from .search import Selection
from .sources import most_sources

Namer = Callable[[ndarray], str]  # Lists lines by their frequencies, in the caller's units.
_MOST_NAMED = 5
_FAR_ABOVE = 2.0  # Times the stated noise.


def review_estimate(estimate: Estimate, name: Namer, noise_gain: float) -> None:
    """Warn of samples set aside, of lines that the samples do not determine, and of a poor model.

    `noise_gain` turns a noise level of these samples into the caller's.
    """
    sampled, options = estimate.prepared[:2]
    _review_samples(estimate, sampled)
    _review_count(estimate, options)
    selection = estimate.selection
    if selection is not None and options.refine:
        _review_effort(selection)
        _review_ambiguity(estimate, selection, options, name)
        _review_steadiness(estimate, selection, sampled, options, name)
        _review_residual(estimate, selection, options, noise_gain)
    if not sampled.n_snapshots and sampled.family.is_time_series:
        _review_layout(estimate, sampled.data)


def _review_samples(estimate: Estimate, sampled: Sampled) -> None:
    if count := np.count_nonzero(estimate.prepared.outliers):
        warn(
            f"{count} of the {np.count_nonzero(~np.isnan(sampled.data))} samples are gross outliers and were set "
            "aside; outliers_ marks them. If they are part of the signal, such as pulses or a short transient, set "
            "reject_outliers=False.",
            ModelWarning,
        )


def _review_count(estimate: Estimate, options: Options) -> None:
    if options.n_lines is None and estimate.selection is not None:
        return
    found = len(options.reported(estimate.lines.parameters))
    if options.n_lines is not None and found < options.n_lines:
        warn(f"n_lines={options.n_lines}, but the data supports only {found}, which are returned.", ResolutionWarning)
    is_atoms = estimate.selection is None and estimate.solved is not None and estimate.solved.outcome.solution.unique
    most = estimate.prepared.model.capacity(strict=False) if is_atoms else found
    if found > most and not estimate.prepared.sampled.n_snapshots:
        warn(
            f"The lines are not resolved: the solution needs {found}, and these samples determine at most {most}. "
            "Use smoothing or a smaller eps for close lines, or allow for noise.",
            ResolutionWarning,
        )


def _review_effort(selection: Selection) -> None:
    effort = selection.fit.model.effort
    if effort.was_late:
        warn(
            "The search for lines reached max_time, so more may remain in residual_. The best lines so far are "
            "kept. Raise max_time.",
            ConvergenceWarning,
        )
    elif effort.is_overworked:
        kind = "a sum of modes" if selection.fit.family.decays else "steady sinusoids"
        warn(
            "The search stopped at its limit on work, as ever more lines stayed significant, and more may remain in "
            f"residual_. The data may not be {kind}. Fit a shorter record, or a narrower band.",
            ModelWarning,
        )


def _review_ambiguity(estimate: Estimate, selection: Selection, options: Options, name: Namer) -> None:
    fit = selection.fit
    lines = estimate.lines.only(estimate.lines.is_steady)
    if aliases := [alias for alias in selection.aliases if options.is_reported(alias.line[None])[0]]:
        pairs = "; ".join(
            f"{name(alias.rival[None])} in place of {name(alias.line[None])}" for alias in aliases[:_MOST_NAMED]
        )
        warn(
            f"The sampling leaves frequencies ambiguous, as an alias (for an array, a grating lobe) fits almost as "
            f"well: {pairs}. The standard errors do not cover this. Add samples off the pattern, or set band.",
            ResolutionWarning,
        )
    vague = options.reported(diagnostics.undetermined_lines(lines, fit))
    if len(vague) and selection.sources is None:
        spread = "a trend (set detrend), a band of noise" if fit.family.is_time_series else "a spread source"
        warn(
            f"The data does not determine the lines near frequency {name(vague[:_MOST_NAMED])}: "
            "their errors exceed the resolution, or their own amplitudes. Read them as one feature, such as "
            f"{spread} or lines too close to separate.",
            ResolutionWarning,
        )
    elif len(slow := options.reported(diagnostics.lines_under_a_cycle(lines, fit))):
        warn(
            f"The line at frequency {name(slow)} has less than one cycle in the record, so it may "
            "be an offset or a trend, which its errors do not allow for. Set detrend, or raise it, to fit one.",
            ResolutionWarning,
        )
    elif options.n_lines is None and len(doubted := options.reported(diagnostics.lines_on_noise_peaks(fit))):
        warn(
            f"The lines at frequency {name(doubted[:_MOST_NAMED])} stand on a narrow peak of the noise, and may be "
            "part of it. A longer record would decide it.",
            ResolutionWarning,
        )


def _review_steadiness(
    estimate: Estimate, selection: Selection, sampled: Sampled, options: Options, name: Namer
) -> None:
    """Give the one likeliest reason why steady lines fit badly, if they do."""
    fit = selection.fit
    places = options.reported(estimate.lines.parameters[~estimate.lines.is_steady])
    doubted = options.reported(np.reshape(selection.maybe_tones, (-1, fit.family.dimension)))
    # Clipping shows as harmonics, as an unsteady tone or as colour. Among many channels it is just more noise.
    is_distorted = len(fit) > 1 or len(places) > 0 or fit.model.noise.colour is not None
    may_be_clipped = is_distorted and not sampled.n_snapshots and sampled.data.shape[1] < len(sampled.data)
    if may_be_clipped and (share := diagnostics.clipped_share(sampled.data)):
        warn(
            f"Y looks clipped: {share:.0%} of its samples sit at its largest or smallest value. Clipping adds "
            "harmonics and lowers the amplitudes. Mark those samples with NaN.",
            ModelWarning,
        )
    elif fit.family.decays:
        review_modes(estimate, fit, options, doubted, name)
    elif len(places):
        warn(
            f"The lines at frequency {name(places[:_MOST_NAMED])}{', and more,' * (len(places) > _MOST_NAMED)} are not "
            "steady: each is a tone that drifts or decays, or lines too close to separate. Its frequency is a mean and "
            "its amplitude a root mean square. steady_ marks them, and track() follows them. Use DampedLines for a "
            "decay's rate.",
            ModelWarning,
        )
    elif len(doubted):
        warn(
            f"The data cannot tell the close lines near frequency {name(doubted[:_MOST_NAMED])} from one tone that "
            "drifts or decays. They are reported as steady lines. A longer record would decide it.",
            ModelWarning,
        )
    elif (estimate.prepared.has_bursts or fit.model.noise.level is not None) and is_bursty(fit):
        warn(
            "What the lines leave comes in bursts, so the data holds a transient, a tone that drifts or decays, or a "
            "stretch of bad samples. Look at residual_. Use DampedLines for a decay, and NaN for bad samples.",
            ModelWarning,
        )
    elif has_sweep(fit):
        warn(
            "What was fitted as coloured noise is at one frequency at a time, so it may be a chirp or another sweep "
            "too wide to be one tone. Look at a spectrogram of residual_, or fit shorter records.",
            ModelWarning,
        )


def _review_residual(estimate: Estimate, selection: Selection, options: Options, noise_gain: float) -> None:
    fit = selection.fit
    sources = selection.sources
    count = len(estimate.lines.parameters)
    is_full = diagnostics.is_saturated(fit) if sources is None else count >= most_sources(fit.observations)
    is_uneven = diagnostics.is_uneven_in_space(fit) if sources is None else diagnostics.misfits_covariance(sources)
    if options.n_lines is None and is_full:
        warn(
            f"The fit holds {count} lines, the most that can be judged here, and more may remain in residual_. "
            "Use more samples down the rows, or a narrower band.",
            ModelWarning,
        )
    elif options.n_lines is None and looks_miscalibrated(selection):
        warn(
            "There are more lines than independent signals, and the extra ones add little. They may be weak echoes, "
            "or false sources from errors in the elements' gains and phases. Calibrate the array, or set n_lines.",
            ModelWarning,
        )
    elif options.n_lines is None and is_uneven:
        warn(
            "What the lines leave is not white noise: there may be more sources than this array can hold, or spread "
            "sources, or uncalibrated sensors. Look at residual_, and treat the number of lines as uncertain.",
            ModelWarning,
        )
    if options.noise_std and sources is None and refutes(fit, _FAR_ABOVE * options.noise_std / fit.observations.scale):
        warn(
            f"The lines fit badly: the residual is {noise_gain * estimate.noise_std:.3g} per sample, against "
            f"noise_std={noise_gain * options.noise_std:.3g}. Look at residual_, or use noise_std='auto'.",
            ModelWarning,
        )


def _review_layout(estimate: Estimate, data: ndarray) -> None:
    """Warn if an array of samples looks like a covariance, or transposed."""
    n, channels = data.shape
    if diagnostics.looks_like_covariance(data):
        warn("Y is square and Hermitian, so it looks like a covariance. Use fit_covariance for one.", ModelWarning)
    if channels > 2 and diagnostics.looks_transposed(estimate, data):
        warn(
            f"Y has {n} rows and {channels} columns, and much of it is sinusoidal along each row, so Y may "
            "be transposed. Samples (or sensors) must run down the rows: pass Y.T.",
            ModelWarning,
        )
