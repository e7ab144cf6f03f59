"""Interpreted kernels find the same lines as compiled ones."""

import os
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from signals import gaussian, lines, real_tones, spread, with_gaps

from toeplitz_admm import DampedLines, PlanarLines, ToeplitzADMM, solve
from toeplitz_admm._kernels import loops
from toeplitz_admm._kernels.compiler import Kernel

pytestmark = pytest.mark.filterwarnings("ignore::toeplitz_admm.FitWarning")


@contextmanager
def interpreted(fewest_passes):
    modules = [module for name, module in sys.modules.items() if name.startswith("toeplitz_admm.")]
    bound = [(module, name, value) for module in modules for name, value in vars(module).items()]
    plain = [(module, name, value.plain.run) for module, name, value in bound if isinstance(value, Kernel)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loops, "_FEWEST_PASSES", fewest_passes)
        for binding in plain:
            patch.setattr(*binding)
        yield


def scattered_gaps(rng):
    return ToeplitzADMM().fit(with_gaps(rng, lines(rng, spread(rng, 3), 40, 2, 0.05), 0.1, whole_rows=False))


def real_with_a_trend(rng):
    n = np.arange(80)
    y = real_tones(rng, [0.11, 0.3], [1, 0.5], n) + 0.02 * n + 0.05 * rng.standard_normal(80)
    return ToeplitzADMM(detrend=1).fit(y)


def coloured_noise(rng):
    noise = np.convolve(rng.standard_normal(330), 0.9 ** np.arange(31), "valid")
    return ToeplitzADMM().fit(real_tones(rng, [0.2, 0.35], [1, 1], np.arange(300)) + 0.1 * noise)


def stamps(rng):
    times = np.sort(rng.uniform(0, 40, 40))
    return ToeplitzADMM(band=(0, 0.4)).fit(np.cos(times) + 0.05 * rng.standard_normal(40), times=times)


def decays(rng):
    return DampedLines().fit(lines(rng, spread(rng, 2), 50, 1) * 0.97 ** np.c_[:50] + 0.01 * gaussian(rng, 50, 1))


def plane(rng):
    Y = np.exp(1j * np.add.outer(np.arange(5), 2 * np.arange(4))) + 0.05 * gaussian(rng, 5, 4)
    return PlanarLines(np.inf).fit(Y)


# With one pass as the fewest, every `each` loop runs on arrays, however short it is.
@pytest.mark.parametrize("fit", [scattered_gaps, real_with_a_trend, coloured_noise, stamps, decays, plane])
@settings(max_examples=3)
@given(seed=st.integers(0, 2**32), fewest_passes=st.sampled_from([1, loops._FEWEST_PASSES]))
def test_both_routes_find_the_same_lines(fit, seed, fewest_passes):
    expected = fit(np.random.default_rng(seed))
    with interpreted(fewest_passes):
        found = fit(np.random.default_rng(seed))
    assert len(expected.frequencies_)
    for name in ("frequencies_", "amplitudes_", "frequency_std_", "noise_std_"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("method", ["admm", "atoms"])
@pytest.mark.parametrize("form", [{}, {"eta": 0.3}, {"tau": 0.5}], ids=["exact", "ball", "penalty"])
def test_both_routes_certify_the_same_optimum(rng, method, form):
    Y = lines(rng, [0.2, 0.26], 12, 2, 0.03 if form else 0.0)
    expected = solve(Y, 0.1, method=method, tol=1e-7, **form)
    with interpreted(1):
        found = solve(Y, 0.1, method=method, tol=1e-7, **form)
    assert found.status == expected.status == "solved"
    assert found.objective == pytest.approx(expected.objective, rel=2e-7)


@pytest.mark.parametrize("variables", [{}, {"NUMBA_DISABLE_JIT": "1"}], ids=["by default", "with no compiler"])
def test_a_small_fit_on_a_new_machine_compiles_nothing(tmp_path, variables):
    code = """if True:
        import numpy as np, toeplitz_admm
        y = np.cos(np.arange(60)) + 0.01 * np.random.default_rng(0).standard_normal(60)
        print(*(2 * np.pi * toeplitz_admm.ToeplitzADMM().fit(y).frequencies_).round(2))
    """
    environment = os.environ | variables | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code], env=environment, capture_output=True
    )
    assert (done.stderr, done.stdout.split()) == (b"", [b"1.0"])
    assert not list(tmp_path.rglob("*.nbc"))
