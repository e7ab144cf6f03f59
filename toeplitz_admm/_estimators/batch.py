"""Many fits: along eps with warm starts, or over a stack of records in parallel."""

import copy
from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._threads import single_threaded_blas
from .._warnings import BatchWarning, collected_warnings, warn
from .items import Item, batch_items
from .lines import LineEstimator
from .parameters import check_parameters
from .toeplitz import ToeplitzADMM
from .validation import check_number

Estimator = TypeVar("Estimator", bound=LineEstimator)
Report = tuple[Any, list[tuple[str, Any]]]  # A fit or its error, and its warnings.


class BatchError(ValueError):
    """Some items of a batch could not be fitted.

    Attributes
    ----------
    errors : dict of int to Exception
        The exception of each failed item, by index.
    fits : list
        All results in order, with None for the failed items.
    """

    __module__ = "toeplitz_admm"

    def __init__(self, errors: dict[int, Exception], fits: list[Any]) -> None:
        super().__init__(errors, fits)
        self.errors = errors
        self.fits = fits

    def __str__(self) -> str:
        index, error = next(iter(self.errors.items()))
        others = f" ({len(self.errors)} of {len(self.fits)} items failed; the rest are in this error's `fits`)"
        return f"Item {index} failed: {error}{others}"


def _unfitted_copy(estimator: Estimator, **changes: Any) -> Estimator:
    return type(estimator)(**estimator.get_params() | changes)


def eps_path(
    estimator: ToeplitzADMM,
    Y: ArrayLike,
    eps_values: Iterable[float],
    *,
    times: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> list[ToeplitzADMM]:
    """Fit Y at several values of eps, from the largest down.

    The search for the noise level and the outliers runs once. Without stamps, each solve starts from the last.

    Parameters
    ----------
    estimator : ToeplitzADMM
        Supplies every other parameter, and is left as it is. Its `max_time` applies to each fit, which then
        searches anew.
    Y : array_like of shape (N,) or (N, L)
        The samples.
    eps_values : iterable of float
        The values, in any order.
    times, sigma, groups : array_like, optional
        Stamps, error bars and labels, as in `ToeplitzADMM.fit`.

    Returns
    -------
    list of ToeplitzADMM
        A fitted copy per value, in the order given.
    """
    if not isinstance(estimator, ToeplitzADMM):
        raise TypeError(f"estimator must be a ToeplitzADMM, not {type(estimator).__name__}.")
    if estimator.weight is not None:
        raise ValueError("The estimator has a weight, which overrides eps. Set weight=None to follow a path.")
    if not np.iterable(eps_values):
        raise TypeError(f"eps_values must be a sequence of positive numbers, not {eps_values!r}.")
    values = [check_number("Each of eps_values", eps, infinite=True) for eps in eps_values]
    # An infinite eps needs less preparation than the others, so the smallest stands for them all.
    runner = _unfitted_copy(estimator, warm_start=True, eps=min(values, default=np.inf))
    fits: dict[int, ToeplitzADMM] = {}
    with single_threaded_blas:
        for index in sorted(range(len(values)), key=lambda i: -values[i]):
            if not fits or runner.max_time is not None:  # A search carries its deadline with it.
                finish = runner._searcher(Y, times=times, sigma=sigma, groups=groups)
            finish(values[index])
            fit = copy.copy(runner).set_params(eps=values[index], warm_start=estimator.warm_start)
            fit.solution_ = replace(fit.solution_, _warm_start=None)
            fits[index] = fit
    return [fits[index] for index in range(len(values))]


def fit_batch(
    estimator: Estimator,
    stack: Iterable[ArrayLike],
    n_jobs: int | None = None,
    *,
    shared: Mapping[str, Any] | None = None,
    per_item: Mapping[str, Iterable[Any]] | None = None,
    progress: bool = False,
    on_error: str = "raise",
) -> list[Estimator | None]:
    """Fit many records, in parallel on joblib's current backend.

    Parameters
    ----------
    estimator : ToeplitzADMM, HarmonicLines, DampedLines or PlanarLines
        Supplies the parameters, and is left as it is.
    stack : iterable of array_like
        The records, such as the first axis of a 3-D array. Their shapes may differ. A generator may yield the
        same buffer each time.
    n_jobs : int, optional
        Number of workers, as in joblib: -1 uses every core. Each runs BLAS on one thread, and is sent quick fits
        in chunks. Small fits hold the GIL, so they gain from processes, the default, and not from threads.
    shared : dict, optional
        Keywords of `fit` that are the same for every record, such as ``{"times": t}`` or ``{"positions": P}``.
    per_item : dict, optional
        Keywords of `fit` with an iterable of values, one for each record, such as ``{"sigma": error_bars}``.
    progress : bool
        Show a progress bar on standard error.
    on_error : {"raise", "warn"}
        After all items have run, raise a `BatchError` that holds the good fits, or warn and return None
        in place of each failed item.

    Returns
    -------
    list
        A fitted copy per record, in the order given. Warnings name their item's index.
    """
    if not isinstance(estimator, LineEstimator):
        raise TypeError(
            f"estimator must be a ToeplitzADMM, DampedLines or PlanarLines, not {type(estimator).__name__}."
        )
    template = _unfitted_copy(estimator)
    check_parameters(template.get_params())
    if on_error not in ("raise", "warn"):
        raise ValueError(f"on_error must be 'raise' or 'warn', not {on_error!r}.")
    reports = _run(template, batch_items(template, stack, shared, per_item), n_jobs)
    if progress:
        from tqdm import tqdm

        reports = tqdm(reports, total=len(stack) if isinstance(stack, Sized) else None, unit="fit")
    return _gather(reports, on_error)


def _run(template: LineEstimator, items: Iterable[Item], n_jobs: int | None) -> Iterable[Report]:
    """Start the fits. joblib times them, and sizes its chunks so that sending one costs little beside its work."""
    from joblib import Parallel, delayed

    try:
        pool = Parallel(n_jobs=n_jobs, batch_size="auto", return_as="generator")
    except ValueError:  # This backend cannot stream its results.
        pool = Parallel(n_jobs=n_jobs, batch_size="auto")
    task = delayed(_fit_item)
    return pool(task(template, item) for item in items)


def _fit_item(template: Any, item: Item) -> Report:
    """Fit one item. Its error and warnings travel back as values, to be reported with its index."""
    with collected_warnings() as raised:
        try:
            return _unfitted_copy(template).fit(item.Y, **item.keywords), raised
        except Exception as error:
            return error, raised


def _gather(reports: Iterable[Report], on_error: str) -> list[Any]:
    """Return the fits, once all have run, and raise their errors and warnings."""
    fits: list[Any] = []
    errors = {}
    notices = []
    for index, (result, raised) in enumerate(reports):
        if isinstance(result, Exception):
            errors[index] = result
        fits.append(None if index in errors else result)
        notices += [(f"Item {index}: {message}", category) for message, category in raised]
    if errors and on_error == "raise":
        raise BatchError(errors, fits) from next(iter(errors.values()))
    notices += [(f"Item {index} failed: {error}", BatchWarning) for index, error in errors.items()]
    for message, category in notices:
        warn(message, category)
    return fits
