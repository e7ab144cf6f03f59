"""The estimators' parameters, validated."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._inference.options import Options
from .._model.families import Family
from .._model.families.base import Region
from .._solver.settings import DEFAULT_MAX_ITER, DEFAULT_TOL
from .._warnings import ResolutionWarning, warn
from .sampling import Band
from .validation import check_fidelity, check_flag, check_integer, check_number, check_points, check_settings

_NOISE_MODELS = ("auto", "white")
# What a parameter means for an estimator that lacks it.
_ABSENT: dict[str, Any] = {
    "eps": "auto",
    "eta": None,
    "tau": None,
    "smoothing": "auto",
    "n_lines": None,
    "refine": True,
    "detrend": None,
    "sample_rate": 1.0,
    "centered": False,
    "method": "auto",
    "tol": DEFAULT_TOL,
    "max_iter": DEFAULT_MAX_ITER,
    "warm_start": False,
    "verbose": False,
    "noise_model": "white",
    "known_frequencies": None,
}


class Parameters(NamedTuple):
    """The options of the fit itself, and the parameters that concern the caller's units."""

    options: Options
    sample_rate: float
    centered: bool
    known: ndarray | None


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _check_smoothing(value: Any) -> int | bool | None:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return None if _is_auto(value) else check_integer("smoothing", value, 2, "'auto', True or False")


def check_band(band: Any) -> Band | None:
    """Return a band as its two ends."""
    if band is None:
        return None
    ends = check_points("band", band)
    if ends.shape != (2,):
        raise ValueError(f"band must be a pair (low, high), not {band!r}.")
    if not ends[0] < ends[1]:
        raise ValueError(f"band=({ends[0]:g}, {ends[1]:g}) is empty. Give the low end first, and a higher one second.")
    return float(ends[0]), float(ends[1])


def _check_known(value: Any, options: Options) -> ndarray | None:
    known = None if value is None else check_points("known_frequencies", value).ravel()
    if known is None or not len(known):
        return None
    if not options.refine or options.noise_std == 0:
        raise ValueError(
            "known_frequencies are held in the refit, which refine=False, noise_std=0 and eta=0 leave out. "
            "Use the defaults for those."
        )
    if options.n_lines is not None and options.n_lines < len(known):
        raise ValueError(f"n_lines={options.n_lines} counts the {len(known)} known_frequencies too. Raise it.")
    return known


def check_parameters(given: dict[str, Any]) -> Parameters:
    """Validate the result of `get_params`, but for `band` and `weight`, which depend on the estimator and the data."""
    given = _ABSENT | given
    eps = given["eps"]
    noise_std = given["noise_std"]
    n_lines = given["n_lines"]
    detrend = given["detrend"]
    eta, tau = check_fidelity(given["eta"], given["tau"])
    noise_std = None if _is_auto(noise_std) else check_number("noise_std", noise_std, zero=True, other="'auto'")
    if eta is not None or tau is not None:
        noise_std = 0.0 if eta == 0 else None
    if not isinstance(given["noise_model"], str) or given["noise_model"] not in _NOISE_MODELS:
        raise ValueError(f"noise_model must be one of {_NOISE_MODELS}, not {given['noise_model']!r}.")
    resumable = check_flag("warm_start", given["warm_start"])
    limits = (given["method"], given["tol"], given["max_iter"], given["max_time"], given["verbose"])
    options = Options(
        settings=check_settings(*limits, resumable),
        eps=None if _is_auto(eps) else check_number("eps", eps, infinite=True, other="'auto'"),
        noise_std=noise_std,
        eta=eta,
        tau=tau,
        smoothing=_check_smoothing(given["smoothing"]),
        n_lines=None if n_lines is None else check_integer("n_lines", n_lines, 0, "None"),
        refine=check_flag("refine", given["refine"]),
        trend_terms=0 if detrend is None else 1 + check_integer("detrend", detrend, 0, "None"),
        may_be_coloured=given["noise_model"] == "auto",
        reject_outliers=check_flag("reject_outliers", given["reject_outliers"]),
    )
    sample_rate = check_number("sample_rate", given["sample_rate"])
    known = _check_known(given["known_frequencies"], options)
    return Parameters(options, sample_rate, check_flag("centered", given["centered"]), known)


def for_family(options: Options, family: Family, band: Band | None, known: ndarray | None, rate: float) -> Options:
    """Add the band and the known frequencies of a time series, in its family's units."""
    if band is not None:
        lower = np.where(family.oscillates, band[0] / rate, -np.inf)
        upper = np.where(family.oscillates, band[1] / rate, np.inf)
        options = replace(options, band=Region(lower, upper, np.inf), family=family)
    if known is None:
        return options
    lines = family.folded(np.vstack([family.steady(frequency / rate) for frequency in known]))
    if np.count_nonzero(family.distances(lines, lines) < 1e-9) > len(lines):
        raise ValueError("known_frequencies holds one frequency twice, or two that are aliases at this rate. Drop one.")
    if len(aliased := known[np.abs(known) > rate * (0.5 if family.is_real else 1)]) and family.is_periodic:
        warn(
            f"known_frequencies holds {aliased[0]:.6g}, which samples at a rate of {rate:.6g} cannot tell from its "
            "alias. It is reported as that alias. Check sample_rate and the units.",
            ResolutionWarning,
        )
    if options.trend_terms and not lines.any(axis=1).all():
        raise ValueError("known_frequencies holds zero, which detrend already fits. Drop one of the two.")
    return replace(options, known=lines)
