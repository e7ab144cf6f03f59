"""The data, scaled to unit size and compressed to its rank."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray
from scipy.linalg import lapack

from .._kernels.reductions import norms_of_rows
from .._kernels.whitening import Whitener
from .families import Family, grid_family
from .lazy import lazy_property
from .mesh import once_per_family

_VERY_WIDE = 20  # Columns for each row.
_WELL_CONDITIONED = 1e-6  # Of the Gram matrix. Its eigenvectors then keep ten digits.
_MOST_CANCELLATION = 1e5  # Lines further above their sum earn no more allowance, or they could excuse any misfit.
_LARGEST_EXPONENT = 1000  # A scale of two to this power, and its inverse, are still normal numbers.


def frobenius(array: ndarray) -> float:
    """Return the root of the sum of squares, with less overhead than numpy.linalg.norm."""
    return math.sqrt(np.vdot(array, array).real)


def row_norms(amplitudes: ndarray) -> ndarray:
    """Return the norm of each row."""
    return norms_of_rows(np.array(amplitudes, complex, order="C"))


def rounding_level(n: int) -> float:
    """Return the relative error of n samples of a sinusoid, whose phase rounds in proportion to n."""
    return 4 * (n + 16) * 2.0**-52


@dataclass(frozen=True)
class Observations:
    """Data with Y = scale * values @ mixing on the observed entries.

    Channels that share their gaps form a group: either all of them, or each alone. Then `mask` has one
    column or one per channel, and only in the first case are channels compressed (`mixing` is not None).

    With error bars, `root_precision` holds their inverses in the shape of `mask`, with a root mean square of one and
    zero in the gaps. The values have been multiplied by it, and so is every model before it is compared with them.
    """

    family: Family
    values: ndarray
    mask: ndarray
    scale: float
    mixing: ndarray | None
    n_channels: int
    present: ndarray | None = None  # Marks the caller's channels that hold a sample, if some do not.
    root_precision: ndarray | None = None

    @lazy_property
    def n(self) -> int:
        """Number of rows, gaps included."""
        return len(self.values)

    @property
    def is_real(self) -> bool:
        """Whether the caller's data is real."""
        return self.values.dtype.kind != "c"

    @lazy_property
    def is_complete(self) -> bool:
        """Whether nothing is missing, and every entry counts alike."""
        return self.root_precision is None and self.per_channel == self.n

    @property
    def row_scale(self) -> ndarray:
        """What a model is multiplied by, in the shape of `mask`: zero in the gaps, and one without error bars."""
        return self.mask if self.root_precision is None else self.root_precision

    @lazy_property
    def padded(self) -> ndarray:
        """The values in the kernels' layout, without the factor of their error bars."""
        if self.root_precision is None:
            return self.family.padded(self.values)
        return self.family.padded(self.values / np.where(self.mask, self.root_precision, 1.0))

    @lazy_property
    def whitener(self) -> Whitener:
        """The gaps and error bars, in the form that the kernels take."""
        if self.is_complete and self.mask.shape[1] == 1:
            return _plain_whitener(self.family)
        return _whitener(self.family, self.row_scale, self.root_precision is None and self.per_channel > self.n / 2)

    @lazy_property
    def rows_per_group(self) -> ndarray:
        """Number of observed rows in each group."""
        return np.add.reduce(self.mask, axis=0)

    @lazy_property
    def per_channel(self) -> float:
        """Mean number of observed entries in a channel."""
        return np.count_nonzero(self.mask) / self.mask.shape[1]

    @lazy_property
    def norm(self) -> float:
        """Frobenius norm of the values."""
        return frobenius(self.values)

    @property
    def precision(self) -> ndarray:
        """How much each row counts, averaged over the groups."""
        return (self.row_scale**2).mean(axis=1)

    @lazy_property
    def search_size(self) -> tuple[float, float]:
        """The length and area of the search region, as `Family.search_size` measures them."""
        return self.family.full_search_size if self.is_complete else self.family.search_size(self.precision)

    @lazy_property
    def sidelobe_level(self) -> float:
        """Height of the tallest false peak that the sampling gives a line, relative to the line."""
        return 0.0 if self.is_complete and self.family.is_periodic else self.family.sidelobe_level(self.precision)

    def less(self, columns: ndarray) -> "Observations":
        """Return the observations less a model of them, in the same scale. Their channels are compressed anew."""
        values = self.values - self.row_scale * columns
        if self.mixing is None:
            return replace(self, values=values)
        left, singular, right = principal_axes(values)
        return replace(self, values=self.mask * (left * singular), mixing=right @ self.mixing)

    def by_group(self, columns: ndarray) -> ndarray:
        """View an array with a column per channel as (groups, rows, channels in a group)."""
        return columns[None] if self.mask.shape[1] == 1 else columns.T[:, :, None]

    def by_channel(self, groups: ndarray) -> ndarray:
        """Undo `by_group`."""
        return groups[0] if self.mask.shape[1] == 1 else groups[:, :, 0].T

    def observed(self, columns: ndarray) -> ndarray:
        """Give each group the columns, with its missing rows zeroed: (groups, rows, columns)."""
        return columns[None] if self.is_complete else self.row_scale.T[:, :, None] * columns

    def scaled(self, columns: ndarray) -> ndarray:
        """Return a model of the channels as it is compared with the values: times `row_scale`."""
        return columns if self.is_complete else self.row_scale * columns

    def residual(self, frequencies: ndarray, amplitudes: ndarray) -> ndarray:
        """Return what these atoms leave of the observed values."""
        return self.values - self.scaled(self.family.superpose(frequencies, amplitudes))

    def rounding_misfit(self, size: float) -> float:
        """Return the residual that rounding alone can leave between the data and lines with amplitudes of this norm."""
        before_cancelling = size * self.per_channel**0.5
        return rounding_level(self.n) * min(max(self.norm, before_cancelling), _MOST_CANCELLATION * self.norm)

    def expand(self, columns: ndarray) -> ndarray:
        """Map compressed channels back to the caller's. Those with no samples get zeros."""
        return self.with_absent(self.unmix(columns), 0.0)

    def unmix(self, columns: ndarray) -> ndarray:
        """Map compressed channels to the caller's channels that hold samples."""
        return columns if self.mixing is None else columns @ self.mixing

    def with_absent(self, columns: ndarray, value: float) -> ndarray:
        """Insert a column of this value for each of the caller's channels that holds no sample."""
        if self.present is None:
            return columns
        full = np.full((len(columns), len(self.present)), value, columns.dtype)
        full[:, self.present] = columns
        return full

    def compress(self, columns: ndarray) -> ndarray:
        """Map the caller's channels to the compressed ones."""
        columns = columns if self.present is None else columns[:, self.present]
        return columns if self.mixing is None else columns @ self.mixing.conj().T


