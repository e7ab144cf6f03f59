"""The solver against an interior-point solve, its invariances, and proof that these checks can fail."""

import inspect

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import audit, optimal_value, weight_matrix_factor
from signals import assert_finds, atoms, gaussian, lines, spread

from toeplitz_admm import ToeplitzADMM, dual_certificate, eps_path, solve
from toeplitz_admm._kernels import fidelity, iteration, toeplitz
from toeplitz_admm._kernels.compiler import Kernel
from toeplitz_admm._solver import admm

pytestmark = pytest.mark.filterwarnings("ignore::toeplitz_admm.ResolutionWarning")
seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
FORMS = pytest.mark.parametrize("form", ["exact", "ball", "penalty"])


def random_problem(rng, form, gaps="none", weight="paper"):
    """Return Y, the keywords of `solve`, and a factor of W."""
    n, channels = rng.integers(6, 11), rng.integers(1, 4)
    Y = lines(rng, rng.random(rng.integers(1, 4)), n, channels, noise=rng.choice([0, 0.1]))
    if gaps != "none":
        for row in rng.choice(n, 2, replace=False):
            Y[row, slice(None) if gaps == "rows" else rng.integers(channels)] = np.nan
    keywords = {"exact": {}, "ball": {"eta": 0.2 * np.nanstd(Y) * np.sqrt(Y.size)}, "penalty": {"tau": 0.5}}[form]
    if weight == "own":
        factor = gaussian(rng, n - 2, n) / n
        return Y, keywords | {"weight": factor.conj().T @ factor}, factor
    eps = np.inf if weight == "plain" else 10 ** rng.uniform(-3, 1)
    return Y, keywords | {"eps": eps}, weight_matrix_factor(Y, eps)


def assert_optimal(Y, keywords, factor, methods, **limits):
    form = {name: keywords.get(name) for name in ("eta", "tau")}
    expected = optimal_value(Y, factor, **form)
    for method in methods:
        solution = solve(Y, method=method, **keywords, **limits)
        gap, infeasibility = audit(Y, factor, solution, **form)
        assert solution.status == "solved"
        assert_allclose(solution.objective, expected, rtol=2e-6)
        assert abs(gap) <= 1e-6 and infeasibility <= 1e-6
        assert not solution.dual[np.isnan(Y)].any()


@FORMS
@pytest.mark.parametrize("gaps", ["none", "rows", "entries"])
@pytest.mark.parametrize("weight", ["paper", "plain", "own"])
@settings(max_examples=6)
@given(rng=seeds)
def test_the_optimum_is_the_interior_point_solvers(form, gaps, weight, rng):
    assert_optimal(*random_problem(rng, form, gaps, weight), methods=["auto", "admm"])


@FORMS
@pytest.mark.parametrize("gaps", ["none", "rows", "entries"])
@settings(max_examples=4)
@given(rng=seeds)
def test_a_warm_start_by_the_default_method_reaches_the_same_optimum(form, gaps, rng):
    Y, keywords, factor = random_problem(rng, form, gaps)
    start = solve(Y, **keywords | {"eps": 10 * keywords["eps"]})
    assert_optimal(Y, keywords, factor, methods=["auto"], start=start)


@pytest.mark.parametrize("gaps", [[], [4]], ids=["complete", "gaps"])
@settings(max_examples=6)
@given(rng=seeds)
def test_a_fit_that_starts_from_its_own_lines_reaches_the_same_optimum(gaps, rng):
    Y = lines(rng, spread(rng, 2), 12, 3, noise=0.05)
    Y[gaps] = np.nan
    estimator = ToeplitzADMM(tau=0.2, smoothing=False)
    for eps, fit in zip([0.3, 0.03], eps_path(estimator, Y, [0.3, 0.03]), strict=True):
        assert fit.solution_.method == "admm"
        assert_allclose(fit.solution_.objective, optimal_value(Y, weight_matrix_factor(Y, eps), tau=0.2), rtol=2e-6)


@FORMS
@pytest.mark.parametrize("gaps", ["none", "rows", "entries"])
@settings(max_examples=6)
@given(rng=seeds)
def test_atom_space_reaches_the_same_optimum(form, gaps, rng):
    assert_optimal(*random_problem(rng, form, gaps), methods=["atoms"])


