"""The library's messages, reworded for someone who has flags in place of Python parameters."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from .exits import CommandError, Exit

_NAMES = "eps|noise_std|eta|tau|smoothing|n_lines|detrend|method|tol|max_iter|max_time|spacing|noise_model"
_RENAMED = {"known_frequencies": "--known", "refine": "--no-refine"}

# In order: whole phrases, then the names that remain.
_REWORDINGS = (
    (r" or None\b", ""),
    (r"'auto', True or False", "auto, on or off"),
    (r"pass Y\.T", "see --transpose"),
    (r"cut it into (windows|tiles) and use fit_batch", "take a piece with --start and --stop"),
    (r"Look at residual_\. Use", "Use"),
    (r"Look at residual_, and treat", "Treat"),
    (r"^groups\b|(?<=offsets of )groups\b", "--group-column"),
    (r"\bDampedLines\b", "--damped"),
    (r"Use ToeplitzADMM for samples on a line", "Leave out --grid for samples on a line"),
    (r"on a line, use ToeplitzADMM", "on a line, use --spacing"),
    (r"\bToeplitzADMM\b", "the default model"),
    (r"\bPlanarLines\b", "--grid or --positions"),
    (r"(^|(?<=[Pp]ass )|(?<=Check ))positions\b", "--positions"),
    (r"that the positions are in wavelengths", "--wavelength"),
    (r"^wavelength\b", "--wavelength"),
    (r"Mark those samples with NaN", "Give those values to --missing"),
    (r"with no sigma", "with no error bars (--sigma-column none)"),
    (r"Use fit_covariance", "In Python, use fit_covariance"),
    (r"Look at residual_, and try a shorter record", "Fit a shorter piece with --start and --stop"),
    (r"Look at residual_, or use", "Use"),
    (r"\bresidual_(?!\w)", "the residual"),
    (r"\bband=\(([^,()]+), ([^,()]+)\)", r"--band \1 \2"),
    (r"^known_frequencies are", "The --known frequencies are"),
    (r"\bknown_frequencies\b=?", "--known"),
    (r"(^|(?<=\bset )|(?<=\bPass a )|(?<=\bnarrower )|(?<=\bsmaller ))band\b", "--band"),
    (r"outliers_ marks them", "--json lists them"),
    (r"set reject_outliers=False", "pass --keep-outliers"),
    (r"\brefine=False", "--no-refine"),
    (r"Call fit\(Y\[:, 1:\], times=Y\[:, 0\]\)", "Pass --time-column 1"),
    (r"^Y\b", "The input"),
    (r"\bY\b", "the input"),
    (rf"\b({_NAMES})='?([\w.+-]*\w)'?", r"\1 \2"),
    (rf"(?<!the )(?<![\w'-])({_NAMES})\b", r"--\1"),
    (r"(--[a-z]+)_", r"\1-"),
)


def in_flag_terms(message: str) -> str:
    """Reword an error or a warning of the estimator."""
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    return message


def flag_of(name: str) -> str:
    """Return the flag that sets a parameter."""
    return _RENAMED.get(name, "--" + name.replace("_", "-"))


@contextmanager
def reworded_errors(status: Exit) -> Iterator[None]:
    """Turn the estimator's refusals into the command's."""
    from numpy.linalg import LinAlgError  # This module is needed before NumPy may load.

    try:
        yield
    except LinAlgError:  # A ValueError too, but no fault of the input.
        raise
    except ValueError as error:
        raise CommandError(in_flag_terms(str(error)), status) from error
