"""`precompile` leaves nothing for a later call to compile."""

import json
import subprocess
import sys

import numba
import pytest

from toeplitz_admm import FitWarning, _precompile, precompile
from toeplitz_admm._cli.main import main
from toeplitz_admm._kernels import cache

# In a process of its own, so that only `precompile` has called anything. It shares the suite's cache.
REPORT = """
import importlib, json, pkgutil, toeplitz_admm
from toeplitz_admm._kernels.compiler import Kernel

toeplitz_admm.precompile()
imported, kernels = set(), set()
for found in pkgutil.walk_packages(toeplitz_admm.__path__, "toeplitz_admm."):
    if "._plots" not in found.name and ".plotting" not in found.name:
        here = {value for value in vars(importlib.import_module(found.name)).values() if isinstance(value, Kernel)}
        kernels |= here
        imported |= set() if "._kernels" in found.name else here
print(json.dumps({
    "imported": {kernel.__name__: bool(kernel.signatures) for kernel in imported},
    "signatures": [f"{kernel.__name__}{signature}" for kernel in kernels for signature in kernel.signatures],
}))
"""


def test_precompile_covers_the_calls_of_the_whole_suite(signatures_used):
    """If this fails, add a call that needs the missing kernel to `KINDS_OF_CALL`, or pass it the usual types."""
    done = subprocess.run([sys.executable, "-c", REPORT], capture_output=True, text=True)
    assert done.stderr == ""
    report = json.loads(done.stdout)
    assert report["imported"]
    assert [name for name, is_loaded in report["imported"].items() if not is_loaded] == []
    assert signatures_used - set(report["signatures"]) == set()


@pytest.fixture
def small_kernel(machine, monkeypatch):
    """Stand a small kernel in for those of the package."""
    kernel = machine.start().double_plus_one
    for kind in list(_precompile.KINDS_OF_CALL):
        monkeypatch.setitem(_precompile.KINDS_OF_CALL, kind, lambda: kernel(20.0))
    return kernel


def test_the_command_shows_each_step_and_fills_the_cache(small_kernel, machine, capsys):
    assert main(["precompile"]) == 0
    shown = capsys.readouterr().out
    assert all(kind in shown for kind in _precompile.KINDS_OF_CALL)
    assert list(machine.cache.rglob("*plus_one*/*.nbc"))


def test_a_cache_that_cannot_be_written_is_reported(small_kernel, capsys):
    (cache.folders()[-1] / small_kernel._cache._name).touch()
    with pytest.warns(FitWarning, match="NUMBA_CACHE_DIR"):
        precompile()
    assert main(["precompile"]) == 1
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_nothing_runs_with_the_compiler_disabled(small_kernel, machine, monkeypatch, capsys):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    precompile()
    assert main(["precompile"]) == 1
    assert "NUMBA_DISABLE_JIT" in capsys.readouterr().err
    assert not machine.cache.exists()
