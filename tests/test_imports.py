"""Imports run one way, plumebench -> reports -> the two solvers -> cases, and never in a cycle.

Every import statement counts, also inside a function or under TYPE_CHECKING.
"""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "plumebench": {"reports", "semianalytic", "finitevolume", "cases"},
    "reports": {"semianalytic", "finitevolume", "cases"},
    "semianalytic": {"cases"},
    "finitevolume": {"cases"},
    "cases": set(),
}


def read_imports(root):
    """For each of our modules, those of ours that it imports."""
    files = {}
    for package in MAY_IMPORT:
        folder = root / package
        for path in [*folder.rglob("*.py"), *folder.rglob("*.pyi")]:  # a stub has the lazy imports
            name = ".".join(path.relative_to(root).with_suffix("").parts)
            files[name.removesuffix(".__init__")] = path

    graph = {}
    for module, path in files.items():
        package = ".".join(path.parent.relative_to(root).parts)
        imported = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    submodule = f"{source}.{alias.name}"
                    imported.add(submodule if submodule in files else source)
        graph[module] = imported & files.keys()
    return graph


def among_siblings(graph):
    """The imports between the files and the folders that lie side by side in each folder.

    An import of a.d.e by a.b.c is one of a.d by a.b.
    """
    siblings = {}
    for module, imports in graph.items():
        for imported in imports:
            here, there = module.split("."), imported.split(".")
            for depth in range(1, min(len(here), len(there)) + 1):
                if here[:depth] != there[:depth]:
                    siblings.setdefault(".".join(here[:depth]), set()).add(".".join(there[:depth]))
                    break
    return siblings


def a_cycle(graph):
    """Names of which each imports the next, or an empty list."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


@pytest.fixture(scope="module")
def graph():
    return read_imports(ROOT)


def test_imports_run_one_way(graph):
    between = among_siblings(graph)
    assert {package: between.get(package, set()) for package in MAY_IMPORT} == MAY_IMPORT


def test_no_cycle_among_modules(graph):
    assert a_cycle(graph) == []


def test_no_cycle_among_folders(graph):
    assert a_cycle(among_siblings(graph)) == []


@pytest.mark.parametrize(
    "statement",
    [
        "def f():\n    from ..b import y",
        "if TYPE_CHECKING:\n    from cases.b.y import Y",
        "import cases.b.y",
    ],
)
def test_a_cycle_is_found_wherever_the_import_stands(tmp_path, statement):
    for name, text in {"cases/a/x.py": statement, "cases/b/y.py": "from ..a.x import X"}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    graph = read_imports(tmp_path)
    assert set(a_cycle(graph)) == {"cases.a.x", "cases.b.y"}
    assert set(a_cycle(among_siblings(graph))) == {"cases.a", "cases.b"}


@pytest.mark.parametrize(
    ("statement", "heavy"),
    [
        ("import plumebench.cli", "numpy"),
        pytest.param("from plumebench import *", "matplotlib", marks=pytest.mark.slow),
    ],
)
def test_heavy_libraries_wait(statement, heavy):
    code = f"import sys; {statement}; print({heavy!r} in sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert output.strip() == "False"
