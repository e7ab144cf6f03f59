"""Checks on what callers pass. Each error names the cause and the remedy."""

import math
import numbers
from typing import Any

import numpy as np
from numpy import ndarray

from .._model.observations import Observations
from .._model.weight import Weight, matrix_weight, sample_covariance, uniform_weight
from .._solver.limits import MAX_SAMPLES, MAX_WEIGHT_ORDER
from .._solver.settings import METHODS, Settings, new_effort

_MOST_ENTRIES = 1 << 27  # A fit holds several complex copies, of 2 GB each at this size.


def check_number(name: str, value: Any, *, zero: bool = False, infinite: bool = False, other: str = "") -> float:
    """Return a positive real parameter as a float. `other` words any further value that it accepts."""
    if isinstance(value, ndarray) and value.ndim == 0:
        value = value.item()
    numeric = isinstance(value, (float, numbers.Real)) and not isinstance(value, bool)
    if numeric and (value > 0 or (zero and value == 0)) and (infinite or value < np.inf):
        return float(value)
    wanted = f"a {'' if infinite else 'finite '}{'non-negative' if zero else 'positive'} number"
    error = ValueError if numeric or isinstance(value, str) else TypeError
    raise error(f"{name} must be {wanted}{other and f' or {other}'}, not {value!r}.")


def check_integer(name: str, value: Any, least: int, other: str = "") -> int:
    """Return an integer parameter of at least `least`."""
    integer = isinstance(value, (int, numbers.Integral)) and not isinstance(value, bool)
    if integer and value >= least:
        return int(value)
    error = ValueError if isinstance(value, numbers.Number | str) else TypeError
    raise error(f"{name} must be an integer of at least {least}{other and f' or {other}'}, not {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    """Return a parameter that must be True or False."""
    if not isinstance(value, (bool, np.bool_, numbers.Integral)):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_settings(method: Any, tol: Any, max_iter: Any, max_time: Any, verbose: Any, resumable: bool) -> Settings:
    """Validate the solver's options, and start the clock for max_time."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {METHODS}, not {method!r}.")
    if check_number("tol", tol) >= 1:
        raise ValueError(f"tol is a relative gap and must be below 1, not {tol!r}.")
    seconds = None if max_time is None else check_number("max_time", max_time, infinite=True, other="None")
    max_iter = check_integer("max_iter", max_iter, 1)
    verbose = check_flag("verbose", verbose)
    return Settings(method, float(tol), max_iter, seconds, verbose, resumable, new_effort(seconds))


def check_fidelity(eta: Any, tau: Any) -> tuple[float | None, float | None]:
    """Validate the ball's radius and the penalty, of which at most one may be given."""
    if eta is not None and tau is not None:
        raise ValueError("eta and tau are both given. Set eta for the ball form or tau for the penalty form.")
    return (
        None if eta is None else check_number("eta", eta, zero=True, other="None"),
        None if tau is None else check_number("tau", tau, other="None (eta=0 gives the exact form)"),
    )


def _with_own_mask(values: Any) -> Any:
    """Return the masked arrays of Dask and astropy as NumPy's. Converting them directly would drop the mask."""
    if hasattr(values, "dask") and hasattr(values, "compute"):
        values = values.compute()
    if hasattr(values, "unmasked") and hasattr(values, "mask"):
        return np.ma.array(np.asarray(values.unmasked), mask=values.mask)
    if getattr(values, "mask", None) is not None and hasattr(values, "uncertainty"):  # astropy's NDData
        return np.ma.array(np.asarray(values.data), mask=values.mask)
    return values


def numeric_array(name: str, values: Any) -> ndarray:
    """Convert to float64 or complex128, with NaN for masked entries. The result must not be written to."""
    if hasattr(values, "toarray"):
        raise TypeError(f"{name} is a sparse matrix. Pass a dense array, with NaN for missing samples.")
    values = _with_own_mask(values)
    if hasattr(values, "isna") and hasattr(values, "to_numpy") and np.asarray(values).dtype == object:
        values = np.where(np.asarray(values.isna()), np.nan, np.asarray(values))  # pandas' own missing value
    try:
        nested_masks = isinstance(values, list | tuple) and any(isinstance(v, np.ma.MaskedArray) for v in values)
        given = np.ma.stack(values) if nested_masks else values
        array = np.asarray(given)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths. Pad the short ones with NaN.") from None
    if array.dtype == object and all(v is None or isinstance(v, numbers.Number) for v in array.flat):
        array = array.astype(complex if any(isinstance(v, complex | np.complexfloating) for v in array.flat) else float)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype} values. Leave out text and date columns.")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    return np.where(np.ma.getmaskarray(given), np.nan, array) if isinstance(given, np.ma.MaskedArray) else array


def _check_length(shape: tuple[int, ...]) -> None:
    if len(shape) in (1, 2) and shape[0] > MAX_SAMPLES:
        raise ValueError(
            f"Y has {shape[0]:,} samples, over the limit of {MAX_SAMPLES:,}. "
            "Decimate it, or cut it into windows and use fit_batch."
        )
    if (entries := math.prod(shape)) > _MOST_ENTRIES:
        remedy = "If it is transposed pass Y.T, and otherwise" if len(shape) == 2 and shape[0] == 1 else "Either"
        raise ValueError(
            f"Y has {entries:,} entries, over the limit of {_MOST_ENTRIES:,}. {remedy} cut it into parts for "
            "fit_batch, or pass its covariance to fit_covariance."
        )


