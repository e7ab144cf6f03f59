"""The warnings that only a fit of decaying modes can deserve."""

from collections.abc import Callable

from numpy import ndarray

from .._warnings import ModelWarning, warn
from .estimate import Estimate
from .noise.transients import is_bursty
from .options import Options
from .refit import LineFit

_OVERLAPPING = 0.5  # Bins, or about one line width.
_MOST_NAMED = 5


def review_modes(
    estimate: Estimate, fit: LineFit, options: Options, doubted: ndarray, name: Callable[[ndarray], str]
) -> None:
    """Give the one likeliest reason why the modes are not to be read one by one, if there is any."""
    is_reported = options.is_reported(fit.lines)
    decays = fit.lines[:, 1]
    is_at_limit = is_reported & ((decays <= fit.family.region.lower[1]) | (decays >= fit.family.region.upper[1]))
    is_heaped = is_reported & ((fit.separations < _OVERLAPPING).sum(axis=1) > 1)
    shaped = options.reported(estimate.lines.parameters[~estimate.lines.is_steady])
    if len(shaped):
        warn(
            f"The decay near frequency {name(shaped[:_MOST_NAMED])} is not exponential, or its frequency drifts. It is "
            "reported as the one mode that fits it best, while predict and track() follow its true shape.",
            ModelWarning,
        )
    elif is_at_limit.any():
        warn(
            f"The modes near frequency {name(fit.lines[is_at_limit][:_MOST_NAMED])} decay or grow too fast to "
            "measure, so their rates are only bounds. They stand for a jump at the start or the end of the record, "
            "such as a force pulse or a filter's transient. Mark those samples with NaN, or cut them off.",
            ModelWarning,
        )
    elif is_heaped.any() and fit.energy > fit.rounding_energy:
        warn(
            f"Three or more modes overlap near frequency {name(fit.lines[is_heaped][:_MOST_NAMED])}. They may be "
            "one peak whose decay is not exponential, whose frequency drifts, or that was struck twice, and then only "
            "their sum has a meaning. Set n_lines and band to describe it by fewer.",
            ModelWarning,
        )
    elif len(doubted):
        warn(
            f"The data cannot tell the close modes near frequency {name(doubted[:_MOST_NAMED])} from one mode whose "
            "decay is not exponential. They are reported as separate modes. Less noise would decide it.",
            ModelWarning,
        )
    elif estimate.prepared.has_bursts and is_bursty(fit):
        warn(
            "What the modes leave comes in bursts, so the record holds a second impact or an echo, a stretch of bad "
            "samples, or noise that is not steady. Look at residual_. Fit one free decay at a time, and mark bad "
            "samples with NaN.",
            ModelWarning,
        )