def _whitener(family: Family, row_scale: ndarray, is_mostly_ones: bool) -> Whitener:
    scale = family.padded(row_scale, float)
    lists_gaps = is_mostly_ones and family.lattice.coarse.shape[1] > 1
    groups, rows = np.nonzero(scale == 0 if lists_gaps else scale)
    starts = np.searchsorted(groups, np.arange(len(scale) + 1))
    return Whitener(scale, np.array(rows), starts, starts[:0], np.ones((1, 1), complex), bool(lists_gaps))


@once_per_family
def _plain_whitener(family: Family) -> Whitener:
    return _whitener(family, family.ones[:, None], is_mostly_ones=True)


def prepare_observations(data: ndarray, family: Family | None = None, sigma: ndarray | None = None) -> Observations:
    """Scale and compress a validated N x L array, in which NaN marks gaps.

    The rows are evenly spaced unless a family says otherwise. `sigma` has one column, or one per channel.
    """
    family = family or grid_family(len(data), not np.iscomplexobj(data))
    data = np.ascontiguousarray(data)  # Layout must not change the rounding.
    largest = _largest_part(data)
    mask = family.ones[:, None] > 0
    present = root_precision = None
    if has_gaps := math.isnan(largest):
        missing = np.isnan(data)
        if (empty := missing.all(axis=0)).any():
            present = ~empty
            data = data[:, present]
            missing = missing[:, present]
        mask = _one_column_if_shared(~missing)
        data = np.where(missing, 0, data)
    if sigma is not None:
        root_precision = _root_precision(sigma if present is None or sigma.shape[1] == 1 else sigma[:, present], mask)
        mask = root_precision > 0
        data = data * root_precision
    if has_gaps or sigma is not None:
        data = np.ascontiguousarray(data)
        largest = _largest_part(data)
    # A power of two scales without rounding, and keeps squares of 1e-150 or 1e150 in range.
    exponent = math.frexp(largest)[1]
    scale = 2.0 ** min(max(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    values = data * (1 / scale)
    if mask.shape[1] > 1 or data.shape[1] == 1:
        return Observations(family, values, mask, scale, None, data.shape[1], present, root_precision)
    left, singular, right = principal_axes(values)
    values = mask * (left * singular) if has_gaps or sigma is not None else left * singular
    return Observations(family, values, mask, scale, right, data.shape[1], present, root_precision)


def _largest_part(data: ndarray) -> float:
    """Return the largest modulus of any real or imaginary part, or NaN if there are gaps."""
    return float(np.maximum.reduce(np.abs(data.view(float)), axis=None))


def _one_column_if_shared(columns: ndarray) -> ndarray:
    return np.ascontiguousarray(columns[:, :1] if (columns == columns[:, :1]).all() else columns)


def _root_precision(sigma: ndarray, mask: ndarray) -> ndarray:
    observed = np.where(mask, sigma, np.inf)
    inverse = _one_column_if_shared(observed.min() / observed)
    return inverse / np.sqrt(np.mean(inverse[inverse > 0] ** 2))


def principal_axes(matrix: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Return the thin SVD without the directions that hold only rounding error, keeping at least one."""
    n, width = matrix.shape
    if width > _VERY_WIDE * n:
        # Through the Gram matrix a very wide SVD is several times faster, but only safe if it is well conditioned.
        values, vectors = np.linalg.eigh(matrix @ matrix.conj().T)
        if values[0] > _WELL_CONDITIONED * values[-1]:
            left = vectors[:, ::-1]
            singular = np.sqrt(values[::-1])
            return left, singular, (left / singular).conj().T @ matrix
    if n >= width:
        left, singular, right = thin_svd(matrix)
    else:  # LAPACK is several times faster on the tall transpose.
        right, singular, left = (part.T for part in thin_svd(matrix.T))
    floor = singular[0] * (rounding_level(n) / 4)
    if singular[-1] > floor:
        return left, singular, right
    rank = max(1, np.count_nonzero(singular > floor))
    return left[:, :rank], singular[:rank], right[:rank]


def thin_svd(matrix: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Call LAPACK directly, since on a small matrix NumPy's wrapper costs as much as the decomposition."""
    left, singular, right, failed = (lapack.zgesdd if matrix.dtype.kind == "c" else lapack.dgesdd)(matrix, True, False)
    if failed:
        raise np.linalg.LinAlgError("The SVD did not converge.")
    return np.ascontiguousarray(left), singular, np.ascontiguousarray(right)