@FORMS
@given(rng=seeds, method=st.sampled_from(["auto", "admm"]), exponent=st.floats(-100, 100))
def test_invariances(form, rng, method, exponent):
    Y = lines(rng, spread(rng, 2), 14, 3, noise=0.0 if form == "exact" else 0.05)
    keywords = {"exact": {}, "ball": {"eta": 0.6}, "penalty": {"tau": 0.5}}[form]
    base, shift, scale = solve(Y, 0.1, method=method, **keywords), rng.random(), 10**exponent
    mixing, scaled = np.linalg.qr(gaussian(rng, 3, 3))[0], {name: scale * value for name, value in keywords.items()}
    unit = scale**2 if form == "penalty" else scale
    for changed, frequencies, objective in [
        (solve(atoms([shift], 14) * Y, 0.1, method=method, **keywords), base.frequencies + shift, base.objective),
        (solve(Y.conj(), 0.1, method=method, **keywords), -base.frequencies, base.objective),
        (solve(Y @ mixing, 0.1, method=method, **keywords), base.frequencies, base.objective),
        (solve(scale * Y, 0.1 * scale**2, method=method, **scaled), base.frequencies, unit * base.objective),
    ]:
        assert_allclose(changed.objective, objective, rtol=2e-6)
        assert_finds(changed.frequencies, frequencies % 1, 1e-6)


@FORMS
@given(rng=seeds, method=st.sampled_from(["auto", "admm", "atoms"]), new_data=st.booleans())
def test_warm_equals_cold(form, rng, method, new_data):
    Y, keywords, _ = random_problem(rng, form, "rows")
    other = lines(rng, rng.random(2), *Y.shape) if new_data else Y
    start = solve(other, **keywords | {"eps": 10 * keywords["eps"]}, method="admm")
    warm, cold = (solve(Y, method=method, start=begin, **keywords) for begin in (start, None))
    assert_allclose(warm.objective, cold.objective, rtol=2e-6)


@given(rng=seeds, count=st.integers(1, 3), log_bins=st.floats(-1.3, 0.5))
def test_theorem_1_a_small_enough_eps_certifies_any_separation(rng, count, log_bins):
    frequencies, amplitudes = rng.random() + np.arange(count) * 10**log_bins / 16, gaussian(rng, count, count + 1)
    for eps in (1e-14, 1e-16):
        assert dual_certificate(frequencies, amplitudes, 16, eps).valid
    assert_finds(solve(atoms(frequencies, 16) @ amplitudes, 1e-14).frequencies, frequencies % 1, 1e-9)


MUTATIONS = [
    (toeplitz, "average_toeplitz", "potential[j] -= coupling", "potential[j] += coupling"),
    (fidelity, "_move_block", "-singular * dual.real", "singular * dual.real"),
    (fidelity, "_measure_misfit", "complex(-rotated", "complex(rotated"),
    (iteration, "_reflect", "- matrix[i, j]", "+ matrix[i, j]"),
    (toeplitz, "average_toeplitz", "-descent, frame", "descent, frame"),
    (iteration, "run_iterations", "(rho * channel_scale * channel_scale)", "rho"),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("module", "name", "right", "wrong"), MUTATIONS)
def test_a_wrong_sign_or_conjugate_in_a_kernel_is_caught(monkeypatch, module, name, right, wrong):
    """Run the iteration as plain Python, first as written and then with one fault."""
    source = inspect.getsource(getattr(module, name).py_func).split("\n", 1)[1]
    assert source.count(right) == 1
    problem = random_problem(np.random.default_rng(1), "ball", "rows")

    def install(text):
        kernels = vars(toeplitz) | vars(fidelity) | vars(iteration)
        names = {key: value.plain.run if isinstance(value, Kernel) else value for key, value in kernels.items()}
        for key in interpreted:
            exec(text if key == name else inspect.getsource(kernels[key].py_func).split("\n", 1)[1], names)
        monkeypatch.setattr(admm, "run_iterations", names["run_iterations"])

    interpreted = {"run_iterations", "fit_data_block", *(mutation[1] for mutation in MUTATIONS)}
    install(source)
    assert_optimal(*problem, methods=["admm"], max_iter=300)
    install(source.replace(right, wrong))
    with pytest.raises(AssertionError):
        assert_optimal(*problem, methods=["admm"], max_iter=300)
