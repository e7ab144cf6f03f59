"""The manual's code runs, its links lead somewhere, and what it says of the API and the layers is true."""

import ast
import doctest
import graphlib
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import toeplitz_admm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SUBMODULES = sorted(module.name for module in pkgutil.iter_modules(toeplitz_admm.__path__))
MODULES = ["toeplitz_admm", *(f"toeplitz_admm.{name}" for name in SUBMODULES if not name.startswith("_"))]


def code_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if code_blocks(page)], ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore:The lines at frequency .* are not steady")
@pytest.mark.filterwarnings("ignore:The line at frequency 0.002.* less than one cycle")
@pytest.mark.filterwarnings("ignore:1 of the 180 samples are gross outliers")
@pytest.mark.filterwarnings("ignore:The sampling leaves frequencies ambiguous")
@pytest.mark.filterwarnings("ignore:There are more lines than independent signals")
def test_examples_run(page, tmp_path, monkeypatch, request):
    text = page.read_text("utf-8")
    if '"data/' in text:
        (tmp_path / "data").symlink_to(request.getfixturevalue("measured"))
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    exec(compile("\n".join(code_blocks(page)), page.name, "exec"), {})
    plt.close("all")
    assert [file.name for file in tmp_path.glob("*.png") if not (ROOT / "docs" / "figures" / file.name).exists()] == []


def test_the_tutorial_shows_what_its_first_fit_prints(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs" / "tutorial.md"
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    exec("\n".join(code_blocks(page)[:2]), {})
    plt.close("all")
    (shown,) = re.findall(r"^```text\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    gap = r"gap \S+"  # Its digits are rounding error.
    assert re.sub(gap, "", capsys.readouterr().out) == re.sub(gap, "", shown)


def test_the_docstring_example_runs():
    (example,) = doctest.DocTestFinder(recurse=False).find(toeplitz_admm.ToeplitzADMM, module=toeplitz_admm)
    assert doctest.DocTestRunner().run(example) == (0, 4)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)[^):]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_contents():
    listed = (ROOT / "docs" / "index.md").read_text("utf-8").splitlines()
    assert [page.name for page in PAGES[1:] if page.stem not in ("index", *listed)] == []


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    listed = re.findall(r"^\.\. auto(?:class|function|exception):: (\w+)", reference, re.MULTILINE)
    assert sorted(listed) == sorted(toeplitz_admm.__all__)
    modules = re.findall(r"^\.\. automodule:: (\S+)\n +:members:$", reference, re.MULTILINE)
    assert sorted(modules) == MODULES[1:]


@pytest.mark.parametrize("module", MODULES[1:])
def test_a_public_module_exports_every_public_function(module):
    functions = inspect.getmembers(importlib.import_module(module), inspect.isfunction)
    public = {name for name, function in functions if function.__module__ == module and not name.startswith("_")}
    assert public <= set(importlib.import_module(module).__all__)


@pytest.mark.parametrize("module", MODULES)
def test_docstrings_describe_every_parameter(module):
    module = importlib.import_module(module)
    for name in module.__all__:
        value = getattr(module, name)
        assert value.__doc__, name
        if inspect.isfunction(value) or hasattr(value, "fit"):
            entries = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?$", inspect.getdoc(value), re.MULTILINE)
            assert set(inspect.signature(value).parameters) <= set(", ".join(entries).split(", ")), name


LAYERS = ["_kernels", "_model", "_solver", "_inference", "_estimators"]
SERVICES = {"_warnings", "_stages", "_threads"}


def package_imports(file):
    """Return the dotted names, within the package, of all that a file imports from it."""
    folders = file.relative_to(ROOT / "toeplitz_admm").parts[:-1]
    nodes = [node for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
    return {
        ".".join([*folders[: len(folders) + 1 - node.level], name])
        for node in nodes
        if node.level
        for name in ([node.module] if node.module else [alias.name for alias in node.names])
    }


@pytest.mark.parametrize("layer", [*LAYERS, "_files"])
def test_each_layer_imports_only_from_those_before_it(layer):
    allowed = {layer} if layer == "_files" else {*LAYERS[: LAYERS.index(layer) + 1]}
    allowed |= SERVICES if layer in LAYERS[2:] else set()
    for file in (ROOT / "toeplitz_admm" / layer).rglob("*.py"):
        assert {name.split(".")[0] for name in package_imports(file)} <= allowed, file


def test_no_modules_import_each_other_in_a_cycle():
    package = ROOT / "toeplitz_admm"
    files = [file for layer in LAYERS for file in (package / layer).rglob("*.py")]
    graph = {".".join(file.relative_to(package).with_suffix("").parts): package_imports(file) for file in files}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(files)


def test_inference_leaves_transforms_and_wrapping_to_the_families():
    for file in (ROOT / "toeplitz_admm" / "_inference").glob("*.py"):
        assert not re.search(r"fft|% 1\b", file.read_text("utf-8")), file
