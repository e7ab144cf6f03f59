import traceback
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from toeplitz_admm._kernels.allowance import allowance
from toeplitz_admm._kernels.compiler import Kernel

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# The suite and the processes that it starts run compiled kernels. tests/kernels holds the interpreted ones to them.
allowance().give_up()


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.name == "test_precompile_covers_the_calls_of_the_whole_suite")  # It runs last.


@pytest.fixture(scope="session", autouse=True)
def signatures_used():
    """The kernels that public calls have needed so far, each with the types of its arguments."""
    used, load_or_compile = set(), Kernel._load_or_compile

    def noting(kernel, arguments):
        if any("_estimators" in Path(frame.f_code.co_filename).parts for frame, _ in traceback.walk_stack(None)):
            used.add(f"{kernel.__name__}{tuple(map(kernel.typeof_pyval, arguments))}")
        return load_or_compile(kernel, arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "_load_or_compile", noting)
        yield used


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def measured():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the measured data is not beside this checkout")
    return folder
