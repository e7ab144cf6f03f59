import importlib.util
import sys

import numba
import pytest

from toeplitz_admm._kernels import allowance, cache, compiler

# They compile in a moment, where the package's kernels would take a minute.
SMALL_KERNELS = """
from toeplitz_admm._kernels.compiler import in_place_kernel, kernel

@in_place_kernel
def _double(x):
    return 2 * x

@kernel
def double_plus_one(x):
    return _double(x) + 1

@in_place_kernel
def count_up(counts, times):
    for _ in range(times):
        for i in range(1):
            counts[0][i] += 1

@in_place_kernel
def ratios(x, y):
    return x / y, 1.0 / 0.0, x > y

@in_place_kernel
def mean_of_none(counts):
    counts[0] += 1
    return 1 / len(counts[:0])
"""


def forget_this_process():
    for remembered in (cache.folders, cache.source_checksum, allowance.allowance, compiler._announce_compiling):
        remembered.cache_clear()
    cache.unsaved.clear()


class Machine:
    """An empty cache, and a module of small kernels."""

    def __init__(self, folder):
        self.cache = folder / "cache"
        self.source = folder / "small_kernels.py"
        self.source.write_text(SMALL_KERNELS)

    def start(self, is_compiling=False):
        """Import the kernels afresh, as a new process would."""
        forget_this_process()
        if is_compiling:
            allowance.allowance().give_up()
        spec = importlib.util.spec_from_file_location(self.source.stem, self.source)
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[spec.name])
        return sys.modules[spec.name]


@pytest.fixture
def machine(tmp_path, monkeypatch):
    new = Machine(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(new.cache))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(new.cache))  # numba reads its settings again when it compiles.
    yield new
    monkeypatch.undo()
    numba.config.reload_config()
    forget_this_process()
    allowance.allowance().give_up()
