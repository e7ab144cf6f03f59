"""When a kernel is interpreted, when it is compiled, and what the change must not disturb."""

import itertools
import logging
import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

from toeplitz_admm._kernels import allowance, compiler, interpreter

PATIENCE = 300  # Seconds. It only ends a hang.
TICK = 2.0**-7


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Let time pass by a tick at each reading, and make a byte of code take a tick to compile."""
    readings = itertools.count()
    for module, name in ((compiler, "thread_time"), (interpreter, "thread_time"), (interpreter, "perf_counter")):
        monkeypatch.setattr(module, name, lambda: TICK * next(readings))
    monkeypatch.setattr(compiler, "_COMPILE_SECONDS_PER_BYTE", TICK)


def test_a_first_call_is_interpreted_and_leaves_no_file(machine):
    kernel = machine.start().double_plus_one
    assert kernel(20.0) == 41.0
    assert not kernel.signatures
    assert not [path for path in machine.cache.rglob("*") if path.is_file()]


def test_a_loop_compiles_its_kernel_and_the_next_process_loads_it(machine):
    kernels = machine.start()
    assert [kernels.double_plus_one(x) for x in range(100)] == list(range(1, 201, 2))
    kernels.ratios(1.0, 2.0)
    assert kernels.double_plus_one.signatures
    assert not kernels.ratios.signatures
    kernel = machine.start().double_plus_one
    kernel(1)
    assert kernel.stats.cache_hits


def test_short_processes_come_to_compile(machine):
    def compiles():
        kernel = machine.start().double_plus_one
        kernel(20.0)
        allowance.allowance().spend(allowance._SECONDS / 3)
        return bool(kernel.signatures)

    assert [compiles() for _ in range(4)] == [False, False, False, True]


def test_a_process_with_no_tally_still_comes_to_compile(tmp_path):
    alone = allowance.Allowance(tmp_path / "absent" / "tally")
    alone.spend(allowance._SECONDS / 2)
    assert not alone.is_spent
    alone.spend(allowance._SECONDS / 2)
    assert alone.is_spent


def test_a_long_call_is_undone_and_run_compiled(machine):
    kernel, counts = machine.start().count_up, np.zeros(1)
    kernel((counts,), 10_000)
    assert kernel.signatures
    assert counts[0] == 10_000


def test_large_arguments_are_not_interpreted(machine):
    kernel = machine.start().count_up
    kernel((np.zeros(compiler._MOST_INTERPRETED_ENTRIES + 1),), 1)
    assert kernel.signatures


def test_interpreted_arithmetic_is_that_of_compiled_code(machine):
    kernel = machine.start().ratios
    assert repr(kernel(-1.0, 0.0)) == "(-inf, inf, False)"
    assert not kernel.signatures
    assert repr(machine.start(is_compiling=True).ratios(-1.0, 0.0)) == "(-inf, inf, False)"


def test_what_python_refuses_is_left_to_compiled_code(machine):
    counts = np.zeros(1)
    assert machine.start().mean_of_none(counts) == np.inf
    assert counts[0] == 1


def test_disabling_the_compiler_overrides_a_full_cache(machine, monkeypatch):
    machine.start(is_compiling=True).double_plus_one(20.0)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    kernel = machine.start().double_plus_one
    assert kernel(20.0) == 41.0
    assert not kernel.signatures


def test_threads_that_meet_the_change_count_every_step_once(machine):
    kernel = machine.start().count_up

    def count(times):
        counts = np.zeros(1)
        kernel((counts,), times)
        return counts[0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(count, range(200))) == list(range(200))
    assert kernel.signatures


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_child_forked_while_a_thread_compiles_can_compile(machine):
    kernel = machine.start(is_compiling=True).double_plus_one
    child = multiprocessing.get_context("fork").Process(target=kernel, args=(20.0,), daemon=True)
    is_compiling, has_forked = threading.Event(), threading.Event()

    def compile_slowly():
        with global_compiler_lock:
            is_compiling.set()
            has_forked.wait(0.3)  # A fork that waits its turn comes only after this.

    threading.Thread(target=compile_slowly).start()
    is_compiling.wait()
    child.start()
    has_forked.set()
    child.join(PATIENCE)
    assert child.exitcode == 0


def test_compiling_is_logged_once_and_loading_is_not(machine, caplog):
    for _ in range(2):
        kernels = machine.start(is_compiling=True)
        kernels.double_plus_one(20.0), kernels.ratios(1.0, 2.0)
        assert [record.name for record in caplog.records if "compiling" in record.message] == ["toeplitz_admm"]


@pytest.mark.parametrize("is_terminal", [False, True])
def test_without_a_log_only_a_terminal_is_told(machine, monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    machine.start(is_compiling=True).double_plus_one(20.0)
    assert ("compiling" in capsys.readouterr().err) == is_terminal
