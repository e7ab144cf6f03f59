"""Atom families. A family knows where the samples lie and what a line looks like there, and nothing else does."""

from typing import Any

from .base import Family, Region
from .damped import DampedFamily
from .grid import GridFamily, grid_family
from .plane import PlaneGridFamily, PlanePositionsFamily
from .stamps import StampFamily

__all__ = [
    "DampedFamily",
    "Family",
    "GridFamily",
    "PlaneGridFamily",
    "PlanePositionsFamily",
    "StampFamily",
    "grid_family",
    "on_complex_grid",
    "restore_family",
]


def on_complex_grid(family: Family, n: int) -> Family:
    """Return a time series' kind of atoms on n evenly spaced rows of complex data."""
    grid = grid_family(n, False)
    return DampedFamily(grid) if family.decays else grid


def restore_family(stored: dict[str, Any]) -> Family:
    """Rebuild a family from what its `stored` method returned."""
    is_real = stored["is_real"]
    match stored["kind"]:
        case "grid":
            return grid_family(stored["n"], is_real)
        case "stamps":
            return StampFamily(stored["times"], stored["band"], is_real)
        case "damped grid" | "damped stamps":
            undamped = restore_family(stored | {"kind": stored["kind"].removeprefix("damped ")})
            return DampedFamily(undamped, stored["onset"])
        case "plane grid":
            return PlaneGridFamily(stored["shape"], is_real)
        case "plane":
            return PlanePositionsFamily(stored["positions"], Region(*stored["region"]), is_real)
    raise ValueError(f"This fit has atoms of an unknown kind, {stored['kind']!r}. Upgrade toeplitz-admm to use it.")
