"""The sizes that each method can take, and the size at which "auto" changes method."""

import math

import numpy as np
from numpy import ndarray

from .._model.families import Family
from .._model.mesh import NODES_PER_BIN, mesh_of
from .._model.observations import Observations, rounding_level

MAX_SAMPLES = 1 << 20
MAX_ATOMS = 800  # A Newton step then takes about a second.
MAX_WEIGHT_ORDER = 4096
MAX_ADMM_ORDER = 2600  # Of the real cone, N + 2 L. ADMM then needs about 2 GB.
ADMM_ROWS = 32  # Up to here "auto" solves every form by ADMM.
# Of the cone. Above it atom space is the faster on the exact and ball forms, as it is on the penalty form at any size.
CROSSOVER_ORDER = 72  # `make ratios ARGS=crossover` measures it.
MAX_BINS = 1 << 20  # Across a band: as many as on the longest grid. Each table then takes 134 MB.
MAX_PLANE_BINS = 1 << 17  # A plane has 256 nodes in a bin, so each table then takes 268 MB.
_MAX_ENTRIES = 20_000_000  # In one complex array: 320 MB.
_MAX_SEPARATE_GAPS = _MAX_ENTRIES // 8  # Each entry then has its own scale, and several copies.


def is_toeplitz(samples: Observations) -> bool:
    """Whether the rows are evenly spaced along one axis, so that T is a Toeplitz matrix."""
    return samples.family.is_periodic and samples.family.dimension == 1


def cone_order(samples: Observations) -> int:
    """Return the order of the matrix that ADMM projects."""
    return samples.n + 2 * samples.values.shape[1]


def admm_fits(samples: Observations) -> bool:
    """Whether ADMM applies, and stays within its memory budget."""
    is_small = cone_order(samples) <= MAX_ADMM_ORDER and samples.mask.size * samples.n <= _MAX_ENTRIES
    return is_small and is_toeplitz(samples)


def is_admm_first(samples: Observations, is_penalty: bool) -> bool:
    """Whether "auto" starts with ADMM."""
    if samples.n <= ADMM_ROWS:  # Only channels whose gaps differ can be more than the rows, as they are not compressed.
        return is_toeplitz(samples) and samples.values.shape[1] <= ADMM_ROWS
    return is_toeplitz(samples) and not is_penalty and cone_order(samples) <= CROSSOVER_ORDER


def atom_limit(samples: Observations) -> int:
    """Return the most atoms that atom space will hold, which bounds its memory and the time of a step."""
    family = samples.family
    by_factors = _MAX_ENTRIES // family.lattice.fine.shape[1]
    by_gram_matrices = math.isqrt(_MAX_ENTRIES // samples.mask.shape[1]) // (1 + family.dimension)
    # By Caratheodory's theorem an optimum needs no more atoms than T, or the data, has real numbers.
    needed = 2 * samples.n if is_toeplitz(samples) else min(samples.n**2, 2 * samples.values.size) + 1
    return min(needed, MAX_ATOMS, by_factors, by_gram_matrices)


def check_admm_shape(data: ndarray) -> None:
    """Refuse an array whose rank is too high for ADMM, from a small part of it and before the SVD of the whole."""
    n, channels = data.shape
    too_high = max((MAX_ADMM_ORDER - n) // 2 + 1, 0)
    if too_high > min(n, channels):
        return
    part = np.nan_to_num(data[:too_high, :too_high])
    if too_high == 0 or np.linalg.matrix_rank(part, rounding_level(n) * np.linalg.norm(part, 2)) == too_high:
        raise _too_large_for_admm(n, f"of at least {max(too_high, 1)}")


def _too_large_for_admm(n: int, channels: str) -> ValueError:
    return ValueError(
        f"method='admm' is limited to N + 2 L <= {MAX_ADMM_ORDER}, where L is the data's rank, and to L N^2 <= "
        f"{_MAX_ENTRIES:,} when gaps differ between channels; this has N = {n} and L {channels}. "
        "Use method='auto' or 'atoms', which form no N x N array."
    )


def check_size(samples: Observations, method: str) -> None:
    """Refuse a problem that is too large for its method."""
    if method == "admm" and not is_toeplitz(samples):
        raise ValueError(
            "method='admm' needs evenly spaced rows along one axis, where T is a Toeplitz matrix. "
            "Use method='auto' or 'atoms', which solve the same problem at any positions."
        )
    if method == "admm" and not admm_fits(samples):
        raise _too_large_for_admm(samples.n, f"= {samples.values.shape[1]}")
    if samples.mask.size > _MAX_SEPARATE_GAPS:
        raise ValueError(
            f"Gaps that differ between channels are limited to {_MAX_SEPARATE_GAPS:,} entries; this has "
            f"{samples.mask.size:,}. Drop the incomplete channels, or mark whole rows as missing."
        )


def check_band_size(band: tuple[float, float], bins_per_unit: float) -> None:
    """Refuse a band at uneven times that is too wide to certify. Real data has twice the bins, for the mirror image."""
    if not (bins := (band[1] - band[0]) * bins_per_unit) <= MAX_BINS:
        raise ValueError(
            f"band=({band[0]:g}, {band[1]:g}) is too wide to search: over this span of time it holds {bins:.3g} "
            f"Fourier bins, and the limit is {MAX_BINS:,}. Narrow it to a width of "
            f"{MAX_BINS / bins_per_unit:.3g}, fit a shorter span, or check its units."
        )


def check_grid_size(shape: tuple[int, ...]) -> None:
    """Refuse a grid in a plane that is too large to certify."""
    if (entries := math.prod(1 << (side - 1).bit_length() for side in shape)) > MAX_PLANE_BINS:
        raise ValueError(
            f"A grid is limited to {MAX_PLANE_BINS:,} entries, with each side rounded up to a power of two; this "
            f"has {entries:,}. Crop it, decimate it, or cut it into tiles and use fit_batch."
        )


def check_sky_size(family: Family) -> None:
    """Refuse an array in a plane whose search region is too large to certify."""
    bins = math.prod(math.ceil(count / NODES_PER_BIN) for count in mesh_of(family).intervals)
    if bins > MAX_PLANE_BINS:
        raise ValueError(
            f"The search region holds {bins:,} Fourier bins (its area times that of the array, in wavelengths), "
            f"over the limit of {MAX_PLANE_BINS:,}. Check that the positions are in wavelengths, pass a smaller "
            "band, or leave out the furthest elements."
        )
