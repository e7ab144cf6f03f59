"""Whatever comes in, the result is a certified answer, an honest warning or a clear error."""

import warnings
from dataclasses import replace

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import audit, weight_matrix_factor
from signals import gaussian, lines

from toeplitz_admm import ConvergenceWarning, FitWarning, ToeplitzADMM, solve

SIGNALS = {
    "zero": lambda rng, t, channels: 0 * t * np.ones(channels),
    "constant": lambda rng, t, channels: t**0 * gaussian(rng, channels),
    "spike": lambda rng, t, channels: (t == 1) * gaussian(rng, channels),
    "ramp": lambda rng, t, channels: t * gaussian(rng, channels),
    "alternating": lambda rng, t, channels: (-1.0) ** t * gaussian(rng, channels),
    "noise": lambda rng, t, channels: gaussian(rng, len(t), channels),
    "lines": lambda rng, t, channels: lines(rng, rng.random(3), len(t), channels, 10 ** rng.uniform(-17, 0)),
    "close": lambda rng, t, channels: lines(rng, [0.3, 0.3 + 10 ** rng.uniform(-12, -2)], len(t), channels),
}
GAPS = {
    "none": lambda rng, t, shape: np.zeros(shape, bool),
    "one row left": lambda rng, t, shape: t != 1,
    "odd rows": lambda rng, t, shape: t % 2 == 1,
    "entries": lambda rng, t, shape: (rng.random(shape) < 0.3) & (t > 0),
}
powers = lambda low, high: st.floats(low, high).map(lambda exponent: 10.0**exponent)  # noqa: E731


@st.composite
def records(draw):
    rng, t = np.random.default_rng(draw(st.integers(0, 2**32 - 1))), np.arange(draw(st.integers(2, 16)))[:, None]
    scale = draw(st.sampled_from([1.0, 1e-150, 1e150]) | powers(-150, 150))
    Y = scale * SIGNALS[draw(st.sampled_from(sorted(SIGNALS)))](rng, t, draw(st.sampled_from([1, 2, 20])))
    Y = np.where(
        GAPS[draw(st.sampled_from(sorted(GAPS)))](rng, t, Y.shape), np.nan, Y.real if draw(st.booleans()) else Y
    )
    return Y, scale


@st.composite
def cases(draw):
    Y, scale = draw(records())
    sizes = powers(-12, 3).map(lambda size: size * scale) | powers(-300, 300)
    options = {
        "eps": st.just(np.inf) | powers(-300, 300) | powers(-8, 2).map(lambda eps: eps * scale**2),
        "method": st.sampled_from(["admm", "atoms"]),
        "smoothing": st.sampled_from([False, True, 2]),
        "refine": st.just(False),
        "n_lines": st.integers(0, 3),
        "detrend": st.integers(0, 2),
        draw(st.sampled_from(["eta", "tau"])): sizes,
        "noise_std": st.just(0) | sizes,
    }
    chosen = draw(st.sets(st.sampled_from(sorted(options)), max_size=3))
    return Y, {name: draw(options[name]) for name in sorted(chosen)}


@settings(max_examples=400)
@given(cases())
def test_every_case_ends_honestly(case):
    Y, params = case
    original = Y.copy()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        try:
            fit = ToeplitzADMM(max_iter=500, **params).fit(Y)
        except ValueError as error:
            assert str(error).startswith(("n_lines=", "detrend=")), error
            return
    solution = fit.solution_
    warned = any(warning.category is ConvergenceWarning for warning in caught)
    assert (solution.status == "solved") == (solution.gap <= 1e-6) == (not warned)
    results = [fit.frequencies_, fit.amplitudes_, fit.frequency_std_, fit.amplitude_std_, fit.phase_std_, fit.predict()]
    results += [fit.noise_std_, solution.toeplitz, solution.dual, solution.objective, solution.gap]
    assert not any(np.isnan(result).any() for result in results)
    assert np.array_equal(Y, original, equal_nan=True)


@settings(max_examples=200)
@given(
    records(),
    st.just(np.inf) | powers(-6, 2),
    st.just({}) | st.dictionaries(st.sampled_from(["eta", "tau"]), powers(-4, 1), min_size=1, max_size=1),
    st.sampled_from(["auto", "admm", "atoms"]),
)
def test_every_reported_gap_survives_an_independent_audit(record, eps, fidelity, method):
    """The audit works in plain double precision, so the weight's dips and the fidelity stay within its reach."""
    Y, scale = record
    assume(eps == np.inf or np.count_nonzero(~np.isnan(Y).any(axis=1)) >= 2)
    scaled = {name: size * scale for name, size in fidelity.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        solution = solve(Y, eps * scale * scale, method=method, max_iter=500, **scaled)
    unscaled = replace(solution, amplitudes=solution.amplitudes / scale)
    gap, excess = audit(Y / scale, weight_matrix_factor(Y / scale, eps), unscaled, **fidelity)
    assert gap <= solution.gap + 1e-9
    if solution.status == "solved":
        assert gap >= -1e-6 - 1e-9 and excess <= 1e-6
