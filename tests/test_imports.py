"""Imports run one way: reports -> the two solvers -> cases."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "cases": {"semianalytic", "finitevolume", "reports"},
    "semianalytic": {"finitevolume", "reports"},
    "finitevolume": {"semianalytic", "reports"},
}


@pytest.mark.parametrize("package", FORBIDDEN)
def test_no_import_runs_the_wrong_way(package):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    assert "numpy" in imported
    assert not imported & FORBIDDEN[package]


@pytest.mark.parametrize(
    ("module", "heavy"), [("semianalytic", "matplotlib"), ("plumebench.cli", "numpy")]
)
def test_heavy_libraries_wait(module, heavy):
    code = f"import sys, {module}; print({heavy!r} in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip()
        == "False"
    )