def check_sigma(sigma: Any, data: ndarray) -> ndarray | None:
    """Return error bars with one column, or one per channel. Those of missing samples may be anything."""
    if sigma is None:
        return None
    errors = numeric_array("sigma", sigma)
    if np.iscomplexobj(errors) or errors.shape not in ((), (len(data),), (len(data), 1), data.shape):
        raise ValueError(
            f"sigma must hold a real standard error for each of Y's {len(data)} rows, or for each entry, not "
            f"{errors.dtype} values of shape {errors.shape}."
        )
    errors = np.full((len(data), 1), errors) if errors.ndim == 0 else errors.reshape(len(data), -1)
    is_usable = (errors > 0) & (errors < np.inf)
    if (is_bad := ~is_usable & ~np.isnan(data)).any():
        row, channel = np.argwhere(is_bad)[0]
        raise ValueError(
            f"sigma must be positive and finite, and is {errors[row, channel % errors.shape[1]]:g} at row {row}. "
            "Correct it, or mark that sample of Y with NaN."
        )
    return np.where(is_usable, errors, np.nan)


def check_data(Y: Any) -> ndarray:
    """Return the samples as an N x L array with NaN in the gaps. The result must not be written to."""
    _check_length(getattr(Y, "shape", ()))  # Before converting, which could take all the memory there is.
    data = numeric_array("Y", Y)
    if data.size == 0:
        raise ValueError(f"Y is empty, with shape {data.shape}. Pass at least 2 samples.")
    if data.ndim not in (1, 2):
        remedy = " Use fit_batch for a stack of records." if data.ndim == 3 else ""
        raise ValueError(f"Y must be 1-D, or 2-D with samples down and channels across, not {data.ndim}-D.{remedy}")
    data = data.reshape(len(data), -1)
    if len(data) < 2:
        remedy = " It looks transposed: pass Y.T." if data.shape[1] > 1 else ""
        raise ValueError(f"Y has 1 row, and a frequency needs at least 2 samples down the rows.{remedy}")
    _check_length(data.shape)
    if not np.isfinite(data).all():
        if np.isinf(data).any():
            row, channel = np.argwhere(np.isinf(data))[0]
            raise ValueError(f"Y is infinite at row {row}, channel {channel}. Mark unusable samples with NaN.")
        if np.isnan(data).all():
            raise ValueError("Every sample of Y is missing (NaN or masked). Pass at least one observed sample.")
    return data


def check_points(name: str, values: Any) -> ndarray:
    """Return times or frequencies as a float array."""
    points = numeric_array(name, values)
    if np.iscomplexobj(points) or not np.isfinite(points).all():
        raise ValueError(f"{name} must hold finite real numbers.")
    return points


def check_psd(name: str, matrix: ndarray, precision: float) -> tuple[ndarray, ndarray]:
    """Return the ascending eigenpairs of a matrix that is Hermitian and PSD to this relative precision."""
    if len(matrix) > MAX_WEIGHT_ORDER:
        raise ValueError(
            f"{name} has order {len(matrix)}, over the limit of {MAX_WEIGHT_ORDER}. Fit the samples with eps."
        )
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} holds NaN or infinite entries. Pass a finite matrix.")
    if np.abs(matrix - matrix.conj().T).max() > precision * np.abs(matrix).max():
        raise ValueError(f"{name} is not Hermitian. Build it with a conjugate transpose, as X @ X.conj().T.")
    values, vectors = np.linalg.eigh(matrix / 2 + matrix.conj().T / 2)
    if values[0] < -precision * abs(values[-1]):
        raise ValueError(
            f"{name} is not positive semidefinite: its eigenvalues run from {values[0]:.3g} to {values[-1]:.3g}. "
            "Set the negative ones to zero."
        )
    return values, vectors


def stored_precision(values: Any) -> float:
    """Return the machine epsilon of the type that the caller stored these numbers in."""
    dtype = getattr(values, "dtype", None)
    return float(np.finfo(dtype if isinstance(dtype, np.dtype) and dtype.kind in "fc" else float).eps)


def check_weight(weight: Any, n: int) -> tuple[ndarray, ndarray]:
    """Return the ascending eigenpairs of the caller's N x N matrix."""
    matrix = numeric_array("weight", weight)
    if matrix.shape != (n, n):
        raise ValueError(f"weight must be {n} x {n}, with a row per sample, not of shape {matrix.shape}.")
    values, vectors = check_psd("weight", matrix, max(1e-8, 10 * n * stored_precision(weight)))
    if not values[-1] > 0:
        raise ValueError("weight is zero, which makes every line free. Use eps=inf for equal weights.")
    return values, vectors


def stated_weight(samples: Observations, eps: Any, weight: Any) -> Weight:
    """Return the caller's weight if there is one, else the paper's for this eps."""
    if weight is not None:
        return matrix_weight(samples, *check_weight(weight, samples.n))
    if check_number("eps", eps, infinite=True) == np.inf:
        return uniform_weight(samples)
    return sample_covariance(samples).weight(float(eps) ** 0.5 / samples.scale)
