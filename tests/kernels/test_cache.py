"""A damaged or unwritable cache of compiled kernels costs a compilation, and nothing else."""

import ast
import errno
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest

import toeplitz_admm
from toeplitz_admm._kernels import cache


@pytest.fixture
def import_kernel(machine):
    """Return a function that gives a small kernel in a new process, which compiles at first use."""
    return lambda: machine.start(is_compiling=True).double_plus_one


def runs_from_cache(kernel):
    assert kernel(20.0) == 41.0
    return bool(kernel.stats.cache_hits)


def zero_a_stretch(content):
    """Leave the pickle's framing whole, and damage the machine code in it."""
    start = max(content.find(b"\x7fELF"), len(content) // 20)
    return content[:start] + bytes(64) + content[start + 64 :]


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: np.random.default_rng(0).bytes(len(content)),
    "partly zeroed": zero_a_stretch,
}


def test_a_sound_cache_is_used(import_kernel):
    assert not runs_from_cache(import_kernel())
    assert runs_from_cache(import_kernel())


def test_changed_source_is_compiled_again(import_kernel, machine):
    runs_from_cache(import_kernel())
    machine.source.write_text(machine.source.read_text().replace("2 * x", "3 * x"))
    assert import_kernel()(20.0) == 61.0


def test_each_signature_has_its_own_entry(import_kernel):
    first, second = import_kernel(), import_kernel()
    first(20.0), second(20)
    kernel = import_kernel()
    assert [repr(kernel(20.0)), repr(kernel(20)), len(kernel.stats.cache_hits)] == ["41.0", "41", 2]


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("files", ["*.nbc", "*plus_one*/*.nbc"], ids=["all", "the caller's"])
def test_a_damaged_file_is_compiled_again_and_replaced(import_kernel, machine, files, damage):
    runs_from_cache(import_kernel())
    for path in machine.cache.rglob(files):
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert not runs_from_cache(import_kernel())
    assert runs_from_cache(import_kernel())


def test_files_that_can_be_neither_read_nor_replaced(import_kernel, machine):
    runs_from_cache(import_kernel())
    for path in [path for path in machine.cache.rglob("*") if path.is_file()]:
        path.unlink()
        path.mkdir()  # Permissions would not stop root.
    assert not runs_from_cache(import_kernel())


def test_a_folder_that_is_lost_after_the_import(import_kernel, machine):
    kernel = import_kernel()
    shutil.rmtree(machine.cache)
    machine.cache.touch()
    assert not runs_from_cache(kernel)


def disk_full(*arguments, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_disk_that_is_full_when_saving(import_kernel, monkeypatch):
    monkeypatch.setattr(Path, "write_bytes", disk_full)
    assert not runs_from_cache(import_kernel())
    assert not runs_from_cache(import_kernel())
    assert cache.unsaved


def test_a_read_only_cache_is_still_read(import_kernel, machine, monkeypatch):
    """An image is built by one user and run by another."""
    runs_from_cache(import_kernel())
    create = tempfile.TemporaryFile
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda dir: disk_full() if machine.cache in dir.parents else create(dir=dir)
    )
    assert runs_from_cache(machine.start().double_plus_one)
    assert machine.cache not in cache.folders()[-1].parents


def test_only_kernels_call_private_kernels():
    """A private kernel has no entry point for Python, and calling it from there would crash the process."""
    for file in (Path(toeplitz_admm.__file__).parent / "_kernels").glob("*.py"):
        functions = [node for node in ast.parse(file.read_text("utf-8")).body if isinstance(node, ast.FunctionDef)]
        decorators = {"kernel", "in_place_kernel", "inlined"}
        compiled = [f for f in functions if decorators & {ast.unparse(d) for d in f.decorator_list}]
        private = {f.name for f in compiled if f.name.startswith("_")}
        used = {n.id for f in functions if f not in compiled for n in ast.walk(f) if isinstance(n, ast.Name)}
        assert not private & used, file
