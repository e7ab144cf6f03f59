"""Gaussian sources in many snapshots, by the likelihood of their covariance.

Least squares cannot hold more lines than rows, but uncorrelated sources need only as many distinct spacings. The same
likelihood tells receivers that differ in gain or noise from sources that are not there.
"""

from .array import MOST_ROWS, Array, Mismatch, most_sources, suits_sources
from .choice import admitting_level, better_sources, with_source_moved
from .likelihood import Sources
from .mismatch import error_inflation, fit_with_receivers
from .results import measured_sources

__all__ = [
    "MOST_ROWS",
    "Array",
    "Mismatch",
    "Sources",
    "admitting_level",
    "better_sources",
    "error_inflation",
    "fit_with_receivers",
    "measured_sources",
    "most_sources",
    "suits_sources",
    "with_source_moved",
]
