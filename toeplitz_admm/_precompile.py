"""Compiling every kernel ahead of time, by making one small call of each kind."""

from collections.abc import Callable

import numba
import numpy as np

from ._estimators.certificate import dual_certificate
from ._estimators.damped import DampedLines
from ._estimators.planar import PlanarLines
from ._estimators.solve import solve
from ._estimators.toeplitz import ToeplitzADMM
from ._kernels.allowance import allowance
from ._kernels.cache import folders, unsaved
from ._warnings import FitWarning, collected_warnings, warn


def precompile() -> None:
    """Compile and cache every kernel, so that no later call pauses to compile.

    It is for images and services, and takes a minute or two. With a full cache it only loads the kernels, and with
    ``NUMBA_DISABLE_JIT`` set it does nothing.

    Warns
    -----
    FitWarning
        If the cache cannot be written, so that only this process gains.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return
    for call in KINDS_OF_CALL.values():
        compile_for(call)
    if unsaved:
        warn(f"Could not cache the kernels in {folders()[-1]}. Set NUMBA_CACHE_DIR to a writable folder.", FitWarning)


def compile_for(call: Callable[[], None]) -> None:
    """Compile or load the kernels that a call uses."""
    allowance().give_up()
    with collected_warnings():
        call()


def _tones(times: np.ndarray, noise_std: float = 0.01) -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal(len(times))
    return np.cos(0.75 * times) + 0.5 * np.cos(0.8 * times + 1) + noise_std * noise


def _fit_grids() -> None:
    y = _tones(np.arange(100))
    y[40:50] = np.nan
    ToeplitzADMM(detrend=1).fit(y).dual_polynomial([0.1])
    ToeplitzADMM().fit(np.column_stack([_tones(np.arange(60)), _tones(np.arange(60, 120))]))


def _fit_hard_records() -> None:
    rows = np.arange(400)
    drift = np.cumsum(np.random.default_rng(1).standard_normal(len(rows)))
    ToeplitzADMM().fit(_tones(rows) + 0.02 * drift)
    ToeplitzADMM().fit(_tones(rows) + np.cos(2 * rows + 2 * np.sin(rows / 70)))


def _solve_by_each_method() -> None:
    Y = np.exp(1j * np.outer(np.arange(20), [1, 1.1, 2]))
    for method in ("admm", "atoms"):
        solve(Y, 1e-3, method=method)
        solve(Y, tau=0.1, method=method, start=solve(Y, eta=0.1, method=method))
    solve(np.random.default_rng(4).standard_normal((12, 12)), eta=0.1, tol=1e-9)  # T has full rank.
    solve(np.where(np.arange(20)[:, None] % 2, Y, np.nan), 1e-3)  # No two rows are adjacent.
    dual_certificate([0.1, 0.3], [1, 1], 20, 1e-3)


def _fit_stamps() -> None:
    times = np.sort(60 * np.random.default_rng(2).random(60))
    ToeplitzADMM().fit(_tones(times), times=times, sigma=1 + times / 60)


def _fit_decays() -> None:
    rows = np.arange(100)
    DampedLines().fit(_tones(rows) * 0.98**rows)


def _fit_planes() -> None:
    rng = np.random.default_rng(3)
    positions = rng.uniform(-1, 1, (12, 2))
    signal = np.exp(2j * np.pi * (positions @ [0.3, -0.2])[:, None] + 6j * rng.random(20))
    PlanarLines().fit(signal + 0.1 * rng.standard_normal(signal.shape), positions=positions)
    PlanarLines().fit(np.exp(1j * np.add.outer(np.arange(6), 2 * np.arange(6))) + 0.1 * rng.standard_normal((6, 6)))


# Between them, these must reach every kernel in each signature that a fit can use. A test holds them to that.
KINDS_OF_CALL = {
    "lines on a grid": _fit_grids,
    "coloured noise and unsteady tones": _fit_hard_records,
    "the solvers": _solve_by_each_method,
    "uneven stamps": _fit_stamps,
    "decays": _fit_decays,
    "planes": _fit_planes,
}
